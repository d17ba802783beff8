// Runs the JPEG decoder off the page's thread.

import { pause, pauseIsDue } from "../pacing.js";
import { jpegCodec } from "./codec.js";
/** @import { Bytes } from "../bytes.js" */
/** @import { JpegPicture } from "./codec.js" */

/**
 * Decodes a JPEG in a worker or, if none can run, on this thread with pauses.
 * @param {Bytes} bytes
 * @param {AbortSignal} [signal]
 * @returns {Promise<JpegPicture>}
 */
export async function decodeInWorker(bytes, signal) {
  signal?.throwIfAborted();
  const reply = await askWorker(bytes, signal).catch(() => null);
  if (typeof reply === "string") throw new Error(reply);
  return reply ?? await decodeBetweenPauses(bytes, signal); // A site's security policy may forbid the worker.
}

/**
 * Resolves to the picture, or to a message that says what is wrong with the file.
 *
 * Each file gets a worker of its own, so that ending the worker frees its memory.
 * @param {Bytes} bytes
 * @param {AbortSignal} [signal]
 * @returns {Promise<JpegPicture | string>}
 */
function askWorker(bytes, signal) {
  const url = URL.createObjectURL(new Blob([`(${serveJpeg})(${jpegCodec});`], { type: "text/javascript" }));
  const ended = new AbortController();
  ended.signal.addEventListener("abort", () => URL.revokeObjectURL(url));
  return new Promise((resolve, reject) => {
    const worker = new Worker(url);
    ended.signal.addEventListener("abort", () => worker.terminate());
    signal?.addEventListener("abort", reject, { signal: ended.signal });
    worker.onmessage = ({ data }) => resolve(data);
    worker.onerror = worker.onmessageerror = (/** @type {Event} */ event) => {
      event.preventDefault();
      reject(event);
    };
    worker.postMessage(bytes);
  }).finally(() => ended.abort());
}

/** Runs as the worker's script, and so can use nothing else in this file. @param {typeof jpegCodec} codec */
function serveJpeg(codec) {
  const { decodeJpeg } = codec();
  self.onmessage = ({ data }) => {
    try {
      const decoding = decodeJpeg(data);
      let step = decoding.next();
      while (!step.done) step = decoding.next();
      self.postMessage(step.value, { transfer: [step.value.pixels.buffer, step.value.ycbcr.buffer] });
    } catch (error) {
      if (error instanceof ReferenceError) throw error; // A site's build tool has rewritten this script.
      self.postMessage(String(error));
    }
  };
}

/** @param {Bytes} bytes @param {AbortSignal} [signal] */
async function decodeBetweenPauses(bytes, signal) {
  const decoding = jpegCodec().decodeJpeg(bytes);
  for (;;) {
    signal?.throwIfAborted();
    const step = decoding.next();
    if (step.done) return step.value;
    if (pauseIsDue()) await pause();
  }
}

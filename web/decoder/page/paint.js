// Shows one marked <img> with its colour restored.

import { readFile } from "../containers/file.js";
import { GamutError } from "../errors.js";
import { encodeP3Png } from "../png/encode.js";
import { decode } from "../restore.js";

export const HDR_SCREEN = "(dynamic-range: high)";

/**
 * CSS `content` changes only what the element paints: its source, alt text and size, and the file that a visitor
 * saves, all stay. Aborting takes it off again.
 * @param {HTMLImageElement} image
 * @param {AbortSignal} signal
 */
export async function showRestored(image, signal) {
  signal.addEventListener("abort", () => {
    delete image.dataset.gamutState;
    delete image.dataset.gamutProblem;
  });
  const file = await readFile(await download(image.currentSrc, signal)), style = getComputedStyle(image);
  const allowsHdr = matchMedia(HDR_SCREEN).matches && style.getPropertyValue("dynamic-range-limit") !== "standard";
  if (file.isHdr && allowsHdr) throw new GamutError("hdr");
  // The picture must not turn as it is replaced, and browsers disagree about the orientation of a PNG.
  if (file.orientation !== 1 && (file.png || style.imageOrientation === "none")) throw new GamutError("orientation");
  const { width, height, restored, problem } = await decode(file, { signal });
  const url = await loadable(await encodeP3Png(restored, width, height), signal);

  function paint() {
    const density = width / image.naturalWidth; // `sizes` can tie it to the window
    image.style.content = density === 1 ? `url("${url}")` : `image-set(url("${url}") ${density}x)`;
  }
  const before = image.style.content;
  paint();
  addEventListener("resize", () => requestAnimationFrame(() => signal.aborted || paint()), { signal });
  if (problem) image.dataset.gamutProblem = problem.reason;
  image.dataset.gamutState = "restored";
  signal.addEventListener("abort", () => image.style.content = before);
}

/** @param {string} url @param {AbortSignal} signal */
async function download(url, signal) {
  // The <img> did not ask for CORS headers, so the reply that was cached for it may lack them, as S3's does.
  const response = await fetch(url, { cache: "force-cache", signal })
    .catch(() => fetch(url, { cache: "reload", signal }));
  if (!response.ok) throw new GamutError("unreadable");
  return await response.blob();
}

/** An address for the picture, once it has been seen to load: the site may bar it. It lasts until the signal aborts.
 * @param {Blob} picture @param {AbortSignal} signal */
async function loadable(picture, signal) {
  signal.throwIfAborted();
  const url = URL.createObjectURL(picture);
  signal.addEventListener("abort", () => URL.revokeObjectURL(url));
  await new Promise((onload, onerror) => Object.assign(new Image(), { onload, onerror, src: url }));
  signal.throwIfAborted();
  return url;
}

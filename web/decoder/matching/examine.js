// Decides how a file's colour can be restored: by its model, by its YCbCr alone, or not at all.

import { asGamutError, GamutError } from "../errors.js";
import { decodeInWorker } from "../jpeg/worker.js";
import { pause, pauseIsDue } from "../pacing.js";
import { readPayloads } from "../payload/text.js";
import { decodePng } from "../png/decode.js";
import { checkPixelsAgree, exceedsRinging, hasSignature } from "./excess.js";
import { findMatch } from "./fingerprint.js";
import { candidatePlacements, uprightLayout } from "./layout.js";
/** @import { ImageFile } from "../containers/file.js" */
/** @import { Payload } from "../payload/payload.js" */
/** @import { Layout } from "./layout.js" */

/**
 * @typedef {object} Picture As stored, row by row. A pixel's channels go from its lowest byte up.
 * @property {Uint32Array<ArrayBuffer>} pixels the RGBA that viewers show
 * @property {Uint32Array<ArrayBuffer>} [ycbcr] a JPEG's own samples
 *
 * @typedef {object} Examined All that `render` needs to restore a file.
 * @property {Pick<Payload, "kind" | "width" | "height" | "sycc" | "model">} payload
 * @property {Layout} placement where each fitted pixel is stored
 * @property {Uint32Array<ArrayBuffer>} pixels
 * @property {Uint32Array} samples what the payload's kind reads: RGB, or YCbCr
 * @property {boolean} hasOutOfRangeYCbCr whether the samples are the YCbCr that gamut wrote, and not made from RGB
 * @property {number | null} outOfGamut
 * @property {GamutError | null} problem why no model can be used, if the colour must come from the YCbCr alone
 */

/**
 * Decodes the file, and finds a model that matches its pixels.
 *
 * Without one, it falls back on a JPEG's own out-of-range YCbCr, if gamut wrote that. Otherwise it throws.
 * @param {ImageFile} file
 * @param {AbortSignal} [signal]
 * @returns {Promise<Examined>}
 */
export async function examine(file, signal) {
  /** @type {Promise<Picture> | undefined} */
  let decoded;
  // This is lazy, as most files are refused without being decoded.
  const picture = () => decoded ??= decodePicture(file, signal);
  try {
    return await examineWithModel(file, picture);
  } catch (problem) {
    if (!(problem instanceof GamutError && file.isSrgb && file.jpeg && hasSignature(file.jpeg.tables))) throw problem;
    const { pixels, ycbcr } = await picture(), { width, height } = file;
    if (!ycbcr || !await exceedsRinging(file, ycbcr, file.jpeg.tables)) throw problem;
    return {
      payload: { kind: { name: "plainSycc" }, width, height, sycc: null, model: null },
      placement: uprightLayout({ width, height, orientation: 1 }),
      pixels,
      samples: ycbcr,
      hasOutOfRangeYCbCr: true,
      outOfGamut: null,
      problem,
    };
  }
}

/** @param {ImageFile} file @param {() => Promise<Picture>} picture @returns {Promise<Examined>} */
async function examineWithModel(file, picture) {
  const sized = (await readPayloads(file.fields)).filter((payload) => candidatePlacements(file, payload).length > 0);
  if (sized.length === 0) throw new GamutError("resized");
  if (!file.isSrgb) throw new GamutError("edited");
  const { pixels, ycbcr } = await picture();
  const { payload, placement } = await findMatch(file, pixels, sized);
  const matched = { payload, placement, pixels, outOfGamut: payload.outOfGamut, problem: null };
  if (payload.sycc && ycbcr && checkPixelsAgree(payload.sycc.checkPixels, placement, ycbcr)) {
    return { ...matched, samples: ycbcr, hasOutOfRangeYCbCr: true };
  }
  return {
    ...matched,
    samples: payload.sycc ? await clampedYCbCr(pixels, file.width) : pixels,
    hasOutOfRangeYCbCr: false,
  };
}

/**
 * Decodes the pixels.
 *
 * The browser's own decoder is not used: those differ from each other, hide the YCbCr, and may premultiply alpha.
 * @param {ImageFile} file
 * @param {AbortSignal} [signal]
 * @returns {Promise<Picture>}
 */
export async function decodePicture({ jpeg, png }, signal) {
  try {
    if (jpeg) return await decodeInWorker(jpeg.bytes, signal);
    if (png) return { pixels: await decodePng(png, signal) };
  } catch (error) {
    signal?.throwIfAborted();
    throw asGamutError(error);
  }
  throw new GamutError("edited"); // Another program has encoded it again, as with chroma subsampling.
}

/**
 * Converts the RGB pixels back to YCbCr, for the "RGB only" case of docs/format.md.
 * @param {Uint32Array} pixels
 * @param {number} width
 */
async function clampedYCbCr(pixels, width) {
  const samples = new Uint32Array(pixels.length);
  for (let start = 0; start < samples.length; start += width) {
    for (let at = start; at < start + width; at++) samples[at] = toYCbCr(pixels[at]);
    if (pauseIsDue()) await pause();
  }
  return samples;
}

/** @param {number} pixel */
function toYCbCr(pixel) {
  const r = pixel & 255, g = pixel >> 8 & 255, b = pixel >> 16 & 255;
  const y = (19595 * r + 38470 * g + 7471 * b + 32767) >> 16;
  const cb = ((-11059 * r - 21709 * g + 32768 * b + 32767) >> 16) + 128;
  const cr = ((32768 * r - 27439 * g - 5329 * b + 32767) >> 16) + 128;
  return y | cb << 8 | cr << 16;
}

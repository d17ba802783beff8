// The decoder's entry points, which take a file and return its restored pixels.

import { readFile } from "./containers/file.js";
import { asGamutError } from "./errors.js";
import { examine } from "./matching/examine.js";
import { rearranged, uprightLayout } from "./matching/layout.js";
import { render } from "./network/render.js";
import { withWebGL } from "./network/webgl.js";
/** @import { Bytes } from "./bytes.js" */
/** @import { ImageFile } from "./containers/file.js" */
/** @import { GamutError } from "./errors.js" */

/**
 * @typedef {object} Options
 * @property {AbortSignal} [signal] stops the work
 * @property {(done: number) => void} [onProgress] is called with the share of the work that is done, 0 to 1
 */

/**
 * Returns the photo with its colour restored, upright, in Display P3. Rejects with a GamutError if that cannot be done.
 * @param {Blob} blob a JPEG or PNG file
 * @param {Options} [options]
 * @returns {Promise<Pick<ImageData, "width" | "height" | "data" | "colorSpace">>} an ImageData, if `supportsP3()`
 */
export async function restore(blob, options = {}) {
  const colorSpace = "display-p3";
  const { width, height, restored: data } = await decode(await readFile(blob), { ...options, colorSpace });
  // An ImageData that cannot be labelled as Display P3 would be painted as sRGB, and look dull.
  return supportsP3() ? new ImageData(data, width, height, { colorSpace }) : { width, height, data, colorSpace };
}

/** Whether this browser's canvases support Display P3. Others would paint P3 values as if they were sRGB. */
export function supportsP3() {
  return new ImageData(new Uint8ClampedArray(4), 1, 1, { colorSpace: "display-p3" }).colorSpace === "display-p3";
}

/**
 * @typedef {object} Decoded Each picture is upright, row by row.
 * @property {number} width
 * @property {number} height
 * @property {Uint8ClampedArray<ArrayBuffer>} plain RGBA in sRGB, as any viewer shows it
 * @property {Uint8ClampedArray<ArrayBuffer>} restored RGBA in the colour space that was asked for
 * @property {Bytes} lost how far each restored pixel lies outside sRGB, in thousandths of a unit of Oklab
 * @property {number | null} outOfGamut the share of pixels that were outside sRGB at export; null with no model
 * @property {boolean} hasColour false if there is no network, and no colour in the JPEG's own data
 * @property {GamutError | null} problem why no model was used, if the colour comes from the JPEG's own data alone
 */

/** @type {Promise<unknown>} */
let lastJob = Promise.resolve();

/**
 * Restores the photo as `restore` does, and also returns all else that a viewer needs.
 *
 * Files are decoded one at a time, since each needs much memory and browsers allow few WebGL contexts.
 * @param {ImageFile} file
 * @param {Options & {colorSpace?: PredefinedColorSpace}} [options]
 * @returns {Promise<Decoded>}
 */
export function decode(file, options = {}) {
  const result = lastJob.then(() => decodeNow(file, options)).catch((error) => {
    options.signal?.throwIfAborted();
    throw error instanceof RangeError ? asGamutError(error) : error; // A RangeError means a lack of memory.
  });
  lastJob = result.then(() => {}, () => {});
  return result;
}

/** @param {ImageFile} file @param {Options & {colorSpace?: PredefinedColorSpace}} options */
async function decodeNow(file, options) {
  options.signal?.throwIfAborted();
  const examined = await examine(file, options.signal);
  const { restored, lost } = await withWebGL((gl, isRetry) => render(gl, examined, options, isRetry));
  const upright = uprightLayout(file);
  /** @param {Uint32Array<ArrayBuffer>} stored */
  const rgba = async (stored) => new Uint8ClampedArray((await rearranged(stored, upright)).buffer);
  return {
    width: upright.columns.length,
    height: upright.rows.length,
    plain: await rgba(examined.pixels),
    restored: await rgba(restored),
    lost: await rearranged(lost, upright),
    outOfGamut: examined.outOfGamut,
    hasColour: examined.payload.model !== null || examined.hasOutOfRangeYCbCr,
    problem: examined.problem,
  };
}

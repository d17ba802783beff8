// Tells whether a JPEG's out-of-range YCbCr (outside 0..255 as RGB) is still the colour that gamut put there.
// Every JPEG has some from ringing, and mistaking that for colour would paint what was never there.

import { pause, pauseIsDue } from "../pacing.js";
import { JPEG_BLOCK } from "./layout.js";
/** @import { CheckPixel } from "../payload/payload.js" */
/** @import { Layout, Size } from "./layout.js" */

// For Y, Cb and Cr: by how much the quantisation steps at (6, 7) and (7, 7) exceed the one at (6, 6).
const SIGNATURE = [[2, 1], [1, 3], [2, 0]];
const FROM_YCBCR = [[1, 0, 1.402], [1, -0.344136, -0.714136], [1, 1.772, 0]];
const RINGING_LIMIT = 1.5; // In multiples of the RMS error that quantising every coefficient would give.
const MIN_OUT_OF_RANGE_BLOCKS = 2;

/**
 * Whether the JPEG's YCbCr is within 1 of the payload's record at every check pixel that is still present.
 * @param {CheckPixel[]} checkPixels
 * @param {Layout} placement
 * @param {Uint32Array} ycbcr
 */
export function checkPixelsAgree(checkPixels, { rows, columns }, ycbcr) {
  const present = checkPixels.filter(({ row, column }) => row < rows.length && column < columns.length);
  return present.length > 0 && present.every(({ row, column, samples }) => {
    const found = ycbcr[rows[row] + columns[column]];
    return samples.every((sample, channel) => Math.abs((found >> 8 * channel & 255) - sample) <= 1);
  });
}

/** Whether these quantisation tables are gamut's. @param {Uint16Array[]} tables */
export function hasSignature(tables) {
  return tables.every((steps, component) => {
    const symmetric = steps.every((step, at) => step === steps[8 * (at % 8) + (at >> 3)]);
    const [beside, last] = SIGNATURE[component], base = steps[8 * 6 + 6];
    return symmetric && steps[8 * 6 + 7] === base + beside && steps[8 * 7 + 7] === base + last;
  });
}

/**
 * Whether whole blocks lie further outside sRGB than ringing could put them.
 *
 * This is the test for a file with no check pixels. Ringing averages out over a block, and real colour does not.
 * @param {Size} size
 * @param {Uint32Array} ycbcr
 * @param {Uint16Array[]} tables
 */
export async function exceedsRinging({ width, height }, ycbcr, tables) {
  const variances = tables.map((steps) => (steps.reduce((sum, step) => sum + step ** 2, 0) / 64 + 1) / 12);
  const limits = FROM_YCBCR.map((weights) =>
    RINGING_LIMIT * Math.sqrt(weights.reduce((sum, weight, index) => sum + weight ** 2 * variances[index], 0))
  );
  for (let top = 0, found = 0; top + JPEG_BLOCK <= height; top += JPEG_BLOCK) {
    for (let left = 0; left + JPEG_BLOCK <= width; left += JPEG_BLOCK) {
      const corner = top * width + left;
      if (FROM_YCBCR.some((weights, channel) => meanOutOfRange(ycbcr, corner, width, weights) > limits[channel])) {
        found++;
      }
      if (found === MIN_OUT_OF_RANGE_BLOCKS) return true;
    }
    if (pauseIsDue()) await pause();
  }
  return false;
}

/**
 * Returns the mean distance by which one of R, G and B lies outside 0..255, over a block.
 * @param {Uint32Array} ycbcr
 * @param {number} corner
 * @param {number} stride
 * @param {number[]} weights
 */
function meanOutOfRange(ycbcr, corner, stride, [, fromCb, fromCr]) {
  let sum = 0;
  for (let start = corner; start < corner + JPEG_BLOCK * stride; start += stride) {
    for (let at = start; at < start + JPEG_BLOCK; at++) {
      const pixel = ycbcr[at];
      const code = (pixel & 255) + fromCb * ((pixel >> 8 & 255) - 128) + fromCr * ((pixel >> 16 & 255) - 128);
      sum += Math.max(-code, 0, code - 255);
    }
  }
  return sum / JPEG_BLOCK ** 2;
}

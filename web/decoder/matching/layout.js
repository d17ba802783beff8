// Rotations and flips, each expressed as an order in which to read the stored pixels.

import { pause, pauseIsDue } from "../pacing.js";
/** @import { Bytes } from "../bytes.js" */

/**
 * @typedef {{width: number, height: number}} Size
 *
 * @typedef {object} Layout A way to read the stored pixels: pixel (x, y) is at index `rows[y] + columns[x]`.
 * @property {Int32Array} rows
 * @property {Int32Array} columns
 */

export const JPEG_BLOCK = 8;

/**
 * Returns the offsets of the pixels along an axis, with the first `mirrored` of them in reverse order.
 * @param {number} length
 * @param {number} stride
 * @param {number} mirrored
 */
function axis(length, stride, mirrored) {
  return Int32Array.from({ length }, (_, index) => stride * (index < mirrored ? mirrored - 1 - index : index));
}

/**
 * Returns the length and stride of the vertical axis, then of the horizontal one.
 * @param {Size} stored
 * @param {boolean} transposed
 */
function axesOf({ width, height }, transposed) {
  return transposed ? [[width, 1], [height, width]] : [[height, width], [width, 1]];
}

/**
 * Returns the layout that applies the file's EXIF orientation.
 * @param {Size & {orientation: number}} file
 * @returns {Layout & {asStored: boolean}}
 */
export function uprightLayout(file) {
  const [[height, down], [width, across]] = axesOf(file, file.orientation >= 5);
  return {
    rows: axis(height, down, [3, 4, 7, 8].includes(file.orientation) ? height : 0),
    columns: axis(width, across, [2, 3, 6, 7].includes(file.orientation) ? width : 0),
    asStored: file.orientation === 1,
  };
}

/**
 * Returns the layouts that undo each lossless rotation or flip that could have made the stored picture from the fitted
 * one.
 *
 * JPEG tools move whole blocks, so a partial block at an edge either stays where it was or is trimmed away.
 * @param {Size} stored
 * @param {Size} fitted
 * @returns {Layout[]}
 */
export function candidatePlacements(stored, fitted) {
  /** @param {number[]} present @param {number} length */
  function candidates([present, stride], length) {
    const blocks = length - length % JPEG_BLOCK;
    const mirrored = present === length ? new Set([0, length, blocks]) : present === blocks ? [blocks] : [];
    return [...mirrored].map((count) => axis(present, stride, count));
  }
  return [false, true].flatMap((transposed) => {
    const [down, across] = axesOf(stored, transposed), columnChoices = candidates(across, fitted.width);
    return candidates(down, fitted.height).flatMap((rows) => columnChoices.map((columns) => ({ rows, columns })));
  });
}

/**
 * Copies a rectangle of the layout into `target`, row by row. Outside the picture, the edge pixels are repeated.
 * @template {Uint32Array | Uint8Array} T
 * @param {T} stored
 * @param {Layout} layout
 * @param {Size & {left: number, top: number}} rectangle
 * @param {T} target
 */
export function gather(stored, { rows, columns }, { left, top, width, height }, target) {
  const lastRow = rows.length - 1, lastColumn = columns.length - 1;
  for (let y = top, at = 0; y < top + height; y++) {
    const row = rows[Math.max(0, Math.min(y, lastRow))];
    for (let x = left; x < left + width; x++) {
      target[at++] = stored[row + columns[Math.max(0, Math.min(x, lastColumn))]];
    }
  }
  return target;
}

/**
 * Returns the whole picture in the order of the layout.
 * @template {Uint32Array<ArrayBuffer> | Bytes} T
 * @param {T} stored
 * @param {Layout & {asStored: boolean}} layout
 */
export async function rearranged(stored, layout) {
  if (layout.asStored) return stored;
  const result = /** @type {T} */ (stored.slice()), width = layout.columns.length;
  for (let top = 0; top < layout.rows.length; top++) {
    gather(stored, layout, { left: 0, top, width, height: 1 }, result.subarray(top * width));
    if (pauseIsDue()) await pause();
  }
  return result;
}

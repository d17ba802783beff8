// Checks that the pixels are those that a model was fitted to. See "Checking that the pixels match" in docs/format.md.

import { crc32 } from "../bytes.js";
import { GamutError } from "../errors.js";
import { pause, pauseIsDue } from "../pacing.js";
import { candidatePlacements, gather } from "./layout.js";
/** @import { Bytes } from "../bytes.js" */
/** @import { Payload } from "../payload/payload.js" */
/** @import { Layout, Size } from "./layout.js" */

/**
 * Returns the first payload whose fingerprint matches the pixels, with the placement in which it does.
 * @param {Size} stored
 * @param {Uint32Array} pixels
 * @param {Payload[]} payloads
 */
export async function findMatch(stored, pixels, payloads) {
  for (const payload of payloads) {
    const likely = candidatePlacements(stored, payload)
      .map((placement) => ({ placement, error: probeError(payload, placement, pixels) }))
      .filter(({ error }) => error <= 0.2)
      .sort((a, b) => a.error - b.error);
    for (const { placement } of likely) {
      if (await thumbnailAndCrcMatch(payload, placement, pixels)) return { payload, placement };
    }
  }
  throw new GamutError("edited");
}

/**
 * Returns the mean difference between the probes and the pixels, or Infinity if any one is too far off.
 * @param {Payload} payload
 * @param {Layout} placement
 * @param {Uint32Array} pixels
 */
function probeError({ width, height, probes }, { rows, columns }, pixels) {
  let total = 0, count = 0;
  for (let probe = 1; probe <= probes.length / 3; probe++) {
    const y = Math.floor(37345 * probe % 65536 * height / 65536), x = Math.floor(49471 * probe % 65536 * width / 65536);
    if (y >= rows.length || x >= columns.length) continue; // This probe has been trimmed away.
    for (let channel = 0; channel < 3; channel++, count++) {
      const code = pixels[rows[y] + columns[x]] >> 8 * channel;
      const difference = Math.abs(((code - probes[3 * (probe - 1) + channel] + 8) & 15) - 8);
      total += difference > 3 ? Infinity : difference;
    }
  }
  return count ? total / count : Infinity;
}

/** @param {Payload} payload @param {Layout} placement @param {Uint32Array} pixels */
async function thumbnailAndCrcMatch({ width, height, side, thumbnail, pixelCrc }, placement, pixels) {
  const sums = new Float64Array(3 * side * side), row = new Uint32Array(width), rgb = new Uint8Array(3 * width);
  let crc = 0;
  for (let y = 0; y < height; y++) {
    gather(pixels, placement, { left: 0, top: y, width, height: 1 }, row);
    dropAlpha(row, rgb);
    if (pixelCrc) crc = crc32(rgb, crc);
    const rowSums = cellSums(rgb, side);
    for (let band = 0; band < side; band++) {
      const share = overlap(y, band * height / side, (band + 1) * height / side);
      if (share > 0) rowSums.forEach((sum, index) => sums[3 * side * band + index] += share * sum);
    }
    if (pauseIsDue()) await pause();
  }
  // A cell that a lossless rotation has trimmed cannot be checked.
  const bands = Math.floor(side * placement.rows.length / height);
  const cells = Math.floor(side * placement.columns.length / width);
  return crc === pixelCrc && sums.every((sum, index) => {
    const whole = index < 3 * side * bands && index % (3 * side) < 3 * cells;
    return !whole || Math.abs(sum * side * side / (width * height) - thumbnail[index]) <= 1;
  });
}

/** @param {Uint32Array} row @param {Bytes} rgb */
function dropAlpha(row, rgb) {
  for (let x = 0; x < row.length; x++) {
    rgb[3 * x] = row[x];
    rgb[3 * x + 1] = row[x] >> 8;
    rgb[3 * x + 2] = row[x] >> 16;
  }
}

/** Returns each channel's sum over each of `side` equal parts of a row. @param {Bytes} rgb @param {number} side */
function cellSums(rgb, side) {
  const sums = new Float64Array(3 * side), width = rgb.length / 3;
  for (let cell = 0; cell < side; cell++) {
    const start = cell * width / side, stop = (cell + 1) * width / side;
    const first = Math.floor(start), last = Math.ceil(stop) - 1;
    for (let channel = 0; channel < 3; channel++) {
      let sum = 0;
      for (let x = first; x <= last; x++) sum += rgb[3 * x + channel];
      const outside = (start - first) * rgb[3 * first + channel] + (last + 1 - stop) * rgb[3 * last + channel];
      sums[3 * cell + channel] = sum - outside;
    }
  }
  return sums;
}

/**
 * Returns the share of a pixel that lies in a range.
 * @param {number} pixel
 * @param {number} start
 * @param {number} stop
 */
function overlap(pixel, start, stop) {
  return Math.min(pixel + 1, stop) - Math.max(pixel, start);
}

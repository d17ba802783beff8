// Decodes a PNG of any colour type and depth to 8-bit RGBA, with the colours of transparent pixels kept.

import { viewOf } from "../bytes.js";
import { MAX_DEFLATE_RATIO, MAX_PNG_SIDE } from "../containers/limits.js";
import { pause, pauseIsDue } from "../pacing.js";
import { inflated } from "./inflate.js";
/** @import { Bytes } from "../bytes.js" */

/**
 * @typedef {object} CodedPng
 * @property {number} width
 * @property {number} height
 * @property {number} depth
 * @property {number} colourType
 * @property {boolean} interlaced
 * @property {Bytes} [palette]
 * @property {Bytes} [transparency]
 * @property {Bytes[]} data
 */

/** @type {Record<number, {channels: number, depths: number[]} | undefined>} */
const COLOUR_TYPES = {
  0: { channels: 1, depths: [1, 2, 4, 8, 16] },
  2: { channels: 3, depths: [8, 16] },
  3: { channels: 1, depths: [1, 2, 4, 8] },
  4: { channels: 2, depths: [8, 16] },
  6: { channels: 4, depths: [8, 16] },
};
const PALETTE_TYPE = 3;
// Each pass's first column and row, and its steps across and down.
const ADAM7 = [[0, 0, 8, 8], [4, 0, 8, 8], [0, 4, 4, 8], [2, 0, 4, 4], [0, 2, 2, 4], [1, 0, 2, 2], [0, 1, 1, 2]];

/** @param {CodedPng} png @param {AbortSignal} [signal] */
export async function decodePng(png, signal) {
  const { width, height, depth, data } = png, type = COLOUR_TYPES[png.colourType];
  if (!type?.depths.includes(depth) || Math.max(width, height) > MAX_PNG_SIDE) throw new Error("PNG: a bad header");
  const pixelBits = type.channels * depth, storedBytes = data.reduce((sum, piece) => sum + piece.length, 0);
  if (storedBytes * MAX_DEFLATE_RATIO < width * height * pixelBits / 8) {
    throw new Error("PNG: too few bytes for its size");
  }

  const pixels = new Uint32Array(width * height), colourAt = colourReader(png, type.channels);
  const pieces = inflated(data), read = lineReader(pieces);
  try {
    for (const [left, top, across, down] of png.interlaced ? ADAM7 : [[0, 0, 1, 1]]) {
      const count = Math.ceil((width - left) / across), length = 1 + Math.ceil(count * pixelBits / 8);
      let line = new Uint8Array(length), above = new Uint8Array(length);
      for (let y = top; y < height && count > 0; y += down) {
        signal?.throwIfAborted();
        await read(line);
        const samples = line.subarray(1);
        unfilter(line[0], samples, above.subarray(1), Math.ceil(pixelBits / 8));
        for (let x = 0; x < count; x++) pixels[y * width + left + across * x] = colourAt(samples, x);
        [line, above] = [above, line];
        if (pauseIsDue()) await pause();
      }
    }
    await pieces.next(); // Read to the end, so that the checksum is checked.
  } finally {
    await pieces.return(null);
  }
  return pixels;
}

/** Returns a function that fills a line with the next bytes. @param {AsyncGenerator<Bytes>} pieces */
function lineReader(pieces) {
  let rest = new Uint8Array();
  return async (/** @type {Bytes} */ line) => {
    for (let filled = 0; filled < line.length;) {
      if (rest.length === 0) rest = (await pieces.next()).value;
      if (!rest) throw new Error("PNG: cut short");
      const taken = rest.subarray(0, line.length - filled);
      line.set(taken, filled);
      filled += taken.length;
      rest = rest.subarray(taken.length);
    }
  };
}

/** @param {number} filter @param {Bytes} line @param {Bytes} above @param {number} step the bytes of a pixel */
function unfilter(filter, line, above, step) {
  if (filter > 4) throw new Error("PNG: an unknown filter");
  for (let at = 0; filter !== 0 && at < line.length; at++) {
    const left = at < step ? 0 : line[at - step], up = above[at];
    if (filter === 1) line[at] += left;
    else if (filter === 2) line[at] += up;
    else if (filter === 3) line[at] += left + up >> 1;
    else line[at] += paeth(left, up, at < step ? 0 : above[at - step]);
  }
}

/** @param {number} left @param {number} up @param {number} corner */
function paeth(left, up, corner) {
  const toLeft = Math.abs(up - corner), toUp = Math.abs(left - corner), toCorner = Math.abs(left + up - 2 * corner);
  return toLeft <= toUp && toLeft <= toCorner ? left : toUp <= toCorner ? up : corner;
}

/**
 * Returns a function that reads pixel `x` of a line as RGBA.
 * @param {CodedPng} png
 * @param {number} channels
 * @returns {(line: Bytes, x: number) => number}
 */
function colourReader({ depth, colourType, palette = new Uint8Array(), transparency }, channels) {
  const largest = 2 ** depth - 1;
  /** @param {Bytes} line @param {number} index */
  function sample(line, index) {
    if (depth === 8) return line[index];
    if (depth === 16) return line[2 * index] << 8 | line[2 * index + 1];
    return line[index * depth >> 3] >> 8 - depth - index * depth % 8 & largest;
  }
  if (colourType === PALETTE_TYPE) {
    const colours = Uint32Array.from({ length: 256 }, (_, index) => {
      const [r, g, b] = palette.subarray(3 * index);
      return r | g << 8 | b << 16 | (transparency?.[index] ?? 255) << 24;
    });
    return (line, x) => colours[sample(line, x)];
  }
  const bytes = Uint8Array.from({ length: largest + 1 }, (_, value) => Math.round(value * 255 / largest));
  const hasAlpha = channels % 2 === 0, next = channels >= 3 ? 1 : 0; // Grey serves as R, G and B.
  const hasKey = transparency?.length === 2 * channels; // A key is the one colour that is transparent.
  const [keyR, keyG, keyB] = [0, 1, 2].map((index) => hasKey ? viewOf(transparency).getUint16(2 * next * index) : -1);
  return (line, x) => {
    const at = channels * x, r = sample(line, at), g = sample(line, at + next), b = sample(line, at + 2 * next);
    const alpha = hasAlpha ? bytes[sample(line, at + channels - 1)] : r === keyR && g === keyG && b === keyB ? 0 : 255;
    return bytes[r] | bytes[g] << 8 | bytes[b] << 16 | alpha << 24;
  };
}

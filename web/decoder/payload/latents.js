// Decodes the arithmetic code of the latent grids. The names are those of "The latent grids" in docs/format.md.

import { pause, pauseIsDue } from "../pacing.js";
import { check } from "./fields.js";
/** @import { Bytes } from "../bytes.js" */
/** @import { Shape } from "./payload.js" */

const SPAN = 16;
const ACTIVITY_STEPS = [0, 1, 2, 3, 5, 7, 10, 14, 20, 30, 48];
// Where each family of contexts starts: 2 x 2 for spans, 12 for zeros, 7 for signs, and 12 x 2 x 12 for sizes.
const CONTEXT = { span: 0, zero: 4, sign: 16, size: 23, count: 311 };

/** An adaptive binary decoder. For each context, `zero` is the probability of a 0, in 65,536ths. */
class ArithmeticDecoder {
  low = 0;
  high = 0xffffffff;
  window = 0;
  position = 0;
  zero = new Uint16Array(CONTEXT.count);
  seen = new Uint16Array(CONTEXT.count);

  /** @param {Bytes} code */
  constructor(code) {
    this.code = code;
    while (this.position < 4) this.shiftWindow();
  }

  resetContexts() {
    this.zero.fill(32768);
    this.seen.fill(2);
  }

  shiftWindow() {
    check(this.position < this.code.length + 3);
    this.window = (this.window << 8 | (this.code[this.position++] ?? 0)) >>> 0;
  }

  /** @param {number} context */
  bit(context) {
    const zero = this.zero[context], middle = this.low + Math.floor((this.high - this.low) * zero / 65536);
    const bit = this.window > middle, pace = 31 - Math.clz32(this.seen[context]);
    if (pace < 8) this.seen[context]++;
    if (bit) this.low = middle + 1;
    else this.high = middle;
    this.zero[context] += bit ? -(zero >> pace) : (65535 - zero) >> pace;
    while (this.low >>> 24 === this.high >>> 24) {
      this.low = this.low << 8 >>> 0;
      this.high = (this.high << 8 | 255) >>> 0;
      this.shiftWindow();
    }
    return Number(bit);
  }
}

/** Returns the nodes of all the grids, one grid after another. @param {Bytes} code @param {Shape[]} grids */
export async function readGrids(code, grids) {
  const decoder = new ArithmeticDecoder(code), latents = new Int8Array(nodeCount(grids));
  let start = 0;
  for (const { rows, columns } of grids) {
    decoder.resetContexts();
    let above = new Int8Array(columns), twoAbove = above;
    for (let y = 0; y < rows; y++, start += columns) {
      const row = latents.subarray(start, start + columns);
      for (let left = 0, filled = 0; left < columns; left += SPAN) {
        const filledAbove = above.subarray(left, left + SPAN).some((node) => node !== 0);
        filled = decoder.bit(CONTEXT.span + 2 * Number(filledAbove) + filled);
        for (let x = left; filled && x < Math.min(left + SPAN, columns); x++) {
          row[x] = readNode(decoder, x, row, above, twoAbove);
        }
      }
      [twoAbove, above] = [above, row];
      if (pauseIsDue()) await pause();
    }
  }
  return latents;
}

/**
 * Decodes the node at `x` of a row, in contexts that its neighbours to the left and above choose.
 * @param {ArithmeticDecoder} decoder
 * @param {number} x
 * @param {Int8Array} row
 * @param {Int8Array} above
 * @param {Int8Array} twoAbove
 */
function readNode(decoder, x, row, above, twoAbove) {
  const { abs, max, min } = Math, left = row[x - 1] ?? 0, lean = left + above[x];
  const sum = 2 * abs(left) + 2 * abs(above[x]) + abs(above[x - 1] ?? 0) + abs(above[x + 1] ?? 0) +
    abs(row[x - 2] ?? 0) + abs(twoAbove[x]);
  let activity = 0;
  while (ACTIVITY_STEPS[activity] < sum) activity++;
  if (!decoder.bit(CONTEXT.zero + activity)) return 0;
  const negative = decoder.bit(CONTEXT.sign + 3 + max(-3, min(lean, 3)));
  const sizes = CONTEXT.size + 12 * (2 * activity + Number(negative ? lean < 0 : lean > 0));
  let size = 1;
  while (size < 127 && decoder.bit(sizes + min(size, 11))) size++;
  return negative ? -size : size;
}

/** @param {Shape[]} grids */
export function nodeCount(grids) {
  return grids.reduce((count, { rows, columns }) => count + rows * columns, 0);
}

// Huffman tables, and the bits of a scan (ITU-T T.81, annexes C and F).

import { demand, MARKER, nextMarker } from "./segments.js";

const LONGEST_CODE = 16;

/** Files each table of a DHT segment under its class and number.
 * @param {Uint8Array} body @param {Map<number, Uint8Array>} definitions */
export function defineHuffmanTables(body, definitions) {
  for (let at = 0; at < body.length;) {
    const symbols = body.subarray(at + 1, at + 1 + LONGEST_CODE).reduce((sum, count) => sum + count, 0);
    const end = at + 1 + LONGEST_CODE + symbols;
    demand(end <= body.length && symbols <= 256, "a Huffman table of the wrong length");
    definitions.set(body[at], body.subarray(at + 1, end));
    at = end;
  }
}

/**
 * For any next 16 bits, the length of the code that they start with, times 256, plus its symbol; or 0 for no code.
 * @param {Uint8Array | undefined} definition how many codes have each length, then their symbols
 */
export function lookupTable(definition) {
  demand(definition, "a scan names a Huffman table that is missing");
  const lookup = new Uint16Array(2 ** LONGEST_CODE);
  for (let length = 1, filled = 0, next = LONGEST_CODE; length <= LONGEST_CODE; length++) {
    for (let count = 0; count < definition[length - 1]; count++) {
      const end = filled + 2 ** (LONGEST_CODE - length);
      demand(end <= lookup.length, "a Huffman table has too many codes");
      lookup.fill(length << 8 | definition[next++], filled, end);
      filled = end;
    }
  }
  return lookup;
}

export class BitReader {
  at = 0;
  buffer = 0;
  held = 0; // how many of the buffer's low bits are still to be read
  padding = 0; // how many zero bits were made up after the end, since a lookup needs 16
  restarts = 0;

  /** @param {Uint8Array} data */
  constructor(data) {
    this.data = data;
    this.end = nextMarker(data, 0);
  }

  fill() {
    while (this.held < LONGEST_CODE) {
      let byte = 0;
      if (this.at < this.end) byte = this.data[this.at++];
      else this.padding += 8;
      if (byte === 0xff) this.at++; // a zero was stuffed after it
      this.buffer = (this.buffer & 0xffff) << 8 | byte;
      this.held += 8;
    }
  }

  /** @param {number} count at most 16 */
  bits(count) {
    if (this.held < count) this.fill();
    this.held -= count;
    return this.buffer >> this.held & (1 << count) - 1;
  }

  /** A value of this many bits, whose lower half stands for the negative ones. @param {number} count */
  signed(count) {
    const value = this.bits(count);
    return 2 * value < 1 << count ? value - (1 << count) + 1 : value;
  }

  /** @param {Uint16Array} lookup */
  symbol(lookup) {
    if (this.held < LONGEST_CODE) this.fill();
    const entry = lookup[this.buffer >> this.held - LONGEST_CODE & 0xffff];
    demand(entry !== 0, "bits that are no Huffman code");
    this.held -= entry >> 8;
    return entry & 255;
  }

  demandEnoughData() {
    demand(this.held >= this.padding, "a scan is cut short");
  }

  /** Goes on after the next restart marker. */
  restart() {
    this.demandEnoughData();
    demand(this.data[this.end + 1] === MARKER.RST0 + this.restarts++ % 8, "a restart marker is missing");
    this.at = this.end + 2;
    this.end = nextMarker(this.data, this.at);
    this.held = this.padding = 0;
  }
}

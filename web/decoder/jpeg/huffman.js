// Huffman tables, and the bits of a scan (ITU-T T.81, annexes C and F).

import { ensure, MARKER, nextMarker } from "./segments.js";

const MAX_CODE_LENGTH = 16;

/**
 * Stores each table of a DHT segment in `definitions`, under its class and number.
 * @param {Uint8Array} body
 * @param {Map<number, Uint8Array>} definitions
 */
export function defineHuffmanTables(body, definitions) {
  for (let at = 0; at < body.length;) {
    const symbols = body.subarray(at + 1, at + 1 + MAX_CODE_LENGTH).reduce((sum, count) => sum + count, 0);
    const end = at + 1 + MAX_CODE_LENGTH + symbols;
    ensure(end <= body.length && symbols <= 256, "a Huffman table of the wrong length");
    definitions.set(body[at], body.subarray(at + 1, end));
    at = end;
  }
}

/**
 * Returns a table that is indexed by the next 16 bits of a scan.
 *
 * An entry is 256 times the length of the code that those bits start with, plus its symbol, or 0 if there is no such
 * code.
 * @param {Uint8Array | undefined} definition how many codes have each length, then their symbols
 */
export function lookupTable(definition) {
  ensure(definition, "a scan names a Huffman table that is missing");
  const lookup = new Uint16Array(2 ** MAX_CODE_LENGTH);
  for (let length = 1, filled = 0, next = MAX_CODE_LENGTH; length <= MAX_CODE_LENGTH; length++) {
    for (let count = 0; count < definition[length - 1]; count++) {
      const end = filled + 2 ** (MAX_CODE_LENGTH - length);
      ensure(end <= lookup.length, "a Huffman table has too many codes");
      lookup.fill(length << 8 | definition[next++], filled, end);
      filled = end;
    }
  }
  return lookup;
}

export class BitReader {
  at = 0;
  buffer = 0;
  held = 0; // How many of the buffer's low bits are still to be read.
  padding = 0; // How many zero bits were added after the end of the data, since a lookup needs 16.
  restarts = 0;

  /** @param {Uint8Array} data */
  constructor(data) {
    this.data = data;
    this.end = nextMarker(data, 0);
  }

  fill() {
    while (this.held < MAX_CODE_LENGTH) {
      let byte = 0;
      if (this.at < this.end) byte = this.data[this.at++];
      else this.padding += 8;
      if (byte === 0xff) this.at++; // Skip the zero that was stuffed after it.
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

  /** Reads a value of this many bits. The lower half of the range stands for negative values. @param {number} count */
  signed(count) {
    const value = this.bits(count);
    return 2 * value < 1 << count ? value - (1 << count) + 1 : value;
  }

  /** @param {Uint16Array} lookup */
  symbol(lookup) {
    if (this.held < MAX_CODE_LENGTH) this.fill();
    const entry = lookup[this.buffer >> this.held - MAX_CODE_LENGTH & 0xffff];
    ensure(entry !== 0, "bits that are no Huffman code");
    this.held -= entry >> 8;
    return entry & 255;
  }

  ensureEnoughData() {
    ensure(this.held >= this.padding, "a scan is cut short");
  }

  /** Continues after the next restart marker. */
  restart() {
    this.ensureEnoughData();
    ensure(this.data[this.end + 1] === MARKER.RST0 + this.restarts++ % 8, "a restart marker is missing");
    this.at = this.end + 2;
    this.end = nextMarker(this.data, this.at);
    this.held = this.padding = 0;
  }
}

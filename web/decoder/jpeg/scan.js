// Reads one scan's coefficients, sequential or progressive (ITU-T T.81, annexes F and G). No component is subsampled,
// so the scan goes block by block, and through its components within each.

import { BitReader, lookupTable } from "./huffman.js";
import { ensure, MARKER, ZIGZAG } from "./segments.js";
/** @import { Frame, Segment } from "./segments.js" */

const SIXTEEN_ZEROS = 15; // The run of ZRL, the symbol of size 0 that stands for sixteen zeros.

export class Scan {
  blocksRead = 0;
  eobRun = 0; // The standard's EOBRUN: how many more blocks get no new coefficient in this scan.

  /**
   * @param {Segment} segment
   * @param {Frame} frame
   * @param {Map<number, Uint8Array>} huffmanTables
   * @param {number} restartInterval in blocks, or 0
   */
  constructor({ body, data }, frame, huffmanTables, restartInterval) {
    ensure(data && body[0] >= 1 && body[0] <= 3 && body.length === 4 + 2 * body[0], "a scan's header is damaged");
    this.reader = new BitReader(data);
    this.restartInterval = restartInterval;
    this.isProgressive = frame.marker === MARKER.SOF2;
    const [first, last, approximation] = this.isProgressive ? body.subarray(-3) : [0, 63, 0];
    this.first = first;
    this.last = last;
    this.shift = approximation & 15; // The number of low bits that later scans will supply.
    this.shiftBefore = approximation >> 4;
    this.refines = this.shiftBefore > 0;
    const isValidBand = first === 0 ? last === 0 : first <= last && last <= 63 && body[0] === 1;
    ensure(!this.isProgressive || isValidBand, "a scan's band is out of range");
    ensure(
      this.shift <= 13 && (!this.refines || this.shiftBefore === this.shift + 1),
      "a scan's bits are out of range",
    );

    const unused = new Uint16Array();
    this.parts = Array.from({ length: body[0] }, (_, index) => {
      const component = frame.components.findIndex(({ id }) => id === body[1 + 2 * index]);
      ensure(component >= 0, "a scan names a component that is missing");
      const tables = body[2 + 2 * index];
      const dc = first === 0 && !this.refines ? lookupTable(huffmanTables.get(tables >> 4)) : unused;
      const ac = last > 0 ? lookupTable(huffmanTables.get(16 | tables & 15)) : unused;
      return { component, dc, ac, lastDc: 0 };
    });
  }

  /** @param {Int16Array} row for each block, the 64 coefficients of each of the three components */
  readRow(row) {
    for (let block = 0; block < row.length; block += 3 * 64) {
      if (this.restartInterval && this.blocksRead && this.blocksRead % this.restartInterval === 0) this.restart();
      this.blocksRead++;
      for (const part of this.parts) {
        const at = block + 64 * part.component;
        if (this.first === 0) this.readDc(part, row, at);
        if (this.last === 0) continue;
        if (this.refines) this.refineAc(part.ac, row, at);
        else this.readAc(part.ac, row, at);
      }
    }
    this.reader.ensureEnoughData();
  }

  restart() {
    this.reader.restart();
    this.eobRun = 0;
    for (const part of this.parts) part.lastDc = 0;
  }

  /** @param {{dc: Uint16Array, lastDc: number}} part @param {Int16Array} row @param {number} at */
  readDc(part, row, at) {
    if (this.refines) {
      row[at] |= this.reader.bits(1) << this.shift;
      return;
    }
    const size = this.reader.symbol(part.dc);
    ensure(size <= 15, "a block's mean is out of range");
    part.lastDc += this.reader.signed(size);
    row[at] = part.lastDc << this.shift;
  }

  /** @param {Uint16Array} table @param {Int16Array} row @param {number} at */
  readAc(table, row, at) {
    if (this.eobRun > 0) {
      this.eobRun--;
      return;
    }
    const { reader, last, shift } = this;
    for (let index = Math.max(this.first, 1); index <= last; index++) {
      const symbol = reader.symbol(table), run = symbol >> 4, size = symbol & 15;
      if (size === 0 && run !== SIXTEEN_ZEROS) {
        if (this.isProgressive) this.eobRun = (1 << run) + reader.bits(run) - 1;
        return;
      }
      index += run;
      if (size === 0) continue;
      ensure(index <= last, "a coefficient lies outside its band");
      row[at + ZIGZAG[index]] = reader.signed(size) << shift;
    }
  }

  /**
   * Reads one more bit of a block's AC coefficients.
   *
   * A run counts only the coefficients that are still zero. Each nonzero one that it passes gets a correction bit.
   * @param {Uint16Array} table
   * @param {Int16Array} row
   * @param {number} at
   */
  refineAc(table, row, at) {
    let index = this.first;
    while (this.eobRun === 0 && index <= this.last) {
      const symbol = this.reader.symbol(table), run = symbol >> 4, size = symbol & 15;
      ensure(size <= 1, "a refinement has more than one bit");
      if (size === 0 && run !== SIXTEEN_ZEROS) {
        this.eobRun = (1 << run) + this.reader.bits(run);
        break;
      }
      const value = this.reader.signed(size) << this.shift;
      index = this.refineUpTo(run, row, at, index);
      ensure(size === 0 || index <= this.last, "a coefficient lies outside its band");
      if (size === 1) row[at + ZIGZAG[index]] = value;
      index++;
    }
    if (this.eobRun > 0) {
      this.refineUpTo(64, row, at, index);
      this.eobRun--;
    }
  }

  /**
   * Skips this many zero coefficients, and refines the nonzero ones between them. Returns the index of the next zero,
   * or the end of the band.
   * @param {number} zeros
   * @param {Int16Array} row
   * @param {number} at
   * @param {number} index
   */
  refineUpTo(zeros, row, at, index) {
    for (; index <= this.last; index++) {
      const position = at + ZIGZAG[index], value = row[position];
      if (value === 0 && zeros-- === 0) break;
      if (value !== 0 && this.reader.bits(1)) row[position] += (value > 0 ? 1 : -1) << this.shift;
    }
    return index;
  }
}

// Reads the numbers that a payload is made of.

import { viewOf } from "../bytes.js";
import { GamutError } from "../errors.js";
/** @import { Bytes } from "../bytes.js" */

/** Throws the error for a damaged payload unless the condition holds. @param {boolean} condition */
export function check(condition) {
  if (!condition) throw new GamutError("damaged");
}

/** Reads a payload's fields in order. */
export class FieldReader {
  /** @param {Bytes} bytes */
  constructor(bytes) {
    this.rest = bytes;
  }

  /** @param {number} count */
  take(count) {
    check(count <= this.rest.length);
    const taken = this.rest.subarray(0, count);
    this.rest = this.rest.subarray(count);
    return taken;
  }

  u8 = () => this.take(1)[0];
  u16 = () => viewOf(this.take(2)).getUint16(0, true);
  u32 = () => viewOf(this.take(4)).getUint32(0, true);
  f32 = () => viewOf(this.take(4)).getFloat32(0, true);

  f16() {
    const bits = this.u16(), exponent = bits >> 10 & 31, fraction = (bits & 1023) / 1024;
    const size = exponent === 0 ? fraction * 2 ** -14 : exponent === 31 ? NaN : (1 + fraction) * 2 ** (exponent - 15);
    return bits >> 15 ? -size : size;
  }

  /**
   * Reads `count` unsigned numbers of `bits` bits each, most significant bit first.
   * @param {number} count
   * @param {number} bits
   */
  packed(count, bits) {
    const bytes = this.take(Math.ceil(count * bits / 8)), values = new Uint16Array(count);
    for (let bit = 0; bit < count * bits; bit++) {
      const index = Math.floor(bit / bits);
      values[index] = values[index] << 1 | bytes[bit >> 3] >> (7 - bit % 8) & 1;
    }
    return values;
  }
}

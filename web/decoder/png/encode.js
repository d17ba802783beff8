// Writes pixels as a PNG in Display P3, for an <img> to paint. A canvas could do that, but iOS allows none as large as
// a camera's picture. It is not compressed, since it never leaves the device.

import { crc32, joined, viewOf } from "../bytes.js";
import { PNG_SIGNATURE } from "../containers/png.js";
import { pause, pauseIsDue } from "../pacing.js";
/** @import { Bytes } from "../bytes.js" */

// The profile that `gamut expand --space p3` writes, deflated, in base 64.
const P3_PROFILE =
  "eNqVkLFLw1AQxr+2SkHrIHZ0yCI4RAgWxMWlCoKISFWwOqWvSSq0MSQp2rmrg+BfoIuzm8Whjg4OguAk6uqq4qLl+b1ESBEUvOPe+/Hx3XEckM6D" +
  "MWAADTf0S4tFbbO8pWWfkWJGYYrAw5/xfhd7b6fw/xiqWoHg/8kyhOeHQEonL++FnuJ9cl7UzCr5gKz7XJB8rnQn5mvFlZifFPvrpXnyG1lz+rjS" +
  "x416U3zvoLbPWe7GmupljWMBOwjgoQ4TLWhYReEXvxH5V7BLl+Dr0e+z20ENIXSqTU6y+NvULWYdLXXjn7cL7MJ0PD1XBAYfpHydALJHQO9Qyo9j" +
  "KXsnQOYeuHST/vYjMNeVUl4k2lIXOJvhaTuJNjkLjA4DVx3P9M1IyrDStg28nAIjZWDshj3bX1xTXcE=";
const ZLIB_HEADER = [0x78, 0x01];
const MAX_STORED_BLOCK = 65_535;
const ADLER = { modulus: 65_521, run: 2048 }; // Over such a run, the sums stay under 2^31.

/** @param {Uint8ClampedArray<ArrayBuffer>} rgba @param {number} width @param {number} height */
export async function encodeP3Png(rgba, width, height) {
  const channels = await isOpaque(rgba, width) ? 3 : 4, line = new Uint8Array(1 + channels * width);
  const parts = [
    bytesOf(PNG_SIGNATURE),
    pngChunk("IHDR", bigEndian(width), bigEndian(height), Uint8Array.of(8, channels === 3 ? 2 : 6, 0, 0, 0)),
    pngChunk("iCCP", bytesOf(`Display P3\0\0${atob(P3_PROFILE)}`)),
    pngChunk("IDAT", Uint8Array.from(ZLIB_HEADER)),
  ];
  const bands = []; // Making one Blob of the whole picture would hold up the page.
  let checksum = 1;
  for (let y = 0; y < height; y++) {
    for (let from = 4 * width * y, to = 1; to < line.length; from += 4) {
      for (let channel = 0; channel < channels; channel++) line[to++] = rgba[from + channel];
    }
    checksum = adler32(line, checksum);
    for (let at = 0; at < line.length; at += MAX_STORED_BLOCK) {
      const block = line.subarray(at, at + MAX_STORED_BLOCK);
      parts.push(pngChunk("IDAT", storedHeader(block.length, false), block));
    }
    if (pauseIsDue()) {
      bands.push(new Blob([joined(parts.splice(0))]));
      await pause();
    }
  }
  parts.push(pngChunk("IDAT", storedHeader(0, true), bigEndian(checksum)), pngChunk("IEND"));
  return new Blob([...bands, joined(parts)], { type: "image/png" });
}

/** @param {Uint8ClampedArray} rgba @param {number} width */
async function isOpaque(rgba, width) {
  for (let start = 0; start < rgba.length; start += 4 * width) {
    for (let at = start + 3; at < start + 4 * width; at += 4) if (rgba[at] !== 255) return false;
    if (pauseIsDue()) await pause();
  }
  return true;
}

/** @param {string} type @param {Bytes[]} pieces */
function pngChunk(type, ...pieces) {
  const named = joined([bytesOf(type), ...pieces]);
  return joined([bigEndian(named.length - 4), named, bigEndian(crc32(named))]);
}

/**
 * Returns the header of a deflate block that is not compressed (RFC 1951, 3.2.4).
 * @param {number} length
 * @param {boolean} isLast
 */
function storedHeader(length, isLast) {
  return Uint8Array.of(Number(isLast), length, length >> 8, ~length, ~length >> 8);
}

/** @param {Bytes} bytes @param {number} before the checksum of the bytes before these */
function adler32(bytes, before) {
  let low = before & 0xffff, high = before >>> 16;
  for (let start = 0; start < bytes.length; start += ADLER.run) {
    for (let at = start; at < Math.min(start + ADLER.run, bytes.length); at++) {
      low += bytes[at];
      high += low;
    }
    low %= ADLER.modulus;
    high %= ADLER.modulus;
  }
  return (high << 16 | low) >>> 0;
}

/** @param {number} value */
function bigEndian(value) {
  const bytes = new Uint8Array(4);
  viewOf(bytes).setUint32(0, value);
  return bytes;
}

/** @param {string} text with a character for each byte */
function bytesOf(text) {
  return Uint8Array.from(text, (character) => character.charCodeAt(0));
}

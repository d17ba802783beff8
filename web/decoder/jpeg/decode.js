// Decodes a baseline or progressive 4:4:4 JPEG to its own Y, Cb and Cr, and to the RGB that viewers show.

import { defineHuffmanTables } from "./huffman.js";
import { inverseDct } from "./idct.js";
import { Scan } from "./scan.js";
import { ensure, MARKER, parseJpeg } from "./segments.js";
/** @import { JpegPicture } from "./codec.js" */
/** @import { Frame, Segment } from "./segments.js" */

const MAX_JPEG_SIDE = 65_500; // This is libjpeg's limit.
const MAX_SCANS = 500; // Each scan is a pass over the whole picture. Real progressive files have about ten.

/**
 * Decodes the picture, and yields after each row of blocks so that the caller may pause.
 *
 * It throws at any damage that it can see, where libjpeg would guess. The browser's own picture is then the one to
 * show.
 * @param {Uint8Array<ArrayBuffer>} bytes
 * @returns {Generator<void, JpegPicture>}
 */
export function* decodeJpeg(bytes) {
  const { segments, frame } = parseJpeg(bytes), { width, height } = frame;
  const rows = Math.ceil(height / 8), rowLength = 3 * 64 * Math.ceil(width / 8);
  const scanCount = checkLimits(segments, frame, rows * rowLength / 64);
  const picture = { pixels: new Uint32Array(width * height), ycbcr: new Uint32Array(width * height) };

  // With one scan, a row's coefficients are whole as soon as they are read, and need not be kept.
  const rowsHeld = scanCount === 1 ? 1 : rows, coefficients = new Int16Array(rowsHeld * rowLength);
  let scansLeft = scanCount;
  for (const scan of scansOf(segments, frame)) {
    scansLeft--;
    for (let index = 0; index < rows; index++) {
      const start = index % rowsHeld * rowLength, row = coefficients.subarray(start, start + rowLength);
      scan.readRow(row);
      if (scansLeft === 0) {
        decodeBlockRow(row, 8 * index, frame, picture);
        row.fill(0);
      }
      yield;
    }
  }
  return picture;
}

/**
 * Throws if the file is unsupported or implausibly large, and returns the number of scans.
 * @param {Segment[]} segments
 * @param {Frame} frame
 * @param {number} blocks
 */
function checkLimits(segments, frame, blocks) {
  ensure(frame.isFullColour && frame.marker <= MARKER.SOF2, "not Huffman-coded 8-bit colour at 4:4:4");
  ensure(Math.max(frame.width, frame.height) <= MAX_JPEG_SIDE, "a side is too long");
  const scans = segments.flatMap(({ data }) => data ? [data.length] : []);
  ensure(scans.length <= MAX_SCANS, "too many scans");
  // A block needs at least one bit for its DC coefficient and, unless it is progressive, one to end it.
  const minBits = blocks * (frame.marker === MARKER.SOF2 ? 1 : 2);
  ensure(8 * scans.reduce((sum, length) => sum + length, 0) >= minBits, "too few bytes for its size");
  return scans.length;
}

/**
 * Yields each scan, with the Huffman tables that were defined before it.
 *
 * Together the scans must supply every bit of every coefficient exactly once.
 * @param {Segment[]} segments
 * @param {Frame} frame
 */
function* scansOf(segments, frame) {
  const huffmanTables = new Map(), unread = -1;
  const missingBits = frame.components.map(() => new Int8Array(64).fill(unread));
  let restartInterval = 0;
  for (const segment of segments) {
    const { marker, body } = segment;
    if (marker === MARKER.DHT) defineHuffmanTables(body, huffmanTables);
    if (marker === MARKER.DRI) restartInterval = body[0] << 8 | body[1];
    if (marker !== MARKER.SOS) continue;
    const scan = new Scan(segment, frame, huffmanTables, restartInterval);
    for (const { component } of scan.parts) {
      const band = missingBits[component].subarray(scan.first, scan.last + 1);
      ensure(band.every((bits) => bits === (scan.refines ? scan.shiftBefore : unread)), "scans are out of order");
      band.fill(scan.shift);
    }
    yield scan;
  }
  ensure(missingBits.every((component) => component.every((bits) => bits === 0)), "scans are missing");
}

/**
 * Turns a row of blocks' coefficients into the picture's YCbCr and RGBA.
 * @param {Int16Array} row
 * @param {number} top
 * @param {Frame} frame
 * @param {JpegPicture} picture
 */
function decodeBlockRow(row, top, { width, height, components }, { pixels, ycbcr }) {
  const blocks = components.map(() => new Int32Array(64)), [luma, blue, red] = blocks;
  const lines = Math.min(8, height - top);
  for (let left = 0, at = 0; left < width; left += 8) {
    for (let index = 0; index < 3; index++, at += 64) inverseDct(row, at, components[index].table, blocks[index]);
    const columns = Math.min(8, width - left);
    for (let line = 0; line < lines; line++) {
      for (let from = 8 * line, to = (top + line) * width + left; from < 8 * line + columns; from++, to++) {
        const y = toByte(luma[from] + 128), cb = toByte(blue[from] + 128), cr = toByte(red[from] + 128);
        ycbcr[to] = y | cb << 8 | cr << 16;
        pixels[to] = toRgba(y, cb - 128, cr - 128);
      }
    }
  }
}

/** @param {number} y @param {number} cb centred on 0 @param {number} cr */
function toRgba(y, cb, cr) {
  const r = y + (91881 * cr + 32768 >> 16);
  const g = y + (32768 - 22554 * cb - 46802 * cr >> 16);
  const b = y + (116130 * cb + 32768 >> 16);
  return toByte(r) | toByte(g) << 8 | toByte(b) << 16 | 255 << 24;
}

/** @param {number} value */
function toByte(value) {
  return value < 0 ? 0 : value > 255 ? 255 : value;
}

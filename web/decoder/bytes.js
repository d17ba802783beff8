// Small tools for arrays of bytes.

/** @typedef {Uint8Array<ArrayBuffer>} Bytes */

/** @param {Bytes} bytes */
export function viewOf(bytes) {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Decodes one character for each byte. Only ASCII characters can be relied on. @param {Bytes} bytes */
export function ascii(bytes) {
  return new TextDecoder("latin1").decode(bytes);
}

/** @param {Bytes} bytes @param {string} prefix */
export function startsWith(bytes, prefix) {
  return [...prefix].every((character, index) => bytes[index] === character.charCodeAt(0));
}

/** Concatenates the arrays. @param {Uint8Array[]} pieces */
export function joined(pieces) {
  const whole = new Uint8Array(pieces.reduce((size, piece) => size + piece.length, 0));
  let at = 0;
  for (const piece of pieces) {
    whole.set(piece, at);
    at += piece.length;
  }
  return whole;
}

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, crc) => {
  for (let bit = 0; bit < 8; bit++) crc = crc >>> 1 ^ (crc & 1 ? 0xedb88320 : 0);
  return crc;
});

/** @param {Bytes} bytes @param {number} before the CRC of the bytes before these */
export function crc32(bytes, before = 0) {
  let crc = ~before;
  for (let at = 0; at < bytes.length; at++) crc = CRC_TABLE[(crc ^ bytes[at]) & 255] ^ crc >>> 8;
  return ~crc >>> 0;
}

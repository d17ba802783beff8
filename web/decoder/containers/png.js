// Reads a PNG's size, colour space and metadata from its chunks.

import { ascii, joined, viewOf } from "../bytes.js";
import { inflated } from "../png/inflate.js";
import { exifField } from "./exif.js";
import { isSrgbProfile } from "./icc.js";
import { MAX_FIELD_BYTES, MAX_METADATA_BYTES } from "./limits.js";
/** @import { Bytes } from "../bytes.js" */
/** @import { Container, Field } from "./file.js" */

export const PNG_SIGNATURE = "\x89PNG\r\n\x1a\n";
const CICP = { primariesOfSrgb: 1, curveOfSrgb: 13, pq: 16, hlg: 18 }; // ITU-T H.273
const SRGB_IN_CHUNKS = { gAMA: [45455], cHRM: [31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000] };

/** @param {Bytes} bytes @returns {Promise<Container>} */
export async function readPng(bytes) {
  const view = viewOf(bytes), data = [];
  /** @type {Field[]} */
  const fields = [];
  /** The first chunk of each type but image data and metadata. @type {Map<string, Bytes>} */
  const chunks = new Map();
  let allowance = MAX_METADATA_BYTES;
  for (let at = PNG_SIGNATURE.length, type = ""; type !== "IEND" && at + 12 <= bytes.length;) {
    const end = at + 12 + view.getUint32(at), body = bytes.subarray(at + 8, end - 4);
    type = ascii(bytes.subarray(at + 4, at + 8));
    if (type === "IDAT") data.push(body);
    else if (type === "eXIf" || type === "exIf") fields.push(exifField(body));
    else if (["tEXt", "zTXt", "iTXt"].includes(type) && allowance > 0) {
      const field = await readPngText(type, body);
      allowance -= field ? field.data.length : MAX_FIELD_BYTES / 8; // A failed attempt costs time too.
      if (field) fields.push(field);
    } else if (!chunks.has(type)) chunks.set(type, body);
    at = end;
  }
  const header = viewOf(chunks.get("IHDR") ?? new Uint8Array()), curve = chunks.get("cICP")?.[1];
  const size = { width: header.getUint32(0), height: header.getUint32(4) };
  const png = {
    ...size,
    depth: header.getUint8(8),
    colourType: header.getUint8(9),
    interlaced: header.getUint8(12) === 1,
    palette: chunks.get("PLTE"),
    transparency: chunks.get("tRNS"),
    data,
  };
  const isHdr = curve === CICP.pq || curve === CICP.hlg, isAnimated = chunks.has("acTL");
  return { ...size, isSrgb: await isTaggedSrgb(chunks), isHdr, fields, png: isAnimated ? undefined : png };
}

/**
 * Whether the colour chunks, in the standard's order of precedence, say sRGB or say nothing.
 * @param {Map<string, Bytes>} chunks
 */
async function isTaggedSrgb(chunks) {
  const cicp = chunks.get("cICP"), iccp = chunks.get("iCCP");
  if (cicp) return cicp[0] === CICP.primariesOfSrgb && cicp[1] === CICP.curveOfSrgb;
  if (iccp) return isSrgbProfile((await readPngText("iCCP", iccp))?.data ?? new Uint8Array());
  return chunks.has("sRGB") || Object.entries(SRGB_IN_CHUNKS).every(([type, expected]) => {
    const body = chunks.get(type);
    return !body || expected.every((value, index) => Math.abs(viewOf(body).getUint32(4 * index) - value) <= 100);
  });
}

/** @param {string} type @param {Bytes} body @returns {Promise<Field | null>} null if it is damaged or too large */
async function readPngText(type, body) {
  /** @param {Bytes} bytes */
  const afterNul = (bytes) => bytes.subarray(bytes.indexOf(0) + 1);
  const keyword = ascii(body.subarray(0, 80)).split("\0")[0].toLowerCase(), rest = afterNul(body);
  const compressed = type === "iTXt" ? rest[0] === 1 : type !== "tEXt";
  const value = type === "iTXt" ? afterNul(afterNul(rest.subarray(2))) : rest.subarray(compressed ? 1 : 0);
  const data = compressed ? await inflateField(value) : value;
  if (!data || data.length > MAX_FIELD_BYTES) return null;
  const raw = /^raw profile type (\w+)/.exec(keyword)?.[1];
  if (!raw) return { name: keyword === "xml:com.adobe.xmp" ? "xmp" : keyword, data };
  // ImageMagick keeps other containers' metadata in hexadecimal, after three lines of heading.
  const pairs = ascii(data).split("\n").slice(3).join("").match(/../g) ?? [];
  const block = Uint8Array.from(pairs, (pair) => parseInt(pair, 16));
  return raw === "exif" || raw === "app1" ? exifField(block) : { name: raw, data: block };
}

/** @param {Bytes} compressed @returns {Promise<Bytes | null>} null if it is damaged or too large */
async function inflateField(compressed) {
  const pieces = [];
  let size = 0;
  try {
    for await (const piece of inflated([compressed])) {
      size += piece.length;
      if (size > MAX_FIELD_BYTES) return null;
      pieces.push(piece);
    }
  } catch {
    return null; // One bad chunk does not spoil the file.
  }
  return joined(pieces);
}

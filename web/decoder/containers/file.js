// Splits a JPEG or PNG into its picture and its metadata.

import { startsWith } from "../bytes.js";
import { asGamutError, GamutError } from "../errors.js";
import { exifTag } from "./exif.js";
import { readJpeg } from "./jpeg.js";
import { MAX_PIXELS } from "./limits.js";
import { PNG_SIGNATURE, readPng } from "./png.js";
/** @import { Bytes } from "../bytes.js" */
/** @import { CodedPng } from "../png/decode.js" */

/**
 * @typedef {object} Field A piece of metadata, inflated.
 * @property {string} name "exif", "xmp", "iptc", "comment", or a PNG keyword in lower case
 * @property {Bytes} data
 *
 * @typedef {object} ImageFile
 * @property {number} width as stored
 * @property {number} height
 * @property {number} orientation EXIF's, 1 to 8
 * @property {boolean} isSrgb false if it is tagged with other primaries or another curve
 * @property {boolean} isHdr whether it has a gain map, or is tagged as PQ or HLG
 * @property {Field[]} fields
 * @property {{bytes: Bytes, tables: Uint16Array[]}} [jpeg] only for 8-bit YCbCr at 4:4:4, which is what gamut writes
 * @property {CodedPng} [png] only for a still picture
 *
 * @typedef {Omit<ImageFile, "orientation">} Container
 */

const EXIF_ORIENTATION = 0x0112;

/**
 * Parses a JPEG or PNG without decoding its pixels. Rejects with a GamutError if it is neither, or is damaged.
 * @param {Blob} blob
 * @returns {Promise<ImageFile>}
 */
export async function readFile(blob) {
  let file;
  try {
    const bytes = new Uint8Array(await blob.arrayBuffer());
    if (startsWith(bytes, "\xff\xd8\xff")) file = readJpeg(bytes);
    else if (startsWith(bytes, PNG_SIGNATURE)) file = await readPng(bytes);
  } catch (error) {
    throw asGamutError(error);
  }
  if (!file) throw new GamutError("format");
  if (!(file.width * file.height >= 1 && file.width * file.height <= MAX_PIXELS)) throw new GamutError("unreadable");
  const orientation = exifTag(file.fields, EXIF_ORIENTATION);
  return { ...file, orientation: typeof orientation === "number" && orientation <= 8 ? orientation || 1 : 1 };
}

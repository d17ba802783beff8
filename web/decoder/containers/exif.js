// Reads the few EXIF tags that a viewer needs.

import { startsWith, viewOf } from "../bytes.js";
/** @import { Bytes } from "../bytes.js" */
/** @import { Field } from "./file.js" */

export const EXIF_PREFIX = "Exif\0\0";

/** Makes a field of an EXIF block, without the prefix that it may have. @param {Bytes} block @returns {Field} */
export function exifField(block) {
  return { name: "exif", data: block.subarray(startsWith(block, EXIF_PREFIX) ? EXIF_PREFIX.length : 0) };
}

/**
 * Returns the value of a SHORT or ASCII tag in EXIF's first directory, or undefined if there is none.
 * @param {Field[]} fields
 * @param {number} tag
 * @returns {number | Bytes | undefined}
 */
export function exifTag(fields, tag) {
  const data = fields.find(({ name }) => name === "exif")?.data;
  if (!data || data.length < 8) return undefined;
  const view = viewOf(data), little = startsWith(data, "II"), directory = view.getUint32(4, little);
  const count = directory + 2 <= data.length ? view.getUint16(directory, little) : 0;
  for (let index = 0, at = directory + 2; index < count && at + 12 <= data.length; index++, at += 12) {
    if (view.getUint16(at, little) !== tag) continue;
    const type = view.getUint16(at + 2, little), length = view.getUint32(at + 4, little);
    const start = length > 4 ? view.getUint32(at + 8, little) : at + 8;
    if (type === 2) return data.subarray(start, start + length);
    if (type === 3) return view.getUint16(at + 8, little);
  }
  return undefined;
}

// Finds a photo's caption, for the page of `gamut view`.

import { exifTag } from "./gamut.js";

const DUBLIN_CORE = "http://purl.org/dc/elements/1.1/";
const EXIF_DESCRIPTION = 0x010e;
const MAX_CAPTION_LENGTH = 2000; // This is IPTC's limit.

/**
 * Returns the caption from XMP, where editors keep it, or else from EXIF or a PNG's text. It is empty if there is none.
 * @param {import("./gamut.js").ImageFile} file
 */
export function captionOf({ fields }) {
  /** @param {string} name */
  const field = (name) => decodeText(fields.find((each) => each.name === name)?.data);
  const found = [xmpDescription(field("xmp")), decodeText(exifTag(fields, EXIF_DESCRIPTION)), field("description")];
  // Another program may have moved the model here.
  const words = found.map((text) => text.split("gamutcli:")[0].trim());
  return words.find(Boolean)?.slice(0, MAX_CAPTION_LENGTH) ?? "";
}

/** @param {string} packet */
function xmpDescription(packet) {
  if (!packet.includes(DUBLIN_CORE)) return "";
  const parsed = new DOMParser().parseFromString(packet, "application/xml");
  const description = parsed.getElementsByTagNameNS(DUBLIN_CORE, "description").item(0);
  return (description?.querySelector("li") ?? description)?.textContent ?? "";
}

/**
 * Decodes the bytes as UTF-8 if they are valid, and otherwise as Latin-1.
 * @param {Uint8Array | number | undefined} bytes
 */
function decodeText(bytes) {
  if (!(bytes instanceof Uint8Array)) return "";
  const text = new TextDecoder().decode(bytes);
  return (text.includes("\ufffd") ? new TextDecoder("latin1").decode(bytes) : text).replaceAll("\0", "");
}

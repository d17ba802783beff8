// Reads a JPEG's size, colour space and metadata from its segments.

import { ascii, joined, startsWith } from "../bytes.js";
import { jpegCodec } from "../jpeg/codec.js";
import { EXIF_PREFIX } from "./exif.js";
import { isSrgbProfile } from "./icc.js";
/** @import { Bytes } from "../bytes.js" */
/** @import { Container } from "./file.js" */

const METADATA = { APP0: 0xe0, APP1: 0xe1, APP2: 0xe2, APP13: 0xed, APP14: 0xee, COM: 0xfe };
const XMP_PREFIX = "http://ns.adobe.com/xap/1.0/\0";
const ICC_PREFIX = "ICC_PROFILE\0";
// A gain map is a second JPEG after the first, marked with ISO 21496-1's, Adobe's or Apple's name for it. The first
// picture has such a mark too, but keeps it when a tool drops the map, so only the bytes after it are searched.
const GAIN_MAP = /urn:iso:std:iso:ts:21496:-1|ns\.adobe\.com\/hdr-gain-map|HDRGainMapVersion/;
const MAX_TRAILER_BYTES = 64_000_000;

/** @param {Bytes} bytes @returns {Container} */
export function readJpeg(bytes) {
  const { segments, frame, end } = jpegCodec().parseJpeg(bytes);
  /** @param {number} marker @param {string} prefix */
  const bodies = (marker, prefix = "") =>
    segments.filter((segment) => segment.marker === marker && startsWith(segment.body, prefix))
      .map(({ body }) => body.subarray(prefix.length));

  /** Whether the components are YCbCr and not RGB, by the rules that libjpeg follows. */
  function isYCbCr() {
    if (bodies(METADATA.APP0, "JFIF\0").length > 0) return true;
    const adobe = bodies(METADATA.APP14, "Adobe").at(-1);
    return adobe ? adobe[6] !== 0 : String.fromCharCode(...frame.components.map(({ id }) => id)) !== "RGB";
  }

  const [profile] = bodies(METADATA.APP2, `${ICC_PREFIX}\x01`);
  return {
    width: frame.width,
    height: frame.height,
    isSrgb: !profile || isSrgbProfile(profile.subarray(1)),
    isHdr: GAIN_MAP.test(ascii(bytes.subarray(end, end + MAX_TRAILER_BYTES))),
    fields: [
      { name: "exif", data: joined(bodies(METADATA.APP1, EXIF_PREFIX)) },
      { name: "iptc", data: joined(bodies(METADATA.APP13, "Photoshop 3.0\0")) },
      ...bodies(METADATA.APP1, XMP_PREFIX).map((data) => ({ name: "xmp", data })),
      ...bodies(METADATA.COM).map((data) => ({ name: "comment", data })),
    ],
    jpeg: frame.isFullColour && isYCbCr() ? { bytes, tables: frame.components.map(({ table }) => table) } : undefined,
  };
}

// Wraps the JPEG decoder in one function.

import { decodeJpeg } from "./decode.js";
import { parseJpeg } from "./segments.js";

/** @typedef {{pixels: Uint32Array<ArrayBuffer>, ycbcr: Uint32Array<ArrayBuffer>}} JpegPicture */

/** Returns the decoder. In gamut.js this function contains all that it needs, so that its text can run in a worker. */
export function jpegCodec() {
  // The bundler puts this module's imports here.
  return { decodeJpeg, parseJpeg };
}

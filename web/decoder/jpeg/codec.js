// The JPEG decoder as one function.

import { decodeJpeg } from "./decode.js";
import { parseJpeg } from "./segments.js";

/** @typedef {{pixels: Uint32Array<ArrayBuffer>, ycbcr: Uint32Array<ArrayBuffer>}} JpegPicture */

/** In gamut.js this function holds all that it needs, so that its text can be run in a worker. */
export function jpegCodec() {
  // The bundler puts this module's imports here.
  return { decodeJpeg, parseJpeg };
}

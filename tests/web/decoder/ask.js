// Answers one question about each file of a folder, in a line of JSON. Pixels go into files beside them.

import { readFile } from "../../../web/decoder/containers/file.js";
import { GamutError } from "../../../web/decoder/errors.js";
import { jpegCodec } from "../../../web/decoder/jpeg/codec.js";
import { decodePicture, examine } from "../../../web/decoder/matching/examine.js";
import { encodeP3Png } from "../../../web/decoder/png/encode.js";

// The JPEG decoder can run in a worker only from the bundle. Here a worker would start, fail, and hand the work back.
delete globalThis.Worker;

const QUESTIONS = {
  async picture(blob, path) {
    const file = await readFile(blob), { pixels, ycbcr } = await decodePicture(file);
    Deno.writeFileSync(`${path}.rgba`, new Uint8Array(pixels.buffer));
    if (ycbcr) Deno.writeFileSync(`${path}.ycbcr`, new Uint8Array(ycbcr.buffer));
    return { width: file.width };
  },
  async fault(blob) {
    try {
      return { rows: [...jpegCodec().decodeJpeg(await blob.bytes())].length };
    } catch (error) {
      return error.message;
    }
  },
  async tags(blob) {
    const { isSrgb, isHdr } = await readFile(blob);
    return { isSrgb, isHdr };
  },
  async examine(blob) {
    const { hasOutOfRangeYCbCr, problem } = await examine(await readFile(blob));
    return { hasOutOfRangeYCbCr, problem: problem?.reason ?? null };
  },
  async encode(blob, path) {
    const file = await readFile(blob), { pixels } = await decodePicture(file);
    const png = await encodeP3Png(new Uint8ClampedArray(pixels.buffer), file.width, file.height);
    Deno.writeFileSync(`${path}.png`, await png.bytes());
    return {};
  },
};

const [question, folder, count] = Deno.args;
for (let index = 0; index < count; index++) {
  const path = `${folder}/${index}`;
  const answer = await QUESTIONS[question](new Blob([Deno.readFileSync(path)]), path).catch((error) => {
    if (error instanceof GamutError) return error.reason;
    throw error;
  });
  console.log(JSON.stringify(answer));
}

// Restores the wide-gamut colour of a JPEG or PNG that `gamut reduce` wrote. MIT licence.
//
//   <script type="module" src="gamut.js"></script>      <img data-gamut src="photo.jpg" alt="...">
//   import { restore } from "./gamut.js";               const imageData = await restore(blob);
//
// docs/web.md is the manual, and docs/format.md the specification. The sections follow the data:
// file -> text -> payload -> pixels -> do they match? -> YCbCr -> shader -> tiles -> <img>.

/** @typedef {Uint8Array<ArrayBuffer>} Bytes */

const NEWEST_VERSION = 2;
const MAX_PIXELS = 500_000_000;
const MAX_TEXT = 1_250_000;
const MAX_COPIES = 8;
const MAX_FIELD_BYTES = 8_000_000;
const MAX_METADATA_BYTES = 32_000_000;

const REASONS = {
  format: "This is not a JPEG or PNG file.",
  unreadable: "This file is damaged, or too large for this browser.",
  missing: "This file has no colour model: gamut did not write it, or its metadata was stripped.",
  damaged: "This file's colour model is damaged.",
  newer: "This file's colour model needs a newer release of gamut.",
  resized: "This picture was cropped or scaled after export, or carries another photo's colour model.",
  edited: "This picture was edited or compressed again after export, or carries another photo's colour model.",
  webgl: "Restoring colour needs WebGL 2, which this browser lacks, has switched off, or could not keep running.",
  p3: "This browser cannot hold pictures in Display P3.",
  orientation: "This browser may not turn this picture as its orientation tag says.",
};

/** Why a file's colour cannot be restored: `message` is a sentence for people, and `reason` a word for programs. */
export class GamutError extends Error {
  /** @param {keyof typeof REASONS} reason @param {unknown} [cause] */
  constructor(reason, cause) {
    super(REASONS[reason], { cause });
    this.name = "GamutError";
    this.reason = reason;
  }
}

/**
 * @typedef {object} Options
 * @property {AbortSignal} [signal] stops the work
 * @property {(done: number) => void} [onProgress] is told the share that is done, 0 to 1
 */

/**
 * The photo with its colour restored, upright, in Display P3. Rejects with a GamutError if that cannot be done.
 * @param {Blob} blob a JPEG or PNG file
 * @param {Options} [options]
 * @returns {Promise<ImageData>}
 */
export async function restore(blob, options = {}) {
  if (!supportsP3()) throw new GamutError("p3");
  const { width, height, restored } = await decode(await readFile(blob), options);
  return new ImageData(restored, width, height, { colorSpace: "display-p3" });
}

/** Whether this browser's canvases know Display P3. One that does not would paint its numbers as sRGB. */
export function supportsP3() {
  return new ImageData(new Uint8ClampedArray(4), 1, 1, { colorSpace: "display-p3" }).colorSpace === "display-p3";
}

/**
 * @typedef {object} Decoded Each picture is upright, row by row.
 * @property {number} width
 * @property {number} height
 * @property {Uint8ClampedArray<ArrayBuffer>} plain RGBA in sRGB, as any viewer shows it
 * @property {Uint8ClampedArray<ArrayBuffer>} restored RGBA in the colour space that was asked for
 * @property {Bytes} lost how far each restored pixel lies outside sRGB, in thousandths of a unit of Oklab
 * @property {number} outOfGamut the share of pixels that were outside sRGB at export
 * @property {boolean} hasColour false if there is no network, and no colour that this browser can read from the JPEG
 */

/**
 * What `restore` does, with all that a viewer needs beside it.
 * @param {ImageFile} file
 * @param {Options & {colorSpace?: PredefinedColorSpace}} [options]
 * @returns {Promise<Decoded>}
 */
export async function decode(file, options = {}) {
  const payloads = await readPayloads(file.fields);
  const sized = payloads.filter((payload) => placements(file, payload).length > 0);
  if (sized.length === 0) throw new GamutError("resized");
  if (!file.isSrgb) throw new GamutError("edited");
  return await withWebGL(async (gl) => {
    const pixels = await readPixels(gl, file, options.signal);
    const { payload, placement } = await findMatch(file, pixels, sized);
    const samples = payload.sycc ? await readYCbCr(file, pixels, payload.sycc, placement) : { values: pixels };
    const { restored, lost } = await render(gl, payload, placement, { pixels, ...samples }, options);
    const upright = uprightLayout(file);
    /** @param {Uint32Array<ArrayBuffer>} stored */
    const rgba = async (stored) => new Uint8ClampedArray((await rearranged(stored, upright)).buffer);
    return {
      width: upright.columns.length,
      height: upright.rows.length,
      plain: await rgba(pixels),
      restored: await rgba(restored),
      lost: await rearranged(lost, upright),
      outOfGamut: payload.outOfGamut,
      hasColour: payload.model !== null || ("clamped" in samples && !samples.clamped),
    };
  });
}

// ---- The file ------------------------------------------------------------------------------------------------------

/**
 * @typedef {object} Field A piece of metadata, inflated.
 * @property {string} name "exif", "xmp", "iptc", "comment", or a PNG keyword in lower case
 * @property {Bytes} data
 *
 * @typedef {object} ImageFile
 * @property {number} width as stored
 * @property {number} height
 * @property {number} orientation EXIF's, 1 to 8
 * @property {boolean} isSrgb false if it is tagged with other primaries
 * @property {Field[]} fields
 * @property {Blob} bare the file with no profile and no orientation, so that every browser decodes it as stored
 *
 * @typedef {Omit<ImageFile, "orientation">} Container
 */

const JPEG = { SOS: 0xda, APP0: 0xe0, APP1: 0xe1, APP2: 0xe2, APP13: 0xed, APP14: 0xee, COM: 0xfe };
const JPEG_FRAMES = [0xc0, 0xc1, 0xc2, 0xc3, 0xc9, 0xca, 0xcb];
const PNG_SIGNATURE = "\x89PNG\r\n\x1a\n";
const PNG_PICTURE_CHUNKS = ["IHDR", "PLTE", "tRNS", "IDAT", "IEND"];
const EXIF_PREFIX = "Exif\0\0";
const XMP_PREFIX = "http://ns.adobe.com/xap/1.0/\0";
const ICC_PREFIX = "ICC_PROFILE\0";
const EXIF_ORIENTATION = 0x0112;
const SRGB_COLORANTS = { rXYZ: [0.436, 0.222, 0.014], gXYZ: [0.385, 0.717, 0.097], bXYZ: [0.143, 0.061, 0.714] };

/**
 * Splits a JPEG or PNG into its picture and its metadata.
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
    throw new GamutError("unreadable", error);
  }
  if (!file) throw new GamutError("format");
  if (!(file.width * file.height >= 1 && file.width * file.height <= MAX_PIXELS)) throw new GamutError("unreadable");
  const orientation = exifTag(file.fields, EXIF_ORIENTATION);
  return { ...file, orientation: typeof orientation === "number" && orientation <= 8 ? orientation || 1 : 1 };
}

/** @param {Bytes} bytes @returns {Container} */
function readJpeg(bytes) {
  const view = viewOf(bytes), picture = [bytes.subarray(0, 2)];
  /** @type {{marker: number, body: Bytes}[]} */
  const segments = [];
  let at = 2;
  while (view.getUint8(at + 1) !== JPEG.SOS) {
    const marker = bytes[at + 1];
    if (bytes[at] !== 0xff || marker === 0xff) { // padding
      at++;
      continue;
    }
    const end = at + 2 + view.getUint16(at + 2);
    segments.push({ marker, body: bytes.subarray(at + 4, end) });
    // APP0 and APP14 say how the channels are coded.
    if (marker <= JPEG.APP0 || marker === JPEG.APP14) picture.push(bytes.subarray(at, end));
    at = end;
  }
  /** @param {number} marker @param {string} prefix */
  const bodies = (marker, prefix = "") =>
    segments.filter((segment) => segment.marker === marker && startsWith(segment.body, prefix))
      .map(({ body }) => body.subarray(prefix.length));
  const frame = viewOf(JPEG_FRAMES.flatMap((marker) => bodies(marker))[0]);
  const [profile] = bodies(JPEG.APP2, `${ICC_PREFIX}\x01`);
  return {
    width: frame.getUint16(3),
    height: frame.getUint16(1),
    isSrgb: !profile || hasSrgbPrimaries(profile.subarray(1)),
    fields: [
      { name: "exif", data: joined(bodies(JPEG.APP1, EXIF_PREFIX)) },
      { name: "iptc", data: joined(bodies(JPEG.APP13, "Photoshop 3.0\0")) },
      ...bodies(JPEG.APP1, XMP_PREFIX).map((data) => ({ name: "xmp", data })),
      ...bodies(JPEG.COM).map((data) => ({ name: "comment", data })),
    ],
    bare: new Blob([joined([...picture, bytes.subarray(at)])], { type: "image/jpeg" }), // Firefox needs one piece
  };
}

/** @param {Bytes} bytes @returns {Promise<Container>} */
async function readPng(bytes) {
  const view = viewOf(bytes), picture = [bytes.subarray(0, PNG_SIGNATURE.length)];
  /** @type {Field[]} */
  const fields = [];
  let isSrgb = true, allowance = MAX_METADATA_BYTES;
  for (let at = PNG_SIGNATURE.length, type = ""; type !== "IEND" && at + 12 <= bytes.length;) {
    const end = at + 12 + view.getUint32(at), body = bytes.subarray(at + 8, end - 4);
    type = ascii(bytes.subarray(at + 4, at + 8));
    if (PNG_PICTURE_CHUNKS.includes(type)) picture.push(bytes.subarray(at, end));
    else if (type === "eXIf" || type === "exIf") fields.push(exifField(body));
    else if (type === "cICP") isSrgb &&= body[0] === 1;
    else if (["tEXt", "zTXt", "iTXt", "iCCP"].includes(type) && allowance > 0) {
      const field = await readPngText(type, body);
      allowance -= field ? field.data.length : MAX_FIELD_BYTES / 8; // a failed attempt costs time too
      if (type === "iCCP") isSrgb &&= field !== null && hasSrgbPrimaries(field.data);
      else if (field) fields.push(field);
    }
    at = end;
  }
  const bare = new Blob([joined(picture)], { type: "image/png" });
  return { width: view.getUint32(16), height: view.getUint32(20), isSrgb, fields, bare };
}

/** @param {string} type @param {Bytes} body @returns {Promise<Field | null>} null if it is damaged or too large */
async function readPngText(type, body) {
  /** @param {Bytes} bytes */
  const afterNul = (bytes) => bytes.subarray(bytes.indexOf(0) + 1);
  const keyword = ascii(body.subarray(0, 80)).split("\0")[0].toLowerCase(), rest = afterNul(body);
  const compressed = type === "iTXt" ? rest[0] === 1 : type !== "tEXt";
  const value = type === "iTXt" ? afterNul(afterNul(rest.subarray(2))) : rest.subarray(compressed ? 1 : 0);
  const data = compressed ? await inflate(value) : value;
  if (!data || data.length > MAX_FIELD_BYTES) return null;
  const raw = /^raw profile type (\w+)/.exec(keyword)?.[1];
  if (!raw) return { name: keyword === "xml:com.adobe.xmp" ? "xmp" : keyword, data };
  // ImageMagick keeps other containers' metadata in hexadecimal, after three lines of heading.
  const pairs = ascii(data).split("\n").slice(3).join("").match(/../g) ?? [];
  const block = Uint8Array.from(pairs, (pair) => parseInt(pair, 16));
  return raw === "exif" || raw === "app1" ? exifField(block) : { name: raw, data: block };
}

/** @param {Bytes} compressed @returns {Promise<Bytes | null>} null if it is damaged or too large */
async function inflate(compressed) {
  const reader = new Response(compressed).body?.pipeThrough(new DecompressionStream("deflate")).getReader();
  const pieces = [];
  try {
    for (let size = 0; reader && size <= MAX_FIELD_BYTES;) {
      const { value } = await reader.read();
      if (!value) return joined(pieces);
      pieces.push(value);
      size += value.length;
    }
    await reader?.cancel();
  } catch {
    // One bad chunk does not spoil the file.
  }
  return null;
}

/** @param {Bytes} block @returns {Field} */
function exifField(block) {
  return { name: "exif", data: block.subarray(startsWith(block, EXIF_PREFIX) ? EXIF_PREFIX.length : 0) };
}

/**
 * A SHORT or ASCII tag of EXIF's first directory.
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

/** @param {Bytes} profile an ICC profile */
function hasSrgbPrimaries(profile) {
  const view = viewOf(profile), found = new Map();
  const count = profile.length >= 132 ? view.getUint32(128) : 0;
  for (let index = 0, at = 132; index < count && at + 12 <= profile.length; index++, at += 12) {
    found.set(ascii(profile.subarray(at, at + 4)), view.getUint32(at + 4) + 8);
  }
  return Object.entries(SRGB_COLORANTS).every(([tag, xyz]) =>
    found.get(tag) + 12 <= profile.length &&
    xyz.every((value, index) => Math.abs(view.getInt32(found.get(tag) + 4 * index) / 65536 - value) < 0.005)
  );
}

// ---- The text ------------------------------------------------------------------------------------------------------

const FRAME = /gamutcli:(\d{1,3})\/(\d{1,3}):([^:]*)(?=:)/g;
const BASE_85 = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~";

/**
 * Every sound payload that the file carries; at least one.
 * @param {Field[]} fields
 */
async function readPayloads(fields) {
  const texts = fields.map(textOf).filter((text) => text.includes("gamutcli:"));
  if (texts.length === 0 && !fields.some(({ name }) => name === "gamutcli")) throw new GamutError("missing");
  const payloads = [];
  let failure = new GamutError("damaged");
  for (const text of [...new Set(wholeCopies(texts).reverse())].slice(0, MAX_COPIES)) {
    try {
      payloads.push(await readPayload(fromBase85(text)));
    } catch (error) {
      if (!(error instanceof GamutError)) throw error;
      if (error.reason === "newer") failure = error;
    }
  }
  if (payloads.length === 0) throw failure;
  return payloads;
}

/** @param {Field} field */
function textOf({ name, data }) {
  const text = ascii(data).replaceAll("\0", ""); // which also turns UTF-16 of either byte order into ASCII
  return name === "xmp" ? text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&") : text;
}

/** @param {string[]} texts */
function wholeCopies(texts) {
  const copies = [];
  let parts = [];
  for (const [, number, total, part] of texts.flatMap((text) => [...text.matchAll(FRAME)])) {
    if (Number(number) !== parts.length + 1) parts = [];
    if (Number(number) === parts.length + 1 && parts.push(part) === Number(total)) copies.push(parts.join(""));
  }
  return copies.filter((copy) => copy.length <= MAX_TEXT);
}

/** @param {string} text */
function fromBase85(text) {
  const bytes = new Uint8Array(4 * Math.ceil(text.length / 5)), view = viewOf(bytes);
  for (let at = 0; at < text.length; at += 5) {
    let group = 0;
    for (const character of text.slice(at, at + 5).padEnd(5, "~")) {
      const digit = BASE_85.indexOf(character);
      group = 85 * group + digit;
      check(digit >= 0 && group < 2 ** 32);
    }
    view.setUint32(at / 5 * 4, group);
  }
  return bytes.subarray(0, Math.floor(text.length * 4 / 5));
}

// ---- The payload ---------------------------------------------------------------------------------------------------

/**
 * @typedef {{rows: number, columns: number}} Shape
 * @typedef {Shape & {weights: Float32Array}} Layer
 *
 * @typedef {object} Model
 * @property {number} scale
 * @property {Layer[]} layers
 * @property {Shape[]} grids
 * @property {Int8Array} latents the nodes of all the grids, one grid after another
 *
 * @typedef {{row: number, column: number, samples: Bytes}} Witness
 * @typedef {{margin: number, witnesses: Witness[]}} Sycc
 *
 * @typedef {object} Payload
 * @property {Kind} kind
 * @property {number} width
 * @property {number} height
 * @property {number} outOfGamut
 * @property {number} side of the thumbnail
 * @property {Bytes} thumbnail
 * @property {Uint16Array} probes
 * @property {number} pixelCrc
 * @property {Sycc | null} sycc what version 2 adds
 * @property {Model | null} model
 */

const HIDDEN_WIDTHS = [16, 32, 48, 64, 128];
const MAX_LATENTS = 2 ** 25;

/** @param {boolean} sound */
function check(sound) {
  if (!sound) throw new GamutError("damaged");
}

/** Reads a payload's fields in order. */
class FieldReader {
  /** @param {Bytes} bytes */
  constructor(bytes) {
    this.rest = bytes;
  }

  /** @param {number} count */
  take(count) {
    check(count <= this.rest.length);
    const taken = this.rest.subarray(0, count);
    this.rest = this.rest.subarray(count);
    return taken;
  }

  u8 = () => this.take(1)[0];
  u16 = () => viewOf(this.take(2)).getUint16(0, true);
  u32 = () => viewOf(this.take(4)).getUint32(0, true);
  f32 = () => viewOf(this.take(4)).getFloat32(0, true);

  f16() {
    const bits = this.u16(), exponent = bits >> 10 & 31, fraction = (bits & 1023) / 1024;
    const size = exponent === 0 ? fraction * 2 ** -14 : exponent === 31 ? NaN : (1 + fraction) * 2 ** (exponent - 15);
    return bits >> 15 ? -size : size;
  }

  /** @param {number} count @param {number} bits */
  packed(count, bits) {
    const bytes = this.take(Math.ceil(count * bits / 8)), values = new Uint16Array(count);
    for (let bit = 0; bit < count * bits; bit++) {
      const index = Math.floor(bit / bits);
      values[index] = values[index] << 1 | bytes[bit >> 3] >> (7 - bit % 8) & 1;
    }
    return values;
  }
}

/** @param {Bytes} bytes @returns {Promise<Payload>} */
async function readPayload(bytes) {
  const body = bytes.subarray(0, -4), reader = new FieldReader(body);
  check(crc32(body) === new FieldReader(bytes.subarray(-4)).u32());
  check(ascii(reader.take(4)) === "GMUT");
  const version = reader.u8();
  if (version > NEWEST_VERSION) throw new GamutError("newer");
  const kind = KINDS[version]?.[reader.u8()];
  const width = reader.u32(), height = reader.u32(), outOfGamut = reader.f32();
  reader.take(8); // the PSNRs
  const side = reader.u8(), probeCount = reader.u8(), pixelCrc = reader.u32();
  check(kind !== undefined && Math.min(width, height) >= 1 && Math.max(width, height) <= 2 ** 30);
  check(outOfGamut >= 0 && outOfGamut <= 1 && side >= 2 && side <= 32 && probeCount >= 1);
  const thumbnail = reader.take(3 * side * side), probes = reader.packed(3 * probeCount, 4);
  const sycc = version === 2 ? readSycc(reader, { width, height }) : null;
  const model = kind.network ? await readModel(reader, kind.network, { width, height }) : null;
  return { kind, width, height, outOfGamut, side, thumbnail, probes, pixelCrc, sycc, model };
}

/** @param {FieldReader} reader @param {Size} picture @returns {Sycc} */
function readSycc(reader, { width, height }) {
  const margin = reader.u8(), length = reader.u8();
  const witnesses = Array.from(
    { length },
    () => ({ row: reader.u16(), column: reader.u16(), samples: reader.take(3) }),
  );
  check(margin >= 1 && length >= 1 && witnesses.every(({ row, column }) => row < height && column < width));
  return { margin, witnesses };
}

/** @param {FieldReader} reader @param {Network} network @param {Size} picture @returns {Promise<Model>} */
async function readModel(reader, network, { width, height }) {
  const scale = reader.f32(), hidden = reader.u8(), bits = reader.u8(), gridCount = reader.u8();
  check(scale >= 2 ** -12 && scale <= 2 ** 12 && HIDDEN_WIDTHS.includes(hidden));
  check(bits >= 2 && bits <= 16 && gridCount <= network.maxGrids);
  const grids = Array.from({ length: gridCount }, () => ({ rows: reader.u16(), columns: reader.u16() }));
  check(grids.every(({ rows, columns }) => rows >= 2 && columns >= 2) && nodeCount(grids) <= MAX_LATENTS);
  check(grids.every(({ rows, columns }) => rows <= Math.max(height, 2) && columns <= Math.max(width, 2)));
  const layers = [
    readLayer(reader, hidden, gridCount + network.features, bits),
    readLayer(reader, hidden, hidden, bits),
    readLayer(reader, network.outputs, hidden, bits),
  ];
  return { scale, layers, grids, latents: gridCount ? await readGrids(reader.rest, grids) : new Int8Array() };
}

/** @param {FieldReader} reader @param {number} rows @param {number} columns @param {number} bits @returns {Layer} */
function readLayer(reader, rows, columns, bits) {
  const ranges = Array.from({ length: columns }, () => reader.f16());
  const levels = reader.packed(rows * columns, bits), top = 2 ** (bits - 1) - 1;
  check(ranges.every((range) => range >= 0 && range <= 1024) && levels.every((level) => level <= 2 * top));
  const weights = Float32Array.from(levels, (level, index) => (level - top) * ranges[index % columns] / top);
  return { rows, columns, weights };
}

/** @param {Shape[]} grids */
function nodeCount(grids) {
  return grids.reduce((count, { rows, columns }) => count + rows * columns, 0);
}

// ---- The latent grids ----------------------------------------------------------------------------------------------

const SPAN = 16;
const ACTIVITY_STEPS = [0, 1, 2, 3, 5, 7, 10, 14, 20, 30, 48];
// Where each family of contexts starts: 2 x 2 for spans, 12 for zeros, 7 for signs, and 12 x 2 x 12 for sizes.
const CONTEXT = { span: 0, zero: 4, sign: 16, size: 23, count: 311 };

class ArithmeticDecoder {
  low = 0;
  high = 0xffffffff;
  window = 0;
  position = 0;
  zero = new Uint16Array(CONTEXT.count);
  seen = new Uint16Array(CONTEXT.count);

  /** @param {Bytes} code */
  constructor(code) {
    this.code = code;
    while (this.position < 4) this.shiftWindow();
  }

  resetContexts() {
    this.zero.fill(32768);
    this.seen.fill(2);
  }

  shiftWindow() {
    check(this.position < this.code.length + 3);
    this.window = (this.window << 8 | (this.code[this.position++] ?? 0)) >>> 0;
  }

  /** @param {number} context */
  bit(context) {
    const zero = this.zero[context], middle = this.low + Math.floor((this.high - this.low) * zero / 65536);
    const bit = this.window > middle, pace = 31 - Math.clz32(this.seen[context]);
    if (pace < 8) this.seen[context]++;
    if (bit) this.low = middle + 1;
    else this.high = middle;
    this.zero[context] += bit ? -(zero >> pace) : (65535 - zero) >> pace;
    while (this.low >>> 24 === this.high >>> 24) {
      this.low = this.low << 8 >>> 0;
      this.high = (this.high << 8 | 255) >>> 0;
      this.shiftWindow();
    }
    return Number(bit);
  }
}

/** @param {Bytes} code @param {Shape[]} grids */
async function readGrids(code, grids) {
  const decoder = new ArithmeticDecoder(code), latents = new Int8Array(nodeCount(grids));
  let start = 0;
  for (const { rows, columns } of grids) {
    decoder.resetContexts();
    let above = new Int8Array(columns), twoAbove = above;
    for (let y = 0; y < rows; y++, start += columns) {
      const row = latents.subarray(start, start + columns);
      for (let left = 0, filled = 0; left < columns; left += SPAN) {
        const filledAbove = above.subarray(left, left + SPAN).some((node) => node !== 0);
        filled = decoder.bit(CONTEXT.span + 2 * Number(filledAbove) + filled);
        for (let x = left; filled && x < Math.min(left + SPAN, columns); x++) {
          row[x] = readNode(decoder, x, row, above, twoAbove);
        }
      }
      [twoAbove, above] = [above, row];
      if (pauseIsDue()) await pause();
    }
  }
  return latents;
}

/**
 * @param {ArithmeticDecoder} decoder
 * @param {number} x
 * @param {Int8Array} row
 * @param {Int8Array} above
 * @param {Int8Array} twoAbove
 */
function readNode(decoder, x, row, above, twoAbove) {
  const { abs, max, min } = Math, left = row[x - 1] ?? 0, lean = left + above[x];
  const sum = 2 * abs(left) + 2 * abs(above[x]) + abs(above[x - 1] ?? 0) + abs(above[x + 1] ?? 0) +
    abs(row[x - 2] ?? 0) + abs(twoAbove[x]);
  let activity = 0;
  while (ACTIVITY_STEPS[activity] < sum) activity++;
  if (!decoder.bit(CONTEXT.zero + activity)) return 0;
  const negative = decoder.bit(CONTEXT.sign + 3 + max(-3, min(lean, 3)));
  const sizes = CONTEXT.size + 12 * (2 * activity + Number(negative ? lean < 0 : lean > 0));
  let size = 1;
  while (size < 127 && decoder.bit(sizes + min(size, 11))) size++;
  return negative ? -size : size;
}

// ---- Turns and flips -----------------------------------------------------------------------------------------------

/**
 * @typedef {{width: number, height: number}} Size
 *
 * @typedef {object} Layout A way to read the stored pixels: pixel (x, y) is at index `rows[y] + columns[x]`.
 * @property {Int32Array} rows
 * @property {Int32Array} columns
 */

const JPEG_BLOCK = 8;

/** The offsets along an axis, with the first `mirrored` of them in reverse order.
 * @param {number} length @param {number} stride @param {number} mirrored */
function axis(length, stride, mirrored) {
  return Int32Array.from({ length }, (_, index) => stride * (index < mirrored ? mirrored - 1 - index : index));
}

/** The length and stride of the rows, then of the columns. @param {Size} stored @param {boolean} transposed */
function axesOf({ width, height }, transposed) {
  return transposed ? [[width, 1], [height, width]] : [[height, width], [width, 1]];
}

/** @param {ImageFile} file @returns {Layout & {asStored: boolean}} */
function uprightLayout(file) {
  const [[height, down], [width, across]] = axesOf(file, file.orientation >= 5);
  return {
    rows: axis(height, down, [3, 4, 7, 8].includes(file.orientation) ? height : 0),
    columns: axis(width, across, [2, 3, 6, 7].includes(file.orientation) ? width : 0),
    asStored: file.orientation === 1,
  };
}

/**
 * Every way in which a lossless turn or flip could have made the stored picture from the fitted one, each as the
 * layout that undoes it. JPEG tools move whole blocks: an odd edge stays where it was, or is trimmed away.
 * @param {Size} stored
 * @param {Size} fitted
 * @returns {Layout[]}
 */
function placements(stored, fitted) {
  /** @param {number[]} present @param {number} length */
  function candidates([present, stride], length) {
    const blocks = length - length % JPEG_BLOCK;
    const mirrored = present === length ? new Set([0, length, blocks]) : present === blocks ? [blocks] : [];
    return [...mirrored].map((count) => axis(present, stride, count));
  }
  return [false, true].flatMap((transposed) => {
    const [down, across] = axesOf(stored, transposed), columnChoices = candidates(across, fitted.width);
    return candidates(down, fitted.height).flatMap((rows) => columnChoices.map((columns) => ({ rows, columns })));
  });
}

/**
 * Copies a rectangle of the layout, row by row. A pixel outside the picture is the nearest one inside it.
 * @template {Uint32Array | Uint8Array} T
 * @param {T} stored
 * @param {Layout} layout
 * @param {Size & {left: number, top: number}} rectangle
 * @param {T} target
 */
function gather(stored, { rows, columns }, { left, top, width, height }, target) {
  const lastRow = rows.length - 1, lastColumn = columns.length - 1;
  for (let y = top, at = 0; y < top + height; y++) {
    const row = rows[Math.max(0, Math.min(y, lastRow))];
    for (let x = left; x < left + width; x++) {
      target[at++] = stored[row + columns[Math.max(0, Math.min(x, lastColumn))]];
    }
  }
  return target;
}

/**
 * @template {Uint32Array<ArrayBuffer> | Bytes} T
 * @param {T} stored
 * @param {Layout & {asStored: boolean}} layout
 */
async function rearranged(stored, layout) {
  if (layout.asStored) return stored;
  const result = /** @type {T} */ (stored.slice()), width = layout.columns.length;
  for (let top = 0; top < layout.rows.length; top++) {
    gather(stored, layout, { left: 0, top, width, height: 1 }, result.subarray(top * width));
    if (pauseIsDue()) await pause();
  }
  return result;
}

// ---- Do the pixels match? ------------------------------------------------------------------------------------------

/**
 * @param {Size} stored
 * @param {Uint32Array} pixels
 * @param {Payload[]} payloads
 */
async function findMatch(stored, pixels, payloads) {
  for (const payload of payloads) {
    const likely = placements(stored, payload)
      .map((placement) => ({ placement, error: probeError(payload, placement, pixels) }))
      .filter(({ error }) => error <= 0.2)
      .sort((a, b) => a.error - b.error);
    for (const { placement } of likely) {
      if (await thumbnailAndCrcMatch(payload, placement, pixels)) return { payload, placement };
    }
  }
  throw new GamutError("edited");
}

/**
 * The probes' mean difference, or Infinity if one is too far off.
 * @param {Payload} payload
 * @param {Layout} placement
 * @param {Uint32Array} pixels
 */
function probeError({ width, height, probes }, { rows, columns }, pixels) {
  let total = 0, count = 0;
  for (let probe = 1; probe <= probes.length / 3; probe++) {
    const y = Math.floor(37345 * probe % 65536 * height / 65536), x = Math.floor(49471 * probe % 65536 * width / 65536);
    if (y >= rows.length || x >= columns.length) continue; // trimmed away
    for (let channel = 0; channel < 3; channel++, count++) {
      const code = pixels[rows[y] + columns[x]] >> 8 * channel;
      const difference = Math.abs(((code - probes[3 * (probe - 1) + channel] + 8) & 15) - 8);
      total += difference > 3 ? Infinity : difference;
    }
  }
  return count ? total / count : Infinity;
}

/** @param {Payload} payload @param {Layout} placement @param {Uint32Array} pixels */
async function thumbnailAndCrcMatch({ width, height, side, thumbnail, pixelCrc }, placement, pixels) {
  const sums = new Float64Array(3 * side * side), row = new Uint32Array(width), rgb = new Uint8Array(3 * width);
  let crc = 0;
  for (let y = 0; y < height; y++) {
    gather(pixels, placement, { left: 0, top: y, width, height: 1 }, row);
    dropAlpha(row, rgb);
    if (pixelCrc) crc = crc32(rgb, crc);
    const rowSums = cellSums(rgb, side);
    for (let band = 0; band < side; band++) {
      const share = overlap(y, band * height / side, (band + 1) * height / side);
      if (share > 0) rowSums.forEach((sum, index) => sums[3 * side * band + index] += share * sum);
    }
    if (pauseIsDue()) await pause();
  }
  // A cell that a lossless turn has trimmed cannot be checked.
  const bands = Math.floor(side * placement.rows.length / height);
  const cells = Math.floor(side * placement.columns.length / width);
  return crc === pixelCrc && sums.every((sum, index) => {
    const whole = index < 3 * side * bands && index % (3 * side) < 3 * cells;
    return !whole || Math.abs(sum * side * side / (width * height) - thumbnail[index]) <= 1;
  });
}

/** @param {Uint32Array} row @param {Bytes} rgb */
function dropAlpha(row, rgb) {
  for (let x = 0; x < row.length; x++) {
    rgb[3 * x] = row[x];
    rgb[3 * x + 1] = row[x] >> 8;
    rgb[3 * x + 2] = row[x] >> 16;
  }
}

/** Each channel's sum over each of `side` equal parts of a row. @param {Bytes} rgb @param {number} side */
function cellSums(rgb, side) {
  const sums = new Float64Array(3 * side), width = rgb.length / 3;
  for (let cell = 0; cell < side; cell++) {
    const start = cell * width / side, stop = (cell + 1) * width / side;
    const first = Math.floor(start), last = Math.ceil(stop) - 1;
    for (let channel = 0; channel < 3; channel++) {
      let sum = 0;
      for (let x = first; x <= last; x++) sum += rgb[3 * x + channel];
      const outside = (start - first) * rgb[3 * first + channel] + (last + 1 - stop) * rgb[3 * last + channel];
      sums[3 * cell + channel] = sum - outside;
    }
  }
  return sums;
}

/** How much of a pixel lies in a range. @param {number} pixel @param {number} start @param {number} stop */
function overlap(pixel, start, stop) {
  return Math.min(pixel + 1, stop) - Math.max(pixel, start);
}

// ---- YCbCr, for version 2 ------------------------------------------------------------------------------------------

/**
 * Each stored pixel's Y, Cb and Cr, from the lowest byte up. They are the JPEG's own if the browser gives them and
 * the witnesses agree. Otherwise they are made from the RGB, which has been clamped to sRGB.
 * @param {ImageFile} file
 * @param {Uint32Array} pixels
 * @param {Sycc} sycc
 * @param {Layout} placement
 */
async function readYCbCr(file, pixels, { witnesses }, placement) {
  const found = await readPlanes(file), planes = found && witnessesAgree(witnesses, placement, found) ? found : null;
  const values = new Uint32Array(pixels.length);
  for (let start = 0; start < values.length; start += file.width) {
    for (let at = start; at < start + file.width; at++) {
      values[at] = planes ? planes[0][at] | planes[1][at] << 8 | planes[2][at] << 16 : toYCbCr(pixels[at]);
    }
    if (pauseIsDue()) await pause();
  }
  return { values, clamped: !planes };
}

/**
 * The JPEG's three planes, or null. Only `ImageDecoder` gives them: it needs a secure page, Safari lacks it, and
 * Firefox's gives RGB.
 * @param {ImageFile} file
 */
async function readPlanes({ bare, width, height }) {
  if (bare.type !== "image/jpeg" || typeof ImageDecoder === "undefined") return null;
  let decoder, frame;
  try {
    decoder = new ImageDecoder({ data: await bare.arrayBuffer(), type: bare.type, colorSpaceConversion: "none" });
    frame = (await decoder.decode()).image;
    if (frame.format !== "I444") return null;
    const size = width * height, bytes = new Uint8Array(3 * size), offsets = [0, size, 2 * size];
    await frame.copyTo(bytes, { layout: offsets.map((offset) => ({ offset, stride: width })) });
    return offsets.map((offset) => bytes.subarray(offset, offset + size));
  } catch {
    return null; // the RGB has been decoded already, and will do
  } finally {
    frame?.close();
    decoder?.close();
  }
}

/** @param {Witness[]} witnesses @param {Layout} placement @param {Uint8Array[]} planes */
function witnessesAgree(witnesses, { rows, columns }, planes) {
  const present = witnesses.filter(({ row, column }) => row < rows.length && column < columns.length);
  return present.length > 0 &&
    present.every(({ row, column, samples }) =>
      planes.every((plane, channel) => Math.abs(plane[rows[row] + columns[column]] - samples[channel]) <= 1)
    );
}

/** @param {number} pixel */
function toYCbCr(pixel) {
  const r = pixel & 255, g = pixel >> 8 & 255, b = pixel >> 16 & 255;
  const y = (19595 * r + 38470 * g + 7471 * b + 32767) >> 16;
  const cb = ((-11059 * r - 21709 * g + 32768 * b + 32767) >> 16) + 128;
  const cr = ((32768 * r - 27439 * g - 5329 * b + 32767) >> 16) + 128;
  return y | cb << 8 | cr << 16;
}

// ---- The shader ----------------------------------------------------------------------------------------------------

/**
 * @typedef {object} Network
 * @property {number} features the network's inputs beside the latents
 * @property {number} outputs
 * @property {number} maxGrids
 *
 * @typedef {object} Kind
 * @property {string} glsl defines `vec3 restored()`, in unclipped linear sRGB
 * @property {Network} [network] the plain kinds have none
 */

const BORDER = 4; // the pixels that a tile needs around it, for the 9 x 9 mean
const MAX_INLINE_BLOCKS = 300;

/**
 * The sum of `term` over the pixels on the edge of a square around this one. It is written out, as a loop is slower.
 * @param {number} radius
 * @param {(code: string) => string} term
 */
function ringGlsl(radius, term = (code) => code) {
  const terms = [];
  for (let dy = -radius; dy <= radius; dy++) {
    for (let dx = -radius; dx <= radius; dx++) {
      if (Math.max(Math.abs(dx), Math.abs(dy)) === radius) terms.push(term(`code(${dx}, ${dy})`));
    }
  }
  return terms.join(" + ");
}

const CORRECTION_GLSL = `
vec3 restored() {
  vec3 c = code(0, 0), linear = toLinear(c);
  if (isUnchanged(c)) return linear;
  vec3 nearSum = near(c) + ${ringGlsl(1, (code) => `near(${code})`)};
  vec3 sum3 = c + ${ringGlsl(1)}, sum5 = sum3 + ${ringGlsl(2)}, sum9 = sum5 + ${ringGlsl(3)} + ${ringGlsl(4)};
  vec3 sum4 = code(0, -1) + code(0, 1) + code(-1, 0) + code(1, 0);
  readLatents();
  put(GRIDS, 2.0 * c / 255.0 - 1.0);
  put(GRIDS + 3, 2.0 * linear - 1.0);
  put(GRIDS + 6, 2.0 * place().x - 1.0);
  put(GRIDS + 7, 2.0 * place().y - 1.0);
  put(GRIDS + 8, near(c));
  put(GRIDS + 11, nearSum / 9.0);
  put(GRIDS + 14, soft(sum4 / 4.0 - c));
  put(GRIDS + 17, soft(sum3 / 9.0 - c));
  put(GRIDS + 20, soft(sum5 / 25.0 - c));
  put(GRIDS + 23, soft(sum9 / 81.0 - c));
  put(GRIDS + 26, 1.0);
  runNetwork();
  vec3 codeStep = stepAt(c), coarse = scale * outputs[0].xyz;
  return linear + change(c, codeStep, coarse, 2.0 * codeStep * vec3(outputs[0].w, outputs[1].xy));
}`;

const LOSSLESS_GLSL = `
vec3 near(vec3 c) { return vec3(equal(c, vec3(255))) - vec3(equal(c, vec3(0))); }

bool isUnchanged(vec3 c) { return c == vec3(0) || c == vec3(255) || near(c) == vec3(0); }

vec3 change(vec3 c, vec3 codeStep, vec3 coarse, vec3 fine) {
  vec3 limit = codeStep / 2.0, result = clamp(fine, -limit, limit);
  result = mix(result, min(coarse, limit), equal(c, vec3(0)));
  return mix(result, max(coarse, -limit), equal(c, vec3(255)));
}`;

const LOSSY_GLSL = `
vec3 near(vec3 c) {
  vec3 high = max(c - 239.0, 0.0) / 16.0, low = max(32.0 - c, 0.0) / 32.0;
  return high * high - low * low;
}

bool isUnchanged(vec3 c) { return c == vec3(0) || c == vec3(255); }

vec3 change(vec3 c, vec3 codeStep, vec3 coarse, vec3 fine) { return coarse + fine; }`;

// Matrices are written row by row, so they multiply from the right.
const PAPER_GLSL = `
const mat3 PAPER_TO_PROPHOTO = mat3(
  0.52876365, 0.33400271, 0.13740583,
  0.09752931, 0.87892136, 0.02341725,
  0.01633664, 0.10659581, 0.87722821);
const mat3 PROPHOTO_TO_SRGB = mat3(
  2.03436754, -0.72763447, -0.30673307,
  -0.22882680, 1.23175340, -0.00292660,
  -0.00855842, -0.15326820, 1.16182663);

vec3 restored() {
  vec3 base = toLinear(code(0, 0)) * PAPER_TO_PROPHOTO;
  float values[5] = float[](place().y, place().x, base.r, base.g, base.b);
  for (int d = zero; d < 5; d++) {
    for (int k = zero; k < 12; k += 2) {
      // Whole turns are dropped first: a GPU's sine is accurate only near 0.
      vec2 turns = (values[d] - 0.5) * vec2(1 << k, 2 << k), angle = 6.283185307 * (turns - round(turns));
      inputs[6 * d + k / 2] = vec4(sin(angle), cos(angle)).xzyw;
    }
  }
  put(120, 1.0);
  runNetwork();
  return (base + scale * outputs[0].xyz) * PROPHOTO_TO_SRGB;
}`;

// In version 2, `code` gives Y, Cb and Cr, and `toRgb` the unclamped codes.
const YCBCR_GLSL = `
vec3 toRgb(vec3 ycc) {
  return (ycc - vec3(0, 128, 128)) * mat3(1.0, 0.0, 1.402, 1.0, -0.344136, -0.714136, 1.0, 1.772, 0.0);
}

bool isBlack(vec3 c) { return all(lessThan(c, vec3(0.25))); }

bool isWhite(vec3 c) { return all(greaterThan(c, vec3(254.75))); }

vec3 unchanged(vec3 c) { return isBlack(c) ? vec3(0) : isWhite(c) ? vec3(1) : sign(c) * toLinear(abs(c)); }`;

const UNROUNDED_GLSL = `
vec3 start(vec3 ycc) { return toRgb(ycc); }`;

const ROUNDED_GLSL = `
vec3 start(vec3 ycc) {
  ivec3 s = ivec3(ycc + 0.5) - ivec3(0, 128, 128);
  ivec3 whole = s.x + ((ivec3(91881 * s.z, -22554 * s.y - 46802 * s.z, 116130 * s.y) + 32768) >> 16);
  return whole == clamp(whole, 0, 255) ? vec3(whole) : toRgb(ycc);
}`;

const SYCC_GLSL = `
uniform float margin, clamped;

vec3 near(vec3 c) {
  vec3 high = clamp((c - 239.0) / 16.0, 0.0, 1.0), low = clamp((32.0 - c) / 32.0, 0.0, 1.0);
  return high * high - low * low;
}

vec3 restored() {
  vec3 ycc = code(0, 0), c = toRgb(ycc), s = start(ycc), linear = unchanged(s), depths = min(c, 255.0 - c);
  float gate = clamp(2.0 - 2.0 * min(depths.r, min(depths.g, depths.b)) / margin, 0.0, 1.0);
  if (gate == 0.0 || isBlack(c) || isWhite(c)) return linear;
  vec3 sum3 = ycc + ${ringGlsl(1)}, sum5 = sum3 + ${ringGlsl(2)};
  vec3 sum4 = code(0, -1) + code(0, 1) + code(-1, 0) + code(1, 0);
  vec3 limit = clamp((ycc - 247.0) / 8.0, 0.0, 1.0) - clamp((8.0 - ycc) / 8.0, 0.0, 1.0);
  readLatents();
  put(GRIDS, 2.0 * c / 255.0 - 1.0);
  put(GRIDS + 3, 2.0 * linear - 1.0);
  put(GRIDS + 6, 2.0 * place().x - 1.0);
  put(GRIDS + 7, 2.0 * place().y - 1.0);
  put(GRIDS + 8, near(c));
  put(GRIDS + 11, near(toRgb(sum3 / 9.0)));
  put(GRIDS + 14, limit[1]);
  put(GRIDS + 15, limit[2]);
  put(GRIDS + 16, soft(toRgb(sum4 / 4.0) - c));
  put(GRIDS + 19, soft(toRgb(sum3 / 9.0) - c));
  put(GRIDS + 22, soft(toRgb(sum5 / 25.0) - c));
  put(GRIDS + 25, clamped);
  put(GRIDS + 26, 1.0);
  runNetwork();
  return linear + gate * (scale * outputs[0].xyz + 2.0 * stepAt(abs(s)) * vec3(outputs[0].w, outputs[1].xy));
}`;

const LATENT_NETWORK = { features: 27, outputs: 6, maxGrids: 8 };

/** By format version, then by the kind's number. @type {Record<number, Record<number, Kind>>} */
const KINDS = {
  1: {
    0: { glsl: "vec3 restored() { return toLinear(code(0, 0)); }" },
    1: { glsl: LOSSLESS_GLSL + CORRECTION_GLSL, network: LATENT_NETWORK },
    2: { glsl: LOSSY_GLSL + CORRECTION_GLSL, network: LATENT_NETWORK },
    3: { glsl: PAPER_GLSL, network: { features: 121, outputs: 3, maxGrids: 0 } },
  },
  2: {
    0: { glsl: `${YCBCR_GLSL} vec3 restored() { return unchanged(toRgb(code(0, 0))); }` },
    4: { glsl: YCBCR_GLSL + UNROUNDED_GLSL + SYCC_GLSL, network: LATENT_NETWORK },
    5: { glsl: YCBCR_GLSL + ROUNDED_GLSL + SYCC_GLSL, network: LATENT_NETWORK },
  },
};

const VERTEX_SHADER = `#version 300 es
void main() { gl_Position = vec4(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1, 0, 1); }`;

/** @param {Payload} payload @param {PredefinedColorSpace} colorSpace */
function fragmentShader({ kind, model }, colorSpace) {
  return `#version 300 es
precision highp float;
precision highp int;
uniform highp usampler2D codes;
uniform ivec2 tileOrigin;
uniform vec2 lastPixel;
out vec4 result;

const mat3 SRGB_TO_P3 = mat3(
  0.82246197, 0.17753803, 0.0,
  0.03319420, 0.96680580, 0.0,
  0.01708263, 0.07239744, 0.91051993);

vec3 code(int dx, int dy) { return vec3(texelFetch(codes, ivec2(gl_FragCoord.xy) + ivec2(dx, dy) + ${BORDER}, 0)); }

vec2 place() { return vec2(tileOrigin + ivec2(gl_FragCoord.xy)) / lastPixel; }

vec3 toLinear(vec3 c) {
  vec3 u = c / 255.0;
  return mix(pow((u + 0.055) / 1.055, vec3(2.4)), u / 12.92, lessThan(u, vec3(0.04045)));
}

// What one code is worth in linear light.
vec3 stepAt(vec3 c) {
  vec3 u = c / 255.0;
  return mix(2.4 * toLinear(c) / (u + 0.055), vec3(1.0 / 12.92), lessThan(u, vec3(0.04045))) / 255.0;
}

vec3 soft(vec3 d) { return 2.0 * d / (16.0 + abs(d)); }

vec3 encoded(vec3 linear) {
  vec3 v = clamp(linear, 0.0, 1.0);
  return mix(1.055 * pow(max(v, 0.003), vec3(1.0 / 2.4)) - 0.055, 12.92 * v, lessThan(v, vec3(0.0031308)));
}

// Ottosson, "A perceptual color space for image processing", 2020. The floor keeps noise in black from counting.
vec3 oklab(vec3 linear) {
  vec3 cones = linear * mat3(0.41222, 0.53633, 0.05145, 0.21190, 0.68070, 0.10740, 0.08830, 0.28172, 0.62998);
  return pow(max(cones, 0.002), vec3(1.0 / 3.0)) *
    mat3(0.21045, 0.79362, -0.00407, 1.97800, -2.42859, 0.45059, 0.02590, 0.78277, -0.80868);
}

${model ? networkGlsl(model) : ""}
${kind.glsl}

void main() {
  vec3 linear = restored();
  float lost = distance(oklab(linear), oklab(clamp(linear, 0.0, 1.0)));
  result = vec4(encoded(${colorSpace === "srgb" ? "linear" : "linear * SRGB_TO_P3"}), lost * 1000.0 / 255.0);
}`;
}

/** @param {number} length @param {(index: number) => string} item */
function listed(length, item) {
  return Array.from({ length }, (_, index) => item(index));
}

/** The shader holds numbers in vectors of four. @param {number} count */
function fours(count) {
  return Math.ceil(count / 4);
}

/** A layer as blocks of 4 x 4, row by row, each in the order of a `mat4`. @param {Layer} layer */
function blocksOf({ rows, columns, weights }) {
  return Array.from({ length: fours(rows) * fours(columns) }, (_, block) =>
    Array.from({ length: 16 }, (_, index) => {
      const y = 4 * Math.floor(block / fours(columns)) + index % 4, x = 4 * (block % fours(columns)) + (index >> 2);
      return y < rows && x < columns ? weights[y * columns + x] : 0;
    }));
}

/**
 * The body of `runNetwork`. A small network is written out with its weights, which runs faster. A large one would
 * take too long to compile, so it loops over a texture.
 * @param {Layer[]} layers
 */
function layersGlsl(layers) {
  const names = ["inputs", "first", "second", "outputs"], blocks = layers.flatMap(blocksOf);
  let start = 0;
  return layers.flatMap(({ rows, columns }, layer) => {
    const [input, output] = names.slice(layer), across = fours(columns), first = start;
    const store = layer < 2 ? "max(sum, 0.0)" : "sum";
    start += fours(rows) * across;
    if (blocks.length > MAX_INLINE_BLOCKS) {
      return `for (int y = zero; y < ${fours(rows)}; y++) {
        sum = vec4(0);
        for (int x = zero; x < ${across}; x++) sum += block(${first} + ${across} * y + x) * ${input}[x];
        ${output}[y] = ${store};
      }`;
    }
    /** @param {number} index */
    const matrix = (index) => `mat4(${blocks[index].map((weight) => weight.toExponential(8))})`;
    return listed(fours(rows), (y) => {
      const products = listed(across, (x) => `${matrix(first + across * y + x)} * ${input}[${x}]`);
      return `sum = ${products.join(" + ")}; ${output}[${y}] = ${store};`;
    });
  }).join("\n");
}

/** @param {Model} model */
function networkGlsl({ layers, grids }) {
  return `
const int GRIDS = ${grids.length};
uniform highp sampler2D weights; // a block to each row
uniform highp isampler2D latents;
uniform ivec3 grids[8]; // columns, rows, and the index of the first node
uniform float scale;
uniform int zero; // a loop from here cannot be unrolled, which takes some compilers minutes
vec4 inputs[${fours(layers[0].columns)}], outputs[${fours(layers[2].rows)}]; // WebGL starts them at 0

void put(int index, float value) { inputs[index >> 2][index & 3] = value; }

void put(int index, vec3 values) { put(index, values.r); put(index + 1, values.g); put(index + 2, values.b); }

float node(int index) {
  int width = textureSize(latents, 0).x;
  return float(texelFetch(latents, ivec2(index % width, index / width), 0).r);
}

float latent(ivec3 grid) {
  vec2 at = place() * vec2(grid.xy - 1);
  ivec2 corner = min(ivec2(at), grid.xy - 2);
  vec2 part = at - vec2(corner);
  int upper = grid.z + corner.y * grid.x + corner.x, lower = upper + grid.x;
  return mix(mix(node(upper), node(upper + 1), part.x), mix(node(lower), node(lower + 1), part.x), part.y);
}

void readLatents() { ${grids.map((_, index) => `put(${index}, latent(grids[${index}]));`).join(" ")} }

mat4 block(int y) {
  return mat4(${listed(4, (x) => `texelFetch(weights, ivec2(${x}, y), 0)`)});
}

void runNetwork() {
  vec4 sum, first[${fours(layers[0].rows)}], second[${fours(layers[1].rows)}];
  ${layersGlsl(layers)}
}`;
}

// ---- WebGL ---------------------------------------------------------------------------------------------------------

/** @typedef {WebGL2RenderingContext} GL */

const TILE_SIDES = { least: 64, first: 256, most: 1024 };
const TILE_MILLISECONDS = { least: 30, most: 150 }; // a busy GPU cannot draw the page
const UNIT = { codes: 0, weights: 1, latents: 2, target: 3 };

/** @type {Promise<unknown>} */
let lastJob = Promise.resolve();

/**
 * Runs one job at a time, since browsers allow few contexts, and frees the GPU's memory after each.
 * @template T
 * @param {(gl: GL) => Promise<T>} job
 * @returns {Promise<T>}
 */
function withWebGL(job) {
  const result = lastJob.then(async () => {
    const canvas = typeof document === "undefined" ? new OffscreenCanvas(1, 1) : document.createElement("canvas");
    const gl = /** @type {GL | null} */ (canvas.getContext("webgl2", { antialias: false, depth: false }));
    if (!gl) throw new GamutError("webgl");
    try {
      gl.disable(gl.DITHER);
      gl.pixelStorei(gl.UNPACK_COLORSPACE_CONVERSION_WEBGL, gl.NONE);
      bindTarget(gl);
      return await job(gl);
    } catch (error) {
      throw error instanceof RangeError ? new GamutError("unreadable", error) : error; // out of memory
    } finally {
      gl.getExtension("WEBGL_lose_context")?.loseContext();
    }
  });
  lastJob = result.then(() => {}, () => {});
  return result;
}

/** Makes the texture that tiles are drawn to and read from. @param {GL} gl */
function bindTarget(gl) {
  const texture = bindTexture(gl, UNIT.target);
  gl.texStorage2D(gl.TEXTURE_2D, 1, gl.RGBA8, TILE_SIDES.most, TILE_SIDES.most);
  gl.bindFramebuffer(gl.FRAMEBUFFER, gl.createFramebuffer());
  gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, texture, 0);
}

/** @param {GL} gl @param {number} unit */
function bindTexture(gl, unit) {
  const texture = gl.createTexture();
  gl.activeTexture(gl.TEXTURE0 + unit);
  gl.bindTexture(gl.TEXTURE_2D, texture);
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.NEAREST);
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAG_FILTER, gl.NEAREST);
  return texture;
}

/** Reads the target without making the page wait for the GPU. @param {GL} gl @param {Size} size */
async function readTarget(gl, { width, height }) {
  const pixels = new Uint32Array(width * height), buffer = gl.createBuffer();
  gl.bindBuffer(gl.PIXEL_PACK_BUFFER, buffer);
  gl.bufferData(gl.PIXEL_PACK_BUFFER, pixels.byteLength, gl.STREAM_READ);
  gl.readPixels(0, 0, width, height, gl.RGBA, gl.UNSIGNED_BYTE, 0);
  const fence = gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0);
  gl.flush();
  while (fence && gl.clientWaitSync(fence, 0, 0) === gl.TIMEOUT_EXPIRED) await sleep();
  gl.getBufferSubData(gl.PIXEL_PACK_BUFFER, 0, pixels);
  gl.deleteSync(fence);
  gl.deleteBuffer(buffer);
  // WebGL never throws, and a failure would leave a black tile.
  if (gl.getError() !== gl.NO_ERROR || gl.isContextLost()) throw new GamutError("webgl");
  return pixels;
}

/**
 * The stored pixels, each with R in its lowest byte and alpha in its highest.
 * They are read through WebGL because a 2D canvas would multiply the colours by alpha.
 * @param {GL} gl
 * @param {ImageFile} file
 * @param {AbortSignal} [signal]
 */
async function readPixels(gl, file, signal) {
  signal?.throwIfAborted();
  /** @type {ImageBitmapOptions} */
  const untouched = { premultiplyAlpha: "none", colorSpaceConversion: "none" };
  const bitmap = await createImageBitmap(file.bare, untouched).catch((error) => {
    throw new GamutError("unreadable", error);
  });
  try {
    const pixels = new Uint32Array(file.width * file.height), side = TILE_SIDES.most;
    for (let top = 0; top < file.height; top += side) {
      for (let left = 0; left < file.width; left += side) {
        signal?.throwIfAborted();
        const width = Math.min(side, file.width - left), height = Math.min(side, file.height - top);
        const part = await createImageBitmap(bitmap, left, top, width, height, untouched);
        gl.texSubImage2D(gl.TEXTURE_2D, 0, 0, 0, gl.RGBA, gl.UNSIGNED_BYTE, part);
        part.close();
        const tile = await readTarget(gl, { width, height });
        for (let y = 0; y < height; y++) {
          pixels.set(tile.subarray(y * width, (y + 1) * width), (top + y) * file.width + left);
        }
      }
    }
    return pixels;
  } finally {
    bitmap.close();
  }
}

/** @param {GL} gl @param {string} fragment */
async function compile(gl, fragment) {
  const program = gl.createProgram();
  for (const [type, source] of new Map([[gl.VERTEX_SHADER, VERTEX_SHADER], [gl.FRAGMENT_SHADER, fragment]])) {
    const shader = gl.createShader(type);
    if (!shader) throw new GamutError("webgl");
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  const parallel = gl.getExtension("KHR_parallel_shader_compile");
  while (parallel && gl.getProgramParameter(program, parallel.COMPLETION_STATUS_KHR) === false) await sleep();
  if (!gl.getProgramParameter(program, gl.LINK_STATUS)) {
    const logs = gl.getAttachedShaders(program)?.map((shader) => gl.getShaderInfoLog(shader)) ?? [];
    throw new GamutError("webgl", [...logs, gl.getProgramInfoLog(program)].join(""));
  }
  gl.useProgram(program);
  for (const [name, unit] of Object.entries(UNIT)) gl.uniform1i(gl.getUniformLocation(program, name), unit);
  return program;
}

/** @param {GL} gl @param {WebGLProgram} program @param {Model} model */
function uploadModel(gl, program, { scale, layers, grids, latents }) {
  const blocks = layers.flatMap(blocksOf); // at most 2,048, which every GPU allows as a height
  bindTexture(gl, UNIT.weights);
  gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA32F, 4, blocks.length, 0, gl.RGBA, gl.FLOAT, new Float32Array(blocks.flat()));

  // A grid may be wider than a texture, so the nodes are wrapped into a square.
  const side = 4 * Math.ceil(Math.sqrt(latents.length + 1) / 4), nodes = new Int8Array(side * side);
  nodes.set(latents);
  bindTexture(gl, UNIT.latents);
  gl.texImage2D(gl.TEXTURE_2D, 0, gl.R8I, side, side, 0, gl.RED_INTEGER, gl.BYTE, nodes);
  grids.forEach(({ rows, columns }, index) => {
    gl.uniform3i(gl.getUniformLocation(program, `grids[${index}]`), columns, rows, nodeCount(grids.slice(0, index)));
  });
  gl.uniform1f(gl.getUniformLocation(program, "scale"), scale);
}

/**
 * Runs the shader over the picture as it was fitted, tile by tile, and puts each result where its pixel is stored.
 * @param {GL} gl
 * @param {Payload} payload
 * @param {Layout} placement
 * @param {{pixels: Uint32Array, values: Uint32Array, clamped?: boolean}} stored the shader reads `values`
 * @param {Options & {colorSpace?: PredefinedColorSpace}} options
 */
async function render(gl, payload, placement, { pixels, values, clamped }, options) {
  const { colorSpace = "display-p3", signal, onProgress } = options;
  const program = await compile(gl, fragmentShader(payload, colorSpace));
  if (payload.model) uploadModel(gl, program, payload.model);
  const { rows, columns } = placement, { max, min } = Math;
  gl.uniform2f(gl.getUniformLocation(program, "lastPixel"), max(payload.width - 1, 1), max(payload.height - 1, 1));
  gl.uniform1f(gl.getUniformLocation(program, "margin"), payload.sycc?.margin ?? 0);
  gl.uniform1f(gl.getUniformLocation(program, "clamped"), clamped ? 1 : 0);
  bindTexture(gl, UNIT.codes);
  const restored = new Uint32Array(pixels.length), lost = new Uint8Array(pixels.length);

  /** @param {number} left @param {number} top @param {number} width @param {number} height */
  async function renderTile(left, top, width, height) {
    const wider = { left: left - BORDER, top: top - BORDER, width: width + 2 * BORDER, height: height + 2 * BORDER };
    const codes = new Uint8Array(gather(values, placement, wider, new Uint32Array(wider.width * wider.height)).buffer);
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA8UI, wider.width, wider.height, 0, gl.RGBA_INTEGER, gl.UNSIGNED_BYTE, codes);
    gl.uniform2i(gl.getUniformLocation(program, "tileOrigin"), left, top);
    gl.viewport(0, 0, width, height);
    gl.drawArrays(gl.TRIANGLES, 0, 3);
    const tile = await readTarget(gl, { width, height });
    for (let y = top, from = 0; y < top + height; y++) {
      for (let x = left; x < left + width; x++, from++) {
        const to = rows[y] + columns[x];
        restored[to] = tile[from] & 0x00ffffff | pixels[to] & 0xff000000;
        lost[to] = tile[from] >>> 24;
      }
    }
  }

  for (let top = 0, side = TILE_SIDES.first; top < rows.length;) {
    const height = min(side, rows.length - top), started = performance.now();
    for (let left = 0; left < columns.length; left += side) {
      signal?.throwIfAborted();
      const width = min(side, columns.length - left);
      await renderTile(left, top, width, height);
      onProgress?.((top + height * (left + width) / columns.length) / rows.length);
    }
    top += height;
    // A hidden page's timers are slowed down, which says nothing about the GPU.
    const each = globalThis.document?.hidden ? 0 : (performance.now() - started) / Math.ceil(columns.length / side);
    if (each < TILE_MILLISECONDS.least) side = min(2 * side, TILE_SIDES.most);
    if (each > TILE_MILLISECONDS.most) side = max(side / 2, TILE_SIDES.least);
  }
  return { restored, lost };
}

// ---- Small tools ---------------------------------------------------------------------------------------------------

/** @param {Bytes} bytes */
function viewOf(bytes) {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** One character for each byte; only those of ASCII can be relied on. @param {Bytes} bytes */
function ascii(bytes) {
  return new TextDecoder("latin1").decode(bytes);
}

/** @param {Bytes} bytes @param {string} prefix */
function startsWith(bytes, prefix) {
  return [...prefix].every((character, index) => bytes[index] === character.charCodeAt(0));
}

/** @param {Uint8Array[]} pieces */
function joined(pieces) {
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
function crc32(bytes, before = 0) {
  let crc = ~before;
  for (let at = 0; at < bytes.length; at++) crc = CRC_TABLE[(crc ^ bytes[at]) & 255] ^ crc >>> 8;
  return ~crc >>> 0;
}

let lastPause = 0;

/** Long loops ask this, so that the page can answer its user. */
function pauseIsDue() {
  return performance.now() - lastPause > 12;
}

/** A message, unlike a timer, comes at once even in a hidden page. */
async function pause() {
  const { port1, port2 } = new MessageChannel();
  await new Promise((resolve) => {
    port1.onmessage = resolve;
    port2.postMessage(null);
  });
  port1.close();
  lastPause = performance.now();
}

function sleep() {
  return new Promise((resolve) => setTimeout(resolve, 1));
}

// ---- Marked <img> elements -----------------------------------------------------------------------------------------

const MARKED = "img[data-gamut]";

/** The source that each image is being, or has been, restored from.
 * @type {Map<HTMLImageElement, {source: string, stop: AbortController}>} */
const watched = new Map();

/** Shows the wide colour in marked images, now and as the page changes, whenever the screen is wide. */
function watchPage() {
  const wideScreen = matchMedia("(color-gamut: p3)"), changes = new MutationObserver(update);

  function update() {
    /** @type {HTMLImageElement[]} */
    const marked = wideScreen.matches ? Array.from(document.querySelectorAll(MARKED)) : [];
    const loaded = new Set(marked.filter((image) => image.complete && image.naturalWidth > 0));
    for (const [image, { source, stop }] of watched) {
      if (loaded.has(image) && image.currentSrc === source) continue;
      stop.abort();
      watched.delete(image);
    }
    for (const image of loaded) {
      if (watched.has(image)) continue;
      const stop = new AbortController();
      watched.set(image, { source: image.currentSrc, stop });
      showRestored(image, stop.signal).catch((error) => {
        if (!stop.signal.aborted) image.dataset.gamutState = error instanceof GamutError ? error.reason : "unreadable";
      });
    }
  }

  function followScreen() {
    changes.disconnect();
    document.removeEventListener("load", update, true);
    if (wideScreen.matches) {
      changes.observe(document, { subtree: true, childList: true, attributeFilter: ["data-gamut", "src", "srcset"] });
      document.addEventListener("load", update, true);
    }
    update();
  }

  wideScreen.addEventListener("change", followScreen);
  followScreen();
}

/**
 * CSS `content` changes only what the element paints: its source, alt text and size, and the file that a visitor
 * saves, all stay. Aborting takes it off again.
 * @param {HTMLImageElement} image
 * @param {AbortSignal} signal
 */
async function showRestored(image, signal) {
  signal.addEventListener("abort", () => delete image.dataset.gamutState);
  if (!supportsP3()) throw new GamutError("p3");
  const response = await fetch(image.currentSrc, { cache: "force-cache", signal });
  if (!response.ok) throw new GamutError("unreadable");
  const file = await readFile(await response.blob());
  // The picture must not turn as it is replaced, and browsers disagree about the orientation of a PNG.
  const turns = file.bare.type === "image/jpeg" && getComputedStyle(image).imageOrientation !== "none";
  if (file.orientation !== 1 && !turns) throw new GamutError("orientation");
  const { width, height, restored } = await decode(file, { signal });

  const canvas = new OffscreenCanvas(width, height), colorSpace = "display-p3";
  const context = canvas.getContext("2d", { colorSpace, willReadFrequently: true });
  if (!context) throw new GamutError("unreadable");
  context.putImageData(new ImageData(restored, width, height, { colorSpace }), 0, 0);
  const png = await canvas.convertToBlob();
  signal.throwIfAborted();
  const trial = new Image();
  trial.src = URL.createObjectURL(png);
  signal.addEventListener("abort", () => URL.revokeObjectURL(trial.src));
  await new Promise((resolve, reject) => Object.assign(trial, { onload: resolve, onerror: reject })); // it may be barred
  signal.throwIfAborted();

  function paint() {
    const density = width / image.naturalWidth; // `sizes` can tie it to the window
    image.style.content = density === 1 ? `url("${trial.src}")` : `image-set(url("${trial.src}") ${density}x)`;
  }
  const before = image.style.content;
  paint();
  addEventListener("resize", () => requestAnimationFrame(() => signal.aborted || paint()), { signal });
  image.dataset.gamutState = "restored";
  signal.addEventListener("abort", () => image.style.content = before);
}

if (typeof document !== "undefined") watchPage();

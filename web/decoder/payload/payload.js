// Parses the payload's bytes, as docs/format.md lists them.

import { ascii, crc32 } from "../bytes.js";
import { GamutError } from "../errors.js";
import { check, FieldReader } from "./fields.js";
import { nodeCount, readGrids } from "./latents.js";
/** @import { Bytes } from "../bytes.js" */
/** @import { Size } from "../matching/layout.js" */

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
 * @typedef {{row: number, column: number, samples: Bytes}} CheckPixel
 * @typedef {{margin: number, checkPixels: CheckPixel[]}} Sycc
 *
 * @typedef {object} Payload
 * @property {Kind} kind
 * @property {number} width
 * @property {number} height
 * @property {number} outOfGamut
 * @property {number} side the thumbnail's width and height
 * @property {Bytes} thumbnail
 * @property {Uint16Array} probes
 * @property {number} pixelCrc
 * @property {Sycc | null} sycc what version 2 adds
 * @property {Model | null} model
 */

/**
 * @typedef {object} Network
 * @property {number} features the network's inputs other than the latents
 * @property {number} outputs
 * @property {number} maxGrids
 *
 * @typedef {object} Kind
 * @property {"plain" | "lossless" | "lossy" | "paper" | "plainSycc" | "sycc" | "roundedSycc"} name
 * @property {Network} [network] the plain kinds have none
 */

const NEWEST_VERSION = 2;
const HIDDEN_WIDTHS = [16, 32, 48, 64, 128];
const MAX_LATENTS = 2 ** 25;
const LATENT_NETWORK = { features: 27, outputs: 6, maxGrids: 8 };

/** By format version, then by the kind's number. @type {Record<number, Record<number, Kind>>} */
const KINDS = {
  1: {
    0: { name: "plain" },
    1: { name: "lossless", network: LATENT_NETWORK },
    2: { name: "lossy", network: LATENT_NETWORK },
    3: { name: "paper", network: { features: 121, outputs: 3, maxGrids: 0 } },
  },
  2: {
    0: { name: "plainSycc" },
    4: { name: "sycc", network: LATENT_NETWORK },
    5: { name: "roundedSycc", network: LATENT_NETWORK },
  },
};

/** @param {Bytes} bytes @returns {Promise<Payload>} */
export async function readPayload(bytes) {
  const body = bytes.subarray(0, -4), reader = new FieldReader(body);
  check(crc32(body) === new FieldReader(bytes.subarray(-4)).u32());
  check(ascii(reader.take(4)) === "GMUT");
  const version = reader.u8();
  if (version > NEWEST_VERSION) throw new GamutError("newer");
  const kind = KINDS[version]?.[reader.u8()];
  const width = reader.u32(), height = reader.u32(), outOfGamut = reader.f32();
  reader.take(8); // Skip the PSNRs.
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
  const checkPixels = Array.from(
    { length },
    () => ({ row: reader.u16(), column: reader.u16(), samples: reader.take(3) }),
  );
  check(margin >= 1 && length >= 1 && checkPixels.every(({ row, column }) => row < height && column < width));
  return { margin, checkPixels };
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

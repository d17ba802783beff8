// Parses a JPEG's marker segments and its frame header (ITU-T T.81, annex B).

/**
 * @typedef {object} Segment
 * @property {number} marker
 * @property {Uint8Array<ArrayBuffer>} body
 * @property {Uint8Array} [data] after a scan's header, its coded data, with any restart markers
 *
 * @typedef {object} Component
 * @property {number} id
 * @property {Uint16Array} table its 64 quantisation steps, row by row; empty if the file gives none
 *
 * @typedef {object} Frame
 * @property {number} marker
 * @property {number} width
 * @property {number} height
 * @property {Component[]} components
 * @property {boolean} isFullColour three components of 8 bits, none subsampled, each with its table
 */

export const MARKER = { SOF0: 0xc0, SOF2: 0xc2, DHT: 0xc4, RST0: 0xd0, SOI: 0xd8, EOI: 0xd9, SOS: 0xda, DRI: 0xdd };
const QUANTISATION_MARKER = 0xdb;
const FRAME_MARKERS = [0xc0, 0xc1, 0xc2, 0xc3, 0xc5, 0xc6, 0xc7, 0xc9, 0xca, 0xcb, 0xcd, 0xce, 0xcf];

/** Where each coefficient of the zigzag sequence lies in a block (figure A.6). */
export const ZIGZAG = Uint8Array.from({ length: 64 }, (_, at) => at).sort((a, b) => zigzagRank(a) - zigzagRank(b));

/** @param {number} at */
function zigzagRank(at) {
  const row = at >> 3, column = at % 8, diagonal = row + column;
  return 8 * diagonal + (diagonal % 2 ? row : column);
}

/** @param {unknown} condition @param {string} fault @returns {asserts condition} */
export function ensure(condition, fault) {
  if (!condition) throw new Error(`JPEG: ${fault}`);
}

/**
 * Returns the first picture's segments and frame, and where it ends. A gain map or a video may follow it.
 * @param {Uint8Array<ArrayBuffer>} bytes
 */
export function parseJpeg(bytes) {
  /** @type {Segment[]} */
  const segments = [];
  let at = nextMarker(bytes, 2), scanned = false;
  while (at < bytes.length && bytes[at + 1] !== MARKER.EOI && !(scanned && bytes[at + 1] === MARKER.SOI)) {
    const marker = bytes[at + 1], hasLength = marker !== 0x01 && !isRestart(marker) && marker !== MARKER.SOI;
    let end = at + 2;
    if (hasLength) {
      end += bytes[at + 2] << 8 | bytes[at + 3];
      if (end < at + 4 || end > bytes.length) break; // Decoding the scans will show whether the picture is complete.
      const body = bytes.subarray(at + 4, end);
      const data = marker === MARKER.SOS ? bytes.subarray(end, endOfScan(bytes, end)) : undefined;
      segments.push({ marker, body, data });
      scanned ||= data !== undefined;
      end += data?.length ?? 0;
    }
    at = nextMarker(bytes, end);
  }
  ensure(scanned, "no scan");
  return { segments, frame: frameOf(segments), end: at };
}

/**
 * Returns the offset of the next marker, or the end of the bytes. Stray bytes are skipped, as libjpeg does.
 * @param {Uint8Array} bytes
 * @param {number} from
 */
export function nextMarker(bytes, from) {
  for (let at = bytes.indexOf(0xff, from); at >= 0 && at + 1 < bytes.length; at = bytes.indexOf(0xff, at + 1)) {
    if (bytes[at + 1] !== 0 && bytes[at + 1] !== 0xff) return at;
  }
  return bytes.length;
}

/** @param {number} marker */
function isRestart(marker) {
  return marker >= MARKER.RST0 && marker < MARKER.RST0 + 8;
}

/** @param {Uint8Array} bytes @param {number} start */
function endOfScan(bytes, start) {
  let at = nextMarker(bytes, start);
  while (isRestart(bytes[at + 1])) at = nextMarker(bytes, at + 2);
  return at;
}

/** @param {Segment[]} segments @returns {Frame} */
function frameOf(segments) {
  const header = segments.find(({ marker }) => FRAME_MARKERS.includes(marker));
  ensure(header && header.body.length >= 9 && header.body.length === 6 + 3 * header.body[5], "no sound frame header");
  const { marker, body } = header, starts = Array.from({ length: body[5] }, (_, index) => 6 + 3 * index);
  const components = starts.map((at) => ({ id: body[at], table: tableOf(segments, body[at], body[at + 2]) }));
  const isFullColour = body[0] === 8 && components.length === 3 && starts.every((at) => body[at + 1] === 0x11) &&
    components.every(({ table }) => table.length === 64);
  return { marker, height: body[1] << 8 | body[2], width: body[3] << 8 | body[4], components, isFullColour };
}

/**
 * Returns a component's quantisation table, as it was defined when the component's first scan began.
 * @param {Segment[]} segments
 * @param {number} componentId
 * @param {number} tableId
 */
function tableOf(segments, componentId, tableId) {
  /** @type {Uint8Array | undefined} */
  let stored;
  for (const { marker, body } of segments) {
    if (marker === MARKER.SOS && body.subarray(1, -3).some((id, at) => at % 2 === 0 && id === componentId)) break;
    for (let at = 0; marker === QUANTISATION_MARKER && at < body.length;) {
      const end = at + 1 + (body[at] >> 4 ? 128 : 64);
      if (end <= body.length && (body[at] & 15) === tableId) stored = body.subarray(at + 1, end);
      at = end;
    }
  }
  if (!stored) return new Uint16Array();
  const steps = new Uint16Array(64);
  for (let index = 0; index < 64; index++) {
    steps[ZIGZAG[index]] = stored.length === 64 ? stored[index] : stored[2 * index] << 8 | stored[2 * index + 1];
  }
  return steps;
}

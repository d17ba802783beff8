// Restores the wide-gamut colour of a JPEG or PNG that `gamut reduce` wrote. MIT licence.
//
//   <script type="module" src="gamut.js"></script>      <img data-gamut src="photo.jpg" alt="...">
//   import { restore } from "./gamut.js";               const imageData = await restore(blob);
//
// docs/web.md is the manual, and docs/format.md the specification.
// This file is generated: edit web/decoder/, and run `make web`.

// ---- bytes.js -----------------------------------------------------------------------------------
// Small tools for arrays of bytes.

/** @typedef {Uint8Array<ArrayBuffer>} Bytes */

/** @param {Bytes} bytes */
function viewOf(bytes) {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Decodes one character for each byte. Only ASCII characters can be relied on. @param {Bytes} bytes */
function ascii(bytes) {
  return new TextDecoder("latin1").decode(bytes);
}

/** @param {Bytes} bytes @param {string} prefix */
function startsWith(bytes, prefix) {
  return [...prefix].every((character, index) => bytes[index] === character.charCodeAt(0));
}

/** Concatenates the arrays. @param {Uint8Array[]} pieces */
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

// ---- containers/exif.js -------------------------------------------------------------------------
// Reads the few EXIF tags that a viewer needs.

const EXIF_PREFIX = "Exif\0\0";

/** Makes a field of an EXIF block, without the prefix that it may have. @param {Bytes} block @returns {Field} */
function exifField(block) {
  return { name: "exif", data: block.subarray(startsWith(block, EXIF_PREFIX) ? EXIF_PREFIX.length : 0) };
}

/**
 * Returns the value of a SHORT or ASCII tag in EXIF's first directory, or undefined if there is none.
 * @param {Field[]} fields
 * @param {number} tag
 * @returns {number | Bytes | undefined}
 */
function exifTag(fields, tag) {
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

// ---- errors.js ----------------------------------------------------------------------------------
// Why a file cannot be restored.

const REASONS = {
  format: "This is not a JPEG or PNG file.",
  unreadable: "This file is damaged, or too large for this browser.",
  missing: "This file has no colour model: gamut did not write it, or its metadata was stripped.",
  damaged: "This file's colour model is damaged.",
  newer: "This file's colour model needs a newer release of gamut.",
  resized: "This picture was cropped or scaled after export, or carries another photo's colour model.",
  edited: "This picture was edited or compressed again after export, or carries another photo's colour model.",
  webgl: "Restoring colour needs WebGL 2, which this browser lacks, has switched off, or could not keep running.",
  orientation: "This browser may not turn this picture as its orientation tag says.",
  hdr: "This browser already shows this picture in HDR.",
};

/** Why a file's colour cannot be restored: `message` is a sentence for people, and `reason` a word for programs. */
class GamutError extends Error {
  /** @param {keyof typeof REASONS} reason @param {unknown} [cause] */
  constructor(reason, cause) {
    super(REASONS[reason], { cause });
    this.name = "GamutError";
    this.reason = reason;
  }
}

/**
 * Wraps any other error in a GamutError. Such an error comes from damaged data, or from a lack of memory.
 * @param {unknown} error
 */
function asGamutError(error) {
  return error instanceof GamutError ? error : new GamutError("unreadable", error);
}

// ---- jpeg/codec.js ------------------------------------------------------------------------------
// Wraps the JPEG decoder in one function.

/** @typedef {{pixels: Uint32Array<ArrayBuffer>, ycbcr: Uint32Array<ArrayBuffer>}} JpegPicture */

/** Returns the decoder. In gamut.js this function contains all that it needs, so that its text can run in a worker. */
function jpegCodec() {
  // ---- jpeg/segments.js ---------------------------------------------------------------------------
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

  const MARKER = { SOF0: 0xc0, SOF2: 0xc2, DHT: 0xc4, RST0: 0xd0, SOI: 0xd8, EOI: 0xd9, SOS: 0xda, DRI: 0xdd };
  const QUANTISATION_MARKER = 0xdb;
  const FRAME_MARKERS = [0xc0, 0xc1, 0xc2, 0xc3, 0xc5, 0xc6, 0xc7, 0xc9, 0xca, 0xcb, 0xcd, 0xce, 0xcf];

  /** Where each coefficient of the zigzag sequence lies in a block (figure A.6). */
  const ZIGZAG = Uint8Array.from({ length: 64 }, (_, at) => at).sort((a, b) => zigzagRank(a) - zigzagRank(b));

  /** @param {number} at */
  function zigzagRank(at) {
    const row = at >> 3, column = at % 8, diagonal = row + column;
    return 8 * diagonal + (diagonal % 2 ? row : column);
  }

  /** @param {unknown} condition @param {string} fault @returns {asserts condition} */
  function ensure(condition, fault) {
    if (!condition) throw new Error(`JPEG: ${fault}`);
  }

  /**
   * Returns the first picture's segments and frame, and where it ends. A gain map or a video may follow it.
   * @param {Uint8Array<ArrayBuffer>} bytes
   */
  function parseJpeg(bytes) {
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
  function nextMarker(bytes, from) {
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

  // ---- jpeg/huffman.js ----------------------------------------------------------------------------
  // Huffman tables, and the bits of a scan (ITU-T T.81, annexes C and F).

  const MAX_CODE_LENGTH = 16;

  /**
   * Stores each table of a DHT segment in `definitions`, under its class and number.
   * @param {Uint8Array} body
   * @param {Map<number, Uint8Array>} definitions
   */
  function defineHuffmanTables(body, definitions) {
    for (let at = 0; at < body.length;) {
      const symbols = body.subarray(at + 1, at + 1 + MAX_CODE_LENGTH).reduce((sum, count) => sum + count, 0);
      const end = at + 1 + MAX_CODE_LENGTH + symbols;
      ensure(end <= body.length && symbols <= 256, "a Huffman table of the wrong length");
      definitions.set(body[at], body.subarray(at + 1, end));
      at = end;
    }
  }

  /**
   * Returns a table that is indexed by the next 16 bits of a scan.
   *
   * An entry is 256 times the length of the code that those bits start with, plus its symbol, or 0 if there is no such
   * code.
   * @param {Uint8Array | undefined} definition how many codes have each length, then their symbols
   */
  function lookupTable(definition) {
    ensure(definition, "a scan names a Huffman table that is missing");
    const lookup = new Uint16Array(2 ** MAX_CODE_LENGTH);
    for (let length = 1, filled = 0, next = MAX_CODE_LENGTH; length <= MAX_CODE_LENGTH; length++) {
      for (let count = 0; count < definition[length - 1]; count++) {
        const end = filled + 2 ** (MAX_CODE_LENGTH - length);
        ensure(end <= lookup.length, "a Huffman table has too many codes");
        lookup.fill(length << 8 | definition[next++], filled, end);
        filled = end;
      }
    }
    return lookup;
  }

  class BitReader {
    at = 0;
    buffer = 0;
    held = 0; // How many of the buffer's low bits are still to be read.
    padding = 0; // How many zero bits were added after the end of the data, since a lookup needs 16.
    restarts = 0;

    /** @param {Uint8Array} data */
    constructor(data) {
      this.data = data;
      this.end = nextMarker(data, 0);
    }

    fill() {
      while (this.held < MAX_CODE_LENGTH) {
        let byte = 0;
        if (this.at < this.end) byte = this.data[this.at++];
        else this.padding += 8;
        if (byte === 0xff) this.at++; // Skip the zero that was stuffed after it.
        this.buffer = (this.buffer & 0xffff) << 8 | byte;
        this.held += 8;
      }
    }

    /** @param {number} count at most 16 */
    bits(count) {
      if (this.held < count) this.fill();
      this.held -= count;
      return this.buffer >> this.held & (1 << count) - 1;
    }

    /** Reads a value of this many bits. The lower half of the range stands for negative values. @param {number} count */
    signed(count) {
      const value = this.bits(count);
      return 2 * value < 1 << count ? value - (1 << count) + 1 : value;
    }

    /** @param {Uint16Array} lookup */
    symbol(lookup) {
      if (this.held < MAX_CODE_LENGTH) this.fill();
      const entry = lookup[this.buffer >> this.held - MAX_CODE_LENGTH & 0xffff];
      ensure(entry !== 0, "bits that are no Huffman code");
      this.held -= entry >> 8;
      return entry & 255;
    }

    ensureEnoughData() {
      ensure(this.held >= this.padding, "a scan is cut short");
    }

    /** Continues after the next restart marker. */
    restart() {
      this.ensureEnoughData();
      ensure(this.data[this.end + 1] === MARKER.RST0 + this.restarts++ % 8, "a restart marker is missing");
      this.at = this.end + 2;
      this.end = nextMarker(this.data, this.at);
      this.held = this.padding = 0;
    }
  }

  // ---- jpeg/idct.js -------------------------------------------------------------------------------
  // The inverse DCT of Loeffler, Ligtenberg and Moschytz (1989), in integers. Its constants and its rounding are
  // those of libjpeg's accurate method, so that each sample is the very one that the model was fitted to.

  const FRACTION_BITS = 13; // The precision of the constants.
  const SPARE_BITS = 2; // The extra precision that is kept between the two passes.

  /**
   * Dequantises one block and transforms it.
   * @param {Int16Array} coefficients
   * @param {number} at where the block's 64 coefficients start
   * @param {Uint16Array} steps
   * @param {Int32Array} block receives the samples, less 128, and not yet clamped
   */
  function inverseDct(coefficients, at, steps, block) {
    for (let index = 0; index < 64; index++) block[index] = coefficients[at + index] * steps[index];
    for (let column = 0; column < 8; column++) transformLine(block, column, 8, FRACTION_BITS - SPARE_BITS);
    for (let row = 0; row < 64; row += 8) transformLine(block, row, 1, FRACTION_BITS + SPARE_BITS + 3);
  }

  /** @param {Int32Array} block @param {number} at @param {number} stride @param {number} shift the bits to round away */
  function transformLine(block, at, stride, shift) {
    const { imul } = Math, half = 1 << shift - 1;
    const c0 = block[at], c1 = block[at + stride], c2 = block[at + 2 * stride], c3 = block[at + 3 * stride];
    const c4 = block[at + 4 * stride], c5 = block[at + 5 * stride];
    const c6 = block[at + 6 * stride], c7 = block[at + 7 * stride];

    const sum = (c0 + c4 << FRACTION_BITS) + half, difference = (c0 - c4 << FRACTION_BITS) + half;
    const sharedByEven = imul(c2 + c6, 4433);
    const outer = sharedByEven + imul(c2, 6270), inner = sharedByEven - imul(c6, 15137);
    const even0 = sum + outer, even1 = difference + inner, even2 = difference - inner, even3 = sum - outer;

    const sharedByOdd = imul(c1 + c3 + c5 + c7, 9633);
    const pair17 = imul(c1 + c7, -7373), pair35 = imul(c3 + c5, -20995);
    const pair15 = sharedByOdd - imul(c1 + c5, 3196), pair37 = sharedByOdd - imul(c3 + c7, 16069);
    const odd0 = imul(c1, 12299) + pair17 + pair15, odd1 = imul(c3, 25172) + pair35 + pair37;
    const odd2 = imul(c5, 16819) + pair35 + pair15, odd3 = imul(c7, 2446) + pair17 + pair37;

    block[at] = even0 + odd0 >> shift;
    block[at + stride] = even1 + odd1 >> shift;
    block[at + 2 * stride] = even2 + odd2 >> shift;
    block[at + 3 * stride] = even3 + odd3 >> shift;
    block[at + 4 * stride] = even3 - odd3 >> shift;
    block[at + 5 * stride] = even2 - odd2 >> shift;
    block[at + 6 * stride] = even1 - odd1 >> shift;
    block[at + 7 * stride] = even0 - odd0 >> shift;
  }

  // ---- jpeg/scan.js -------------------------------------------------------------------------------
  // Reads one scan's coefficients, sequential or progressive (ITU-T T.81, annexes F and G). No component is subsampled,
  // so the scan goes block by block, and through its components within each.

  const SIXTEEN_ZEROS = 15; // The run of ZRL, the symbol of size 0 that stands for sixteen zeros.

  class Scan {
    blocksRead = 0;
    eobRun = 0; // The standard's EOBRUN: how many more blocks get no new coefficient in this scan.

    /**
     * @param {Segment} segment
     * @param {Frame} frame
     * @param {Map<number, Uint8Array>} huffmanTables
     * @param {number} restartInterval in blocks, or 0
     */
    constructor({ body, data }, frame, huffmanTables, restartInterval) {
      ensure(data && body[0] >= 1 && body[0] <= 3 && body.length === 4 + 2 * body[0], "a scan's header is damaged");
      this.reader = new BitReader(data);
      this.restartInterval = restartInterval;
      this.isProgressive = frame.marker === MARKER.SOF2;
      const [first, last, approximation] = this.isProgressive ? body.subarray(-3) : [0, 63, 0];
      this.first = first;
      this.last = last;
      this.shift = approximation & 15; // The number of low bits that later scans will supply.
      this.shiftBefore = approximation >> 4;
      this.refines = this.shiftBefore > 0;
      const isValidBand = first === 0 ? last === 0 : first <= last && last <= 63 && body[0] === 1;
      ensure(!this.isProgressive || isValidBand, "a scan's band is out of range");
      ensure(
        this.shift <= 13 && (!this.refines || this.shiftBefore === this.shift + 1),
        "a scan's bits are out of range",
      );

      const unused = new Uint16Array();
      this.parts = Array.from({ length: body[0] }, (_, index) => {
        const component = frame.components.findIndex(({ id }) => id === body[1 + 2 * index]);
        ensure(component >= 0, "a scan names a component that is missing");
        const tables = body[2 + 2 * index];
        const dc = first === 0 && !this.refines ? lookupTable(huffmanTables.get(tables >> 4)) : unused;
        const ac = last > 0 ? lookupTable(huffmanTables.get(16 | tables & 15)) : unused;
        return { component, dc, ac, lastDc: 0 };
      });
    }

    /** @param {Int16Array} row for each block, the 64 coefficients of each of the three components */
    readRow(row) {
      for (let block = 0; block < row.length; block += 3 * 64) {
        if (this.restartInterval && this.blocksRead && this.blocksRead % this.restartInterval === 0) this.restart();
        this.blocksRead++;
        for (const part of this.parts) {
          const at = block + 64 * part.component;
          if (this.first === 0) this.readDc(part, row, at);
          if (this.last === 0) continue;
          if (this.refines) this.refineAc(part.ac, row, at);
          else this.readAc(part.ac, row, at);
        }
      }
      this.reader.ensureEnoughData();
    }

    restart() {
      this.reader.restart();
      this.eobRun = 0;
      for (const part of this.parts) part.lastDc = 0;
    }

    /** @param {{dc: Uint16Array, lastDc: number}} part @param {Int16Array} row @param {number} at */
    readDc(part, row, at) {
      if (this.refines) {
        row[at] |= this.reader.bits(1) << this.shift;
        return;
      }
      const size = this.reader.symbol(part.dc);
      ensure(size <= 15, "a block's mean is out of range");
      part.lastDc += this.reader.signed(size);
      row[at] = part.lastDc << this.shift;
    }

    /** @param {Uint16Array} table @param {Int16Array} row @param {number} at */
    readAc(table, row, at) {
      if (this.eobRun > 0) {
        this.eobRun--;
        return;
      }
      const { reader, last, shift } = this;
      for (let index = Math.max(this.first, 1); index <= last; index++) {
        const symbol = reader.symbol(table), run = symbol >> 4, size = symbol & 15;
        if (size === 0 && run !== SIXTEEN_ZEROS) {
          if (this.isProgressive) this.eobRun = (1 << run) + reader.bits(run) - 1;
          return;
        }
        index += run;
        if (size === 0) continue;
        ensure(index <= last, "a coefficient lies outside its band");
        row[at + ZIGZAG[index]] = reader.signed(size) << shift;
      }
    }

    /**
     * Reads one more bit of a block's AC coefficients.
     *
     * A run counts only the coefficients that are still zero. Each nonzero one that it passes gets a correction bit.
     * @param {Uint16Array} table
     * @param {Int16Array} row
     * @param {number} at
     */
    refineAc(table, row, at) {
      let index = this.first;
      while (this.eobRun === 0 && index <= this.last) {
        const symbol = this.reader.symbol(table), run = symbol >> 4, size = symbol & 15;
        ensure(size <= 1, "a refinement has more than one bit");
        if (size === 0 && run !== SIXTEEN_ZEROS) {
          this.eobRun = (1 << run) + this.reader.bits(run);
          break;
        }
        const value = this.reader.signed(size) << this.shift;
        index = this.refineUpTo(run, row, at, index);
        ensure(size === 0 || index <= this.last, "a coefficient lies outside its band");
        if (size === 1) row[at + ZIGZAG[index]] = value;
        index++;
      }
      if (this.eobRun > 0) {
        this.refineUpTo(64, row, at, index);
        this.eobRun--;
      }
    }

    /**
     * Skips this many zero coefficients, and refines the nonzero ones between them. Returns the index of the next zero,
     * or the end of the band.
     * @param {number} zeros
     * @param {Int16Array} row
     * @param {number} at
     * @param {number} index
     */
    refineUpTo(zeros, row, at, index) {
      for (; index <= this.last; index++) {
        const position = at + ZIGZAG[index], value = row[position];
        if (value === 0 && zeros-- === 0) break;
        if (value !== 0 && this.reader.bits(1)) row[position] += (value > 0 ? 1 : -1) << this.shift;
      }
      return index;
    }
  }

  // ---- jpeg/decode.js -----------------------------------------------------------------------------
  // Decodes a baseline or progressive 4:4:4 JPEG to its own Y, Cb and Cr, and to the RGB that viewers show.

  const MAX_JPEG_SIDE = 65_500; // This is libjpeg's limit.
  const MAX_SCANS = 500; // Each scan is a pass over the whole picture. Real progressive files have about ten.

  /**
   * Decodes the picture, and yields after each row of blocks so that the caller may pause.
   *
   * It throws at any damage that it can see, where libjpeg would guess. The browser's own picture is then the one to
   * show.
   * @param {Uint8Array<ArrayBuffer>} bytes
   * @returns {Generator<void, JpegPicture>}
   */
  function* decodeJpeg(bytes) {
    const { segments, frame } = parseJpeg(bytes), { width, height } = frame;
    const rows = Math.ceil(height / 8), rowLength = 3 * 64 * Math.ceil(width / 8);
    const scanCount = checkLimits(segments, frame, rows * rowLength / 64);
    const picture = { pixels: new Uint32Array(width * height), ycbcr: new Uint32Array(width * height) };

    // With one scan, a row's coefficients are whole as soon as they are read, and need not be kept.
    const rowsHeld = scanCount === 1 ? 1 : rows, coefficients = new Int16Array(rowsHeld * rowLength);
    let scansLeft = scanCount;
    for (const scan of scansOf(segments, frame)) {
      scansLeft--;
      for (let index = 0; index < rows; index++) {
        const start = index % rowsHeld * rowLength, row = coefficients.subarray(start, start + rowLength);
        scan.readRow(row);
        if (scansLeft === 0) {
          decodeBlockRow(row, 8 * index, frame, picture);
          row.fill(0);
        }
        yield;
      }
    }
    return picture;
  }

  /**
   * Throws if the file is unsupported or implausibly large, and returns the number of scans.
   * @param {Segment[]} segments
   * @param {Frame} frame
   * @param {number} blocks
   */
  function checkLimits(segments, frame, blocks) {
    ensure(frame.isFullColour && frame.marker <= MARKER.SOF2, "not Huffman-coded 8-bit colour at 4:4:4");
    ensure(Math.max(frame.width, frame.height) <= MAX_JPEG_SIDE, "a side is too long");
    const scans = segments.flatMap(({ data }) => data ? [data.length] : []);
    ensure(scans.length <= MAX_SCANS, "too many scans");
    // A block needs at least one bit for its DC coefficient and, unless it is progressive, one to end it.
    const minBits = blocks * (frame.marker === MARKER.SOF2 ? 1 : 2);
    ensure(8 * scans.reduce((sum, length) => sum + length, 0) >= minBits, "too few bytes for its size");
    return scans.length;
  }

  /**
   * Yields each scan, with the Huffman tables that were defined before it.
   *
   * Together the scans must supply every bit of every coefficient exactly once.
   * @param {Segment[]} segments
   * @param {Frame} frame
   */
  function* scansOf(segments, frame) {
    const huffmanTables = new Map(), unread = -1;
    const missingBits = frame.components.map(() => new Int8Array(64).fill(unread));
    let restartInterval = 0;
    for (const segment of segments) {
      const { marker, body } = segment;
      if (marker === MARKER.DHT) defineHuffmanTables(body, huffmanTables);
      if (marker === MARKER.DRI) restartInterval = body[0] << 8 | body[1];
      if (marker !== MARKER.SOS) continue;
      const scan = new Scan(segment, frame, huffmanTables, restartInterval);
      for (const { component } of scan.parts) {
        const band = missingBits[component].subarray(scan.first, scan.last + 1);
        ensure(band.every((bits) => bits === (scan.refines ? scan.shiftBefore : unread)), "scans are out of order");
        band.fill(scan.shift);
      }
      yield scan;
    }
    ensure(missingBits.every((component) => component.every((bits) => bits === 0)), "scans are missing");
  }

  /**
   * Turns a row of blocks' coefficients into the picture's YCbCr and RGBA.
   * @param {Int16Array} row
   * @param {number} top
   * @param {Frame} frame
   * @param {JpegPicture} picture
   */
  function decodeBlockRow(row, top, { width, height, components }, { pixels, ycbcr }) {
    const blocks = components.map(() => new Int32Array(64)), [luma, blue, red] = blocks;
    const lines = Math.min(8, height - top);
    for (let left = 0, at = 0; left < width; left += 8) {
      for (let index = 0; index < 3; index++, at += 64) inverseDct(row, at, components[index].table, blocks[index]);
      const columns = Math.min(8, width - left);
      for (let line = 0; line < lines; line++) {
        for (let from = 8 * line, to = (top + line) * width + left; from < 8 * line + columns; from++, to++) {
          const y = toByte(luma[from] + 128), cb = toByte(blue[from] + 128), cr = toByte(red[from] + 128);
          ycbcr[to] = y | cb << 8 | cr << 16;
          pixels[to] = toRgba(y, cb - 128, cr - 128);
        }
      }
    }
  }

  /** @param {number} y @param {number} cb centred on 0 @param {number} cr */
  function toRgba(y, cb, cr) {
    const r = y + (91881 * cr + 32768 >> 16);
    const g = y + (32768 - 22554 * cb - 46802 * cr >> 16);
    const b = y + (116130 * cb + 32768 >> 16);
    return toByte(r) | toByte(g) << 8 | toByte(b) << 16 | 255 << 24;
  }

  /** @param {number} value */
  function toByte(value) {
    return value < 0 ? 0 : value > 255 ? 255 : value;
  }

  return { decodeJpeg, parseJpeg };
}

// ---- containers/icc.js --------------------------------------------------------------------------
// Tells whether an ICC profile is sRGB. Under any other, viewers show colours that the model was not made for.

const SRGB_COLORANTS = { rXYZ: [0.436, 0.222, 0.014], gXYZ: [0.385, 0.717, 0.097], bXYZ: [0.143, 0.061, 0.714] };
const CURVE_TAGS = ["rTRC", "gTRC", "bTRC"];
const SRGB_CURVE = [[0.1, 0.01002], [0.5, 0.21404], [0.8, 0.60383]]; // Pairs of encoded and linear values.

/** @param {Bytes} profile */
function isSrgbProfile(profile) {
  try {
    const tags = tagsOf(profile);
    /** @param {string} name */
    const tag = (name) => viewOf(tags.get(name) ?? new Uint8Array());
    const primariesAgree = Object.entries(SRGB_COLORANTS).every(([name, xyz]) =>
      xyz.every((value, index) => Math.abs(tag(name).getInt32(8 + 4 * index) / 65536 - value) < 0.005)
    );
    const curvesAgree = CURVE_TAGS.every((name) =>
      SRGB_CURVE.every(([encoded, linear]) => Math.abs(curveAt(tag(name), encoded) - linear) < 0.002)
    );
    return primariesAgree && curvesAgree;
  } catch {
    return false; // A tag is missing or cut short.
  }
}

/** @param {Bytes} profile */
function tagsOf(profile) {
  const view = viewOf(profile), count = view.getUint32(128);
  /** @type {Map<string, Bytes>} */
  const tags = new Map();
  for (let index = 0, at = 132; index < count && at + 12 <= profile.length; index++, at += 12) {
    tags.set(ascii(profile.subarray(at, at + 4)), profile.subarray(view.getUint32(at + 4)));
  }
  return tags;
}

/**
 * Returns the curve's linear value for an encoded one, or NaN for a pure gamma, which cannot be sRGB's curve.
 * @param {DataView} curve
 * @param {number} encoded
 */
function curveAt(curve, encoded) {
  const isTable = curve.getUint8(0) === "c".charCodeAt(0); // The type is "curv" or "para".
  if (isTable) {
    const position = encoded * (curve.getUint32(8) - 1), below = Math.floor(position);
    if (position <= 0) return NaN;
    const [low, high] = [below, below + 1].map((index) => curve.getUint16(12 + 2 * index) / 65535);
    return low + (position - below) * (high - low);
  }
  if (curve.getUint16(8) < 3) return NaN;
  const [gamma, scale, offset] = [12, 16, 20].map((at) => curve.getInt32(at) / 65536);
  return (scale * encoded + offset) ** gamma;
}

// ---- containers/jpeg.js -------------------------------------------------------------------------
// Reads a JPEG's size, colour space and metadata from its segments.

const METADATA = { APP0: 0xe0, APP1: 0xe1, APP2: 0xe2, APP13: 0xed, APP14: 0xee, COM: 0xfe };
const XMP_PREFIX = "http://ns.adobe.com/xap/1.0/\0";
const ICC_PREFIX = "ICC_PROFILE\0";
// A gain map is a second JPEG after the first, marked with ISO 21496-1's, Adobe's or Apple's name for it. The first
// picture has such a mark too, but keeps it when a tool drops the map, so only the bytes after it are searched.
const GAIN_MAP = /urn:iso:std:iso:ts:21496:-1|ns\.adobe\.com\/hdr-gain-map|HDRGainMapVersion/;
const MAX_TRAILER_BYTES = 64_000_000;

/** @param {Bytes} bytes @returns {Container} */
function readJpeg(bytes) {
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

// ---- containers/limits.js -----------------------------------------------------------------------
// Limits on the size of a file's contents. They are the Python reader's, and are checked before memory is allocated.

const MAX_PIXELS = 500_000_000;
const MAX_PNG_SIDE = 1_000_000;
const MAX_PAYLOAD_TEXT = 1_250_000;
const MAX_FIELD_BYTES = 8_000_000; // For one text chunk, once inflated.
const MAX_METADATA_BYTES = 32_000_000; // For all the text chunks together.
const MAX_DEFLATE_RATIO = 1032; // The highest ratio that deflate can reach.

// ---- png/inflate.js -----------------------------------------------------------------------------
// Inflates zlib data with the browser's own inflater.

const FEED_BYTES = 16_384; // A browser inflates all that it is given at once, to as much as 1,032 times the size.

/** Yields the inflated data, piece by piece. @param {Bytes[]} compressed @returns {AsyncGenerator<Bytes>} */
async function* inflated(compressed) {
  const pieces = smallPieces(compressed);
  const source = new ReadableStream({
    pull(controller) {
      const { value } = pieces.next();
      if (value) controller.enqueue(value);
      else controller.close();
    },
  });
  const reader = source.pipeThrough(new DecompressionStream("deflate")).getReader();
  try {
    for (let read = await reader.read(); !read.done; read = await reader.read()) yield read.value;
  } finally {
    reader.cancel().catch(() => {}); // Any failure has been thrown already.
  }
}

/** @param {Bytes[]} arrays */
function* smallPieces(arrays) {
  for (const array of arrays) {
    for (let at = 0; at < array.length; at += FEED_BYTES) yield array.subarray(at, at + FEED_BYTES);
  }
}

// ---- containers/png.js --------------------------------------------------------------------------
// Reads a PNG's size, colour space and metadata from its chunks.

const PNG_SIGNATURE = "\x89PNG\r\n\x1a\n";
const CICP = { primariesOfSrgb: 1, curveOfSrgb: 13, pq: 16, hlg: 18 }; // ITU-T H.273
const SRGB_IN_CHUNKS = { gAMA: [45455], cHRM: [31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000] };

/** @param {Bytes} bytes @returns {Promise<Container>} */
async function readPng(bytes) {
  const view = viewOf(bytes), data = [];
  /** @type {Field[]} */
  const fields = [];
  /** The first chunk of each type but image data and metadata. @type {Map<string, Bytes>} */
  const chunks = new Map();
  let allowance = MAX_METADATA_BYTES;
  for (let at = PNG_SIGNATURE.length, type = ""; type !== "IEND" && at + 12 <= bytes.length;) {
    const end = at + 12 + view.getUint32(at), body = bytes.subarray(at + 8, end - 4);
    type = ascii(bytes.subarray(at + 4, at + 8));
    if (type === "IDAT") data.push(body);
    else if (type === "eXIf" || type === "exIf") fields.push(exifField(body));
    else if (["tEXt", "zTXt", "iTXt"].includes(type) && allowance > 0) {
      const field = await readPngText(type, body);
      allowance -= field ? field.data.length : MAX_FIELD_BYTES / 8; // A failed attempt costs time too.
      if (field) fields.push(field);
    } else if (!chunks.has(type)) chunks.set(type, body);
    at = end;
  }
  const header = viewOf(chunks.get("IHDR") ?? new Uint8Array()), curve = chunks.get("cICP")?.[1];
  const size = { width: header.getUint32(0), height: header.getUint32(4) };
  const png = {
    ...size,
    depth: header.getUint8(8),
    colourType: header.getUint8(9),
    interlaced: header.getUint8(12) === 1,
    palette: chunks.get("PLTE"),
    transparency: chunks.get("tRNS"),
    data,
  };
  const isHdr = curve === CICP.pq || curve === CICP.hlg, isAnimated = chunks.has("acTL");
  return { ...size, isSrgb: await isTaggedSrgb(chunks), isHdr, fields, png: isAnimated ? undefined : png };
}

/**
 * Whether the colour chunks, in the standard's order of precedence, say sRGB or say nothing.
 * @param {Map<string, Bytes>} chunks
 */
async function isTaggedSrgb(chunks) {
  const cicp = chunks.get("cICP"), iccp = chunks.get("iCCP");
  if (cicp) return cicp[0] === CICP.primariesOfSrgb && cicp[1] === CICP.curveOfSrgb;
  if (iccp) return isSrgbProfile((await readPngText("iCCP", iccp))?.data ?? new Uint8Array());
  return chunks.has("sRGB") || Object.entries(SRGB_IN_CHUNKS).every(([type, expected]) => {
    const body = chunks.get(type);
    return !body || expected.every((value, index) => Math.abs(viewOf(body).getUint32(4 * index) - value) <= 100);
  });
}

/** @param {string} type @param {Bytes} body @returns {Promise<Field | null>} null if it is damaged or too large */
async function readPngText(type, body) {
  /** @param {Bytes} bytes */
  const afterNul = (bytes) => bytes.subarray(bytes.indexOf(0) + 1);
  const keyword = ascii(body.subarray(0, 80)).split("\0")[0].toLowerCase(), rest = afterNul(body);
  const compressed = type === "iTXt" ? rest[0] === 1 : type !== "tEXt";
  const value = type === "iTXt" ? afterNul(afterNul(rest.subarray(2))) : rest.subarray(compressed ? 1 : 0);
  const data = compressed ? await inflateField(value) : value;
  if (!data || data.length > MAX_FIELD_BYTES) return null;
  const raw = /^raw profile type (\w+)/.exec(keyword)?.[1];
  if (!raw) return { name: keyword === "xml:com.adobe.xmp" ? "xmp" : keyword, data };
  // ImageMagick keeps other containers' metadata in hexadecimal, after three lines of heading.
  const pairs = ascii(data).split("\n").slice(3).join("").match(/../g) ?? [];
  const block = Uint8Array.from(pairs, (pair) => parseInt(pair, 16));
  return raw === "exif" || raw === "app1" ? exifField(block) : { name: raw, data: block };
}

/** @param {Bytes} compressed @returns {Promise<Bytes | null>} null if it is damaged or too large */
async function inflateField(compressed) {
  const pieces = [];
  let size = 0;
  try {
    for await (const piece of inflated([compressed])) {
      size += piece.length;
      if (size > MAX_FIELD_BYTES) return null;
      pieces.push(piece);
    }
  } catch {
    return null; // One bad chunk does not spoil the file.
  }
  return joined(pieces);
}

// ---- containers/file.js -------------------------------------------------------------------------
// Splits a JPEG or PNG into its picture and its metadata.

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
async function readFile(blob) {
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

// ---- pacing.js ----------------------------------------------------------------------------------
// Pauses long work now and then, so that the page stays responsive.

let lastPause = 0;

/** Whether the work has held the thread for long enough that it should call `pause`. */
function pauseIsDue() {
  return performance.now() - lastPause > 12;
}

/** Lets the event loop run. It waits for a message, which unlike a timer is not delayed in a hidden page. */
async function pause() {
  const { port1, port2 } = new MessageChannel();
  await new Promise((resolve) => {
    port1.onmessage = resolve;
    port2.postMessage(null);
  });
  port1.close();
  lastPause = performance.now();
}

function sleep(milliseconds = 1) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

// ---- png/encode.js ------------------------------------------------------------------------------
// Writes pixels as a PNG in Display P3, for an <img> to paint. A canvas could do that, but iOS allows none as large as
// a camera's picture. It is not compressed, since it never leaves the device.

// The profile that `gamut expand --space p3` writes, deflated, in base 64.
const P3_PROFILE =
  "eNqVkLFLw1AQxr+2SkHrIHZ0yCI4RAgWxMWlCoKISFWwOqWvSSq0MSQp2rmrg+BfoIuzm8Whjg4OguAk6uqq4qLl+b1ESBEUvOPe+/Hx3XEckM6D" +
  "MWAADTf0S4tFbbO8pWWfkWJGYYrAw5/xfhd7b6fw/xiqWoHg/8kyhOeHQEonL++FnuJ9cl7UzCr5gKz7XJB8rnQn5mvFlZifFPvrpXnyG1lz+rjS" +
  "x416U3zvoLbPWe7GmupljWMBOwjgoQ4TLWhYReEXvxH5V7BLl+Dr0e+z20ENIXSqTU6y+NvULWYdLXXjn7cL7MJ0PD1XBAYfpHydALJHQO9Qyo9j" +
  "KXsnQOYeuHST/vYjMNeVUl4k2lIXOJvhaTuJNjkLjA4DVx3P9M1IyrDStg28nAIjZWDshj3bX1xTXcE=";
const ZLIB_HEADER = [0x78, 0x01];
const MAX_STORED_BLOCK = 65_535;
const ADLER = { modulus: 65_521, run: 2048 }; // Over such a run, the sums stay under 2^31.

/** @param {Uint8ClampedArray<ArrayBuffer>} rgba @param {number} width @param {number} height */
async function encodeP3Png(rgba, width, height) {
  const channels = await isOpaque(rgba, width) ? 3 : 4, line = new Uint8Array(1 + channels * width);
  const parts = [
    bytesOf(PNG_SIGNATURE),
    pngChunk("IHDR", bigEndian(width), bigEndian(height), Uint8Array.of(8, channels === 3 ? 2 : 6, 0, 0, 0)),
    pngChunk("iCCP", bytesOf(`Display P3\0\0${atob(P3_PROFILE)}`)),
    pngChunk("IDAT", Uint8Array.from(ZLIB_HEADER)),
  ];
  const bands = []; // Making one Blob of the whole picture would hold up the page.
  let checksum = 1;
  for (let y = 0; y < height; y++) {
    for (let from = 4 * width * y, to = 1; to < line.length; from += 4) {
      for (let channel = 0; channel < channels; channel++) line[to++] = rgba[from + channel];
    }
    checksum = adler32(line, checksum);
    for (let at = 0; at < line.length; at += MAX_STORED_BLOCK) {
      const block = line.subarray(at, at + MAX_STORED_BLOCK);
      parts.push(pngChunk("IDAT", storedHeader(block.length, false), block));
    }
    if (pauseIsDue()) {
      bands.push(new Blob([joined(parts.splice(0))]));
      await pause();
    }
  }
  parts.push(pngChunk("IDAT", storedHeader(0, true), bigEndian(checksum)), pngChunk("IEND"));
  return new Blob([...bands, joined(parts)], { type: "image/png" });
}

/** @param {Uint8ClampedArray} rgba @param {number} width */
async function isOpaque(rgba, width) {
  for (let start = 0; start < rgba.length; start += 4 * width) {
    for (let at = start + 3; at < start + 4 * width; at += 4) if (rgba[at] !== 255) return false;
    if (pauseIsDue()) await pause();
  }
  return true;
}

/** @param {string} type @param {Bytes[]} pieces */
function pngChunk(type, ...pieces) {
  const named = joined([bytesOf(type), ...pieces]);
  return joined([bigEndian(named.length - 4), named, bigEndian(crc32(named))]);
}

/**
 * Returns the header of a deflate block that is not compressed (RFC 1951, 3.2.4).
 * @param {number} length
 * @param {boolean} isLast
 */
function storedHeader(length, isLast) {
  return Uint8Array.of(Number(isLast), length, length >> 8, ~length, ~length >> 8);
}

/** @param {Bytes} bytes @param {number} before the checksum of the bytes before these */
function adler32(bytes, before) {
  let low = before & 0xffff, high = before >>> 16;
  for (let start = 0; start < bytes.length; start += ADLER.run) {
    for (let at = start; at < Math.min(start + ADLER.run, bytes.length); at++) {
      low += bytes[at];
      high += low;
    }
    low %= ADLER.modulus;
    high %= ADLER.modulus;
  }
  return (high << 16 | low) >>> 0;
}

/** @param {number} value */
function bigEndian(value) {
  const bytes = new Uint8Array(4);
  viewOf(bytes).setUint32(0, value);
  return bytes;
}

/** @param {string} text with a character for each byte */
function bytesOf(text) {
  return Uint8Array.from(text, (character) => character.charCodeAt(0));
}

// ---- jpeg/worker.js -----------------------------------------------------------------------------
// Runs the JPEG decoder off the page's thread.

/**
 * Decodes a JPEG in a worker or, if none can run, on this thread with pauses.
 * @param {Bytes} bytes
 * @param {AbortSignal} [signal]
 * @returns {Promise<JpegPicture>}
 */
async function decodeInWorker(bytes, signal) {
  signal?.throwIfAborted();
  const reply = await askWorker(bytes, signal).catch(() => null);
  if (typeof reply === "string") throw new Error(reply);
  return reply ?? await decodeBetweenPauses(bytes, signal); // A site's security policy may forbid the worker.
}

/**
 * Resolves to the picture, or to a message that says what is wrong with the file.
 *
 * Each file gets a worker of its own, so that ending the worker frees its memory.
 * @param {Bytes} bytes
 * @param {AbortSignal} [signal]
 * @returns {Promise<JpegPicture | string>}
 */
function askWorker(bytes, signal) {
  const url = URL.createObjectURL(new Blob([`(${serveJpeg})(${jpegCodec});`], { type: "text/javascript" }));
  const ended = new AbortController();
  ended.signal.addEventListener("abort", () => URL.revokeObjectURL(url));
  return new Promise((resolve, reject) => {
    const worker = new Worker(url);
    ended.signal.addEventListener("abort", () => worker.terminate());
    signal?.addEventListener("abort", reject, { signal: ended.signal });
    worker.onmessage = ({ data }) => resolve(data);
    worker.onerror = worker.onmessageerror = (/** @type {Event} */ event) => {
      event.preventDefault();
      reject(event);
    };
    worker.postMessage(bytes);
  }).finally(() => ended.abort());
}

/** Runs as the worker's script, and so can use nothing else in this file. @param {typeof jpegCodec} codec */
function serveJpeg(codec) {
  const { decodeJpeg } = codec();
  self.onmessage = ({ data }) => {
    try {
      const decoding = decodeJpeg(data);
      let step = decoding.next();
      while (!step.done) step = decoding.next();
      self.postMessage(step.value, { transfer: [step.value.pixels.buffer, step.value.ycbcr.buffer] });
    } catch (error) {
      if (error instanceof ReferenceError) throw error; // A site's build tool has rewritten this script.
      self.postMessage(String(error));
    }
  };
}

/** @param {Bytes} bytes @param {AbortSignal} [signal] */
async function decodeBetweenPauses(bytes, signal) {
  const decoding = jpegCodec().decodeJpeg(bytes);
  for (;;) {
    signal?.throwIfAborted();
    const step = decoding.next();
    if (step.done) return step.value;
    if (pauseIsDue()) await pause();
  }
}

// ---- payload/fields.js --------------------------------------------------------------------------
// Reads the numbers that a payload is made of.

/** Throws the error for a damaged payload unless the condition holds. @param {boolean} condition */
function check(condition) {
  if (!condition) throw new GamutError("damaged");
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

  /**
   * Reads `count` unsigned numbers of `bits` bits each, most significant bit first.
   * @param {number} count
   * @param {number} bits
   */
  packed(count, bits) {
    const bytes = this.take(Math.ceil(count * bits / 8)), values = new Uint16Array(count);
    for (let bit = 0; bit < count * bits; bit++) {
      const index = Math.floor(bit / bits);
      values[index] = values[index] << 1 | bytes[bit >> 3] >> (7 - bit % 8) & 1;
    }
    return values;
  }
}

// ---- payload/latents.js -------------------------------------------------------------------------
// Decodes the arithmetic code of the latent grids. The names are those of "The latent grids" in docs/format.md.

const SPAN = 16;
const ACTIVITY_STEPS = [0, 1, 2, 3, 5, 7, 10, 14, 20, 30, 48];
// Where each family of contexts starts: 2 x 2 for spans, 12 for zeros, 7 for signs, and 12 x 2 x 12 for sizes.
const CONTEXT = { span: 0, zero: 4, sign: 16, size: 23, count: 311 };

/** An adaptive binary decoder. For each context, `zero` is the probability of a 0, in 65,536ths. */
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

/** Returns the nodes of all the grids, one grid after another. @param {Bytes} code @param {Shape[]} grids */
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
 * Decodes the node at `x` of a row, in contexts that its neighbours to the left and above choose.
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

/** @param {Shape[]} grids */
function nodeCount(grids) {
  return grids.reduce((count, { rows, columns }) => count + rows * columns, 0);
}

// ---- payload/payload.js -------------------------------------------------------------------------
// Parses the payload's bytes, as docs/format.md lists them.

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
async function readPayload(bytes) {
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

// ---- payload/text.js ----------------------------------------------------------------------------
// Finds the payloads in a file's metadata.

const MAX_COPIES = 8;
const FRAME = /gamutcli:(\d{1,3})\/(\d{1,3}):([^:]*)(?=:)/g;
const BASE_85 = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~";

/** Returns every valid payload that the file carries. Throws if there is none. @param {Field[]} fields */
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
  const text = ascii(data).replaceAll("\0", ""); // This also turns UTF-16 of either byte order into ASCII.
  return name === "xmp" ? text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&") : text;
}

/**
 * Joins the numbered frames, and returns the text of each copy of a payload that has all its parts.
 * @param {string[]} texts
 */
function wholeCopies(texts) {
  const copies = [];
  let parts = [];
  for (const [, number, total, part] of texts.flatMap((text) => [...text.matchAll(FRAME)])) {
    if (Number(number) !== parts.length + 1) parts = [];
    if (Number(number) === parts.length + 1 && parts.push(part) === Number(total)) copies.push(parts.join(""));
  }
  return copies.filter((copy) => copy.length <= MAX_PAYLOAD_TEXT);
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

// ---- png/decode.js ------------------------------------------------------------------------------
// Decodes a PNG of any colour type and depth to 8-bit RGBA, with the colours of transparent pixels kept.

/**
 * @typedef {object} CodedPng
 * @property {number} width
 * @property {number} height
 * @property {number} depth
 * @property {number} colourType
 * @property {boolean} interlaced
 * @property {Bytes} [palette]
 * @property {Bytes} [transparency]
 * @property {Bytes[]} data
 */

/** @type {Record<number, {channels: number, depths: number[]} | undefined>} */
const COLOUR_TYPES = {
  0: { channels: 1, depths: [1, 2, 4, 8, 16] },
  2: { channels: 3, depths: [8, 16] },
  3: { channels: 1, depths: [1, 2, 4, 8] },
  4: { channels: 2, depths: [8, 16] },
  6: { channels: 4, depths: [8, 16] },
};
const PALETTE_TYPE = 3;
// Each pass's first column and row, and its steps across and down.
const ADAM7 = [[0, 0, 8, 8], [4, 0, 8, 8], [0, 4, 4, 8], [2, 0, 4, 4], [0, 2, 2, 4], [1, 0, 2, 2], [0, 1, 1, 2]];

/** @param {CodedPng} png @param {AbortSignal} [signal] */
async function decodePng(png, signal) {
  const { width, height, depth, data } = png, type = COLOUR_TYPES[png.colourType];
  if (!type?.depths.includes(depth) || Math.max(width, height) > MAX_PNG_SIDE) throw new Error("PNG: a bad header");
  const pixelBits = type.channels * depth, storedBytes = data.reduce((sum, piece) => sum + piece.length, 0);
  if (storedBytes * MAX_DEFLATE_RATIO < width * height * pixelBits / 8) {
    throw new Error("PNG: too few bytes for its size");
  }

  const pixels = new Uint32Array(width * height), colourAt = colourReader(png, type.channels);
  const pieces = inflated(data), read = lineReader(pieces);
  try {
    for (const [left, top, across, down] of png.interlaced ? ADAM7 : [[0, 0, 1, 1]]) {
      const count = Math.ceil((width - left) / across), length = 1 + Math.ceil(count * pixelBits / 8);
      let line = new Uint8Array(length), above = new Uint8Array(length);
      for (let y = top; y < height && count > 0; y += down) {
        signal?.throwIfAborted();
        await read(line);
        const samples = line.subarray(1);
        unfilter(line[0], samples, above.subarray(1), Math.ceil(pixelBits / 8));
        for (let x = 0; x < count; x++) pixels[y * width + left + across * x] = colourAt(samples, x);
        [line, above] = [above, line];
        if (pauseIsDue()) await pause();
      }
    }
    await pieces.next(); // Read to the end, so that the checksum is checked.
  } finally {
    await pieces.return(null);
  }
  return pixels;
}

/** Returns a function that fills a line with the next bytes. @param {AsyncGenerator<Bytes>} pieces */
function lineReader(pieces) {
  let rest = new Uint8Array();
  return async (/** @type {Bytes} */ line) => {
    for (let filled = 0; filled < line.length;) {
      if (rest.length === 0) rest = (await pieces.next()).value;
      if (!rest) throw new Error("PNG: cut short");
      const taken = rest.subarray(0, line.length - filled);
      line.set(taken, filled);
      filled += taken.length;
      rest = rest.subarray(taken.length);
    }
  };
}

/** @param {number} filter @param {Bytes} line @param {Bytes} above @param {number} step the bytes of a pixel */
function unfilter(filter, line, above, step) {
  if (filter > 4) throw new Error("PNG: an unknown filter");
  for (let at = 0; filter !== 0 && at < line.length; at++) {
    const left = at < step ? 0 : line[at - step], up = above[at];
    if (filter === 1) line[at] += left;
    else if (filter === 2) line[at] += up;
    else if (filter === 3) line[at] += left + up >> 1;
    else line[at] += paeth(left, up, at < step ? 0 : above[at - step]);
  }
}

/** @param {number} left @param {number} up @param {number} corner */
function paeth(left, up, corner) {
  const toLeft = Math.abs(up - corner), toUp = Math.abs(left - corner), toCorner = Math.abs(left + up - 2 * corner);
  return toLeft <= toUp && toLeft <= toCorner ? left : toUp <= toCorner ? up : corner;
}

/**
 * Returns a function that reads pixel `x` of a line as RGBA.
 * @param {CodedPng} png
 * @param {number} channels
 * @returns {(line: Bytes, x: number) => number}
 */
function colourReader({ depth, colourType, palette = new Uint8Array(), transparency }, channels) {
  const largest = 2 ** depth - 1;
  /** @param {Bytes} line @param {number} index */
  function sample(line, index) {
    if (depth === 8) return line[index];
    if (depth === 16) return line[2 * index] << 8 | line[2 * index + 1];
    return line[index * depth >> 3] >> 8 - depth - index * depth % 8 & largest;
  }
  if (colourType === PALETTE_TYPE) {
    const colours = Uint32Array.from({ length: 256 }, (_, index) => {
      const [r, g, b] = palette.subarray(3 * index);
      return r | g << 8 | b << 16 | (transparency?.[index] ?? 255) << 24;
    });
    return (line, x) => colours[sample(line, x)];
  }
  const bytes = Uint8Array.from({ length: largest + 1 }, (_, value) => Math.round(value * 255 / largest));
  const hasAlpha = channels % 2 === 0, next = channels >= 3 ? 1 : 0; // Grey serves as R, G and B.
  const hasKey = transparency?.length === 2 * channels; // A key is the one colour that is transparent.
  const [keyR, keyG, keyB] = [0, 1, 2].map((index) => hasKey ? viewOf(transparency).getUint16(2 * next * index) : -1);
  return (line, x) => {
    const at = channels * x, r = sample(line, at), g = sample(line, at + next), b = sample(line, at + 2 * next);
    const alpha = hasAlpha ? bytes[sample(line, at + channels - 1)] : r === keyR && g === keyG && b === keyB ? 0 : 255;
    return bytes[r] | bytes[g] << 8 | bytes[b] << 16 | alpha << 24;
  };
}

// ---- matching/layout.js -------------------------------------------------------------------------
// Rotations and flips, each expressed as an order in which to read the stored pixels.

/**
 * @typedef {{width: number, height: number}} Size
 *
 * @typedef {object} Layout A way to read the stored pixels: pixel (x, y) is at index `rows[y] + columns[x]`.
 * @property {Int32Array} rows
 * @property {Int32Array} columns
 */

const JPEG_BLOCK = 8;

/**
 * Returns the offsets of the pixels along an axis, with the first `mirrored` of them in reverse order.
 * @param {number} length
 * @param {number} stride
 * @param {number} mirrored
 */
function axis(length, stride, mirrored) {
  return Int32Array.from({ length }, (_, index) => stride * (index < mirrored ? mirrored - 1 - index : index));
}

/**
 * Returns the length and stride of the vertical axis, then of the horizontal one.
 * @param {Size} stored
 * @param {boolean} transposed
 */
function axesOf({ width, height }, transposed) {
  return transposed ? [[width, 1], [height, width]] : [[height, width], [width, 1]];
}

/**
 * Returns the layout that applies the file's EXIF orientation.
 * @param {Size & {orientation: number}} file
 * @returns {Layout & {asStored: boolean}}
 */
function uprightLayout(file) {
  const [[height, down], [width, across]] = axesOf(file, file.orientation >= 5);
  return {
    rows: axis(height, down, [3, 4, 7, 8].includes(file.orientation) ? height : 0),
    columns: axis(width, across, [2, 3, 6, 7].includes(file.orientation) ? width : 0),
    asStored: file.orientation === 1,
  };
}

/**
 * Returns the layouts that undo each lossless rotation or flip that could have made the stored picture from the fitted
 * one.
 *
 * JPEG tools move whole blocks, so a partial block at an edge either stays where it was or is trimmed away.
 * @param {Size} stored
 * @param {Size} fitted
 * @returns {Layout[]}
 */
function candidatePlacements(stored, fitted) {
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
 * Copies a rectangle of the layout into `target`, row by row. Outside the picture, the edge pixels are repeated.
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
 * Returns the whole picture in the order of the layout.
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

// ---- matching/excess.js -------------------------------------------------------------------------
// Tells whether a JPEG's out-of-range YCbCr (outside 0..255 as RGB) is still the colour that gamut put there.
// Every JPEG has some from ringing, and mistaking that for colour would paint what was never there.

// For Y, Cb and Cr: by how much the quantisation steps at (6, 7) and (7, 7) exceed the one at (6, 6).
const SIGNATURE = [[2, 1], [1, 3], [2, 0]];
const FROM_YCBCR = [[1, 0, 1.402], [1, -0.344136, -0.714136], [1, 1.772, 0]];
const RINGING_LIMIT = 1.5; // In multiples of the RMS error that quantising every coefficient would give.
const MIN_OUT_OF_RANGE_BLOCKS = 2;

/**
 * Whether the JPEG's YCbCr is within 1 of the payload's record at every check pixel that is still present.
 * @param {CheckPixel[]} checkPixels
 * @param {Layout} placement
 * @param {Uint32Array} ycbcr
 */
function checkPixelsAgree(checkPixels, { rows, columns }, ycbcr) {
  const present = checkPixels.filter(({ row, column }) => row < rows.length && column < columns.length);
  return present.length > 0 && present.every(({ row, column, samples }) => {
    const found = ycbcr[rows[row] + columns[column]];
    return samples.every((sample, channel) => Math.abs((found >> 8 * channel & 255) - sample) <= 1);
  });
}

/** Whether these quantisation tables are gamut's. @param {Uint16Array[]} tables */
function hasSignature(tables) {
  return tables.every((steps, component) => {
    const symmetric = steps.every((step, at) => step === steps[8 * (at % 8) + (at >> 3)]);
    const [beside, last] = SIGNATURE[component], base = steps[8 * 6 + 6];
    return symmetric && steps[8 * 6 + 7] === base + beside && steps[8 * 7 + 7] === base + last;
  });
}

/**
 * Whether whole blocks lie further outside sRGB than ringing could put them.
 *
 * This is the test for a file with no check pixels. Ringing averages out over a block, and real colour does not.
 * @param {Size} size
 * @param {Uint32Array} ycbcr
 * @param {Uint16Array[]} tables
 */
async function exceedsRinging({ width, height }, ycbcr, tables) {
  const variances = tables.map((steps) => (steps.reduce((sum, step) => sum + step ** 2, 0) / 64 + 1) / 12);
  const limits = FROM_YCBCR.map((weights) =>
    RINGING_LIMIT * Math.sqrt(weights.reduce((sum, weight, index) => sum + weight ** 2 * variances[index], 0))
  );
  for (let top = 0, found = 0; top + JPEG_BLOCK <= height; top += JPEG_BLOCK) {
    for (let left = 0; left + JPEG_BLOCK <= width; left += JPEG_BLOCK) {
      const corner = top * width + left;
      if (FROM_YCBCR.some((weights, channel) => meanOutOfRange(ycbcr, corner, width, weights) > limits[channel])) {
        found++;
      }
      if (found === MIN_OUT_OF_RANGE_BLOCKS) return true;
    }
    if (pauseIsDue()) await pause();
  }
  return false;
}

/**
 * Returns the mean distance by which one of R, G and B lies outside 0..255, over a block.
 * @param {Uint32Array} ycbcr
 * @param {number} corner
 * @param {number} stride
 * @param {number[]} weights
 */
function meanOutOfRange(ycbcr, corner, stride, [, fromCb, fromCr]) {
  let sum = 0;
  for (let start = corner; start < corner + JPEG_BLOCK * stride; start += stride) {
    for (let at = start; at < start + JPEG_BLOCK; at++) {
      const pixel = ycbcr[at];
      const code = (pixel & 255) + fromCb * ((pixel >> 8 & 255) - 128) + fromCr * ((pixel >> 16 & 255) - 128);
      sum += Math.max(-code, 0, code - 255);
    }
  }
  return sum / JPEG_BLOCK ** 2;
}

// ---- matching/fingerprint.js --------------------------------------------------------------------
// Checks that the pixels are those that a model was fitted to. See "Checking that the pixels match" in docs/format.md.

/**
 * Returns the first payload whose fingerprint matches the pixels, with the placement in which it does.
 * @param {Size} stored
 * @param {Uint32Array} pixels
 * @param {Payload[]} payloads
 */
async function findMatch(stored, pixels, payloads) {
  for (const payload of payloads) {
    const likely = candidatePlacements(stored, payload)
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
 * Returns the mean difference between the probes and the pixels, or Infinity if any one is too far off.
 * @param {Payload} payload
 * @param {Layout} placement
 * @param {Uint32Array} pixels
 */
function probeError({ width, height, probes }, { rows, columns }, pixels) {
  let total = 0, count = 0;
  for (let probe = 1; probe <= probes.length / 3; probe++) {
    const y = Math.floor(37345 * probe % 65536 * height / 65536), x = Math.floor(49471 * probe % 65536 * width / 65536);
    if (y >= rows.length || x >= columns.length) continue; // This probe has been trimmed away.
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
  // A cell that a lossless rotation has trimmed cannot be checked.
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

/** Returns each channel's sum over each of `side` equal parts of a row. @param {Bytes} rgb @param {number} side */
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

/**
 * Returns the share of a pixel that lies in a range.
 * @param {number} pixel
 * @param {number} start
 * @param {number} stop
 */
function overlap(pixel, start, stop) {
  return Math.min(pixel + 1, stop) - Math.max(pixel, start);
}

// ---- matching/examine.js ------------------------------------------------------------------------
// Decides how a file's colour can be restored: by its model, by its YCbCr alone, or not at all.

/**
 * @typedef {object} Picture As stored, row by row. A pixel's channels go from its lowest byte up.
 * @property {Uint32Array<ArrayBuffer>} pixels the RGBA that viewers show
 * @property {Uint32Array<ArrayBuffer>} [ycbcr] a JPEG's own samples
 *
 * @typedef {object} Examined All that `render` needs to restore a file.
 * @property {Pick<Payload, "kind" | "width" | "height" | "sycc" | "model">} payload
 * @property {Layout} placement where each fitted pixel is stored
 * @property {Uint32Array<ArrayBuffer>} pixels
 * @property {Uint32Array} samples what the payload's kind reads: RGB, or YCbCr
 * @property {boolean} hasOutOfRangeYCbCr whether the samples are the YCbCr that gamut wrote, and not made from RGB
 * @property {number | null} outOfGamut
 * @property {GamutError | null} problem why no model can be used, if the colour must come from the YCbCr alone
 */

/**
 * Decodes the file, and finds a model that matches its pixels.
 *
 * Without one, it falls back on a JPEG's own out-of-range YCbCr, if gamut wrote that. Otherwise it throws.
 * @param {ImageFile} file
 * @param {AbortSignal} [signal]
 * @returns {Promise<Examined>}
 */
async function examine(file, signal) {
  /** @type {Promise<Picture> | undefined} */
  let decoded;
  // This is lazy, as most files are refused without being decoded.
  const picture = () => decoded ??= decodePicture(file, signal);
  try {
    return await examineWithModel(file, picture);
  } catch (problem) {
    if (!(problem instanceof GamutError && file.isSrgb && file.jpeg && hasSignature(file.jpeg.tables))) throw problem;
    const { pixels, ycbcr } = await picture(), { width, height } = file;
    if (!ycbcr || !await exceedsRinging(file, ycbcr, file.jpeg.tables)) throw problem;
    return {
      payload: { kind: { name: "plainSycc" }, width, height, sycc: null, model: null },
      placement: uprightLayout({ width, height, orientation: 1 }),
      pixels,
      samples: ycbcr,
      hasOutOfRangeYCbCr: true,
      outOfGamut: null,
      problem,
    };
  }
}

/** @param {ImageFile} file @param {() => Promise<Picture>} picture @returns {Promise<Examined>} */
async function examineWithModel(file, picture) {
  const sized = (await readPayloads(file.fields)).filter((payload) => candidatePlacements(file, payload).length > 0);
  if (sized.length === 0) throw new GamutError("resized");
  if (!file.isSrgb) throw new GamutError("edited");
  const { pixels, ycbcr } = await picture();
  const { payload, placement } = await findMatch(file, pixels, sized);
  const matched = { payload, placement, pixels, outOfGamut: payload.outOfGamut, problem: null };
  if (payload.sycc && ycbcr && checkPixelsAgree(payload.sycc.checkPixels, placement, ycbcr)) {
    return { ...matched, samples: ycbcr, hasOutOfRangeYCbCr: true };
  }
  return {
    ...matched,
    samples: payload.sycc ? await clampedYCbCr(pixels, file.width) : pixels,
    hasOutOfRangeYCbCr: false,
  };
}

/**
 * Decodes the pixels.
 *
 * The browser's own decoder is not used: those differ from each other, hide the YCbCr, and may premultiply alpha.
 * @param {ImageFile} file
 * @param {AbortSignal} [signal]
 * @returns {Promise<Picture>}
 */
async function decodePicture({ jpeg, png }, signal) {
  try {
    if (jpeg) return await decodeInWorker(jpeg.bytes, signal);
    if (png) return { pixels: await decodePng(png, signal) };
  } catch (error) {
    signal?.throwIfAborted();
    throw asGamutError(error);
  }
  throw new GamutError("edited"); // Another program has encoded it again, as with chroma subsampling.
}

/**
 * Converts the RGB pixels back to YCbCr, for the "RGB only" case of docs/format.md.
 * @param {Uint32Array} pixels
 * @param {number} width
 */
async function clampedYCbCr(pixels, width) {
  const samples = new Uint32Array(pixels.length);
  for (let start = 0; start < samples.length; start += width) {
    for (let at = start; at < start + width; at++) samples[at] = toYCbCr(pixels[at]);
    if (pauseIsDue()) await pause();
  }
  return samples;
}

/** @param {number} pixel */
function toYCbCr(pixel) {
  const r = pixel & 255, g = pixel >> 8 & 255, b = pixel >> 16 & 255;
  const y = (19595 * r + 38470 * g + 7471 * b + 32767) >> 16;
  const cb = ((-11059 * r - 21709 * g + 32768 * b + 32767) >> 16) + 128;
  const cr = ((32768 * r - 27439 * g - 5329 * b + 32767) >> 16) + 128;
  return y | cb << 8 | cr << 16;
}

// ---- network/layers.js --------------------------------------------------------------------------
// Generates the GLSL for a model's latent grids and layers.

const MAX_INLINE_BLOCKS = 300;

/** @param {number} length @param {(index: number) => string} item */
function listed(length, item) {
  return Array.from({ length }, (_, index) => item(index));
}

/** Returns how many vectors of four the shader needs to hold this many numbers. @param {number} count */
function vec4Count(count) {
  return Math.ceil(count / 4);
}

/**
 * Cuts a layer into blocks of 4 x 4 weights, row by row. Each block is column-major, as a `mat4` is.
 * @param {Layer} layer
 */
function blocksOf({ rows, columns, weights }) {
  const across = vec4Count(columns);
  return Array.from({ length: vec4Count(rows) * across }, (_, block) =>
    Array.from({ length: 16 }, (_, index) => {
      const y = 4 * Math.floor(block / across) + index % 4, x = 4 * (block % across) + (index >> 2);
      return y < rows && x < columns ? weights[y * columns + x] : 0;
    }));
}

/**
 * Returns the body of `runNetwork`.
 *
 * A small network is unrolled with its weights as constants, which runs faster. A large one would take too long to
 * compile that way, so it loops over a texture.
 * @param {Layer[]} layers
 */
function layersGlsl(layers) {
  const names = ["inputs", "first", "second", "outputs"], blocks = layers.flatMap(blocksOf);
  let start = 0;
  return layers.flatMap(({ rows, columns }, layer) => {
    const [input, output] = names.slice(layer), across = vec4Count(columns), first = start;
    const store = layer < 2 ? "max(sum, 0.0)" : "sum";
    start += vec4Count(rows) * across;
    if (blocks.length > MAX_INLINE_BLOCKS) {
      return `for (int y = zero; y < ${vec4Count(rows)}; y++) {
        sum = vec4(0);
        for (int x = zero; x < ${across}; x++) sum += block(${first} + ${across} * y + x) * ${input}[x];
        ${output}[y] = ${store};
      }`;
    }
    /** @param {number} index */
    const matrix = (index) => `mat4(${blocks[index].map((weight) => weight.toExponential(8))})`;
    return listed(vec4Count(rows), (y) => {
      const products = listed(across, (x) => `${matrix(first + across * y + x)} * ${input}[${x}]`);
      return `sum = ${products.join(" + ")}; ${output}[${y}] = ${store};`;
    });
  }).join("\n");
}

/**
 * Returns GLSL that defines `put`, which sets inputs, `readLatents`, and `runNetwork`, which fills `outputs`.
 * @param {Model} model
 */
function networkGlsl({ layers, grids }) {
  return `
const int GRIDS = ${grids.length};
uniform highp sampler2D weights; // Each row holds one block.
uniform highp isampler2D latents;
uniform ivec3 grids[8]; // Columns, rows, and the index of the first node.
uniform float scale;
uniform int zero; // A loop that starts at a uniform cannot be unrolled, which takes some compilers minutes.
vec4 inputs[${vec4Count(layers[0].columns)}], outputs[${vec4Count(layers[2].rows)}]; // WebGL zeroes them.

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
  vec4 sum, first[${vec4Count(layers[0].rows)}], second[${vec4Count(layers[1].rows)}];
  ${layersGlsl(layers)}
}`;
}

// ---- network/kinds.js ---------------------------------------------------------------------------
// Each kind of model in GLSL. The formulas and their names are those of "Restoring a pixel" in docs/format.md.

/**
 * Returns GLSL for the sum of `term` over the edge of a square around this pixel. It is unrolled, as a loop is slower.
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

// The lossless and lossy kinds share this, and each defines `near`, `isUnchanged` and `change` for it.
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
      // Whole periods are dropped first: a GPU's sine is accurate only near 0.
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

// The two sYCC kinds differ only in `start`, which gives the codes that the network's correction is added to.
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

/** Each kind's code defines `vec3 restored()`, which returns the pixel in unclipped linear sRGB. */
const GLSL_OF_KIND = {
  plain: "vec3 restored() { return toLinear(code(0, 0)); }",
  lossless: LOSSLESS_GLSL + CORRECTION_GLSL,
  lossy: LOSSY_GLSL + CORRECTION_GLSL,
  paper: PAPER_GLSL,
  plainSycc: `${YCBCR_GLSL} vec3 restored() { return unchanged(toRgb(code(0, 0))); }`,
  sycc: YCBCR_GLSL + UNROUNDED_GLSL + SYCC_GLSL,
  roundedSycc: YCBCR_GLSL + ROUNDED_GLSL + SYCC_GLSL,
};

// ---- network/shader.js --------------------------------------------------------------------------
// The shader that restores a tile: what every kind shares.

const BORDER = 4; // The pixels that a tile needs around it, for the 9 x 9 mean.

const VERTEX_SHADER = `#version 300 es
void main() { gl_Position = vec4(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1, 0, 1); }`;

/**
 * Returns a shader that writes the restored pixel to RGB, and its distance outside sRGB to alpha.
 * @param {Pick<Payload, "kind" | "model">} payload
 * @param {PredefinedColorSpace} colorSpace
 */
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

// The 8-bit samples of the pixel at this offset from the current one.
vec3 code(int dx, int dy) { return vec3(texelFetch(codes, ivec2(gl_FragCoord.xy) + ivec2(dx, dy) + ${BORDER}, 0)); }

// The pixel's position across and down the picture, from 0 to 1.
vec2 place() { return vec2(tileOrigin + ivec2(gl_FragCoord.xy)) / lastPixel; }

vec3 toLinear(vec3 c) {
  vec3 u = c / 255.0;
  return mix(pow((u + 0.055) / 1.055, vec3(2.4)), u / 12.92, lessThan(u, vec3(0.04045)));
}

// The size of one 8-bit step at this code, in linear light.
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
${GLSL_OF_KIND[kind.name]}

void main() {
  vec3 linear = restored();
  float lost = distance(oklab(linear), oklab(clamp(linear, 0.0, 1.0)));
  result = vec4(encoded(${colorSpace === "srgb" ? "linear" : "linear * SRGB_TO_P3"}), lost * 1000.0 / 255.0);
}`;
}

// ---- network/webgl.js ---------------------------------------------------------------------------
// Manages a WebGL context: creates it, compiles a shader, binds textures and reads the result.

/** @typedef {WebGL2RenderingContext} GL */

const MAX_TILE_SIDE = 1024;
const UNIT = { codes: 0, weights: 1, latents: 2, target: 3 };
const RETRY_MILLISECONDS = [250, 1500]; // A GPU that was reset takes a moment to come back.

/**
 * Runs a job in a context of its own, and then frees the GPU's memory. A browser may take a context away, as when the
 * GPU is reset or the page is hidden, and the job is then started again.
 * @template T
 * @param {(gl: GL, isRetry: boolean) => Promise<T>} job
 * @returns {Promise<T>}
 */
async function withWebGL(job) {
  for (let attempt = 0;; attempt++) {
    const canvas = typeof document === "undefined" ? new OffscreenCanvas(1, 1) : document.createElement("canvas");
    const gl = /** @type {GL | null} */ (canvas.getContext("webgl2", { antialias: false, depth: false }));
    try {
      if (!gl) throw new GamutError("webgl");
      gl.disable(gl.DITHER);
      bindTarget(gl);
      return await job(gl, attempt > 0);
    } catch (error) {
      const wasLost = gl ? gl.isContextLost() : attempt > 0;
      if (!wasLost) throw error;
      if (attempt === RETRY_MILLISECONDS.length) throw new GamutError("webgl", error);
    } finally {
      gl?.getExtension("WEBGL_lose_context")?.loseContext();
    }
    await sleep(RETRY_MILLISECONDS[attempt]);
  }
}

/** Makes the texture that tiles are drawn to and read from. @param {GL} gl */
function bindTarget(gl) {
  const texture = bindTexture(gl, UNIT.target);
  gl.texStorage2D(gl.TEXTURE_2D, 1, gl.RGBA8, MAX_TILE_SIDE, MAX_TILE_SIDE);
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

// ---- network/render.js --------------------------------------------------------------------------
// Runs the shader over a picture, tile by tile.

const TILE_SIDES = { min: 64, first: 256, max: MAX_TILE_SIDE };
// Tiles are sized to take this long, as a busy GPU cannot draw the page.
const TILE_MILLISECONDS = { min: 30, max: 150 };

/** @param {GL} gl @param {WebGLProgram} program @param {Model} model */
function uploadModel(gl, program, { scale, layers, grids, latents }) {
  const blocks = layers.flatMap(blocksOf); // There are at most 2,048, which every GPU allows as a height.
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
 * @param {Examined} examined
 * @param {Options & {colorSpace?: PredefinedColorSpace}} options
 * @param {boolean} isRetry whether to start with the smallest tiles, in case a slow one lost the last context
 */
async function render(gl, { payload, placement, pixels, samples, hasOutOfRangeYCbCr }, options, isRetry) {
  const { colorSpace = "display-p3", signal, onProgress } = options;
  const program = await compile(gl, fragmentShader(payload, colorSpace));
  if (payload.model) uploadModel(gl, program, payload.model);
  const { rows, columns } = placement, { max, min } = Math;
  gl.uniform2f(gl.getUniformLocation(program, "lastPixel"), max(payload.width - 1, 1), max(payload.height - 1, 1));
  gl.uniform1f(gl.getUniformLocation(program, "margin"), payload.sycc?.margin ?? 0);
  gl.uniform1f(gl.getUniformLocation(program, "clamped"), hasOutOfRangeYCbCr ? 0 : 1);
  bindTexture(gl, UNIT.codes);
  const restored = new Uint32Array(pixels.length), lost = new Uint8Array(pixels.length);

  /** @param {number} left @param {number} top @param {number} width @param {number} height */
  async function renderTile(left, top, width, height) {
    const wider = { left: left - BORDER, top: top - BORDER, width: width + 2 * BORDER, height: height + 2 * BORDER };
    const codes = new Uint8Array(gather(samples, placement, wider, new Uint32Array(wider.width * wider.height)).buffer);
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

  for (let top = 0, side = isRetry ? TILE_SIDES.min : TILE_SIDES.first; top < rows.length;) {
    const height = min(side, rows.length - top), started = performance.now();
    for (let left = 0; left < columns.length; left += side) {
      signal?.throwIfAborted();
      const width = min(side, columns.length - left);
      await renderTile(left, top, width, height);
      onProgress?.((top + height * (left + width) / columns.length) / rows.length);
    }
    top += height;
    // A hidden page's timers are slowed down, which says nothing about the GPU.
    const isHidden = globalThis.document?.hidden;
    const msPerTile = isHidden ? 0 : (performance.now() - started) / Math.ceil(columns.length / side);
    if (msPerTile < TILE_MILLISECONDS.min) side = min(2 * side, TILE_SIDES.max);
    if (msPerTile > TILE_MILLISECONDS.max) side = max(side / 2, TILE_SIDES.min);
  }
  return { restored, lost };
}

// ---- restore.js ---------------------------------------------------------------------------------
// The decoder's entry points, which take a file and return its restored pixels.

/**
 * @typedef {object} Options
 * @property {AbortSignal} [signal] stops the work
 * @property {(done: number) => void} [onProgress] is called with the share of the work that is done, 0 to 1
 */

/**
 * Returns the photo with its colour restored, upright, in Display P3. Rejects with a GamutError if that cannot be done.
 * @param {Blob} blob a JPEG or PNG file
 * @param {Options} [options]
 * @returns {Promise<Pick<ImageData, "width" | "height" | "data" | "colorSpace">>} an ImageData, if `supportsP3()`
 */
async function restore(blob, options = {}) {
  const colorSpace = "display-p3";
  const { width, height, restored: data } = await decode(await readFile(blob), { ...options, colorSpace });
  // An ImageData that cannot be labelled as Display P3 would be painted as sRGB, and look dull.
  return supportsP3() ? new ImageData(data, width, height, { colorSpace }) : { width, height, data, colorSpace };
}

/** Whether this browser's canvases support Display P3. Others would paint P3 values as if they were sRGB. */
function supportsP3() {
  return new ImageData(new Uint8ClampedArray(4), 1, 1, { colorSpace: "display-p3" }).colorSpace === "display-p3";
}

/**
 * @typedef {object} Decoded Each picture is upright, row by row.
 * @property {number} width
 * @property {number} height
 * @property {Uint8ClampedArray<ArrayBuffer>} plain RGBA in sRGB, as any viewer shows it
 * @property {Uint8ClampedArray<ArrayBuffer>} restored RGBA in the colour space that was asked for
 * @property {Bytes} lost how far each restored pixel lies outside sRGB, in thousandths of a unit of Oklab
 * @property {number | null} outOfGamut the share of pixels that were outside sRGB at export; null with no model
 * @property {boolean} hasColour false if there is no network, and no colour in the JPEG's own data
 * @property {GamutError | null} problem why no model was used, if the colour comes from the JPEG's own data alone
 */

/** @type {Promise<unknown>} */
let lastJob = Promise.resolve();

/**
 * Restores the photo as `restore` does, and also returns all else that a viewer needs.
 *
 * Files are decoded one at a time, since each needs much memory and browsers allow few WebGL contexts.
 * @param {ImageFile} file
 * @param {Options & {colorSpace?: PredefinedColorSpace}} [options]
 * @returns {Promise<Decoded>}
 */
function decode(file, options = {}) {
  const result = lastJob.then(() => decodeNow(file, options)).catch((error) => {
    options.signal?.throwIfAborted();
    throw error instanceof RangeError ? asGamutError(error) : error; // A RangeError means a lack of memory.
  });
  lastJob = result.then(() => {}, () => {});
  return result;
}

/** @param {ImageFile} file @param {Options & {colorSpace?: PredefinedColorSpace}} options */
async function decodeNow(file, options) {
  options.signal?.throwIfAborted();
  const examined = await examine(file, options.signal);
  const { restored, lost } = await withWebGL((gl, isRetry) => render(gl, examined, options, isRetry));
  const upright = uprightLayout(file);
  /** @param {Uint32Array<ArrayBuffer>} stored */
  const rgba = async (stored) => new Uint8ClampedArray((await rearranged(stored, upright)).buffer);
  return {
    width: upright.columns.length,
    height: upright.rows.length,
    plain: await rgba(examined.pixels),
    restored: await rgba(restored),
    lost: await rearranged(lost, upright),
    outOfGamut: examined.outOfGamut,
    hasColour: examined.payload.model !== null || examined.hasOutOfRangeYCbCr,
    problem: examined.problem,
  };
}

// ---- page/paint.js ------------------------------------------------------------------------------
// Shows one marked <img> with its colour restored.

const HDR_SCREEN = "(dynamic-range: high)";

/**
 * Paints the restored picture over the image, until the signal aborts.
 *
 * It uses CSS `content`, which changes only what the element paints. The element's source, alt text and size, and the
 * file that a visitor saves, all stay the same.
 * @param {HTMLImageElement} image
 * @param {AbortSignal} signal
 */
async function showRestored(image, signal) {
  signal.addEventListener("abort", () => {
    delete image.dataset.gamutState;
    delete image.dataset.gamutProblem;
  });
  const file = await readFile(await download(image.currentSrc, signal)), style = getComputedStyle(image);
  const allowsHdr = matchMedia(HDR_SCREEN).matches && style.getPropertyValue("dynamic-range-limit") !== "standard";
  if (file.isHdr && allowsHdr) throw new GamutError("hdr");
  // The orientation must not change as the picture is replaced, and browsers disagree about a PNG's.
  if (file.orientation !== 1 && (file.png || style.imageOrientation === "none")) throw new GamutError("orientation");
  const { width, height, restored, problem } = await decode(file, { signal });
  const url = await loadableUrl(await encodeP3Png(restored, width, height), signal);

  function paint() {
    const density = width / image.naturalWidth; // With `sizes`, this can change with the window's width.
    image.style.content = density === 1 ? `url("${url}")` : `image-set(url("${url}") ${density}x)`;
  }
  const before = image.style.content;
  paint();
  addEventListener("resize", () => requestAnimationFrame(() => signal.aborted || paint()), { signal });
  if (problem) image.dataset.gamutProblem = problem.reason;
  image.dataset.gamutState = "restored";
  signal.addEventListener("abort", () => image.style.content = before);
}

/** @param {string} url @param {AbortSignal} signal */
async function download(url, signal) {
  // The <img> did not ask for CORS headers, so the reply that was cached for it may lack them, as S3's does.
  const response = await fetch(url, { cache: "force-cache", signal })
    .catch(() => fetch(url, { cache: "reload", signal }));
  if (!response.ok) throw new GamutError("unreadable");
  return await response.blob();
}

/**
 * Returns a URL for the picture, which lasts until the signal aborts.
 *
 * The URL is loaded once as a test, because the site's Content Security Policy may forbid it.
 * @param {Blob} picture
 * @param {AbortSignal} signal
 */
async function loadableUrl(picture, signal) {
  signal.throwIfAborted();
  const url = URL.createObjectURL(picture);
  signal.addEventListener("abort", () => URL.revokeObjectURL(url));
  await new Promise((onload, onerror) => Object.assign(new Image(), { onload, onerror, src: url }));
  signal.throwIfAborted();
  return url;
}

// ---- page/watch.js ------------------------------------------------------------------------------
// Watches the page's marked <img> elements and the screen, and restores each image when it should be.

const MARKED = "img[data-gamut]";

/** The source that each image is being, or has been, restored from.
 * @type {Map<HTMLImageElement, {source: string, stop: AbortController}>} */
const watched = new Map();

/** @param {HTMLImageElement} image */
function forget(image) {
  watched.get(image)?.stop.abort();
  watched.delete(image);
}

/** Restores the marked images, at once and as the page changes, whenever the screen has a wide gamut. */
function watchPage() {
  const wideScreen = matchMedia("(color-gamut: p3)"), changes = new MutationObserver(update);

  function update() {
    /** @type {HTMLImageElement[]} */
    const marked = wideScreen.matches ? Array.from(document.querySelectorAll(MARKED)) : [];
    const loaded = new Set(marked.filter((image) => image.complete && image.naturalWidth > 0));
    for (const [image, { source }] of watched) {
      if (!loaded.has(image) || image.currentSrc !== source) forget(image);
    }
    for (const image of loaded) {
      if (watched.has(image)) continue;
      const stop = new AbortController();
      watched.set(image, { source: image.currentSrc, stop });
      showRestored(image, stop.signal).catch((error) => {
        if (!stop.signal.aborted) image.dataset.gamutState = asGamutError(error).reason;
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
  matchMedia(HDR_SCREEN).addEventListener("change", () => {
    for (const image of watched.keys()) forget(image);
    update();
  });
  followScreen();
}

// ---- index.js -----------------------------------------------------------------------------------

export { decode, exifTag, GamutError, readFile, restore, supportsP3 };

if (typeof document !== "undefined") watchPage();

// Runs the shader over a picture, tile by tile.

import { gather } from "../matching/layout.js";
import { nodeCount } from "../payload/latents.js";
import { blocksOf } from "./layers.js";
import { BORDER, fragmentShader } from "./shader.js";
import { bindTexture, compile, MAX_TILE_SIDE, readTarget, UNIT } from "./webgl.js";
/** @import { Examined } from "../matching/examine.js" */
/** @import { Model } from "../payload/payload.js" */
/** @import { Options } from "../restore.js" */
/** @import { GL } from "./webgl.js" */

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
export async function render(gl, { payload, placement, pixels, samples, hasOutOfRangeYCbCr }, options, isRetry) {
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

// Manages a WebGL context: creates it, compiles a shader, binds textures and reads the result.

import { GamutError } from "../errors.js";
import { sleep } from "../pacing.js";
import { VERTEX_SHADER } from "./shader.js";
/** @import { Size } from "../matching/layout.js" */

/** @typedef {WebGL2RenderingContext} GL */

export const MAX_TILE_SIDE = 1024;
export const UNIT = { codes: 0, weights: 1, latents: 2, target: 3 };
const RETRY_MILLISECONDS = [250, 1500]; // A GPU that was reset takes a moment to come back.

/**
 * Runs a job in a context of its own, and then frees the GPU's memory. A browser may take a context away, as when the
 * GPU is reset or the page is hidden, and the job is then started again.
 * @template T
 * @param {(gl: GL, isRetry: boolean) => Promise<T>} job
 * @returns {Promise<T>}
 */
export async function withWebGL(job) {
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
export function bindTexture(gl, unit) {
  const texture = gl.createTexture();
  gl.activeTexture(gl.TEXTURE0 + unit);
  gl.bindTexture(gl.TEXTURE_2D, texture);
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.NEAREST);
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAG_FILTER, gl.NEAREST);
  return texture;
}

/** Reads the target without making the page wait for the GPU. @param {GL} gl @param {Size} size */
export async function readTarget(gl, { width, height }) {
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
export async function compile(gl, fragment) {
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

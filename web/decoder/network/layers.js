// Generates the GLSL for a model's latent grids and layers.

/** @import { Layer, Model } from "../payload/payload.js" */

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
export function blocksOf({ rows, columns, weights }) {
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
export function networkGlsl({ layers, grids }) {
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

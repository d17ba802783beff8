// A model's latent grids and layers in GLSL.

/** @import { Layer, Model } from "../payload/payload.js" */

const MAX_INLINE_BLOCKS = 300;

/** @param {number} length @param {(index: number) => string} item */
function listed(length, item) {
  return Array.from({ length }, (_, index) => item(index));
}

/** The shader holds numbers in vectors of four. @param {number} count */
function fours(count) {
  return Math.ceil(count / 4);
}

/** A layer as blocks of 4 x 4, row by row, each in the order of a `mat4`. @param {Layer} layer */
export function blocksOf({ rows, columns, weights }) {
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
export function networkGlsl({ layers, grids }) {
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

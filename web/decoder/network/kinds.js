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
export const GLSL_OF_KIND = {
  plain: "vec3 restored() { return toLinear(code(0, 0)); }",
  lossless: LOSSLESS_GLSL + CORRECTION_GLSL,
  lossy: LOSSY_GLSL + CORRECTION_GLSL,
  paper: PAPER_GLSL,
  plainSycc: `${YCBCR_GLSL} vec3 restored() { return unchanged(toRgb(code(0, 0))); }`,
  sycc: YCBCR_GLSL + UNROUNDED_GLSL + SYCC_GLSL,
  roundedSycc: YCBCR_GLSL + ROUNDED_GLSL + SYCC_GLSL,
};

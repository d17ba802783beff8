// The shader that restores a tile: what every kind shares.

import { GLSL_OF_KIND } from "./kinds.js";
import { networkGlsl } from "./layers.js";
/** @import { Payload } from "../payload/payload.js" */

export const BORDER = 4; // The pixels that a tile needs around it, for the 9 x 9 mean.

export const VERTEX_SHADER = `#version 300 es
void main() { gl_Position = vec4(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1, 0, 1); }`;

/**
 * Returns a shader that writes the restored pixel to RGB, and its distance outside sRGB to alpha.
 * @param {Pick<Payload, "kind" | "model">} payload
 * @param {PredefinedColorSpace} colorSpace
 */
export function fragmentShader({ kind, model }, colorSpace) {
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

// Tells whether an ICC profile is sRGB. Under any other, viewers show colours that the model was not made for.

import { ascii, viewOf } from "../bytes.js";
/** @import { Bytes } from "../bytes.js" */

const SRGB_COLORANTS = { rXYZ: [0.436, 0.222, 0.014], gXYZ: [0.385, 0.717, 0.097], bXYZ: [0.143, 0.061, 0.714] };
const CURVE_TAGS = ["rTRC", "gTRC", "bTRC"];
const SRGB_CURVE = [[0.1, 0.01002], [0.5, 0.21404], [0.8, 0.60383]]; // Pairs of encoded and linear values.

/** @param {Bytes} profile */
export function isSrgbProfile(profile) {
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

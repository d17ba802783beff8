// What the page of `gamut view` says about a photo.

import { GamutError } from "./gamut.js";

/** @typedef {{cause: string, remedy: string}} Diagnosis what `gamut view` found, for a file that it put in the page */

const PLAINLY = "'gamut expand --fallback' would convert it plainly.";
const PERHAPS = "'gamut expand --fallback' may restore some of its colour; 'gamut inspect' tells.";
const IN_FULL = "'gamut expand' does not need the browser.";
/** The advice for a file that was dropped on the page, and so has no diagnosis. @type {Record<string, string>} */
const ADVICE = { missing: PLAINLY, damaged: PLAINLY, resized: PERHAPS, edited: PERHAPS, webgl: IN_FULL };

/** @param {import("./gamut.js").Decoded} decoded */
export function colourFacts({ outOfGamut, hasColour }) {
  if (outOfGamut === null) return "some of it lies beyond sRGB";
  if (outOfGamut === 0) return "all of it fits in sRGB, so no colour was lost";
  const share = outOfGamut < 0.01 ? "under 1%" : `${Math.round(100 * outOfGamut)}%`;
  return `${share} of it lies beyond sRGB${hasColour ? "" : ", but none of that colour can be restored here"}`;
}

/**
 * Returns the notice for a photo whose colour came from the JPEG's own data alone.
 * @param {GamutError} problem
 * @param {Diagnosis} [diagnosis]
 */
export function withoutModel({ reason, message }, diagnosis) {
  const cause = diagnosis?.cause ?? (reason === "missing" ? "Its metadata was stripped of its colour model." : message);
  return `${cause} You are seeing the colour that the JPEG itself holds. ${diagnosis?.remedy ?? ""}`.trim();
}

/**
 * Returns the notice for a photo that could not be restored.
 * @param {unknown} error
 * @param {string | null} seen what the page shows, if anything
 * @param {Diagnosis} [diagnosis]
 */
export function notRestored(error, seen, diagnosis) {
  const { reason, message } = error instanceof GamutError ? error : new GamutError("unreadable");
  if (!seen) return message;
  const { cause, remedy } = diagnosis && reason !== "webgl" ? diagnosis : { cause: message, remedy: ADVICE[reason] };
  return `${cause} You are seeing ${seen}. ${remedy ?? ""}`.trim();
}

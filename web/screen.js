// What this screen can show, in this browser.

import { supportsP3 } from "./gamut.js";

const SCREEN_QUERIES = { wide: matchMedia("(color-gamut: p3)"), hdr: matchMedia("(dynamic-range: high)") };

export function showsP3() {
  return SCREEN_QUERIES.wide.matches && supportsP3();
}

/**
 * Whether pictures can be shown in HDR.
 *
 * Some browsers report an HDR screen but use it only for video. Those that support this CSS property use it for
 * pictures too.
 */
export function showsHdr() {
  return SCREEN_QUERIES.hdr.matches && CSS.supports("dynamic-range-limit", "standard");
}

export function describeScreen() {
  if (showsP3()) return `This is a wide-gamut screen, which can show Display P3${showsHdr() ? " and HDR" : ""}.`;
  if (showsHdr()) return "This is an HDR screen, with the colours of sRGB.";
  return supportsP3() ? "This is an sRGB screen." : "This browser draws only in sRGB.";
}

/**
 * Calls the listener when the screen's range changes, as when the window is moved to another screen.
 * @param {() => void} listener
 */
export function onScreenChange(listener) {
  for (const query of Object.values(SCREEN_QUERIES)) query.addEventListener("change", listener);
}

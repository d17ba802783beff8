// Shows one marked <img> with its colour restored.

import { readFile } from "../containers/file.js";
import { GamutError } from "../errors.js";
import { encodeP3Png } from "../png/encode.js";
import { decode } from "../restore.js";

export const HDR_SCREEN = "(dynamic-range: high)";

/**
 * Paints the restored picture over the image, until the signal aborts.
 *
 * It uses CSS `content`, which changes only what the element paints. The element's source, alt text and size, and the
 * file that a visitor saves, all stay the same.
 * @param {HTMLImageElement} image
 * @param {AbortSignal} signal
 */
export async function showRestored(image, signal) {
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

// Watches the page's marked <img> elements and the screen, and restores each image when it should be.

import { asGamutError } from "../errors.js";
import { HDR_SCREEN, showRestored } from "./paint.js";

const MARKED = "img[data-gamut]";

/** The source that each image is being, or has been, restored from.
 * @type {Map<HTMLImageElement, {source: string, stop: AbortController}>} */
const watched = new Map();

/** @param {HTMLImageElement} image */
function forget(image) {
  watched.get(image)?.stop.abort();
  watched.delete(image);
}

/** Restores the marked images, at once and as the page changes, whenever the screen has a wide gamut. */
export function watchPage() {
  const wideScreen = matchMedia("(color-gamut: p3)"), changes = new MutationObserver(update);

  function update() {
    /** @type {HTMLImageElement[]} */
    const marked = wideScreen.matches ? Array.from(document.querySelectorAll(MARKED)) : [];
    const loaded = new Set(marked.filter((image) => image.complete && image.naturalWidth > 0));
    for (const [image, { source }] of watched) {
      if (!loaded.has(image) || image.currentSrc !== source) forget(image);
    }
    for (const image of loaded) {
      if (watched.has(image)) continue;
      const stop = new AbortController();
      watched.set(image, { source: image.currentSrc, stop });
      showRestored(image, stop.signal).catch((error) => {
        if (!stop.signal.aborted) image.dataset.gamutState = asGamutError(error).reason;
      });
    }
  }

  function followScreen() {
    changes.disconnect();
    document.removeEventListener("load", update, true);
    if (wideScreen.matches) {
      changes.observe(document, { subtree: true, childList: true, attributeFilter: ["data-gamut", "src", "srcset"] });
      document.addEventListener("load", update, true);
    }
    update();
  }

  wideScreen.addEventListener("change", followScreen);
  matchMedia(HDR_SCREEN).addEventListener("change", () => {
    for (const image of watched.keys()) forget(image);
    update();
  });
  followScreen();
}

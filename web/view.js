// The page of `gamut view`: opens files, and says what they hold. operations/view.py joins the modules into one.

import { captionOf } from "./caption.js";
import { decode, GamutError, readFile, supportsP3 } from "./gamut.js";
import { element, Stage } from "./stage.js";

/** @typedef {import("./gamut.js").Decoded} Decoded */

// The overlay's colours, from a slight loss to a strong one. They grow lighter, so they read without colour vision.
const RAMP = [[110, 40, 190], [225, 50, 130], [255, 140, 40], [255, 240, 130]];
// In thousandths of a unit of Oklab. Below the first, it is mostly JPEG noise.
const LOSS = { faint: 2, slight: 8, strong: 80 };

const page = {
  name: element("name", HTMLElement),
  caption: element("caption", HTMLElement),
  notice: element("notice", HTMLElement),
  facts: element("facts", HTMLElement),
  screen: element("screen", HTMLElement),
  progress: element("progress", HTMLProgressElement),
  chooser: element("chooser", HTMLInputElement),
  overlay: element("overlay", HTMLButtonElement),
  zoom: element("zoom", HTMLButtonElement),
};
const stage = new Stage((zoomed) => page.zoom.setAttribute("aria-pressed", String(zoomed)));
let opening = new AbortController();

/** Shows the ordinary picture at once, and the restored one when it is ready. @param {File} file */
async function openPhoto(file) {
  opening.abort();
  const { signal } = opening = new AbortController();
  startOver(file.name);
  try {
    const parts = await readFile(file);
    const plain = await createImageBitmap(file).catch((error) => {
      throw new GamutError("unreadable", error);
    });
    signal.throwIfAborted();
    say(page.caption, captionOf(parts));
    page.facts.textContent = `${plain.width} × ${plain.height}`;
    stage.show({ plain });

    const colorSpace = supportsP3() ? "display-p3" : "srgb";
    const decoded = await decode(parts, { colorSpace, signal, onProgress: (done) => page.progress.value = done });
    const layers = await layersOf(decoded, colorSpace);
    signal.throwIfAborted();
    page.facts.textContent = `${decoded.width} × ${decoded.height} · ${factsOf(decoded)}`;
    stage.show(layers);
    setState("restored");
  } catch (error) {
    if (signal.aborted) return;
    const why = (error instanceof GamutError ? error : new GamutError("unreadable")).message;
    say(page.notice, stage.layers.plain ? `${why} You are seeing the ordinary picture.` : why);
    setState(stage.layers.plain ? "plain" : "empty");
  }
}

/** @param {string} name */
function startOver(name) {
  document.title = page.name.textContent = page.name.title = name;
  page.facts.textContent = "";
  page.progress.removeAttribute("value");
  say(page.caption, "");
  say(page.notice, "");
  showOverlay(false);
  stage.show({});
  stage.zoom(false);
  setState("working");
}

/** @param {"empty" | "working" | "plain" | "restored"} state */
function setState(state) {
  document.body.dataset.state = state;
  page.overlay.disabled = state !== "restored";
  page.zoom.disabled = state === "empty";
}

/** @param {HTMLElement} paragraph @param {string} text */
function say(paragraph, text) {
  paragraph.hidden = !text;
  paragraph.textContent = text;
}

/** @param {Decoded} decoded */
function factsOf({ outOfGamut, hasColour }) {
  if (outOfGamut === 0) return "all of it fits in sRGB, so no colour was lost";
  const share = outOfGamut < 0.01 ? "under 1%" : `${Math.round(100 * outOfGamut)}%`;
  return `${share} of it lies beyond sRGB${hasColour ? "" : ", but none of that colour can be restored here"}`;
}

/** @param {Decoded} decoded @param {PredefinedColorSpace} colorSpace */
async function layersOf({ width, height, plain, restored, lost }, colorSpace) {
  const colours = new Uint32Array(overlayColours().buffer), overlay = new Uint32Array(lost.length);
  for (let top = 0; top < height; top++) {
    for (let at = top * width; at < (top + 1) * width; at++) overlay[at] = plain[4 * at + 3] && colours[lost[at]];
    if (top % 256 === 255) await nextTask();
  }
  /** @param {ArrayBuffer} rgba @param {PredefinedColorSpace} colorSpace */
  async function bitmap(rgba, colorSpace = "srgb") {
    const made = await createImageBitmap(new ImageData(new Uint8ClampedArray(rgba), width, height, { colorSpace }));
    await nextTask();
    return made;
  }
  return {
    plain: await bitmap(plain.buffer),
    restored: await bitmap(restored.buffer, colorSpace),
    lost: await bitmap(overlay.buffer),
  };
}

/** Lets the page answer its user. */
function nextTask() {
  return new Promise((resolve) => setTimeout(resolve));
}

/** RGBA for each amount of loss, from 0 to 255. */
function overlayColours() {
  const colours = new Uint8ClampedArray(4 * 256);
  for (let loss = LOSS.faint; loss < 256; loss++) {
    const place = (RAMP.length - 1) * Math.min(loss / LOSS.strong, 1), stop = Math.min(place | 0, RAMP.length - 2);
    const rgb = RAMP[stop].map((from, channel) => from + (place - stop) * (RAMP[stop + 1][channel] - from));
    colours.set([...rgb, 230 * Math.min(loss / LOSS.slight, 1)], 4 * loss);
  }
  return colours;
}

/** @param {boolean} shown */
function showOverlay(shown) {
  document.body.classList.toggle("overlay", shown);
  page.overlay.setAttribute("aria-pressed", String(shown));
  element("right-tag", HTMLElement).textContent = shown ? "Lost colour" : "Restored";
}

function followScreen() {
  const wide = matchMedia("(color-gamut: p3)");
  function describe() {
    const limit = supportsP3() ? "This is an sRGB screen." : "This browser draws only in sRGB.";
    const isWide = supportsP3() && wide.matches;
    page.screen.textContent = isWide ? "This is a wide-gamut screen, which can show Display P3." : limit;
    element("hint", HTMLElement).hidden = isWide;
  }
  wide.addEventListener("change", describe);
  describe();
}

function listenToControls() {
  for (const id of ["open", "choose"]) element(id, HTMLElement).addEventListener("click", () => page.chooser.click());
  page.chooser.addEventListener("change", () => {
    if (page.chooser.files?.length) openPhoto(page.chooser.files[0]);
    page.chooser.value = ""; // so that the same file can be chosen again
  });
  page.overlay.addEventListener("click", () => showOverlay(!document.body.classList.contains("overlay")));
  page.zoom.addEventListener("click", () => stage.zoom(!stage.zoomed));
  addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
    if (event.key.toLowerCase() === "l") page.overlay.click();
    if (event.key.toLowerCase() === "z") page.zoom.click();
  });
}

function listenToDrops() {
  addEventListener("dragover", (event) => {
    event.preventDefault();
    document.body.classList.add("dropping");
  });
  addEventListener("dragleave", () => document.body.classList.remove("dropping"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    document.body.classList.remove("dropping");
    if (event.dataTransfer?.files.length) openPhoto(event.dataTransfer.files[0]);
  });
}

/** The photo that `gamut view` put in the page, if any. */
function embeddedPhoto() {
  /** @type {{name: string, base64: string} | null} */
  const photo = JSON.parse(element("photo", HTMLScriptElement).text);
  if (!photo) return null;
  const binary = atob(photo.base64), bytes = new Uint8Array(binary.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = binary.charCodeAt(at);
  return new File([bytes], photo.name);
}

document.body.style.setProperty("--ramp", `linear-gradient(to right, ${RAMP.map((rgb) => `rgb(${rgb})`)})`);
setState("empty");
followScreen();
listenToControls();
listenToDrops();
const embedded = embeddedPhoto();
if (embedded) openPhoto(embedded);

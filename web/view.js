// The page of `gamut view`: opens files, and says what they hold. operations/view.py joins the modules into one.

import { captionOf } from "./caption.js";
import { decode, GamutError, readFile, supportsP3 } from "./gamut.js";
import { layersOf, rampGradient } from "./layers.js";
import { describeScreen, onScreenChange, showsHdr, showsP3 } from "./screen.js";
import { element, Stage } from "./stage.js";
import { colourFacts, notRestored, withoutModel } from "./wording.js";
/** @import { Diagnosis } from "./wording.js" */

// What the right of the slider can show.
const RIGHT_TAGS = { restored: "Restored", overlay: "Lost colour", hdr: "HDR" };

const page = {
  name: element("name", HTMLElement),
  caption: element("caption", HTMLElement),
  notice: element("notice", HTMLElement),
  facts: element("facts", HTMLElement),
  screen: element("screen", HTMLElement),
  progress: element("progress", HTMLProgressElement),
  chooser: element("chooser", HTMLInputElement),
  overlay: element("overlay", HTMLButtonElement),
  hdrHint: element("hdr-hint", HTMLElement),
  hdr: element("hdr-button", HTMLButtonElement),
  zoom: element("zoom", HTMLButtonElement),
};
const stage = new Stage((zoomed) => page.zoom.setAttribute("aria-pressed", String(zoomed)));
let opening = new AbortController();

/**
 * Shows the ordinary picture at once, and the restored one when it is ready.
 * @param {File} file
 * @param {Diagnosis} [diagnosis]
 */
async function openPhoto(file, diagnosis) {
  opening.abort();
  const { signal } = opening = new AbortController();
  startOver(file.name);
  let hasLostColour = false;
  try {
    const parts = await readFile(file);
    const plain = await createImageBitmap(file).catch((error) => {
      throw new GamutError("unreadable", error);
    });
    signal.throwIfAborted();
    showCaption(captionOf(parts));
    page.facts.textContent = `${plain.width} × ${plain.height}`;
    stage.show({ plain });
    if (parts.isHdr) stage.setHdrFile(file);

    const colorSpace = supportsP3() ? "display-p3" : "srgb";
    const decoded = await decode(parts, { colorSpace, signal, onProgress: (done) => page.progress.value = done });
    const layers = await layersOf(decoded, colorSpace);
    signal.throwIfAborted();
    page.facts.textContent = `${decoded.width} × ${decoded.height} · ${colourFacts(decoded)}`;
    if (decoded.problem) notify(withoutModel(decoded.problem, diagnosis));
    hasLostColour = decoded.hasColour && decoded.outOfGamut !== 0;
    stage.show(layers);
    setState("restored");
  } catch (error) {
    if (signal.aborted) return;
    const seen = stage.hasHdr && showsHdr() ? "the picture and its HDR" : "the ordinary picture";
    notify(notRestored(error, stage.layers.plain ? seen : null, diagnosis));
    setState(stage.layers.plain ? "plain" : "empty");
  }
  // On an sRGB screen the two sides look alike, so only the overlay has anything to show.
  showRight(stage.hasHdr && showsHdr() ? "hdr" : hasLostColour && !showsP3() ? "overlay" : "restored");
  followScreen();
}

/** @param {string} name */
function startOver(name) {
  document.title = page.name.textContent = page.name.title = name;
  page.facts.textContent = "";
  page.progress.removeAttribute("value");
  showCaption("");
  notify("");
  showRight("restored");
  stage.show({});
  stage.setHdrFile(null);
  stage.zoom(false);
  followScreen();
  setState("working");
}

/** @param {"empty" | "working" | "plain" | "restored"} state */
function setState(state) {
  document.body.dataset.state = state;
  page.overlay.disabled = state !== "restored";
  page.zoom.disabled = state === "empty";
}

/** @param {string} text */
function showCaption(text) {
  page.caption.hidden = !text;
  page.caption.textContent = text;
}

/** Shows a notice, or hides it if the text is empty. A command in quotes is set as code. @param {string} text */
function notify(text) {
  const parts = text.split(/'(gamut [^']+)'/).map((part, index) =>
    index % 2 ? Object.assign(document.createElement("code"), { textContent: part }) : part
  );
  page.notice.hidden = !text;
  page.notice.replaceChildren(...parts);
}

/** @param {keyof typeof RIGHT_TAGS} side */
function showRight(side) {
  document.body.dataset.right = side;
  page.overlay.setAttribute("aria-pressed", String(side === "overlay"));
  page.hdr.setAttribute("aria-pressed", String(side === "hdr"));
  element("right-tag", HTMLElement).textContent = RIGHT_TAGS[side];
}

/** @param {keyof typeof RIGHT_TAGS} side */
function toggleRight(side) {
  showRight(document.body.dataset.right === side ? "restored" : side);
}

/** Updates the controls, the hints and the canvas for what the screen can show. */
function followScreen() {
  page.screen.textContent = describeScreen();
  element("hint", HTMLElement).hidden = showsP3();
  page.hdrHint.hidden = !stage.hasHdr || showsHdr();
  page.hdr.hidden = page.hdr.disabled = !stage.hasHdr || !showsHdr();
  if (page.hdr.hidden && document.body.dataset.right === "hdr") showRight("restored");
  stage.setColorSpace(showsP3() ? "display-p3" : "srgb");
}

function listenToControls() {
  for (const id of ["open", "choose"]) element(id, HTMLElement).addEventListener("click", () => page.chooser.click());
  page.chooser.addEventListener("change", () => {
    if (page.chooser.files?.length) openPhoto(page.chooser.files[0]);
    page.chooser.value = ""; // This lets the same file be chosen again.
  });
  page.overlay.addEventListener("click", () => toggleRight("overlay"));
  page.hdr.addEventListener("click", () => toggleRight("hdr"));
  page.zoom.addEventListener("click", () => stage.zoom(!stage.zoomed));
  addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
    if (event.key.toLowerCase() === "l") page.overlay.click();
    if (event.key.toLowerCase() === "h") page.hdr.click();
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

/** Opens the photo that `gamut view` put in the page, if any. */
function openEmbeddedPhoto() {
  /** @type {{name: string, base64: string, diagnosis?: Diagnosis} | null} */
  const photo = JSON.parse(element("photo", HTMLScriptElement).text);
  if (!photo) return;
  const binary = atob(photo.base64), bytes = new Uint8Array(binary.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = binary.charCodeAt(at);
  openPhoto(new File([bytes], photo.name), photo.diagnosis);
}

document.body.style.setProperty("--ramp", rampGradient());
setState("empty");
followScreen();
onScreenChange(followScreen);
listenToControls();
listenToDrops();
openEmbeddedPhoto();

// The photo on the page of `gamut view`: three layers under one divider, fitted to the window or at 100%.
// The canvases are only as large as the window, because phones refuse ones the size of a photo.

/** @typedef {{plain?: ImageBitmap, restored?: ImageBitmap, lost?: ImageBitmap}} Layers */

const LAYER_NAMES = /** @type {const} */ (["plain", "restored", "lost"]);
/** @type {Record<string, number[] | undefined>} */
const ARROW_STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const PIXELS_PER_ARROW = 60;

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} type
 */
export function element(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new TypeError(`the page has no ${type.name} #${id}`);
  return found;
}

export class Stage {
  /** @type {Layers} */
  layers = {};
  zoomed = false;
  /** The part of the photo that is shown, in its own pixels. */
  visible = { left: 0, top: 0, width: 0, height: 0 };
  drawIsDue = false;
  hasHdr = false;
  /** The colour space of the restored layer's canvas. @type {PredefinedColorSpace} */
  colorSpace = "srgb";

  container = element("stage", HTMLElement);
  frame = element("frame", HTMLElement);
  picture = element("picture", HTMLElement);
  slider = element("slider", HTMLInputElement);
  hdrImage = element("hdr", HTMLImageElement);

  /** @param {(zoomed: boolean) => void} onZoom */
  constructor(onZoom) {
    this.onZoom = onZoom;
    this.split(50);
    new ResizeObserver(() => this.draw()).observe(this.container);
    this.slider.addEventListener("input", () => this.split(this.slider.valueAsNumber));
    this.frame.addEventListener("pointerdown", (event) => this.drag(event));
    this.frame.addEventListener("dblclick", (event) => this.zoom(!this.zoomed, ...this.shareAt(event)));
    this.frame.addEventListener("wheel", (event) => {
      if (!this.zoomed || event.ctrlKey) return; // With Ctrl, the wheel is the browser's own zoom.
      event.preventDefault();
      this.pan(event.deltaX, event.deltaY);
    }, { passive: false });
    this.picture.addEventListener("keydown", (event) => {
      const step = ARROW_STEPS[event.key];
      if (!step) return;
      event.preventDefault();
      this.pan(PIXELS_PER_ARROW * step[0], PIXELS_PER_ARROW * step[1]);
    });
  }

  /** Shows the layers and takes ownership of their bitmaps. The previous ones are freed. @param {Layers} layers */
  show(layers) {
    for (const name of LAYER_NAMES) this.layers[name]?.close();
    this.layers = layers;
    this.draw();
  }

  /**
   * Sets or clears the HDR layer. A browser shows HDR only in an <img>, so that layer is the file itself.
   * @param {Blob | null} file
   */
  setHdrFile(file) {
    URL.revokeObjectURL(this.hdrImage.src);
    this.hasHdr = file !== null;
    if (file) this.hdrImage.src = URL.createObjectURL(file);
    else this.hdrImage.removeAttribute("src");
  }

  /**
   * Sets the colour space of the restored layer's canvas. On an sRGB screen, a software compositor draws a P3 canvas
   * too dull.
   * @param {PredefinedColorSpace} colorSpace
   */
  setColorSpace(colorSpace) {
    if (colorSpace === this.colorSpace) return;
    this.colorSpace = colorSpace;
    const canvas = element("restored", HTMLCanvasElement);
    canvas.replaceWith(canvas.cloneNode()); // A canvas keeps its first colour space.
    this.draw();
  }

  /**
   * Zooms to 100%, where a pixel of the photo is a pixel of the screen, or back to fit the window. The point `across`,
   * `down` (0 to 1) stays in view.
   * @param {boolean} zoomed
   */
  zoom(zoomed, across = 0.5, down = 0.5) {
    const { left, top, width, height } = this.visible;
    this.zoomed = zoomed;
    this.layOut();
    this.visible.left = left + across * (width - this.visible.width);
    this.visible.top = top + down * (height - this.visible.height);
    this.frame.classList.toggle("zoomed", zoomed);
    if (zoomed) this.picture.tabIndex = 0;
    else this.picture.removeAttribute("tabindex");
    this.onZoom(zoomed);
    this.draw();
  }

  /** Moves the divider. @param {number} percent how much of the frame's width shows sRGB */
  split(percent) {
    const rounded = Math.round(percent);
    this.slider.valueAsNumber = rounded;
    this.slider.setAttribute("aria-valuetext", `${rounded}% sRGB, ${100 - rounded}% restored`);
    this.frame.style.setProperty("--split", `${percent}%`);
  }

  /** Moves the view by this many CSS pixels. @param {number} right @param {number} down */
  pan(right, down) {
    this.visible.left += right * devicePixelRatio;
    this.visible.top += down * devicePixelRatio;
    if (this.drawIsDue) return;
    this.drawIsDue = true;
    requestAnimationFrame(() => this.draw());
  }

  /**
   * Follows a drag, which moves the divider. At 100% it moves the photo, unless it starts on the divider.
   * @param {PointerEvent} start
   */
  drag(start) {
    if (start.button !== 0 || !start.isPrimary) return;
    const pans = this.zoomed && start.target instanceof Node && this.picture.contains(start.target);
    const dragging = new AbortController(), { signal } = dragging;
    let last = start;
    /** @param {PointerEvent} event */
    const move = (event) => {
      if (event.pointerId !== start.pointerId) return;
      if (pans) this.pan(last.clientX - event.clientX, last.clientY - event.clientY);
      else this.split(100 * this.shareAt(event)[0]);
      last = event;
    };
    this.frame.setPointerCapture(start.pointerId);
    this.frame.addEventListener("pointermove", move, { signal });
    for (const end of ["pointerup", "pointercancel"]) {
      this.frame.addEventListener(end, () => dragging.abort(), { signal });
    }
    move(start);
  }

  /**
   * Returns how far across and down the frame a pointer is, from 0 to 1.
   * @param {MouseEvent} event
   * @returns {[number, number]}
   */
  shareAt({ clientX, clientY }) {
    const { left, top, width, height } = this.frame.getBoundingClientRect();
    return [clamp((clientX - left) / width, 0, 1), clamp((clientY - top) / height, 0, 1)];
  }

  /** Centres the frame on whole pixels of the screen, and returns its size in them. */
  layOut() {
    const photo = this.layers.plain, ratio = devicePixelRatio, { floor, max, min, round } = Math;
    const available = {
      width: floor(this.container.clientWidth * ratio),
      height: floor(this.container.clientHeight * ratio),
    };
    if (!photo || !available.width || !available.height) return { width: 0, height: 0 };
    const scale = this.zoomed ? 1 : min(available.width / photo.width, available.height / photo.height);
    const width = max(1, min(available.width, round(photo.width * scale)));
    const height = max(1, min(available.height, round(photo.height * scale)));
    this.visible.width = this.zoomed ? width : photo.width;
    this.visible.height = this.zoomed ? height : photo.height;
    this.visible.left = clamp(this.visible.left, 0, photo.width - this.visible.width);
    this.visible.top = clamp(this.visible.top, 0, photo.height - this.visible.height);
    Object.assign(this.frame.style, {
      left: `${floor((available.width - width) / 2) / ratio}px`,
      top: `${floor((available.height - height) / 2) / ratio}px`,
      width: `${width / ratio}px`,
      height: `${height / ratio}px`,
    });
    return { width, height };
  }

  draw() {
    this.drawIsDue = false;
    const size = this.layOut(), { left, top, width, height } = this.visible;
    for (const name of LAYER_NAMES) {
      const canvas = Object.assign(element(name, HTMLCanvasElement), size); // Setting the size also clears it.
      const context = canvas.getContext("2d", { colorSpace: name === "restored" ? this.colorSpace : "srgb" });
      const layer = this.layers[name];
      if (!context || !layer) continue;
      context.imageSmoothingEnabled = !this.zoomed;
      context.imageSmoothingQuality = "high";
      context.drawImage(layer, Math.round(left), Math.round(top), width, height, 0, 0, size.width, size.height);
    }
    const photo = this.layers.plain;
    if (!photo) return;
    Object.assign(this.hdrImage.style, {
      left: `${-100 * Math.round(left) / width}%`,
      top: `${-100 * Math.round(top) / height}%`,
      width: `${100 * photo.width / width}%`,
      height: `${100 * photo.height / height}%`,
    });
  }
}

/** @param {number} value @param {number} low @param {number} high */
function clamp(value, low, high) {
  return Math.max(low, Math.min(value, high));
}

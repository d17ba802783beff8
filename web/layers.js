// The three layers of a restored photo, as bitmaps: the ordinary picture, the restored one, and the overlay.

// The overlay's colours, from a slight loss to a strong one. They grow lighter, so they read without colour vision.
const RAMP = [[110, 40, 190], [225, 50, 130], [255, 140, 40], [255, 240, 130]];
// In thousandths of a unit of Oklab. A loss below `faint` is mostly JPEG noise.
const LOSS = { faint: 2, slight: 8, strong: 80 };

/** @param {import("./gamut.js").Decoded} decoded @param {PredefinedColorSpace} colorSpace */
export async function layersOf({ width, height, plain, restored, lost }, colorSpace) {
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

/** Lets the event loop run, so that the page stays responsive. */
function nextTask() {
  return new Promise((resolve) => setTimeout(resolve));
}

/** Returns the overlay's RGBA for each amount of loss, from 0 to 255. */
function overlayColours() {
  const colours = new Uint8ClampedArray(4 * 256);
  for (let loss = LOSS.faint; loss < 256; loss++) {
    const position = (RAMP.length - 1) * Math.min(loss / LOSS.strong, 1),
      stop = Math.min(position | 0, RAMP.length - 2);
    const rgb = RAMP[stop].map((from, channel) => from + (position - stop) * (RAMP[stop + 1][channel] - from));
    colours.set([...rgb, 230 * Math.min(loss / LOSS.slight, 1)], 4 * loss);
  }
  return colours;
}

/** Returns the overlay's colours as a CSS gradient, for its legend. */
export function rampGradient() {
  return `linear-gradient(to right, ${RAMP.map((rgb) => `rgb(${rgb})`)})`;
}

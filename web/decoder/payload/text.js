// Finds the payloads in a file's metadata.

import { ascii, viewOf } from "../bytes.js";
import { MAX_PAYLOAD_TEXT } from "../containers/limits.js";
import { GamutError } from "../errors.js";
import { check } from "./fields.js";
import { readPayload } from "./payload.js";
/** @import { Field } from "../containers/file.js" */

const MAX_COPIES = 8;
const FRAME = /gamutcli:(\d{1,3})\/(\d{1,3}):([^:]*)(?=:)/g;
const BASE_85 = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~";

/** Returns every valid payload that the file carries. Throws if there is none. @param {Field[]} fields */
export async function readPayloads(fields) {
  const texts = fields.map(textOf).filter((text) => text.includes("gamutcli:"));
  if (texts.length === 0 && !fields.some(({ name }) => name === "gamutcli")) throw new GamutError("missing");
  const payloads = [];
  let failure = new GamutError("damaged");
  for (const text of [...new Set(wholeCopies(texts).reverse())].slice(0, MAX_COPIES)) {
    try {
      payloads.push(await readPayload(fromBase85(text)));
    } catch (error) {
      if (!(error instanceof GamutError)) throw error;
      if (error.reason === "newer") failure = error;
    }
  }
  if (payloads.length === 0) throw failure;
  return payloads;
}

/** @param {Field} field */
function textOf({ name, data }) {
  const text = ascii(data).replaceAll("\0", ""); // This also turns UTF-16 of either byte order into ASCII.
  return name === "xmp" ? text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&") : text;
}

/**
 * Joins the numbered frames, and returns the text of each copy of a payload that has all its parts.
 * @param {string[]} texts
 */
function wholeCopies(texts) {
  const copies = [];
  let parts = [];
  for (const [, number, total, part] of texts.flatMap((text) => [...text.matchAll(FRAME)])) {
    if (Number(number) !== parts.length + 1) parts = [];
    if (Number(number) === parts.length + 1 && parts.push(part) === Number(total)) copies.push(parts.join(""));
  }
  return copies.filter((copy) => copy.length <= MAX_PAYLOAD_TEXT);
}

/** @param {string} text */
function fromBase85(text) {
  const bytes = new Uint8Array(4 * Math.ceil(text.length / 5)), view = viewOf(bytes);
  for (let at = 0; at < text.length; at += 5) {
    let group = 0;
    for (const character of text.slice(at, at + 5).padEnd(5, "~")) {
      const digit = BASE_85.indexOf(character);
      group = 85 * group + digit;
      check(digit >= 0 && group < 2 ** 32);
    }
    view.setUint32(at / 5 * 4, group);
  }
  return bytes.subarray(0, Math.floor(text.length * 4 / 5));
}

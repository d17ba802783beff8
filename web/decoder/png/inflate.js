// Inflates zlib data with the browser's own inflater.

/** @import { Bytes } from "../bytes.js" */

const FEED_BYTES = 16_384; // A browser inflates all that it is given at once, to as much as 1,032 times the size.

/** Yields the inflated data, piece by piece. @param {Bytes[]} compressed @returns {AsyncGenerator<Bytes>} */
export async function* inflated(compressed) {
  const pieces = smallPieces(compressed);
  const source = new ReadableStream({
    pull(controller) {
      const { value } = pieces.next();
      if (value) controller.enqueue(value);
      else controller.close();
    },
  });
  const reader = source.pipeThrough(new DecompressionStream("deflate")).getReader();
  try {
    for (let read = await reader.read(); !read.done; read = await reader.read()) yield read.value;
  } finally {
    reader.cancel().catch(() => {}); // Any failure has been thrown already.
  }
}

/** @param {Bytes[]} arrays */
function* smallPieces(arrays) {
  for (const array of arrays) {
    for (let at = 0; at < array.length; at += FEED_BYTES) yield array.subarray(at, at + FEED_BYTES);
  }
}

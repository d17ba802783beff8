// How much a file may ask of us. These are the limits of the Python reader, and are checked before memory is taken.

export const MAX_PIXELS = 500_000_000;
export const MAX_PNG_SIDE = 1_000_000;
export const MAX_PAYLOAD_TEXT = 1_250_000;
export const MAX_FIELD_BYTES = 8_000_000; // one text chunk, once inflated
export const MAX_METADATA_BYTES = 32_000_000; // all of them
export const DEFLATE_RATIO = 1032; // the most that it can reach

// Limits on the size of a file's contents. They are the Python reader's, and are checked before memory is allocated.

export const MAX_PIXELS = 500_000_000;
export const MAX_PNG_SIDE = 1_000_000;
export const MAX_PAYLOAD_TEXT = 1_250_000;
export const MAX_FIELD_BYTES = 8_000_000; // For one text chunk, once inflated.
export const MAX_METADATA_BYTES = 32_000_000; // For all the text chunks together.
export const MAX_DEFLATE_RATIO = 1032; // The highest ratio that deflate can reach.

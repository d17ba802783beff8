// Why a file cannot be restored.

const REASONS = {
  format: "This is not a JPEG or PNG file.",
  unreadable: "This file is damaged, or too large for this browser.",
  missing: "This file has no colour model: gamut did not write it, or its metadata was stripped.",
  damaged: "This file's colour model is damaged.",
  newer: "This file's colour model needs a newer release of gamut.",
  resized: "This picture was cropped or scaled after export, or carries another photo's colour model.",
  edited: "This picture was edited or compressed again after export, or carries another photo's colour model.",
  webgl: "Restoring colour needs WebGL 2, which this browser lacks, has switched off, or could not keep running.",
  orientation: "This browser may not turn this picture as its orientation tag says.",
  hdr: "This browser already shows this picture in HDR.",
};

/** Why a file's colour cannot be restored: `message` is a sentence for people, and `reason` a word for programs. */
export class GamutError extends Error {
  /** @param {keyof typeof REASONS} reason @param {unknown} [cause] */
  constructor(reason, cause) {
    super(REASONS[reason], { cause });
    this.name = "GamutError";
    this.reason = reason;
  }
}

/**
 * Wraps any other error in a GamutError. Such an error comes from damaged data, or from a lack of memory.
 * @param {unknown} error
 */
export function asGamutError(error) {
  return error instanceof GamutError ? error : new GamutError("unreadable", error);
}

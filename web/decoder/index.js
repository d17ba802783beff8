// Restores the wide-gamut colour of a JPEG or PNG that `gamut reduce` wrote. MIT licence.
//
//   <script type="module" src="gamut.js"></script>      <img data-gamut src="photo.jpg" alt="...">
//   import { restore } from "./gamut.js";               const imageData = await restore(blob);
//
// docs/web.md is the manual, and docs/format.md the specification.

import { exifTag } from "./containers/exif.js";
import { readFile } from "./containers/file.js";
import { GamutError } from "./errors.js";
import { watchPage } from "./page/watch.js";
import { decode, restore, supportsP3 } from "./restore.js";

export { decode, exifTag, GamutError, readFile, restore, supportsP3 };

if (typeof document !== "undefined") watchPage();

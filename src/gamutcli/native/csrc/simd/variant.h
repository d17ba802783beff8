/* Everything that is compiled once per instruction set, each part after those it builds on.
 * The including file sets LANES, REGISTERS, VARIANT and VARIANT_NAME. */
#include "vector.h"
#include "matmul.h"

#include "colour.h"
#include "score.h"
#include "scale.h"
#include "sycc.h"
#include "inverse_dct.h"
#include "jpeg.h"
#include "hdr.h"

#include "inputs.h"
#include "samples.h"
#include "window.h"
#include "restore.h"

#include "gradients.h"
#include "latent_update.h"
#include "weight_update.h"

const Variant VARIANT = {
    VARIANT_NAME,    clip_pixels,  encode_jpeg,    show_ycbcr,   fill_samples,  restore_rows,
    shard_gradients, update_layer, update_latents, score_pixels, filter_across, filter_down,
    &HDR_PASSES,
};

/* The squared errors behind the PSNR of `compare`. native/score.py is the reference. */

INLINE void look_up_prophoto(const Original *picture, size_t first, int count, float linear[3][TILE]) {
    /* The spare pixels of the last tile are black in every picture, so they add no error. */
    if (count < TILE) memset(linear, 0, 3 * sizeof *linear);
    look_up(picture, first, count, linear);
    for (int p = 0; p < TILE; p += LANES) {
        const floats rgb[3] = {load(linear[0] + p), load(linear[1] + p), load(linear[2] + p)};
        UNROLL for (int c = 0; c < 3; c++) store(linear[c] + p, dot3(picture->matrix + 3 * c, rgb));
    }
}

/* Marks the original's pixels outside sRGB in `outside` (count). Adds the squared errors to `sums` (versions, 2):
 * first those inside sRGB, then those outside. */
static void score_pixels(const Comparison *comparison, size_t count, uint8_t *outside, double *sums) {
    float reference[3][TILE], compared[3][TILE];
    int32_t masks[TILE];
    const Original *original = &comparison->pictures[0];
    for (size_t first = 0; first < count; first += TILE) {
        const int used = count - first < TILE ? (int)(count - first) : TILE;
        look_up_prophoto(original, first, used, reference);
        for (int p = 0; p < TILE; p += LANES) {
            const floats rgb[3] = {load(reference[0] + p), load(reference[1] + p), load(reference[2] + p)};
            floats beyond = splat(0);
            UNROLL for (int c = 0; c < 3; c++) {
                const floats value = dot3(comparison->to_srgb + 3 * c, rgb);
                beyond = vmax(beyond, vmax(original->gamut_min - value, value - original->gamut_max));
            }
            *(ints *)(masks + p) = beyond > 0;
        }
        for (int p = 0; p < used; p++) outside[first + p] = masks[p] & 1;

        for (int version = 0; version < comparison->versions; version++) {
            floats inside_sum = splat(0), outside_sum = splat(0);
            look_up_prophoto(&comparison->pictures[1 + version], first, used, compared);
            for (int p = 0; p < TILE; p += LANES) {
                floats error = splat(0);
                UNROLL for (int c = 0; c < 3; c++) {
                    const floats difference = clamp(load(compared[c] + p), 0, 1) - load(reference[c] + p);
                    error += difference * difference;
                }
                const ints mask = *(ints *)(masks + p);
                inside_sum += keep(~mask, error), outside_sum += keep(mask, error);
            }
            sums[2 * version] += sum_lanes(inside_sum) / 3, sums[2 * version + 1] += sum_lanes(outside_sum) / 3;
        }
    }
}

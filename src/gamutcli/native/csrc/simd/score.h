/* The squared errors behind the PSNR of `compare`. */

INLINE void look_up_prophoto(const Original *picture, size_t first, int count, float linear[3][TILE]) {
    if (count < TILE) memset(linear, 0, 3 * sizeof *linear); /* black in every picture, so it adds no error */
    look_up(picture, first, count, linear);
    for (int p = 0; p < TILE; p += LANES) {
        const floats rgb[3] = {load(linear[0] + p), load(linear[1] + p), load(linear[2] + p)};
        UNROLL for (int c = 0; c < 3; c++) store(linear[c] + p, mix(picture->matrix + 3 * c, rgb));
    }
}

/* Marks the original's pixels outside sRGB, and adds to `sums`, which is (versions, inside or outside). */
static void score_pixels(const Comparison *comparison, size_t count, uint8_t *outside, double *sums) {
    float wanted[3][TILE], found[3][TILE];
    int32_t masks[TILE];
    const Original *original = &comparison->pictures[0];
    for (size_t first = 0; first < count; first += TILE) {
        const int used = count - first < TILE ? (int)(count - first) : TILE;
        look_up_prophoto(original, first, used, wanted);
        for (int p = 0; p < TILE; p += LANES) {
            const floats rgb[3] = {load(wanted[0] + p), load(wanted[1] + p), load(wanted[2] + p)};
            floats beyond = splat(0);
            UNROLL for (int c = 0; c < 3; c++) {
                const floats value = mix(comparison->to_srgb + 3 * c, rgb);
                beyond = highest(beyond, highest(original->least - value, value - original->most));
            }
            *(ints *)(masks + p) = beyond > 0;
        }
        for (int p = 0; p < used; p++) outside[first + p] = masks[p] & 1;

        for (int version = 0; version < comparison->versions; version++) {
            floats inside_sum = splat(0), outside_sum = splat(0);
            look_up_prophoto(&comparison->pictures[1 + version], first, used, found);
            for (int p = 0; p < TILE; p += LANES) {
                floats error = splat(0);
                UNROLL for (int c = 0; c < 3; c++) {
                    const floats difference = clamp(load(found[c] + p), 0, 1) - load(wanted[c] + p);
                    error += difference * difference;
                }
                const ints mask = *(ints *)(masks + p);
                inside_sum += keep(~mask, error), outside_sum += keep(mask, error);
            }
            sums[2 * version] += sum_lanes(inside_sum) / 3, sums[2 * version + 1] += sum_lanes(outside_sum) / 3;
        }
    }
}

/* Pool rows for scattered pixels: their features and gains. */

enum { PATCH_ROW = 32 }; /* holds SIDE pixels, and is a whole vector */

INLINE void survey_pixel(const Picture *picture, const int16_t *near, int64_t position, Surroundings *s, int p) {
    const int width = picture->width, y = (int)(position / width), x = (int)(position % width);
    const int inside = x >= RADIUS && x - RADIUS + PATCH_ROW / 3 < width;
    uint8_t patch[SIDE][PATCH_ROW] = {{0}};
    for (int i = 0; i < SIDE; i++) {
        const uint8_t *row = nearest_row(picture, y + i - RADIUS);
        if (inside)
            memcpy(patch[i], row + 3 * (size_t)(x - RADIUS), PATCH_ROW);
        else
            for (int j = 0; j < SIDE; j++)
                memcpy(patch[i] + 3 * j, row + 3 * (size_t)larger(0, smaller(x + j - RADIUS, width - 1)), 3);
    }
    int16_t three[PATCH_ROW], five[PATCH_ROW], nine[PATCH_ROW];
    for (int k = 0; k < PATCH_ROW; k++) {
        three[k] = (int16_t)(patch[3][k] + patch[4][k] + patch[5][k]);
        five[k] = (int16_t)(three[k] + patch[2][k] + patch[6][k]);
        nine[k] = (int16_t)(five[k] + patch[0][k] + patch[1][k] + patch[7][k] + patch[8][k]);
    }
    UNROLL for (int c = 0; c < 3; c++) {
        const int at = 3 * RADIUS + c, code = patch[RADIUS][at];
        int sums[SUMS] = {[SUM_CENTRE] = code, [SUM_NEAR] = near[code]};
        sums[SUM_CROSS] = three[at] - code + patch[RADIUS][at - 3] + patch[RADIUS][at + 3];
        UNROLL for (int k = -3; k <= 3; k += 3) {
            sums[SUM_BOX1] += three[at + k];
            sums[SUM_NEAR_BOX1] += near[patch[3][at + k]] + near[patch[4][at + k]] + near[patch[5][at + k]];
        }
        UNROLL for (int k = -6; k <= 6; k += 3) sums[SUM_BOX2] += five[at + k];
        UNROLL for (int k = -12; k <= 12; k += 3) sums[SUM_BOX4] += nine[at + k];
        UNROLL for (int k = 0; k < SUMS; k++) s->sums[k][c][p] = (int16_t)sums[k];
    }
    s->x[p] = fraction(x, width);
    s->y[p] = fraction(y, picture->height);
}

static void describe_pixels(const Picture *picture, const int64_t *positions, size_t count, uint16_t *pool,
                            float *scratch) {
    const int features = feature_count(picture->kind), filled = features + POOL_TARGET;
    float(*values)[TILE] = (float(*)[TILE])take(&scratch, filled * TILE);
    uint16_t packed[PAPER_FEATURES + POOL_TARGET][TILE];
    int16_t near[256];
    Surroundings s = {0};
    Colours colours;
    for (int code = 0; code < 256; code++) near[code] = nearness(picture->kind, (int16_t)code);
    for (size_t first = 0; first < count; first += TILE) {
        const int used = count - first < TILE ? (int)(count - first) : TILE;
        for (int p = 0; p < used; p++) survey_pixel(picture, near, positions[first + p], &s, p);
        find_colours(picture, &s, &colours);
        find_features(picture->kind, &s, &colours, values);
        for (int c = 0; c < 3; c++)
            for (int p = 0; p < TILE; p += LANES) {
                store(values[features + POOL_GAINS + c] + p, load(colours.coarse[c] + p) * (1 / picture->scale));
                store(values[features + POOL_GAINS + 3 + c] + p, load(colours.fine[c] + p) * (1 / picture->scale));
            }
        for (int k = 0; k < filled; k++)
            for (int p = 0; p < TILE; p += LANES) store_halves(packed[k] + p, load(values[k] + p));
        for (int p = 0; p < used; p++)
            for (int k = 0; k < filled; k++) pool[(first + p) * (features + POOL_TAIL) + k] = packed[k][p];
    }
}

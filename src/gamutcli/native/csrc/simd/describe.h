/* Pool rows for scattered pixels: all but their weights and forms. */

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
        UNROLL for (int k = 0; k < SUMS; k++) s->sums[k][c][p] = (float)sums[k];
    }
    s->x[p] = fraction(x, width);
    s->y[p] = fraction(y, picture->height);
}

enum { SYCC_SIDE = 2 * SYCC_RADIUS + 1, SYCC_RUN = 3 * SYCC_SIDE, SYCC_ROW = 16 }; /* a run, padded to a whole vector */

/* The square around a pixel. Beyond the picture, the edge repeats. */
INLINE void read_patch(const Picture *picture, int y, int x, uint8_t patch[SYCC_SIDE][SYCC_ROW]) {
    const int inside = x >= SYCC_RADIUS && x + SYCC_RADIUS + 1 < picture->width;
    UNROLL for (int i = 0; i < SYCC_SIDE; i++) {
        const uint8_t *row = nearest_row(picture, y + i - SYCC_RADIUS);
        if (inside)
            memcpy(patch[i], row + 3 * (size_t)(x - SYCC_RADIUS), SYCC_ROW);
        else
            for (int j = 0; j < SYCC_SIDE; j++)
                memcpy(patch[i] + 3 * j, row + 3 * (size_t)larger(0, smaller(x + j - SYCC_RADIUS, picture->width - 1)), 3);
    }
}

/* As a conversion to RGB and back leaves it. */
INLINE void clamp_patch(uint8_t patch[SYCC_SIDE][SYCC_ROW]) {
    int32_t planes[3][32] = {{0}};
    UNROLL for (int i = 0; i < SYCC_SIDE; i++)
        UNROLL for (int k = 0; k < SYCC_RUN; k++) planes[k % 3][SYCC_SIDE * i + k / 3] = patch[i][k];
    for (int p = 0; p < 32; p++) {
        int32_t v[3] = {planes[0][p], planes[1][p], planes[2][p]};
        ycbcr_to_rgb(v), rgb_to_ycbcr(v);
        UNROLL for (int c = 0; c < 3; c++) planes[c][p] = v[c];
    }
    UNROLL for (int i = 0; i < SYCC_SIDE; i++)
        UNROLL for (int k = 0; k < SYCC_RUN; k++) patch[i][k] = (uint8_t)planes[k % 3][SYCC_SIDE * i + k / 3];
}

/* Each sum of the sYCC kind, for `count` pixels: the centre, its four neighbours, 3 x 3 and 5 x 5. */
INLINE void survey_sycc(const Picture *picture, const int64_t *positions, const uint8_t *clamped, int count,
                        Surroundings *s) {
    uint8_t patches[TILE][SYCC_SIDE][SYCC_ROW] = {{{0}}};
    for (int p = 0; p < count; p++) {
        const int y = (int)(positions[p] / picture->width), x = (int)(positions[p] % picture->width);
        read_patch(picture, y, x, patches[p]);
        s->x[p] = fraction(x, picture->width), s->y[p] = fraction(y, picture->height), s->clamped[p] = clamped[p] != 0;
    }
    for (int p = 0; p < count; p++)
        if (clamped[p]) clamp_patch(patches[p]);
    for (int p = 0; p < count; p++) {
        uint8_t(*patch)[SYCC_ROW] = patches[p];
        int16_t three[SYCC_ROW], five[SYCC_ROW];
        for (int k = 0; k < SYCC_ROW; k++) {
            three[k] = (int16_t)(patch[1][k] + patch[2][k] + patch[3][k]);
            five[k] = (int16_t)(three[k] + patch[0][k] + patch[4][k]);
        }
        UNROLL for (int c = 0; c < 3; c++) {
            const int at = 3 * SYCC_RADIUS + c, centre = patch[2][at];
            const int sums[SYCC_SUMS] = {
                centre,
                three[at] - centre + patch[2][at - 3] + patch[2][at + 3],
                three[at - 3] + three[at] + three[at + 3],
                five[at - 6] + five[at - 3] + five[at] + five[at + 3] + five[at + 6],
            };
            UNROLL for (int k = 0; k < SYCC_SUMS; k++) s->sums[k][c][p] = (float)sums[k];
        }
    }
}

static void describe_pixels(const Picture *picture, const Samples *samples, uint16_t *pool, float *scratch) {
    const int features = feature_count(picture->kind), filled = features + POOL_WEIGHT;
    const float unit = 1 / picture->scale;
    float(*values)[TILE] = (float(*)[TILE])take(&scratch, filled * TILE), wanted[3][TILE] = {{0}};
    uint16_t packed[PAPER_FEATURES + POOL_WEIGHT][TILE];
    int16_t near[256];
    Surroundings s = {0};
    Colours colours;
    for (int code = 0; code < 256; code++) near[code] = nearness(picture->kind, (int16_t)code);
    for (size_t first = 0; first < samples->count; first += TILE) {
        const int used = samples->count - first < TILE ? (int)(samples->count - first) : TILE;
        if (picture->kind == KIND_SYCC)
            survey_sycc(picture, samples->positions + first, samples->clamped + first, used, &s);
        else
            for (int p = 0; p < used; p++) survey_pixel(picture, near, samples->positions[first + p], &s, p);
        for (int p = 0; p < used; p++)
            UNROLL for (int c = 0; c < 3; c++) wanted[c][p] = samples->wanted[3 * (first + p) + c];
        find_colours(picture, &s, &colours);
        find_features(picture->kind, &s, &colours, values);
        for (int c = 0; c < 3; c++)
            for (int p = 0; p < TILE; p += LANES) {
                store(values[features + POOL_GAINS + c] + p, load(colours.coarse[c] + p) * unit);
                store(values[features + POOL_GAINS + 3 + c] + p, load(colours.fine[c] + p) * unit);
                store(values[features + POOL_TARGET + c] + p, (load(wanted[c] + p) - load(colours.base[c] + p)) * unit);
            }
        for (int k = 0; k < filled; k++)
            for (int p = 0; p < TILE; p += LANES) store_halves(packed[k] + p, load(values[k] + p));
        for (int p = 0; p < used; p++) {
            uint16_t *row = pool + (first + p) * (features + POOL_TAIL);
            UNROLL for (int k = 0; k < filled; k++) row[k] = packed[k][p];
            row[features + POOL_X] = (uint16_t)(s.x[p] * 65535 + 0.5f);
            row[features + POOL_Y] = (uint16_t)(s.y[p] * 65535 + 0.5f);
        }
    }
}

/* Builds training samples from pixels that are scattered over a picture. native/pixels.py has the reference. */

enum { PATCH_ROW = 32 }; /* Bytes: enough for SIDE pixels, and a whole vector. */

/* Fills in pixel p of the tile from the 9 x 9 pixels around `position`. `near` is a table of `nearness`. */
INLINE void sum_neighbourhood(const Picture *picture, const int16_t *near, int64_t position, Neighbourhoods *s, int p) {
    const int width = picture->width, y = (int)(position / width), x = (int)(position % width);
    const int inside = x >= RADIUS && x - RADIUS + PATCH_ROW / 3 < width;
    uint8_t patch[SIDE][PATCH_ROW] = {{0}};
    for (int i = 0; i < SIDE; i++) {
        const uint8_t *row = nearest_row(picture, y + i - RADIUS);
        if (inside)
            memcpy(patch[i], row + 3 * (size_t)(x - RADIUS), PATCH_ROW);
        else
            for (int j = 0; j < SIDE; j++)
                memcpy(patch[i] + 3 * j, row + 3 * (size_t)imax(0, imin(x + j - RADIUS, width - 1)), 3);
    }
    int16_t three[PATCH_ROW], five[PATCH_ROW], nine[PATCH_ROW]; /* Sums down each column, over so many rows. */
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

/* One row of the sYCC kind's patch has SYCC_RUN bytes, and is padded to SYCC_ROW, a whole vector. */
enum { SYCC_SIDE = 2 * SYCC_RADIUS + 1, SYCC_RUN = 3 * SYCC_SIDE, SYCC_ROW = 16 };

/* Reads the 5 x 5 pixels around (y, x). Beyond the picture, its edges repeat. */
INLINE void read_patch(const Picture *picture, int y, int x, uint8_t patch[SYCC_SIDE][SYCC_ROW]) {
    const int inside = x >= SYCC_RADIUS && x + SYCC_RADIUS + 1 < picture->width;
    UNROLL for (int i = 0; i < SYCC_SIDE; i++) {
        const uint8_t *row = nearest_row(picture, y + i - SYCC_RADIUS);
        if (inside)
            memcpy(patch[i], row + 3 * (size_t)(x - SYCC_RADIUS), SYCC_ROW);
        else
            for (int j = 0; j < SYCC_SIDE; j++)
                memcpy(patch[i] + 3 * j, row + 3 * (size_t)imax(0, imin(x + j - SYCC_RADIUS, picture->width - 1)), 3);
    }
}

/* Converts a patch of YCbCr to clamped RGB and back, which loses what was out of range. */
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

/* Fills in the sYCC kind's sums for `count` pixels: the centre, its four neighbours, 3 x 3 and 5 x 5. */
INLINE void sum_sycc_neighbourhoods(const Picture *picture, const int64_t *positions, const uint8_t *clamped, int count,
                        Neighbourhoods *s) {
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

/* Fills `rows` (count, features + SAMPLE_TAIL), except for SAMPLE_WEIGHT and SAMPLE_FORM. The gains and the target
 * are in units of the model's scale. */
static void fill_samples(const Picture *picture, const SamplePixels *samples, uint16_t *rows, float *scratch) {
    const int features = feature_count(picture->kind), filled = features + SAMPLE_WEIGHT;
    const float unit = 1 / picture->scale;
    float(*values)[TILE] = (float(*)[TILE])take_scratch(&scratch, filled * TILE), target[3][TILE] = {{0}};
    uint16_t packed[PAPER_FEATURES + SAMPLE_WEIGHT][TILE];
    int16_t near[256];
    Neighbourhoods s = {0};
    Colours colours;
    for (int code = 0; code < 256; code++) near[code] = nearness(picture->kind, (int16_t)code);
    for (size_t first = 0; first < samples->count; first += TILE) {
        const int used = samples->count - first < TILE ? (int)(samples->count - first) : TILE;
        if (picture->kind == KIND_SYCC)
            sum_sycc_neighbourhoods(picture, samples->positions + first, samples->clamped + first, used, &s);
        else
            for (int p = 0; p < used; p++) sum_neighbourhood(picture, near, samples->positions[first + p], &s, p);
        for (int p = 0; p < used; p++)
            UNROLL for (int c = 0; c < 3; c++) target[c][p] = samples->target[3 * (first + p) + c];
        compute_colours(picture, &s, &colours);
        compute_features(picture->kind, &s, &colours, values);
        for (int c = 0; c < 3; c++)
            for (int p = 0; p < TILE; p += LANES) {
                store(values[features + SAMPLE_GAINS + c] + p, load(colours.coarse[c] + p) * unit);
                store(values[features + SAMPLE_GAINS + 3 + c] + p, load(colours.fine[c] + p) * unit);
                store(values[features + SAMPLE_TARGET + c] + p,
                      (load(target[c] + p) - load(colours.base[c] + p)) * unit);
            }
        for (int k = 0; k < filled; k++)
            for (int p = 0; p < TILE; p += LANES) store_halves(packed[k] + p, load(values[k] + p));
        for (int p = 0; p < used; p++) {
            uint16_t *row = rows + (first + p) * (features + SAMPLE_TAIL);
            UNROLL for (int k = 0; k < filled; k++) row[k] = packed[k][p];
            row[features + SAMPLE_X] = (uint16_t)(s.x[p] * 65535 + 0.5f);
            row[features + SAMPLE_Y] = (uint16_t)(s.y[p] * 65535 + 0.5f);
        }
    }
}

/* Applies gamut's own gain map and its filter. hdr/refinement.py is the reference. It works down narrow bands of
 * columns, so that the three rows that the filter reads stay in the cache. */

enum { BAND = TILE - 2 }; /* A tile has one more column on each side than the band. */
static const float KNOTS[3] = {-8, -5, -1}, SOFTNESS = 10, MAX_STOPS = 0.5f;

typedef struct {
    float planes[6][TILE + LANES]; /* The levels of R, G and B, then their gains. */
} LevelRow;

/* Reads the clamped RGB codes of the tile whose second pixel is at (y, left). Beyond the picture, its edges repeat. */
INLINE void look_up_band(const Refinement *r, const uint8_t *ycbcr, int y, int left, float tile[3][TILE]) {
    const uint8_t *row = ycbcr + 3 * (size_t)imax(0, imin(y, r->height - 1)) * r->width;
    uint8_t edge[3 * TILE];
    BaseImage base = {.original.pixels = edge, .is_ycbcr = 1};
    if (left >= 1 && left - 1 + TILE <= r->width)
        base.original.pixels = row + 3 * (left - 1);
    else
        for (int p = 0; p < TILE; p++) memcpy(edge + 3 * p, row + 3 * imax(0, imin(left - 1 + p, r->width - 1)), 3);
    look_up_base(&base, 0, TILE, tile);
}

/* Computes one row of the band. A level is log2(linear HDR + offset), before the filter. */
INLINE void measure_levels(const Refinement *r, int y, int left, LevelRow *row) {
    float base[3][TILE], map[3][TILE];
    look_up_band(r, r->base, y, left, base), look_up_band(r, r->map, y, left, map);
    for (int p = 0; p < TILE; p += LANES) {
        floats rgb[3], unused;
        UNROLL for (int c = 0; c < 3; c++) rgb[c] = decode_srgb(KIND_SYCC, load(base[c] + p), &unused);
        convert(r->from_srgb, rgb);
        UNROLL for (int c = 0; c < 3; c++) {
            const floats gain = r->min_gain + r->step * load(map[c] + p);
            store(row->planes[c] + p, fast_log2(rgb[c] + r->offset) + gain), store(row->planes[3 + c] + p, gain);
        }
    }
}

INLINE floats soft_difference(floats sum_of_four, floats centre) {
    const floats difference = sum_of_four * 0.25f - centre;
    return difference / (1 + SOFTNESS * vabs(difference));
}

/* Filters the LANES pixels from column p + 1 of the middle one of three rows, and gives their linear HDR in `rgb`. */
INLINE void refine_pixels(const Refinement *r, LevelRow *const *rows, int p, floats *rgb) {
    floats inputs[REFINEMENT_INPUTS - 1];
    UNROLL for (int plane = 0; plane < 6; plane++) {
        const float *up = rows[0]->planes[plane] + p, *at = rows[1]->planes[plane] + p;
        const float *down = rows[2]->planes[plane] + p;
        floats *input = inputs + plane + plane / 3 * 3;
        input[0] = soft_difference(load(up + 1) + load(at) + load(at + 2) + load(down + 1), load(at + 1));
        input[3] = soft_difference(load(up) + load(up + 2) + load(down) + load(down + 2), load(at + 1));
    }
    for (int c = 0; c < 3; c++) {
        const floats level = load(rows[1]->planes[c] + p + 1);
        floats change[3];
        UNROLL for (int knot = 0; knot < 3; knot++) {
            const float *weights = r->weights[c][knot];
            change[knot] = splat(weights[REFINEMENT_INPUTS - 1]);
            UNROLL for (int i = 0; i < REFINEMENT_INPUTS - 1; i++) change[knot] += weights[i] * inputs[i];
        }
        floats blend = change[0];
        UNROLL for (int knot = 1; knot < 3; knot++) {
            const floats share = clamp((level - KNOTS[knot - 1]) * (1 / (KNOTS[knot] - KNOTS[knot - 1])), 0, 1);
            blend += share * (change[knot] - change[knot - 1]);
        }
        const floats stops = clamp(level + clamp(blend, -MAX_STOPS, MAX_STOPS), -60, 60);
        rgb[c] = vmax(fast_exp2(stops) - r->offset, splat(0));
    }
}

/* Writes rows `top` to `bottom`, as linear RGB in the output's space, to `result` (bottom - top, width, 3). */
static void refine_rows(const Refinement *r, int top, int bottom, float *result) {
    LevelRow ring[3] = {0};
    for (int left = 0; left < r->width; left += BAND) {
        LevelRow *rows[3] = {ring, ring + 1, ring + 2};
        measure_levels(r, top - 1, left, rows[1]), measure_levels(r, top, left, rows[2]);
        for (int y = top; y < bottom; y++) {
            float tile[3][TILE];
            LevelRow *oldest = rows[0];
            rows[0] = rows[1], rows[1] = rows[2], rows[2] = oldest;
            measure_levels(r, y + 1, left, rows[2]);
            for (int p = 0; p < TILE; p += LANES) {
                floats rgb[3];
                refine_pixels(r, rows, p, rgb);
                UNROLL for (int c = 0; c < 3; c++) store(tile[c] + p, dot3(r->to_output + 3 * c, rgb));
            }
            put_floats(tile, (size_t)imin(BAND, r->width - left), result + 3 * ((size_t)(y - top) * r->width + left));
        }
    }
}

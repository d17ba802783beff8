/* gamut's own gain map with its filter, as hdr/refinement.py has it. It works down bands of columns, in which three
 * rows at a time stay in the cache. */

enum { BAND = TILE - 2 }; /* a tile has one more column on each side */
static const float KNOTS[3] = {-8, -5, -1}, SOFTNESS = 10, MAX_STOPS = 0.5f;

typedef struct {
    float planes[6][TILE + LANES]; /* the levels of R, G and B, then their gains */
} LevelRow;

/* The clamped codes of the tile whose second pixel is at (y, left). Beyond the edges, the picture repeats them. */
INLINE void look_up_band(const Refinement *r, const uint8_t *ycbcr, int y, int left, float tile[3][TILE]) {
    const uint8_t *row = ycbcr + 3 * (size_t)larger(0, smaller(y, r->height - 1)) * r->width;
    uint8_t edge[3 * TILE];
    Layer layer = {.original.pixels = edge, .is_ycbcr = 1};
    if (left >= 1 && left - 1 + TILE <= r->width)
        layer.original.pixels = row + 3 * (left - 1);
    else
        for (int p = 0; p < TILE; p++) memcpy(edge + 3 * p, row + 3 * larger(0, smaller(left - 1 + p, r->width - 1)), 3);
    look_up_layer(&layer, 0, TILE, tile);
}

INLINE void measure_levels(const Refinement *r, int y, int left, LevelRow *row) {
    float base[3][TILE], map[3][TILE];
    look_up_band(r, r->base, y, left, base), look_up_band(r, r->map, y, left, map);
    for (int p = 0; p < TILE; p += LANES) {
        floats rgb[3], unused;
        UNROLL for (int c = 0; c < 3; c++) rgb[c] = decode_srgb(KIND_SYCC, load(base[c] + p), &unused);
        convert(r->from_srgb, rgb);
        UNROLL for (int c = 0; c < 3; c++) {
            const floats gain = r->least + r->step * load(map[c] + p);
            store(row->planes[c] + p, binary_log(rgb[c] + r->offset) + gain), store(row->planes[3 + c] + p, gain);
        }
    }
}

INLINE floats soft_difference(floats sum_of_four, floats centre) {
    const floats difference = sum_of_four * 0.25f - centre;
    return difference / (1 + SOFTNESS * magnitude(difference));
}

/* Of the pixels from column p + 1 of the middle row. */
INLINE void refine_pixels(const Refinement *r, LevelRow *const *rows, int p, floats *rgb) {
    floats inputs[REFINEMENT_INPUTS - 1];
    UNROLL for (int plane = 0; plane < 6; plane++) {
        const float *up = rows[0]->planes[plane] + p, *at = rows[1]->planes[plane] + p, *down = rows[2]->planes[plane] + p;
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
        rgb[c] = highest(power_of_two(stops) - r->offset, splat(0));
    }
}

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
                UNROLL for (int c = 0; c < 3; c++) store(tile[c] + p, mix(r->to_output + 3 * c, rgb));
            }
            put_floats(tile, (size_t)smaller(BAND, r->width - left), result + 3 * ((size_t)(y - top) * r->width + left));
        }
    }
}

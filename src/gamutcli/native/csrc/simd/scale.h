/* Scales a picture down in two passes, `filter_across` and `filter_down`. native/scaling.py is the reference, and
 * explains the planes. */

static const float NO_LIMIT = -1e30f; /* The limits of a transparent pixel, which any visible pixel overrules. */

/* Computes the planes of one column, (PLANES, LANES), in place. It starts with three samples and the opacity. */
INLINE void fill_planes(const Scaling *s, float *column) {
    const floats samples[3] = {load(column), load(column + LANES), load(column + 2 * LANES)};
    const floats opacity = load(column + PLANE_OPACITY * LANES);
    floats planes[PLANES], prophoto[3], srgb[3];
    UNROLL for (int c = 0; c < 3; c++) prophoto[c] = dot3(s->original.matrix + 3 * c, samples);
    UNROLL for (int c = 0; c < 3; c++) {
        srgb[c] = dot3(s->to_srgb + 3 * c, prophoto);
        store(column + c * LANES, prophoto[c] * opacity);
        planes[PLANE_MAX + c] = prophoto[c], planes[PLANE_NEGATED_MIN + c] = -prophoto[c];
    }
    const floats min_value = min_channel(srgb), max_value = max_channel(srgb);
    planes[PLANE_BELOW] = keep(min_value < s->original.gamut_min, -min_value);
    planes[PLANE_ABOVE] = keep(max_value > s->original.gamut_max, max_value - 1);
    UNROLL for (int p = SUMMED_PLANES; p < PLANES; p++)
        store(column + p * LANES, choose(opacity > 0, planes[p], splat(NO_LIMIT)));
}

/* Reads `count` columns from `left` on, in `rows` rows from `top` on, into `columns` (count, PLANES, LANES). */
INLINE void read_columns(const Scaling *s, int top, int rows, int left, int count, float *columns) {
    for (int lane = 0; lane < LANES; lane++) {
        const size_t first = (size_t)(top + imin(lane, rows - 1)) * s->width + left; /* Spare lanes repeat a row. */
#define COLUMNS(sample) \
    for (int x = 0; x < count; x++) \
        UNROLL for (int c = 0; c < 3; c++) columns[(x * PLANES + c) * LANES + lane] = sample(first + x, c)
        WITH_SAMPLES(&s->original, COLUMNS);
#undef COLUMNS
        for (int x = 0; s->opacity && x < count; x++)
            columns[(x * PLANES + PLANE_OPACITY) * LANES + lane] = s->opacity[first + x];
    }
    for (int x = 0; x < count; x++) {
        if (!s->opacity) store(columns + (x * PLANES + PLANE_OPACITY) * LANES, splat(1));
        fill_planes(s, columns + x * PLANES * LANES);
    }
}

/* Computes the planes of the filter's result number `index`. Source number i lies at `ring + (i & mask) * stride`,
 * with `gap` floats between its planes. */
INLINE void filter_planes(const Filter *filter, int index, const float *ring, int mask, size_t stride, size_t gap,
                          floats *planes) {
    const Span span = filter->spans[index];
    const float *weights = filter->weights + (size_t)index * filter->taps;
    UNROLL for (int p = 0; p < PLANES; p++) planes[p] = splat(p < SUMMED_PLANES ? 0 : NO_LIMIT);
    for (int tap = 0; tap < filter->taps; tap++) {
        const float *source = ring + ((span.first + tap) & mask) * stride;
        UNROLL for (int p = 0; p < SUMMED_PLANES; p++) planes[p] += weights[tap] * load(source + p * gap);
    }
    for (int i = span.lobe_start; i < span.lobe_stop; i++) {
        const float *source = ring + (i & mask) * stride;
        UNROLL for (int p = SUMMED_PLANES; p < PLANES; p++) planes[p] = vmax(planes[p], load(source + p * gap));
    }
}

/* Filters rows horizontally into the ring. A vector holds one column of LANES rows, so the filter needs no shuffles. */
static void filter_across(const Scaling *s, int first_row, int row_count, float *columns) {
    const int mask = column_ring(&s->filter) - 1;
    float results[COLUMN_BATCH][PLANES][LANES] = {{{0}}};
    for (int top = 0; top < row_count; top += LANES) {
        const int rows = imin(LANES, row_count - top);
        for (int left = 0, read = 0; left < s->filter.count; left += COLUMN_BATCH) {
            for (int x = 0; x < COLUMN_BATCH && left + x < s->filter.count; x++) {
                for (; read < s->filter.spans[left + x].first + s->filter.taps; read += COLUMN_BATCH)
                    read_columns(s, top, rows, read, imin(COLUMN_BATCH, s->width - read),
                                 columns + (size_t)(read & mask) * PLANES * LANES);
                floats planes[PLANES];
                filter_planes(&s->filter, left + x, columns, mask, PLANES * LANES, LANES, planes);
                UNROLL for (int p = 0; p < PLANES; p++) store(results[x][p], planes[p]);
            }
            for (int row = 0; row < rows; row++) {
                float *to = s->ring + (size_t)((first_row + top + row) & (s->ring_rows - 1)) * PLANES * s->ring_width;
                for (int p = 0; p < PLANES; p++)
                    UNROLL for (int x = 0; x < COLUMN_BATCH; x++)
                        to[(size_t)p * s->ring_width + left + x] = results[x][p][row];
            }
        }
    }
}

/* Computes linear sRGB, clamped to both sets of limits. It is black where no source pixel is visible. */
INLINE void limit_ringing(const Scaling *s, const floats *planes, floats *srgb) {
    const floats per_opacity = 1 / vmax(planes[PLANE_OPACITY], splat(1e-9f));
    floats prophoto[3];
    UNROLL for (int c = 0; c < 3; c++)
        prophoto[c] = vmin(vmax(planes[c] * per_opacity, -planes[PLANE_NEGATED_MIN + c]), planes[PLANE_MAX + c]);
    UNROLL for (int c = 0; c < 3; c++) {
        const floats limited =
            vmin(vmax(dot3(s->to_srgb + 3 * c, prophoto), -planes[PLANE_BELOW]), 1 + planes[PLANE_ABOVE]);
        srgb[c] = keep(planes[PLANE_BELOW] >= 0, limited);
    }
}

/* Returns the 16-bit code of a linear value in -4..4, which is its signed square root. */
INLINE floats root_code(floats linear) {
    const floats root = square_root(vmin(vabs(linear), splat(4)));
    return round_nearest(copy_sign(root, linear) * (float)CODES_TO_WHITE) + (float)BLACK_CODE;
}

/* Filters the ring's rows vertically into `result` (filter.count, width, 3), as floats or else as root codes. A
 * vector holds LANES columns. */
static void filter_down(const Scaling *s, void *result, int as_floats) {
    for (int left = 0; left < s->width; left += TILE) {
        const int count = imin(TILE, s->width - left);
        for (int row = 0; row < s->filter.count; row++) {
            float values[3][TILE] = {{0}}, packed[3 * TILE];
            uint16_t codes[3 * TILE];
            for (int x = 0; x < count; x += LANES) {
                floats planes[PLANES], srgb[3];
                filter_planes(&s->filter, row, s->ring + left + x, s->ring_rows - 1, (size_t)PLANES * s->ring_width,
                              s->ring_width, planes);
                limit_ringing(s, planes, srgb);
                UNROLL for (int c = 0; c < 3; c++) store(values[c] + x, as_floats ? srgb[c] : root_code(srgb[c]));
            }
            for (int x = 0; x < TILE; x++)
                UNROLL for (int c = 0; c < 3; c++) packed[3 * x + c] = values[c][x];
            const size_t first = 3 * ((size_t)row * s->width + left);
            if (as_floats) {
                memcpy((float *)result + first, packed, 3 * count * sizeof *packed);
                continue;
            }
            for (int i = 0; i < 3 * TILE; i++) codes[i] = (uint16_t)(int32_t)packed[i];
            memcpy((uint16_t *)result + first, codes, 3 * count * sizeof *codes);
        }
    }
}

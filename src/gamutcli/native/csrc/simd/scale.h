/* Scaling down, in two passes: `narrow_rows` filters across, and `shorten_rows` down. native/scaling.py is the
 * reference, and explains the planes. */

static const float UNSEEN = -1e30f; /* a limit that any visible pixel overrules */

/* The planes of one column, in place, from its three samples and its coverage. */
INLINE void fill_planes(const Scaling *s, float *column) {
    const floats samples[3] = {load(column), load(column + LANES), load(column + 2 * LANES)};
    const floats cover = load(column + PLANE_COVER * LANES);
    floats planes[PLANES], wide[3], srgb[3];
    UNROLL for (int c = 0; c < 3; c++) wide[c] = mix(s->original.matrix + 3 * c, samples);
    UNROLL for (int c = 0; c < 3; c++) {
        srgb[c] = mix(s->to_srgb + 3 * c, wide);
        store(column + c * LANES, wide[c] * cover);
        planes[PLANE_MAX + c] = wide[c], planes[PLANE_MIN + c] = -wide[c];
    }
    const floats least = least_of(srgb), most = most_of(srgb);
    planes[PLANE_BELOW] = keep(least < s->original.least, -least);
    planes[PLANE_ABOVE] = keep(most > s->original.most, most - 1);
    UNROLL for (int p = SUMMED_PLANES; p < PLANES; p++) store(column + p * LANES, choose(cover > 0, planes[p], splat(UNSEEN)));
}

/* `count` columns from `left` on, of `rows` rows from `top` on, as (column, plane, row). */
INLINE void read_columns(const Scaling *s, int top, int rows, int left, int count, float *columns) {
    for (int lane = 0; lane < LANES; lane++) {
        const size_t first = (size_t)(top + smaller(lane, rows - 1)) * s->width + left; /* spare lanes repeat a row */
#define COLUMNS(sample) \
    for (int x = 0; x < count; x++) \
        UNROLL for (int c = 0; c < 3; c++) columns[(x * PLANES + c) * LANES + lane] = sample(first + x, c)
        WITH_SAMPLES(&s->original, COLUMNS);
#undef COLUMNS
        for (int x = 0; s->cover && x < count; x++) columns[(x * PLANES + PLANE_COVER) * LANES + lane] = s->cover[first + x];
    }
    for (int x = 0; x < count; x++) {
        if (!s->cover) store(columns + (x * PLANES + PLANE_COVER) * LANES, splat(1));
        fill_planes(s, columns + x * PLANES * LANES);
    }
}

/* One result of a filter. Its source number i lies at `ring + (i & mask) * stride`, with `gap` between its planes. */
INLINE void filter_planes(const Filter *filter, int index, const float *ring, int mask, size_t stride, size_t gap,
                          floats *planes) {
    const Span span = filter->spans[index];
    const float *weights = filter->weights + (size_t)index * filter->taps;
    UNROLL for (int p = 0; p < PLANES; p++) planes[p] = splat(p < SUMMED_PLANES ? 0 : UNSEEN);
    for (int tap = 0; tap < filter->taps; tap++) {
        const float *source = ring + ((span.first + tap) & mask) * stride;
        UNROLL for (int p = 0; p < SUMMED_PLANES; p++) planes[p] += weights[tap] * load(source + p * gap);
    }
    for (int i = span.lobe_start; i < span.lobe_stop; i++) {
        const float *source = ring + (i & mask) * stride;
        UNROLL for (int p = SUMMED_PLANES; p < PLANES; p++) planes[p] = highest(planes[p], load(source + p * gap));
    }
}

/* A vector holds one column of LANES rows, so that the filter needs no shuffles. */
static void narrow_rows(const Scaling *s, int first_row, int row_count, float *columns) {
    const int mask = column_ring(&s->filter) - 1;
    float results[COLUMN_BATCH][PLANES][LANES] = {{{0}}};
    for (int top = 0; top < row_count; top += LANES) {
        const int rows = smaller(LANES, row_count - top);
        for (int left = 0, read = 0; left < s->filter.count; left += COLUMN_BATCH) {
            for (int x = 0; x < COLUMN_BATCH && left + x < s->filter.count; x++) {
                for (; read < s->filter.spans[left + x].first + s->filter.taps; read += COLUMN_BATCH)
                    read_columns(s, top, rows, read, smaller(COLUMN_BATCH, s->width - read),
                                 columns + (size_t)(read & mask) * PLANES * LANES);
                floats planes[PLANES];
                filter_planes(&s->filter, left + x, columns, mask, PLANES * LANES, LANES, planes);
                UNROLL for (int p = 0; p < PLANES; p++) store(results[x][p], planes[p]);
            }
            for (int row = 0; row < rows; row++) {
                float *to = s->ring + (size_t)((first_row + top + row) & (s->ring_rows - 1)) * PLANES * s->ring_width;
                for (int p = 0; p < PLANES; p++)
                    UNROLL for (int x = 0; x < COLUMN_BATCH; x++) to[(size_t)p * s->ring_width + left + x] = results[x][p][row];
            }
        }
    }
}

/* Linear sRGB, within both sets of limits; black where no pixel is visible. */
INLINE void limit_ringing(const Scaling *s, const floats *planes, floats *srgb) {
    const floats per_cover = 1 / highest(planes[PLANE_COVER], splat(1e-9f));
    floats wide[3];
    UNROLL for (int c = 0; c < 3; c++)
        wide[c] = lowest(highest(planes[c] * per_cover, -planes[PLANE_MIN + c]), planes[PLANE_MAX + c]);
    UNROLL for (int c = 0; c < 3; c++) {
        const floats limited = lowest(highest(mix(s->to_srgb + 3 * c, wide), -planes[PLANE_BELOW]), 1 + planes[PLANE_ABOVE]);
        srgb[c] = keep(planes[PLANE_BELOW] >= 0, limited);
    }
}

INLINE floats root_code(floats linear) {
    const floats root = square_root(lowest(magnitude(linear), splat(4)));
    return nearest_whole(with_sign(root, linear) * (float)CODES_TO_WHITE) + (float)BLACK_CODE;
}

/* A vector holds LANES columns. `result` is (the filter's count, width, 3), of floats or else of root codes. */
static void shorten_rows(const Scaling *s, void *result, int as_floats) {
    for (int left = 0; left < s->width; left += TILE) {
        const int count = smaller(TILE, s->width - left);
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

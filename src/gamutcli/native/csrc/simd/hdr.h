/* The passes over an HDR picture, as native/hdr.py has them in NumPy. */

static const float LUMINANCE[3] = {0.2627f, 0.6780f, 0.0593f};
static const float BRIGHTEST_SAMPLE = 65504;

#define EACH_TILE(first, used, count) \
    for (size_t first = 0, used; (used = first + TILE <= (count) ? TILE : first < (count) ? (count) - first : 0); first += TILE)

INLINE void load_colour(float tile[3][TILE], int p, floats *rgb) {
    UNROLL for (int c = 0; c < 3; c++) rgb[c] = load(tile[c] + p);
}

INLINE void convert(const float *matrix, floats *rgb) {
    const floats from[3] = {rgb[0], rgb[1], rgb[2]};
    UNROLL for (int c = 0; c < 3; c++) rgb[c] = mix(matrix + 3 * c, from);
}

INLINE void look_up_light(const Light *light, size_t first, int count, float tile[3][TILE]) {
    const float *from = light->light + 3 * first;
    for (int p = 0; p < count; p++) UNROLL for (int c = 0; c < 3; c++) tile[c][p] = from[3 * p + c];
}

INLINE void put_floats(float tile[3][TILE], size_t count, float *to) {
    float packed[3 * TILE];
    for (int p = 0; p < TILE; p++) UNROLL for (int c = 0; c < 3; c++) packed[3 * p + c] = tile[c][p];
    memcpy(to, packed, 3 * count * sizeof *to);
}

/* `tile` holds shares of 65535. */
INLINE void put_shorts(float tile[3][TILE], size_t count, uint16_t *to) {
    uint16_t planes[3][TILE], packed[3 * TILE];
    for (int c = 0; c < 3; c++)
        for (int p = 0; p < TILE; p += LANES)
            *(halves *)(planes[c] + p) = narrow(__builtin_convertvector(clamp(load(tile[c] + p), 0, 1) * 65535 + 0.5f, ints));
    for (int p = 0; p < TILE; p++) UNROLL for (int c = 0; c < 3; c++) packed[3 * p + c] = planes[c][p];
    memcpy(to, packed, 3 * count * sizeof *to);
}

/* Linear values, but of YCbCr the clamped codes of R, G and B. */
INLINE void look_up_layer(const Layer *layer, size_t first, int count, float tile[3][TILE]) {
    if (!layer->is_ycbcr) {
        look_up(&layer->original, first, count, tile);
        return;
    }
    uint8_t packed[3 * TILE] = {0};
    memcpy(packed, (const uint8_t *)layer->original.pixels + 3 * first, 3 * (size_t)count);
    for (int p = 0; p < TILE; p++) UNROLL for (int c = 0; c < 3; c++) tile[c][p] = packed[3 * p + c];
    for (int p = 0; p < TILE; p += LANES) {
        floats codes[3];
        unmix(load(tile[0] + p), load(tile[1] + p) - 128, load(tile[2] + p) - 128, codes);
        UNROLL for (int c = 0; c < 3; c++) store(tile[c] + p, clamp(codes[c], 0, 255));
    }
}

INLINE void load_base(const Layer *base, float tile[3][TILE], int p, floats *rgb) {
    floats unused;
    load_colour(tile, p, rgb);
    if (base->is_ycbcr) UNROLL for (int c = 0; c < 3; c++) rgb[c] = decode_srgb(KIND_SYCC, rgb[c], &unused);
    convert(base->original.matrix, rgb);
}

static void display_light(const Display *d, size_t count, float *light) {
    float tile[3][TILE] = {{0}};
    EACH_TILE(first, used, count) {
        look_up(&d->master, first, (int)used, tile);
        for (int p = 0; p < TILE; p += LANES) {
            floats rgb[3], scale = splat(d->exposure);
            UNROLL for (int c = 0; c < 3; c++) rgb[c] = clamp(load(tile[c] + p), -BRIGHTEST_SAMPLE, BRIGHTEST_SAMPLE);
            convert(d->master.matrix, rgb);
            UNROLL for (int c = 0; c < 3; c++) rgb[c] = highest(rgb[c], splat(0));
            if (d->system_gamma != 1)
                scale *= power_of_two(binary_log(highest(mix(LUMINANCE, rgb), splat(1e-18f))) * (d->system_gamma - 1));
            scale *= d->ceiling / highest(most_of(rgb) * scale, splat(d->ceiling));
            UNROLL for (int c = 0; c < 3; c++) store(tile[c] + p, rgb[c] * scale);
        }
        put_floats(tile, used, light + 3 * first);
    }
}

static void strip_stats(const Light *light, const Original *sdr, size_t count, float *found) {
    float hdr_tile[3][TILE] = {{0}}, sdr_tile[3][TILE] = {{0}}; /* black has a ratio of 1, which changes nothing */
    floats peak = splat(0), srgb_peak = splat(0), least = splat(1), most = splat(1);
    EACH_TILE(first, used, count) {
        look_up_light(light, first, (int)used, hdr_tile);
        look_up(sdr, first, (int)used, sdr_tile);
        for (int p = 0; p < TILE; p += LANES) {
            floats hdr[3], shown[3];
            load_colour(hdr_tile, p, hdr), load_colour(hdr_tile, p, shown);
            convert(light->to_srgb, shown);
            peak = highest(peak, most_of(hdr)), srgb_peak = highest(srgb_peak, most_of(shown));
            load_colour(sdr_tile, p, shown), convert(sdr->matrix, shown);
            UNROLL for (int c = 0; c < 3; c++) shown[c] = clamp(shown[c], 0, 1);
            convert(light->from_srgb, shown);
            UNROLL for (int c = 0; c < 3; c++) shown[c] = (hdr[c] + light->offset) / (shown[c] + light->offset);
            least = lowest(least, least_of(shown)), most = highest(most, most_of(shown));
        }
    }
    found[STATS_PEAK] = found[STATS_SRGB_PEAK] = 0, found[STATS_MIN_RATIO] = found[STATS_MAX_RATIO] = 1;
    for (int lane = 0; lane < LANES; lane++) {
        if (peak[lane] > found[STATS_PEAK]) found[STATS_PEAK] = peak[lane];
        if (srgb_peak[lane] > found[STATS_SRGB_PEAK]) found[STATS_SRGB_PEAK] = srgb_peak[lane];
        if (least[lane] < found[STATS_MIN_RATIO]) found[STATS_MIN_RATIO] = least[lane];
        if (most[lane] > found[STATS_MAX_RATIO]) found[STATS_MAX_RATIO] = most[lane];
    }
}

INLINE floats brightest_in_srgb(const Light *light, const floats *rgb) {
    floats srgb[3] = {rgb[0], rgb[1], rgb[2]};
    convert(light->to_srgb, srgb);
    return highest(most_of(srgb), splat(1e-18f));
}

/* `before` is the pixels' brightest channel in sRGB. Those under the knee come out as they went in. */
INLINE void roll_off(const Light *light, const ToneCurve *t, floats before, floats *rgb) {
    const float span = (t->peak - t->knee) / (1 - t->knee);
    const floats above = highest(before - t->knee, splat(0)) * (1 / (1 - t->knee));
    const floats rolled = above * (1 + above * (1 / (span * span))) / (1 + above);
    const floats after = lowest(before, splat(t->knee)) + (1 - t->knee) * rolled;
    const floats white = (before - after) / (before - after + t->paling), inverse = 1 / before;
    convert(t->to_cones, rgb);
    UNROLL for (int c = 0; c < 3; c++) {
        const floats root = square_root(square_root(rgb[c] * inverse)) + white;
        rgb[c] = (root * root) * (root * root);
    }
    convert(t->from_cones, rgb);
    const floats scale = after / brightest_in_srgb(light, rgb);
    UNROLL for (int c = 0; c < 3; c++) rgb[c] = highest(rgb[c], splat(0)) * scale;
}

/* The result is the square root of BT.2020. */
static void tone_map(const Light *light, const ToneCurve *curve, size_t count, uint16_t *roots) {
    float tile[3][TILE] = {{0}};
    EACH_TILE(first, used, count) {
        look_up_light(light, first, (int)used, tile);
        for (int p = 0; p < TILE; p += LANES) {
            floats rgb[3];
            load_colour(tile, p, rgb);
            const floats before = brightest_in_srgb(light, rgb);
            if (positive_lanes(before - curve->knee)) roll_off(light, curve, before, rgb);
            UNROLL for (int c = 0; c < 3; c++) store(tile[c] + p, square_root(rgb[c]));
        }
        put_shorts(tile, used, roots + 3 * first);
    }
}

/* `step` is in stops, from one 8-bit code of the map to the next. */
static void measure_gains(const Light *light, const Layer *base, float least, float step, size_t count, uint16_t *map) {
    float tile[3][TILE] = {{0}}, base_tile[3][TILE] = {{0}};
    EACH_TILE(first, used, count) {
        look_up_light(light, first, (int)used, tile);
        look_up_layer(base, first, (int)used, base_tile);
        for (int p = 0; p < TILE; p += LANES) {
            floats sdr[3];
            load_base(base, base_tile, p, sdr);
            UNROLL for (int c = 0; c < 3; c++) {
                const floats ratio = (load(tile[c] + p) + light->offset) / (sdr[c] + light->offset);
                store(tile[c] + p, (binary_log(clamp(ratio, 1e-9f, 1e9f)) - least) * (1 / (255 * step)));
            }
        }
        put_shorts(tile, used, map + 3 * first);
    }
}

static void apply_gains(const GainMap *g, size_t count, float *alternate) {
    float tile[3][TILE] = {{0}}, map_tile[3][TILE] = {{0}};
    EACH_TILE(first, used, count) {
        look_up(&g->base, first, (int)used, tile);
        look_up(&g->map, first, (int)used, map_tile);
        for (int p = 0; p < TILE; p += LANES) {
            floats rgb[3];
            load_colour(tile, p, rgb);
            convert(g->base.matrix, rgb);
            UNROLL for (int c = 0; c < 3; c++) {
                const floats gain = power_of_two(clamp(load(map_tile[c] + p), -60, 60));
                rgb[c] = highest((rgb[c] + g->base_offset[c]) * gain - g->alternate_offset[c], splat(0));
            }
            UNROLL for (int c = 0; c < 3; c++) store(tile[c] + p, mix(g->to_output + 3 * c, rgb));
        }
        put_floats(tile, used, alternate + 3 * first);
    }
}

#undef EACH_TILE

#include "refine.h"

static const HdrPasses HDR_PASSES = {display_light, strip_stats, tone_map, measure_gains, apply_gains, refine_rows};

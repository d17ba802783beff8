/* The passes over an HDR picture. native/hdr.py is the reference. */

static const float LUMINANCE[3] = {0.2627f, 0.6780f, 0.0593f};
static const float BRIGHTEST_SAMPLE = 65504;

/* Loops over `count` pixels. Each tile starts at pixel `first`, and has `used` of them. */
#define EACH_TILE(first, used, count) \
    for (size_t first = 0, used; (used = first + TILE <= (count) ? TILE : first < (count) ? (count) - first : 0); \
         first += TILE)

INLINE void load_colour(float tile[3][TILE], int p, floats *rgb) {
    UNROLL for (int c = 0; c < 3; c++) rgb[c] = load(tile[c] + p);
}

/* Applies a matrix to a colour, in place. */
INLINE void convert(const float *matrix, floats *rgb) {
    const floats from[3] = {rgb[0], rgb[1], rgb[2]};
    UNROLL for (int c = 0; c < 3; c++) rgb[c] = dot3(matrix + 3 * c, from);
}

INLINE void look_up_hdr(const LinearHdr *hdr, size_t first, int count, float tile[3][TILE]) {
    const float *from = hdr->pixels + 3 * first;
    for (int p = 0; p < count; p++) UNROLL for (int c = 0; c < 3; c++) tile[c][p] = from[3 * p + c];
}

/* Writes a tile's first `count` pixels to `to` (count, 3). */
INLINE void put_floats(float tile[3][TILE], size_t count, float *to) {
    float packed[3 * TILE];
    for (int p = 0; p < TILE; p++) UNROLL for (int c = 0; c < 3; c++) packed[3 * p + c] = tile[c][p];
    memcpy(to, packed, 3 * count * sizeof *to);
}

/* Does the same, with 0..1 scaled to 0..65535. */
INLINE void put_shorts(float tile[3][TILE], size_t count, uint16_t *to) {
    uint16_t planes[3][TILE], packed[3 * TILE];
    for (int c = 0; c < 3; c++)
        for (int p = 0; p < TILE; p += LANES)
            *(halves *)(planes[c] + p) =
                to_uint16(__builtin_convertvector(clamp(load(tile[c] + p), 0, 1) * 65535 + 0.5f, ints));
    for (int p = 0; p < TILE; p++) UNROLL for (int c = 0; c < 3; c++) packed[3 * p + c] = planes[c][p];
    memcpy(to, packed, 3 * count * sizeof *to);
}

/* Reads a tile of the base: linear values, or for YCbCr the clamped codes of R, G and B. */
INLINE void look_up_base(const BaseImage *base, size_t first, int count, float tile[3][TILE]) {
    if (!base->is_ycbcr) {
        look_up(&base->original, first, count, tile);
        return;
    }
    uint8_t packed[3 * TILE] = {0};
    memcpy(packed, (const uint8_t *)base->original.pixels + 3 * first, 3 * (size_t)count);
    for (int p = 0; p < TILE; p++) UNROLL for (int c = 0; c < 3; c++) tile[c][p] = packed[3 * p + c];
    for (int p = 0; p < TILE; p += LANES) {
        floats codes[3];
        from_ycbcr(load(tile[0] + p), load(tile[1] + p) - 128, load(tile[2] + p) - 128, codes);
        UNROLL for (int c = 0; c < 3; c++) store(tile[c] + p, clamp(codes[c], 0, 255));
    }
}

/* Loads LANES pixels from such a tile, as linear RGB with the base's matrix applied. */
INLINE void load_base(const BaseImage *base, float tile[3][TILE], int p, floats *rgb) {
    floats unused;
    load_colour(tile, p, rgb);
    if (base->is_ycbcr) UNROLL for (int c = 0; c < 3; c++) rgb[c] = decode_srgb(KIND_SYCC, rgb[c], &unused);
    convert(base->original.matrix, rgb);
}

/* Converts a master's pixels to linear HDR (count, 3). */
static void display_light(const Display *d, size_t count, float *hdr) {
    float tile[3][TILE] = {{0}};
    EACH_TILE(first, used, count) {
        look_up(&d->master, first, (int)used, tile);
        for (int p = 0; p < TILE; p += LANES) {
            floats rgb[3], scale = splat(d->exposure);
            UNROLL for (int c = 0; c < 3; c++) rgb[c] = clamp(load(tile[c] + p), -BRIGHTEST_SAMPLE, BRIGHTEST_SAMPLE);
            convert(d->master.matrix, rgb);
            UNROLL for (int c = 0; c < 3; c++) rgb[c] = vmax(rgb[c], splat(0));
            if (d->system_gamma != 1)
                scale *= fast_exp2(fast_log2(vmax(dot3(LUMINANCE, rgb), splat(1e-18f))) * (d->system_gamma - 1));
            scale *= d->ceiling / vmax(max_channel(rgb) * scale, splat(d->ceiling));
            UNROLL for (int c = 0; c < 3; c++) store(tile[c] + p, rgb[c] * scale);
        }
        put_floats(tile, used, hdr + 3 * first);
    }
}

/* Measures the peaks of the HDR pixels, and the range of their ratios to the SDR ones, into `stats` (STATS_VALUES). */
static void strip_stats(const LinearHdr *hdr, const Original *sdr, size_t count, float *stats) {
    /* The tiles start as black, whose ratio of 1 changes nothing. */
    float hdr_tile[3][TILE] = {{0}}, sdr_tile[3][TILE] = {{0}};
    floats peak = splat(0), srgb_peak = splat(0), min_ratio = splat(1), max_ratio = splat(1);
    EACH_TILE(first, used, count) {
        look_up_hdr(hdr, first, (int)used, hdr_tile);
        look_up(sdr, first, (int)used, sdr_tile);
        for (int p = 0; p < TILE; p += LANES) {
            floats rgb[3], shown[3];
            load_colour(hdr_tile, p, rgb), load_colour(hdr_tile, p, shown);
            convert(hdr->to_srgb, shown);
            peak = vmax(peak, max_channel(rgb)), srgb_peak = vmax(srgb_peak, max_channel(shown));
            load_colour(sdr_tile, p, shown), convert(sdr->matrix, shown);
            UNROLL for (int c = 0; c < 3; c++) shown[c] = clamp(shown[c], 0, 1);
            convert(hdr->from_srgb, shown);
            UNROLL for (int c = 0; c < 3; c++) shown[c] = (rgb[c] + hdr->offset) / (shown[c] + hdr->offset);
            min_ratio = vmin(min_ratio, min_channel(shown)), max_ratio = vmax(max_ratio, max_channel(shown));
        }
    }
    stats[STATS_PEAK] = stats[STATS_SRGB_PEAK] = 0, stats[STATS_MIN_RATIO] = stats[STATS_MAX_RATIO] = 1;
    for (int lane = 0; lane < LANES; lane++) {
        if (peak[lane] > stats[STATS_PEAK]) stats[STATS_PEAK] = peak[lane];
        if (srgb_peak[lane] > stats[STATS_SRGB_PEAK]) stats[STATS_SRGB_PEAK] = srgb_peak[lane];
        if (min_ratio[lane] < stats[STATS_MIN_RATIO]) stats[STATS_MIN_RATIO] = min_ratio[lane];
        if (max_ratio[lane] > stats[STATS_MAX_RATIO]) stats[STATS_MAX_RATIO] = max_ratio[lane];
    }
}

INLINE floats brightest_in_srgb(const LinearHdr *hdr, const floats *rgb) {
    floats srgb[3] = {rgb[0], rgb[1], rgb[2]};
    convert(hdr->to_srgb, srgb);
    return vmax(max_channel(srgb), splat(1e-18f));
}

/* Applies the tone curve and its desaturation in place. `before` is each pixel's brightest channel in sRGB. Pixels
 * below the knee come out as they went in. */
INLINE void roll_off(const LinearHdr *hdr, const ToneCurve *t, floats before, floats *rgb) {
    const float span = (t->peak - t->knee) / (1 - t->knee);
    const floats above = vmax(before - t->knee, splat(0)) * (1 / (1 - t->knee));
    const floats rolled = above * (1 + above * (1 / (span * span))) / (1 + above);
    const floats after = vmin(before, splat(t->knee)) + (1 - t->knee) * rolled;
    const floats white = (before - after) / (before - after + t->desaturation), inverse = 1 / before;
    convert(t->to_lms, rgb);
    UNROLL for (int c = 0; c < 3; c++) {
        const floats root = square_root(square_root(rgb[c] * inverse)) + white;
        rgb[c] = (root * root) * (root * root);
    }
    convert(t->from_lms, rgb);
    const floats scale = after / brightest_in_srgb(hdr, rgb);
    UNROLL for (int c = 0; c < 3; c++) rgb[c] = vmax(rgb[c], splat(0)) * scale;
}

/* Writes the square roots of the SDR picture's linear BT.2020 to `roots` (count, 3). */
static void tone_map(const LinearHdr *hdr, const ToneCurve *curve, size_t count, uint16_t *roots) {
    float tile[3][TILE] = {{0}};
    EACH_TILE(first, used, count) {
        look_up_hdr(hdr, first, (int)used, tile);
        for (int p = 0; p < TILE; p += LANES) {
            floats rgb[3];
            load_colour(tile, p, rgb);
            const floats before = brightest_in_srgb(hdr, rgb);
            if (positive_lanes(before - curve->knee)) roll_off(hdr, curve, before, rgb);
            UNROLL for (int c = 0; c < 3; c++) store(tile[c] + p, square_root(rgb[c]));
        }
        put_shorts(tile, used, roots + 3 * first);
    }
}

/* Writes the 16-bit samples of the gain map from `base` to `hdr` into `map` (count, 3). `step` is in stops, from one
 * 8-bit code of the map to the next. */
static void measure_gains(const LinearHdr *hdr, const BaseImage *base, float min_gain, float step, size_t count,
                          uint16_t *map) {
    float tile[3][TILE] = {{0}}, base_tile[3][TILE] = {{0}};
    EACH_TILE(first, used, count) {
        look_up_hdr(hdr, first, (int)used, tile);
        look_up_base(base, first, (int)used, base_tile);
        for (int p = 0; p < TILE; p += LANES) {
            floats sdr[3];
            load_base(base, base_tile, p, sdr);
            UNROLL for (int c = 0; c < 3; c++) {
                const floats ratio = (load(tile[c] + p) + hdr->offset) / (sdr[c] + hdr->offset);
                store(tile[c] + p, (fast_log2(clamp(ratio, 1e-9f, 1e9f)) - min_gain) * (1 / (255 * step)));
            }
        }
        put_shorts(tile, used, map + 3 * first);
    }
}

/* Writes the alternate picture, as linear RGB in the output's space, to `alternate` (count, 3). */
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
                const floats gain = fast_exp2(clamp(load(map_tile[c] + p), -60, 60));
                rgb[c] = vmax((rgb[c] + g->base_offset[c]) * gain - g->alternate_offset[c], splat(0));
            }
            UNROLL for (int c = 0; c < 3; c++) store(tile[c] + p, dot3(g->to_output + 3 * c, rgb));
        }
        put_floats(tile, used, alternate + 3 * first);
    }
}

#undef EACH_TILE

#include "refine.h"

static const HdrPasses HDR_PASSES = {display_light, strip_stats, tone_map, measure_gains, apply_gains, refine_rows};

/* Transfer curves, colour matrices, and clipping to 8-bit sRGB. A tile of colours is (3, TILE), and an `rgb` is
 * three vectors, one for each channel. */

static const Curve SRGB_CURVE = {2.4f, 0.055f, 1 / 12.92f, 0.04045f};

/* Returns log2 of values in 2^-60..2. This and `fast_exp2` are Chebyshev fits, good to about a part in a million. */
INLINE floats fast_log2(floats value) {
    const ints octave = ((ints)value - 0x3F3504F3) >> 23; /* The mantissa that is left is within sqrt(2) of 1. */
    const floats t = (floats)((ints)value - octave * (1 << 23)) - 1;
    floats series = 0.296119557f + t * (-0.267963871f + t * 0.168186591f);
    series = 1.44269652f + t * (-0.721360179f + t * (0.480613125f + t * (-0.359524455f + t * series)));
    return __builtin_convertvector(octave, floats) + t * series;
}

/* Returns 2 to the power of exponents in -120..2. */
INLINE floats fast_exp2(floats exponent) {
    const floats whole = round_nearest(exponent), f = exponent - whole;
    floats series = 0.0555035711f + f * (0.00967603192f + f * 0.00133908634f);
    series = 1 + f * (0.693147188f + f * (0.240221075f + f * series));
    return (floats)((ints)series + __builtin_convertvector(whole, ints) * (1 << 23));
}

/* Encodes `linear` with the curve, given its log2. */
INLINE floats curve_from_log(Curve curve, floats linear, floats log) {
    const floats curved = fast_exp2(log * (1 / curve.gamma)) * (1 + curve.offset) - curve.offset;
    return choose(linear < curve.knee * curve.slope, linear * (1 / curve.slope), curved);
}

INLINE floats apply_curve(Curve curve, floats linear) { return curve_from_log(curve, linear, fast_log2(linear)); }

/* Clips to 0..1, where a tiny value stands for 0 so that it has a logarithm. NaN becomes that value too. */
INLINE floats clip_to_unit(floats linear) { return clamp(linear, 1e-18f, 1); }

/* Returns x ** 1.4 by a rational fit. x must be in 0.088..1.9, which covers the codes from the end of the sRGB
 * curve's toe to the largest that YCbCr gives. */
INLINE floats srgb_slope(floats x) {
    const floats numerator = 5.12365656f + x * (8.41633481f + x * (2.77052932f + x * 0.0761542244f));
    const floats denominator = 0.0846477537f + x * (1.85008006f + x * (7.47309436f + x * (6.6702603f + x)));
    return (-4.62987718e-05f + x * (0.0124278211f + x * (0.679025583f + x * numerator))) / denominator;
}

/* Returns the linear value of an sRGB code, and stores the distance from there to the next code in `step`. The
 * paper's model magnifies the last bit thousands of times, so it keeps the slower arithmetic that its files were
 * fitted with. */
INLINE floats decode_srgb(Kind kind, floats code, floats *step) {
    const Curve c = SRGB_CURVE;
    const floats base = code * (1 / (255 * (1 + c.offset))) + c.offset / (1 + c.offset);
    const floats slope = kind == KIND_PAPER ? fast_exp2(fast_log2(base) * (c.gamma - 1)) : srgb_slope(base);
    const ints toe = code < 255 * c.knee;
    *step = choose(toe, splat(c.slope / 255), slope * (c.gamma / (255 * (1 + c.offset))));
    return choose(toe, code * (c.slope / 255), slope * base);
}

INLINE floats dot3(const float *row, const floats *rgb) { return row[0] * rgb[0] + row[1] * rgb[1] + row[2] * rgb[2]; }

INLINE floats min_channel(const floats *rgb) { return vmin(rgb[0], vmin(rgb[1], rgb[2])); }
INLINE floats max_channel(const floats *rgb) { return vmax(rgb[0], vmax(rgb[1], rgb[2])); }

/* WITH_SAMPLES runs `LOOP(sample)`, where `sample(pixel, channel)` gives a linear value. The loop is compiled once
 * for each depth of sample, so that it has no branch inside. */
#define BYTE_SAMPLE(p, c) tables[c][((const uint8_t *)pixels)[3 * (p) + (c)]]
#define SHORT_SAMPLE(p, c) tables[c][((const uint16_t *)pixels)[3 * (p) + (c)]]
#define FLOAT_SAMPLE(p, c) ((const float *)pixels)[3 * (p) + (c)]
#define WITH_SAMPLES(original, LOOP) \
    do { \
        const float *const tables[3] = {(original)->tables[0], (original)->tables[1], (original)->tables[2]}; \
        const void *const pixels = (original)->pixels; \
        if ((original)->sample_bytes == 1) LOOP(BYTE_SAMPLE); \
        if ((original)->sample_bytes == 2) LOOP(SHORT_SAMPLE); \
        if ((original)->sample_bytes == 4) LOOP(FLOAT_SAMPLE); \
    } while (0)

/* Reads `count` pixels from `first` on into a tile of linear values. The profile's matrix is not applied yet. */
INLINE void look_up(const Original *original, size_t first, int count, float linear[3][TILE]) {
#define PIXEL(sample) \
    for (int p = 0; p < count; p++) \
        UNROLL for (int c = 0; c < 3; c++) linear[c][p] = sample(first + p, c)
    WITH_SAMPLES(original, PIXEL);
#undef PIXEL
}

/* Clips pixels to `srgb` (count, 3), and writes each one's PIXEL_ class to `classes` (count). */
static void clip_pixels(const Original *original, size_t count, uint8_t *srgb, uint8_t *classes) {
    float linear[3][TILE] = {{0}};
    for (size_t first = 0; first < count; first += TILE) {
        const int used = count - first < TILE ? (int)(count - first) : TILE;
        int32_t codes[3][TILE], tile_classes[TILE];
        uint8_t packed[3 * TILE], class_bytes[TILE];
        look_up(original, first, used, linear);
        for (int p = 0; p < TILE; p += LANES) {
            const floats rgb[3] = {load(linear[0] + p), load(linear[1] + p), load(linear[2] + p)};
            floats low = splat(INFINITY), high = -low, code[3];
            UNROLL for (int c = 0; c < 3; c++) {
                const floats value = dot3(original->matrix + 3 * c, rgb);
                low = vmin(low, value), high = vmax(high, value);
                code[c] = round_nearest(apply_curve(SRGB_CURVE, clip_to_unit(value)) * 255);
                *(ints *)(codes[c] + p) = __builtin_convertvector(code[c], ints);
            }
            const floats min_code = min_channel(code), max_code = max_channel(code);
            floats pixel_class =
                keep(vmin(min_code, 255 - max_code) == 0, keep(min_code != max_code, splat(PIXEL_AT_LIMIT)));
            pixel_class = choose(vmax(original->gamut_min - low, high - original->gamut_max) > 0, splat(PIXEL_OUTSIDE),
                                 pixel_class);
            *(ints *)(tile_classes + p) = __builtin_convertvector(pixel_class, ints);
        }
        for (int p = 0; p < TILE; p++) {
            UNROLL for (int c = 0; c < 3; c++) packed[3 * p + c] = (uint8_t)codes[c][p];
            class_bytes[p] = (uint8_t)tile_classes[p];
        }
        memcpy(srgb + 3 * first, packed, 3 * used);
        memcpy(classes + first, class_bytes, used);
    }
}

/* sYCC, as colour/sycc.py has it. Each function takes and fills three vectors: one for each channel. */

static const float TO_YCBCR[9] = {0.299f, 0.587f, 0.114f, -0.168736f, -0.331264f, 0.5f, 0.5f, -0.418688f, -0.081312f};
static const float TO_WHOLE_YCBCR[9] = {19595, 38470, 7471, -11059, -21709, 32768, 32768, -27439, -5329}; /* 65,536ths */

INLINE floats within_curve(floats linear) { return clamp(magnitude(linear), 1e-18f, 2); }

/* `log` is that of `within_curve(linear)`. */
INLINE floats unclamped_code(floats linear, floats log) {
    return with_sign(curve_from_log(SRGB_CURVE, within_curve(linear), log) * 255, linear);
}

INLINE void codes_to_sycc(const floats *code, floats *ycbcr) {
    floats clipped[3], beyond[3], excess[3], room = splat(1), needed = splat(1);
    UNROLL for (int c = 0; c < 3; c++) clipped[c] = clamp(code[c], 0, 255), beyond[c] = code[c] - clipped[c];
    UNROLL for (int c = 0; c < 3; c++) { /* the least of room / needed, with one division in place of three */
        ycbcr[c] = mix(TO_YCBCR + 3 * c, clipped) + (c ? 128.0f : 0.0f), excess[c] = mix(TO_YCBCR + 3 * c, beyond);
        const floats has = highest(choose(excess[c] > 0, 255 - ycbcr[c], ycbcr[c]), splat(0)) + 1e-6f;
        const floats needs = magnitude(excess[c]) + 1e-6f;
        const ints tighter = has * needed < room * needs;
        room = choose(tighter, has, room), needed = choose(tighter, needs, needed);
    }
    const floats share = room / needed;
    UNROLL for (int c = 0; c < 3; c++) ycbcr[c] += share * excess[c];
}

/* The linear part of the way from YCbCr to RGB, which also serves for differences. */
INLINE void unmix(floats y, floats cb, floats cr, floats *rgb) {
    rgb[0] = y + 1.402f * cr, rgb[1] = y - 0.344136f * cb - 0.714136f * cr, rgb[2] = y + 1.772f * cb;
}

/* Rounds the codes as `ycbcr_to_rgb` does, in pixels that it does not clamp. Every sum here is exact in a float. */
INLINE void round_as_shown(const floats *ycbcr, floats *rgb) {
    const floats cb = ycbcr[1] - 128, cr = ycbcr[2] - 128;
    floats whole[3] = {91881 * cr, -22554 * cb - 46802 * cr, 116130 * cb};
    UNROLL for (int c = 0; c < 3; c++)
        whole[c] = ycbcr[0] + __builtin_convertvector((__builtin_convertvector(whole[c], ints) + 32768) >> 16, floats);
    const ints inside = lowest(least_of(whole), 255 - most_of(whole)) >= 0;
    UNROLL for (int c = 0; c < 3; c++) rgb[c] = choose(inside, whole[c], rgb[c]);
}

/* These two work on single pixels, in loops that the compiler turns into vectors. */
INLINE void ycbcr_to_rgb(int32_t *v) {
    const int32_t y = v[0] * 65536 + 32768, cb = v[1] - 128, cr = v[2] - 128;
    v[0] = y + 91881 * cr, v[1] = y - 22554 * cb - 46802 * cr, v[2] = y + 116130 * cb;
    UNROLL for (int c = 0; c < 3; c++) v[c] = larger(0, smaller(v[c] >> 16, 255));
}

INLINE void rgb_to_ycbcr(int32_t *v) {
    const int32_t r = v[0], g = v[1], b = v[2];
    v[0] = (19595 * r + 38470 * g + 7471 * b + 32767) >> 16;
    v[1] = ((-11059 * r - 21709 * g + 32768 * b + 32767) >> 16) + 128;
    v[2] = ((32768 * r - 27439 * g - 5329 * b + 32767) >> 16) + 128;
}

static void show_ycbcr(const uint8_t *restrict ycbcr, size_t count, uint8_t *restrict rgb) {
    for (size_t p = 0; p < count; p++) {
        int32_t v[3] = {ycbcr[3 * p], ycbcr[3 * p + 1], ycbcr[3 * p + 2]};
        ycbcr_to_rgb(v);
        UNROLL for (int c = 0; c < 3; c++) rgb[3 * p + c] = (uint8_t)v[c];
    }
}

/* Conversions between sRGB and sYCC. colour/sycc.py is the reference. A colour is three vectors, one per channel. */

static const float TO_YCBCR[9] = {0.299f, 0.587f, 0.114f, -0.168736f, -0.331264f, 0.5f, 0.5f, -0.418688f, -0.081312f};
/* The same in 65,536ths, as libjpeg has it. */
static const float TO_WHOLE_YCBCR[9] = {19595, 38470, 7471, -11059, -21709, 32768, 32768, -27439, -5329};

/* Returns the magnitude of a linear value, limited to the range of the extended sRGB curve. */
INLINE floats curve_magnitude(floats linear) { return clamp(vabs(linear), 1e-18f, 2); }

/* Encodes `linear` with the extended sRGB curve, given the log2 of its `curve_magnitude`. */
INLINE floats unclamped_code(floats linear, floats log) {
    return copy_sign(curve_from_log(SRGB_CURVE, curve_magnitude(linear), log) * 255, linear);
}

/* Converts unclamped codes to YCbCr in 0..255. The out-of-range part is scaled down as a whole if it does not fit. */
INLINE void codes_to_sycc(const floats *code, floats *ycbcr) {
    floats clipped[3], beyond[3], out_of_range[3], available = splat(1), needed = splat(1);
    UNROLL for (int c = 0; c < 3; c++) clipped[c] = clamp(code[c], 0, 255), beyond[c] = code[c] - clipped[c];
    /* Find the smallest available / needed of the three components, with one division in place of three. */
    UNROLL for (int c = 0; c < 3; c++) {
        ycbcr[c] = dot3(TO_YCBCR + 3 * c, clipped) + (c ? 128.0f : 0.0f);
        out_of_range[c] = dot3(TO_YCBCR + 3 * c, beyond);
        const floats has = vmax(choose(out_of_range[c] > 0, 255 - ycbcr[c], ycbcr[c]), splat(0)) + 1e-6f;
        const floats needs = vabs(out_of_range[c]) + 1e-6f;
        const ints tighter = has * needed < available * needs;
        available = choose(tighter, has, available), needed = choose(tighter, needs, needed);
    }
    const floats share = available / needed;
    UNROLL for (int c = 0; c < 3; c++) ycbcr[c] += share * out_of_range[c];
}

/* Applies the matrix from YCbCr to RGB. Cb and Cr must be centred on 0, so it serves for differences too. */
INLINE void from_ycbcr(floats y, floats cb, floats cr, floats *rgb) {
    rgb[0] = y + 1.402f * cr, rgb[1] = y - 0.344136f * cb - 0.714136f * cr, rgb[2] = y + 1.772f * cb;
}

/* Replaces `rgb` by the whole codes of `ycbcr_to_rgb`, in the pixels where that clamps nothing. Every sum here is
 * exact in a float. */
INLINE void round_as_shown(const floats *ycbcr, floats *rgb) {
    const floats cb = ycbcr[1] - 128, cr = ycbcr[2] - 128;
    floats whole[3] = {91881 * cr, -22554 * cb - 46802 * cr, 116130 * cb};
    UNROLL for (int c = 0; c < 3; c++)
        whole[c] = ycbcr[0] + __builtin_convertvector((__builtin_convertvector(whole[c], ints) + 32768) >> 16, floats);
    const ints inside = vmin(min_channel(whole), 255 - max_channel(whole)) >= 0;
    UNROLL for (int c = 0; c < 3; c++) rgb[c] = choose(inside, whole[c], rgb[c]);
}

/* This and the next convert one pixel in place, as libjpeg does. The compiler vectorises the loops that call them. */
INLINE void ycbcr_to_rgb(int32_t *v) {
    const int32_t y = v[0] * 65536 + 32768, cb = v[1] - 128, cr = v[2] - 128;
    v[0] = y + 91881 * cr, v[1] = y - 22554 * cb - 46802 * cr, v[2] = y + 116130 * cb;
    UNROLL for (int c = 0; c < 3; c++) v[c] = imax(0, imin(v[c] >> 16, 255));
}

INLINE void rgb_to_ycbcr(int32_t *v) {
    const int32_t r = v[0], g = v[1], b = v[2];
    v[0] = (19595 * r + 38470 * g + 7471 * b + 32767) >> 16;
    v[1] = ((-11059 * r - 21709 * g + 32768 * b + 32767) >> 16) + 128;
    v[2] = ((32768 * r - 27439 * g - 5329 * b + 32767) >> 16) + 128;
}

/* Converts (count, 3) YCbCr to the RGB that a viewer shows. */
static void show_ycbcr(const uint8_t *restrict ycbcr, size_t count, uint8_t *restrict rgb) {
    for (size_t p = 0; p < count; p++) {
        int32_t v[3] = {ycbcr[3 * p], ycbcr[3 * p + 1], ycbcr[3 * p + 2]};
        ycbcr_to_rgb(v);
        UNROLL for (int c = 0; c < 3; c++) rgb[3 * p + c] = (uint8_t)v[c];
    }
}

/* The inverse DCT of Loeffler, Ligtenberg and Moschytz (1989), with the constants and the rounding of libjpeg's
 * accurate method. With it the encoder knows what a reader will get, without decoding its own data. Each lane of a
 * vector is another block. */

enum {
    FRACTION_BITS = 13, /* The precision of the constants. */
    SPARE_BITS = 2,     /* The extra precision that is kept between the two passes. */
};

typedef uint32_t wrapping __attribute__((vector_size(4 * LANES))); /* Unsigned, as a partial sum may overflow. */

/* Transforms eight vectors that are `stride` apart, in place, and rounds away their `shift` low bits. */
INLINE void inverse_transform(ints *at, int stride, int shift) {
    wrapping c[8];
    UNROLL for (int i = 0; i < 8; i++) c[i] = (wrapping)at[i * stride];
    const uint32_t half = 1u << (shift - 1);
    const wrapping sum = ((c[0] + c[4]) << FRACTION_BITS) + half, difference = ((c[0] - c[4]) << FRACTION_BITS) + half;
    const wrapping evens = (c[2] + c[6]) * 4433, outer = evens + c[2] * 6270, inner = evens - c[6] * 15137;
    const wrapping odds = (c[1] + c[3] + c[5] + c[7]) * 9633;
    const wrapping pair17 = (c[1] + c[7]) * 7373, pair35 = (c[3] + c[5]) * 20995;
    const wrapping pair15 = odds - (c[1] + c[5]) * 3196, pair37 = odds - (c[3] + c[7]) * 16069;
    const wrapping even[4] = {sum + outer, difference + inner, difference - inner, sum - outer};
    const wrapping odd[4] = {
        c[1] * 12299 - pair17 + pair15,
        c[3] * 25172 - pair35 + pair37,
        c[5] * 16819 - pair35 + pair15,
        c[7] * 2446 - pair17 + pair37,
    };
    UNROLL for (int i = 0; i < 4; i++) {
        at[i * stride] = (ints)(even[i] + odd[i]) >> shift;
        at[(7 - i) * stride] = (ints)(even[i] - odd[i]) >> shift;
    }
}

/* Turns 64 dequantised coefficients into samples clamped to 0..255, in place. */
INLINE void inverse_dct(ints block[64]) {
    for (int i = 0; i < 8; i++) inverse_transform(block + i, 8, FRACTION_BITS - SPARE_BITS);
    for (int i = 0; i < 8; i++) inverse_transform(block + 8 * i, 1, FRACTION_BITS + SPARE_BITS + 3);
    for (int i = 0; i < 64; i++) {
        const ints code = block[i] + 128;
        block[i] = ((code & (code > 0)) | (code > 255)) & 255;
    }
}

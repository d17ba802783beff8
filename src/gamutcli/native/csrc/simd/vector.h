/* Vectors of LANES floats, in the GCC and Clang vector extension. The including file sets LANES.
 * A comparison of vectors gives a mask: `ints` whose lanes are -1 where it holds, and 0 elsewhere. */
#include <math.h>
#include <string.h>

#if defined(GAMUT_SMALL_CODE) /* For sanitizers, which take minutes to instrument the unrolled code. */
#define INLINE static inline
#else
#define INLINE static inline __attribute__((always_inline))
#endif

#if defined(GAMUT_SMALL_CODE) || defined(__clang__) /* Clang unrolls these loops unasked. */
#define UNROLL
#else
#define UNROLL _Pragma("GCC unroll 16")
#endif

typedef float floats __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t ints __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef uint16_t halves __attribute__((vector_size(2 * LANES), aligned(2), may_alias)); /* uint16, or float16's bits. */
typedef int16_t shorts __attribute__((vector_size(2 * LANES), aligned(2), may_alias));
typedef float quad __attribute__((vector_size(16), aligned(4), may_alias));
typedef float pair __attribute__((vector_size(8), aligned(4), may_alias));

INLINE floats load(const float *from) { return *(const floats *)from; }
INLINE void store(float *to, floats value) { *(floats *)to = value; }
INLINE floats splat(float value) { return value - (floats){0}; }
INLINE floats keep(ints mask, floats value) { return (floats)(mask & (ints)value); } /* 0 outside the mask. */
INLINE floats choose(ints mask, floats yes, floats no) { return (floats)((mask & (ints)yes) | (~mask & (ints)no)); }

/* Each instruction set has its own maximum and minimum, and its own conversions to and from float16. */
#if LANES == 16
INLINE void store_halves(uint16_t *to, floats value) { *(halves *)to = (halves)_mm512_cvtps_ph(value, 0); }
INLINE floats vmax(floats a, floats b) { return _mm512_max_ps(a, b); }
INLINE floats vmin(floats a, floats b) { return _mm512_min_ps(a, b); }
INLINE floats load_halves(const uint16_t *from) { return _mm512_cvtph_ps((__m256i) * (const halves *)from); }
#elif LANES == 8
INLINE void store_halves(uint16_t *to, floats value) { *(halves *)to = (halves)_mm256_cvtps_ph(value, 0); }
INLINE floats vmax(floats a, floats b) { return _mm256_max_ps(a, b); }
INLINE floats vmin(floats a, floats b) { return _mm256_min_ps(a, b); }
INLINE floats load_halves(const uint16_t *from) { return _mm256_cvtph_ps((__m128i) * (const halves *)from); }
#elif defined(__aarch64__)
INLINE void store_halves(uint16_t *to, floats value) { *(halves *)to = (halves)vcvt_f16_f32(value); }
INLINE floats vmax(floats a, floats b) { return vmaxnmq_f32(a, b); }
INLINE floats vmin(floats a, floats b) { return vminnmq_f32(a, b); }
INLINE floats load_halves(const uint16_t *from) { return vcvt_f32_f16((float16x4_t) * (const halves *)from); }
#else
INLINE floats vmax(floats a, floats b) { return choose(a > b, a, b); }
INLINE floats vmin(floats a, floats b) { return choose(a < b, a, b); }
INLINE void store_halves(uint16_t *to, floats value) { /* The values must be within float16's range. */
    ints size = (ints)value & 0x7FFFFFFF, subnormal = size < (113 << 23);
    ints small = __builtin_convertvector(keep(subnormal, (floats)size) * 0x1p24f + 0.5f, ints);
    ints bits = small | (~subnormal & ((size - (112 << 23) + 0x1000) >> 13));
    *(halves *)to = __builtin_convertvector(bits | ((value < 0) & 0x8000), halves);
}
INLINE floats load_halves(const uint16_t *from) {
    ints bits = __builtin_convertvector(*(const halves *)from, ints), size = bits & 0x7FFF;
    floats subnormal = __builtin_convertvector(size, floats) * 0x1p-24f;
    floats value = choose(size < 0x400, subnormal, (floats)((size << 13) + (112 << 23)));
    return choose(bits > 0x7FFF, -value, value);
}
#endif

INLINE floats clamp(floats value, float low, float high) { return vmin(vmax(value, splat(low)), splat(high)); }
INLINE floats vabs(floats value) { return (floats)((ints)value & 0x7FFFFFFF); }
INLINE floats copy_sign(floats size, floats sign) { return (floats)((ints)size | ((ints)sign & INT32_MIN)); }
/* Adding 1.5 * 2^23 pushes the fraction out of the mantissa. The values must be within -2^22..2^22. */
INLINE floats round_nearest(floats value) { return (value + 0x1.8p23f) - 0x1.8p23f; }

INLINE floats square_root(floats value) {
    for (int lane = 0; lane < LANES; lane++) value[lane] = sqrtf(value[lane]);
    return value;
}

/* Returns 1 / sqrt(value), to 14 bits or better. */
INLINE floats inverse_sqrt(floats value) {
#if LANES == 16
    return _mm512_rsqrt14_ps(value);
#else
    return 1 / square_root(value);
#endif
}

INLINE floats to_floats(shorts value) {
#if LANES == 16
    return _mm512_cvtepi32_ps(_mm512_cvtepi16_epi32((__m256i)value));
#elif LANES == 8
    return _mm256_cvtepi32_ps(_mm256_cvtepi16_epi32((__m128i)value));
#else
    return __builtin_convertvector(__builtin_convertvector(value, ints), floats);
#endif
}

/* The values must be within 0..65535. */
INLINE halves to_uint16(ints value) {
#if LANES == 8
    return (halves)_mm_packus_epi32(_mm256_castsi256_si128((__m256i)value),
                                    _mm256_extracti128_si256((__m256i)value, 1));
#else
    return __builtin_convertvector(value, halves);
#endif
}

INLINE floats lane_numbers(void) {
    static const float numbers[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return load(numbers);
}

/* Returns a bit for each lane that is above 0, with lane 0 in the lowest bit. */
INLINE uint32_t positive_lanes(floats value) {
#if LANES == 16
    return _mm512_cmp_ps_mask(value, splat(0), _CMP_GT_OQ);
#elif LANES == 8
    return (uint32_t)_mm256_movemask_ps((__m256)(value > 0));
#else
    const ints bits = (value > 0) & (ints){1, 2, 4, 8};
    return (uint32_t)(bits[0] + bits[1] + bits[2] + bits[3]);
#endif
}

/* `select_lanes` prepares a choice of lanes from a bit for each. `store_selected` then stores those lanes side by side.
 * It writes a whole vector, so the destination needs space to spare. */
#if LANES == 16
typedef uint32_t Selection;
INLINE Selection select_lanes(uint32_t bits) { return bits; }
INLINE void store_selected(float *to, Selection chosen, floats value) {
    store(to, _mm512_maskz_compress_ps((__mmask16)chosen, value));
}
#else
typedef ints Selection; /* For each lane of the result, the lane that it is taken from. */
INLINE Selection select_lanes(uint32_t bits) {
    int32_t lanes[LANES] = {0};
    for (int lane = 0, count = 0; lane < LANES; count += bits >> lane++ & 1) lanes[count] = lane;
    return *(ints *)lanes;
}
INLINE void store_selected(float *to, Selection chosen, floats value) {
#if LANES == 8
    store(to, _mm256_permutevar8x32_ps(value, (__m256i)chosen));
#elif defined(__aarch64__)
    store(to, (floats)vqtbl1q_u8((uint8x16_t)value, (uint8x16_t)(chosen * 0x04040404 + 0x03020100)));
#else
    store(to, (floats){value[chosen[0]], value[chosen[1]], value[chosen[2]], value[chosen[3]]});
#endif
}
#endif

INLINE float sum_lanes(floats value) {
    float sum = 0;
    for (int lane = 0; lane < LANES; lane++) sum += value[lane];
    return sum;
}

/* Takes `count` floats, aligned to a cache line, from the front of a call's scratch memory. */
INLINE float *take_scratch(float **scratch, int count) {
    float *piece = *scratch;
    *scratch += round_up(count, 16);
    return piece;
}

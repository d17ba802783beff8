/* Encodes a master's pixels as the coded data of an sYCC JPEG. exporting/jpeg/quantise.py is the reference, and
 * explains the constants. Each lane of a vector is another block, so that the DCT needs no shuffles. Arrays are
 * (channel, position in the block, block). */
#include "../huffman.h"

enum { GROUP = 16, FULLY_OUTSIDE = 8, MAX_LEVEL = 1023 }; /* GROUP blocks are transformed together. */
static const float SHADOW = 0.02f, DAMPING = 0.02f, NEAR_BLACK = 8;

typedef struct {
    float samples[3][64][GROUP];    /* In turn: linear RGB, YCbCr, its coefficients, and those once dequantised. */
    float outside[GROUP];           /* How many of a block's pixels lie outside sRGB. */
    int32_t outside_rows[8][GROUP]; /* Which ones do: a bit each, with the leftmost highest. */
    Level levels[3][64][GROUP];     /* In coding order. */
    int32_t dc[3][GROUP];           /* The quantised DC coefficients. */
    uint32_t nonzero[3][2][GROUP];  /* A bit for each level that is not 0, in two words. */
} Blocks;

/* Reads the linear values of GROUP blocks side by side. The edge pixels fill blocks that reach past the picture. */
INLINE void look_up_blocks(const JpegStrip *strip, int top, int left, Blocks *b) {
    const Original *original = &strip->original;
    for (int y = 0; y < 8; y++) {
        const size_t row = (size_t)imin(top + y, strip->height - 1) * strip->width;
        if (left + 8 * GROUP <= strip->width) {
#define PIXEL(sample) \
    for (int block = 0; block < GROUP; block++) \
        UNROLL for (int x = 0; x < 8; x++) \
            UNROLL for (int c = 0; c < 3; c++) b->samples[c][8 * y + x][block] = sample(row + left + 8 * block + x, c)
            WITH_SAMPLES(original, PIXEL);
#undef PIXEL
        } else {
#define PIXEL(sample) \
    for (int x = 0; x < 8 * GROUP; x++) \
        for (int c = 0; c < 3; c++) \
            b->samples[c][8 * y + x % 8][x / 8] = sample(row + imin(left + x, strip->width - 1), c)
            WITH_SAMPLES(original, PIXEL);
#undef PIXEL
        }
    }
}

/* Gives pixels that are near black, and inside sRGB, the whole codes of `rgb_to_ycbcr`, so that deep shadows do not
 * come out in tinted blotches. Every sum here is exact in a float. */
INLINE void round_shadows(const floats *linear, ints outside, floats *ycbcr) {
    const float to_code = 255 / SRGB_CURVE.slope; /* These pixels lie on the curve's straight toe. */
    const floats darkness = keep(~outside, NEAR_BLACK - 0.5f - max_channel(linear) * to_code);
    if (!positive_lanes(darkness)) return;
    floats code[3];
    UNROLL for (int c = 0; c < 3; c++) code[c] = round_nearest(clamp(linear[c] * to_code, 0, NEAR_BLACK));
    UNROLL for (int c = 0; c < 3; c++) {
        const ints whole = (__builtin_convertvector(dot3(TO_WHOLE_YCBCR + 3 * c, code), ints) + 32767) >> 16;
        ycbcr[c] = choose(darkness > 0, __builtin_convertvector(whole, floats) + (c ? 128.0f : 0.0f), ycbcr[c]);
    }
}

/* Converts LANES blocks to YCbCr centred on 0, and marks their pixels outside sRGB. The work is split into short
 * loops: the processor overlaps their iterations, but would stall on one long chain of dependent steps. */
INLINE void blocks_to_sycc(const Original *original, Blocks *b, int lane) {
    floats count = splat(0);
    for (int y = 0; y < 8; y++) {
        floats linear[8 * 3], logs[8 * 3], codes[8 * 3];
        ints row = {0}, outside[8];
        for (int x = 0; x < 8; x++) {
            floats rgb[3], *colour = linear + 3 * x;
            UNROLL for (int c = 0; c < 3; c++) rgb[c] = load(b->samples[c][8 * y + x] + lane);
            UNROLL for (int c = 0; c < 3; c++) colour[c] = dot3(original->matrix + 3 * c, rgb);
            outside[x] = vmax(original->gamut_min - min_channel(colour), max_channel(colour) - original->gamut_max) > 0;
            row = 2 * row - outside[x], count += keep(outside[x], splat(1));
        }
        for (int i = 0; i < 8 * 3; i++) logs[i] = fast_log2(curve_magnitude(linear[i]));
        for (int i = 0; i < 8 * 3; i++) codes[i] = unclamped_code(linear[i], logs[i]);
        for (int x = 0; x < 8; x++) {
            floats ycbcr[3];
            codes_to_sycc(codes + 3 * x, ycbcr);
            round_shadows(linear + 3 * x, outside[x], ycbcr);
            UNROLL for (int c = 0; c < 3; c++) store(b->samples[c][8 * y + x] + lane, ycbcr[c] - 128);
        }
        *(ints *)(b->outside_rows[y] + lane) = row;
    }
    store(b->outside + lane, count);
}

/* Applies the orthonormal DCT to eight vectors that are `stride` apart, in place, by its even and odd halves. */
INLINE void forward_transform(float *at, int stride) {
    const float c1 = 0.490392640f, c2 = 0.461939766f, c3 = 0.415734806f, c4 = 0.353553391f; /* cos(k pi / 16) / 2 */
    const float c5 = 0.277785117f, c6 = 0.191341716f, c7 = 0.097545161f;
    floats s[4], d[4];
    UNROLL for (int i = 0; i < 4; i++) {
        const floats first = load(at + i * stride), mirrored = load(at + (7 - i) * stride);
        s[i] = first + mirrored, d[i] = first - mirrored;
    }
    store(at, c4 * ((s[0] + s[3]) + (s[1] + s[2])));
    store(at + 2 * stride, c2 * (s[0] - s[3]) + c6 * (s[1] - s[2]));
    store(at + 4 * stride, c4 * ((s[0] + s[3]) - (s[1] + s[2])));
    store(at + 6 * stride, c6 * (s[0] - s[3]) - c2 * (s[1] - s[2]));
    store(at + 1 * stride, c1 * d[0] + c3 * d[1] + c5 * d[2] + c7 * d[3]);
    store(at + 3 * stride, c3 * d[0] - c7 * d[1] - c1 * d[2] - c5 * d[3]);
    store(at + 5 * stride, c5 * d[0] - c1 * d[1] + c7 * d[2] + c3 * d[3]);
    store(at + 7 * stride, c7 * d[0] - c5 * d[1] + c3 * d[2] - c1 * d[3]);
}

typedef struct {
    floats cb_to_y, cr_to_y, cb_to_cr;
} Feedback;

/* Returns how much of each component's rounding error the components that are rounded after it should cancel. */
INLINE Feedback error_feedback(const JpegStrip *strip, const Blocks *b, int lane) {
    floats mean[3], linear[3], slope[3], yy = {0}, yb = {0}, yr = {0}, br = {0}, rr = {0};
    from_ycbcr(load(b->samples[0][0] + lane) / 8 + 128, load(b->samples[1][0] + lane) / 8,
               load(b->samples[2][0] + lane) / 8, mean);
    UNROLL for (int c = 0; c < 3; c++) linear[c] = copy_sign(decode_srgb(KIND_SYCC, vabs(mean[c]), &slope[c]), mean[c]);
    for (const float *axis = strip->error_axes; axis < strip->error_axes + 3 * ERROR_AXES; axis += 3) {
        const floats red = axis[0] * slope[0], green = axis[1] * slope[1], blue = axis[2] * slope[2];
        const floats y = red + green + blue;
        const floats cb = 1.772f * blue - 0.344136f * green, cr = 1.402f * red - 0.714136f * green;
        const floats weight = 1 / (vmax(dot3(axis, linear), splat(0)) + SHADOW);
        yy += weight * y * y, yb += weight * y * cb, yr += weight * y * cr;
        br += weight * cb * cr, rr += weight * cr * cr;
    }
    return (Feedback){yb / yy, yr / yy, (br - yb * yr / yy) / (rr - yr * yr / yy + DAMPING * yy)};
}

/* Quantises the k-th coefficient of component c, and returns its error. The dead zone is widest inside sRGB, and
 * narrows as `outside` goes from 0 to 1. */
INLINE floats quantise(const JpegStrip *strip, Blocks *b, int c, int k, int lane, floats coefficient, floats outside) {
    const int place = strip->zigzag[k];
    const float step = strip->steps[64 * c + place];
    const float inside_zone = strip->dead_zones[64 * (c > 0) + place];
    const floats size = vabs(coefficient) * (1 / step);
    const floats zone = inside_zone + outside * (strip->dead_zones[128 + place] - inside_zone);
    const floats level = clamp(round_nearest(size - (zone - 0.5f) * 0.5f), 1, MAX_LEVEL);
    const ints kept = size >= zone, negative = coefficient < 0, whole = __builtin_convertvector(level, ints);
    /* A negative value is written with its bits inverted. Keeping only a float's exponent gives its top bit. */
    const ints all_ones = 2 * __builtin_convertvector((floats)((ints)level & 0x7F800000), ints) - 1;
    *(ints *)(b->levels[c][k] + lane) = (whole ^ (negative & all_ones)) << 8 | (((ints)level >> 23) - 126);
    *(ints *)(b->nonzero[c][k / 32] + lane) |= kept & (int32_t)(1u << k % 32);
    if (k == 0) *(ints *)(b->dc[c] + lane) = kept & ((whole ^ negative) - negative);
    const floats stored = keep(kept, copy_sign(level * step, coefficient));
    const floats error = stored - load(b->samples[c][place] + lane);
    store(b->samples[c][place] + lane, stored);
    return error;
}

/* Quantises Cb, then Cr, then Y, each making up for the errors of those before it. */
INLINE void quantise_blocks(const JpegStrip *strip, Blocks *b, int lane) {
    const floats outside = vmin(load(b->outside + lane) * (1.0f / FULLY_OUTSIDE), splat(1));
    const Feedback f = error_feedback(strip, b, lane);
    for (int k = 0; k < 64; k++) {
        floats value[3];
        UNROLL for (int c = 0; c < 3; c++) value[c] = load(b->samples[c][strip->zigzag[k]] + lane);
        const floats cb = quantise(strip, b, 1, k, lane, value[1], outside);
        const floats cr = quantise(strip, b, 2, k, lane, value[2] - f.cb_to_cr * cb, outside);
        quantise(strip, b, 0, k, lane, value[0] - f.cb_to_y * cb - f.cr_to_y * cr, outside);
    }
}

/* Writes to `strip->decoded` what a reader will get from the LANES blocks from `lane` on. They start at (top, left). */
INLINE void decode_blocks(const JpegStrip *strip, const Blocks *b, int lane, int top, int left) {
    ints block[64], pixels[64] = {{0}}; /* A pixel has Y, Cb and Cr in its first three bytes. */
    for (int c = 0; c < 3; c++) {
        for (int i = 0; i < 64; i++) block[i] = __builtin_convertvector(load(b->samples[c][i] + lane), ints);
        inverse_dct(block);
        for (int i = 0; i < 64; i++) pixels[i] |= block[i] << 8 * c;
    }
    const int across = imin(8 * LANES, strip->width - left), whole = (across - 1) / 8;
    for (int y = 0; y < imin(8, strip->height - top); y++) {
        uint8_t *to = strip->decoded + 3 * ((size_t)(top + y) * strip->width + left);
        const int32_t *row = (const int32_t *)(pixels + 8 * y);
        /* Copying four bytes is quicker, and the next pixel overwrites the spare one. */
        for (int k = 0; k < whole; k++)
            UNROLL for (int x = 0; x < 8; x++) memcpy(to + 3 * (8 * k + x), row + LANES * x + k, 4);
        for (int x = 8 * whole; x < across; x++) memcpy(to + 3 * x, row + LANES * (x % 8) + whole, 3);
    }
}

INLINE void put_blocks(const JpegStrip *strip, BitWriter *w, const Blocks *b, int count, int *last_dc) {
    for (int block = 0; block < count; block++)
        for (int c = 0; c < 3; c++) {
            const uint64_t nonzero = (uint64_t)b->nonzero[c][1][block] << 32 | b->nonzero[c][0][block];
            put_block(strip, w, c, b->dc[c][block] - last_dc[c], nonzero, &b->levels[c][0][block], GROUP);
            last_dc[c] = b->dc[c][block];
        }
}

/* Encodes a strip and returns its size in bytes, or with `counts` only counts its symbols and returns 0. */
static size_t encode_jpeg(const JpegStrip *shared, float *scratch) {
    const JpegStrip strip = *shared; /* A copy, so that the compiler need not reload it after each byte written. */
    const int across = (strip.width + 7) / 8;
    Blocks *b = (Blocks *)scratch;
    BitWriter writer = {strip.data, 0, 0};
    int last_dc[3] = {0};
    for (int top = 0; top < strip.height; top += 8)
        for (int first = 0; first < across; first += GROUP) {
            const int count = imin(GROUP, across - first);
            look_up_blocks(&strip, top, 8 * first, b);
            memset(b->nonzero, 0, sizeof b->nonzero);
            for (int lane = 0; lane < count; lane += LANES) {
                blocks_to_sycc(&strip.original, b, lane);
                for (int c = 0; c < 3; c++) {
                    for (int i = 0; i < 8; i++) forward_transform(b->samples[c][8 * i] + lane, GROUP);
                    for (int i = 0; i < 8; i++) forward_transform(b->samples[c][i] + lane, 8 * GROUP);
                }
                quantise_blocks(&strip, b, lane);
                if (strip.decoded) decode_blocks(&strip, b, lane, top, 8 * (first + lane));
            }
            for (int y = 0; y < imin(8, strip.height - top); y++)
                for (int block = 0; block < count; block++)
                    strip.outside[(size_t)(top + y) * across + first + block] = (uint8_t)b->outside_rows[y][block];
            if (strip.counts)
                put_blocks(&strip, NULL, b, count, last_dc);
            else
                put_blocks(&strip, &writer, b, count, last_dc);
        }
    if (strip.counts) return 0;
    flush_bits(&writer);
    return (size_t)(writer.to - strip.data);
}

/* Computes the network's features and output gains for a tile of pixels. model/features.py and
 * model/sycc_features.py are the references, and docs/format.md lists the features in order. Arrays are (feature,
 * pixel). */

enum { RADIUS = 4, SIDE = 2 * RADIUS + 1, SYCC_RADIUS = 2, FREQUENCIES = 12 };
/* The sums over a pixel's neighbourhood: the pixel itself, its four nearest neighbours, and the boxes of radius 1, 2
 * and 4; then the `nearness` of the pixel, and of the box of radius 1. The sYCC kind needs only the first four. */
enum { SUM_CENTRE, SUM_CROSS, SUM_BOX1, SUM_BOX2, SUM_BOX4, SUM_NEAR, SUM_NEAR_BOX1, SUMS, SYCC_SUMS = SUM_BOX4 };
enum { PADDED_TILE = TILE + 16 }; /* A tile is filled a vector at a time, so it can run over. */
static const float AREAS[] = {[SUM_CROSS] = 4, [SUM_BOX1] = 9, [SUM_BOX2] = 25, [SUM_BOX4] = 81};

/* All that the features need to know about a tile's pixels and their neighbours. The sums are exact. */
typedef struct {
    float sums[SUMS][3][PADDED_TILE];
    float x[PADDED_TILE], y[PADDED_TILE]; /* Fractions of the frame, from 0 to 1. */
    float clamped[PADDED_TILE];           /* 1 where the sYCC kind sees only what survives a conversion to RGB. */
} Neighbourhoods;

typedef struct {
    float base[3][TILE];                  /* The linear colour that the correction is added to. */
    float step[3][TILE];                  /* The distance in linear light to the next code. */
    float coarse[3][TILE], fine[3][TILE]; /* The gains of the network's two outputs for each channel. */
} Colours;

/* Returns how near a code is to clipping: -1024 at code 0, 1024 at code 255, and 0 away from both. */
INLINE int16_t nearness(Kind kind, int16_t code) {
    const int16_t low = (int16_t)(code < 32 ? 32 - code : 0), high = (int16_t)(code > 239 ? 2 * (code - 239) : 0);
    const int16_t near = (int16_t)(high * high - low * low);
    return kind == KIND_PNG && code != 0 && code != 255 ? 0 : near;
}

/* Returns row y, or the nearest row inside the picture. */
INLINE const uint8_t *nearest_row(const Picture *picture, int y) {
    return picture->pixels + (size_t)imax(0, imin(y, picture->height - 1)) * picture->width * 3;
}

INLINE int sum_count(Kind kind) { return kind == KIND_SYCC ? SYCC_SUMS : kind == KIND_PAPER ? 1 : SUMS; }
INLINE float fraction(int at, int count) { return count > 1 ? (float)at / (float)(count - 1) : 0; }

/* Converts the stored samples to the RGB codes that the correction starts from, in `code`. Returns the gate: how
 * much of the correction each pixel takes, from 0 to 1. */
INLINE floats compute_gate(const Picture *picture, const floats *samples, floats *code) {
    if (picture->kind == KIND_SYCC)
        from_ycbcr(samples[0], samples[1] - 128, samples[2] - 128, code);
    else
        UNROLL for (int c = 0; c < 3; c++) code[c] = samples[c];
    if (picture->kind == KIND_PAPER) return splat(1);
    const floats min_code = min_channel(code), max_code = max_channel(code), depth = vmin(min_code, 255 - max_code);
    const ints coloured = vmin(max_code, 255 - min_code) >= 0.25f; /* Pure black and white never change. */
    if (picture->kind == KIND_PNG) return keep(coloured, keep(depth == 0, splat(1)));
    if (picture->kind != KIND_SYCC) return keep(coloured, splat(1));
    UNROLL for (int c = 0; c < 3; c++) code[c] = choose(coloured, code[c], keep(max_code > 128, splat(255)));
    if (picture->rounded) round_as_shown(samples, code);
    return keep(coloured, clamp(2 - depth * (2 / picture->margin), 0, 1));
}

/* Computes the linear colour that the correction is added to, and the distance from each code to the next. */
INLINE void compute_base(const Picture *picture, const floats *code, floats *base, floats *step) {
    floats linear[3];
    UNROLL for (int c = 0; c < 3; c++)
        base[c] = linear[c] = copy_sign(decode_srgb(picture->kind, vabs(code[c]), &step[c]), code[c]);
    if (picture->kind == KIND_PAPER)
        UNROLL for (int c = 0; c < 3; c++) base[c] = dot3(picture->to_model + 3 * c, linear);
}

INLINE void load_sums(const Neighbourhoods *s, int sum, int p, floats *to) {
    UNROLL for (int c = 0; c < 3; c++) to[c] = load(s->sums[sum][c] + p);
}

INLINE void compute_colours(const Picture *shared, const Neighbourhoods *s, Colours *colours) {
    const Picture picture = *shared; /* A copy, so the compiler knows that the stores below cannot change it. */
    for (int p = 0; p < TILE; p += LANES) {
        floats samples[3], code[3], base[3], step[3];
        load_sums(s, SUM_CENTRE, p, samples);
        const floats gate = compute_gate(&picture, samples, code);
        compute_base(&picture, code, base, step);
        UNROLL for (int c = 0; c < 3; c++) {
            floats coarse = gate * picture.scale, fine = gate * step[c] * (picture.kind == KIND_PAPER ? 0.0f : 2.0f);
            if (picture.kind == KIND_PNG) {
                const ints at_limit = code[c] * (255 - code[c]) == 0;
                coarse = keep(at_limit, coarse), fine = keep(~at_limit, fine);
            }
            store(colours->base[c] + p, base[c]);
            store(colours->step[c] + p, step[c]);
            store(colours->coarse[c] + p, coarse);
            store(colours->fine[c] + p, fine);
        }
    }
}

/* Fills `to` (CONTEXT_FEATURES, TILE) for the PNG and JPEG kinds. Rows 0-2 are the codes, 3-5 the linear colour, 6-7
 * the position, 8-13 the nearness to clipping, 14-25 the local contrasts, and 26 a constant 1. */
INLINE void context_features(const Neighbourhoods *s, const Colours *colours, float (*to)[TILE]) {
    for (int p = 0; p < TILE; p += LANES) {
        UNROLL for (int c = 0; c < 3; c++) {
            const floats code = load(s->sums[SUM_CENTRE][c] + p);
            store(to[c] + p, code * (2.0f / 255) - 1);
            store(to[3 + c] + p, load(colours->base[c] + p) * 2 - 1);
            store(to[8 + c] + p, load(s->sums[SUM_NEAR][c] + p) * (1.0f / 1024));
            store(to[11 + c] + p, load(s->sums[SUM_NEAR_BOX1][c] + p) * (1.0f / (9 * 1024)));
            floats contrast[SUM_BOX4 + 1], softener[SUM_BOX4 + 1];
            UNROLL for (int k = SUM_CROSS; k <= SUM_BOX4; k++) {
                contrast[k] = load(s->sums[k][c] + p) - code * AREAS[k];
                softener[k] = 16 * AREAS[k] + vabs(contrast[k]);
            }
            UNROLL for (int k = SUM_CROSS; k <= SUM_BOX4; k += 2) { /* One slow division serves two features. */
                const floats both = 2 / (softener[k] * softener[k + 1]);
                store(to[11 + 3 * k + c] + p, contrast[k] * softener[k + 1] * both);
                store(to[14 + 3 * k + c] + p, contrast[k + 1] * softener[k] * both);
            }
        }
        store(to[6] + p, load(s->x + p) * 2 - 1);
        store(to[7] + p, load(s->y + p) * 2 - 1);
        store(to[CONTEXT_FEATURES - 1] + p, splat(1));
    }
}

INLINE floats sycc_nearness(floats code) {
    const floats high = clamp((code - 239) * (1.0f / 16), 0, 1), low = clamp((32 - code) * (1.0f / 32), 0, 1);
    return high * high - low * low;
}

/* Fills `to` (CONTEXT_FEATURES, TILE) for the sYCC kind. Rows 0-13 are like those above. 14-15 say how near Cb and
 * Cr are to their own limits, 16-24 are the local contrasts, 25 is `clamped`, and 26 a constant 1. */
INLINE void sycc_features(const Neighbourhoods *s, const Colours *colours, float (*to)[TILE]) {
    for (int p = 0; p < TILE; p += LANES) {
        floats centre[3], code[3], contrast[SYCC_SUMS][3];
        load_sums(s, SUM_CENTRE, p, centre);
        from_ycbcr(centre[0], centre[1] - 128, centre[2] - 128, code);
        UNROLL for (int k = SUM_CROSS; k < SYCC_SUMS; k++) {
            floats d[3];
            UNROLL for (int c = 0; c < 3; c++) d[c] = load(s->sums[k][c] + p) * (1 / AREAS[k]) - centre[c];
            from_ycbcr(d[0], d[1], d[2], contrast[k]);
        }
        UNROLL for (int c = 0; c < 3; c++) {
            store(to[c] + p, code[c] * (2.0f / 255) - 1);
            store(to[3 + c] + p, load(colours->base[c] + p) * 2 - 1);
            store(to[8 + c] + p, sycc_nearness(code[c]));
            store(to[11 + c] + p, sycc_nearness(code[c] + contrast[SUM_BOX1][c]));
            if (c)
                store(to[13 + c] + p,
                      vmax(centre[c] * 0.125f - 30.875f, splat(0)) + vmin(centre[c] * 0.125f - 1, splat(0)));
            const floats cross = contrast[SUM_CROSS][c], inner = contrast[SUM_BOX1][c], outer = contrast[SUM_BOX2][c];
            const floats a = 16 + vabs(cross), b = 16 + vabs(inner), d = 16 + vabs(outer);
            const floats all = 2 / (a * b * d); /* One slow division serves three features. */
            store(to[16 + c] + p, cross * b * d * all);
            store(to[19 + c] + p, inner * a * d * all);
            store(to[22 + c] + p, outer * (a * b) * all);
        }
        store(to[6] + p, load(s->x + p) * 2 - 1);
        store(to[7] + p, load(s->y + p) * 2 - 1);
        store(to[25] + p, load(s->clamped + p));
        store(to[CONTEXT_FEATURES - 1] + p, splat(1));
    }
}

/* Returns sin(pi t) for t in -0.5..0.5, by a Chebyshev fit. */
INLINE floats sine_of_half_turns(floats t) {
    const floats s = t * t;
    return t * (3.14159264f + s * (-5.16771008f + s * (2.55007739f + s * (-0.598290411f + s * 0.0776559122f))));
}

/* Fills `to` (PAPER_FEATURES, TILE) with the paper's positional encoding of position and colour, and a constant 1. */
INLINE void frequency_features(const Neighbourhoods *s, const Colours *colours, float (*to)[TILE]) {
    const float *sources[5] = {s->y, s->x, colours->base[0], colours->base[1], colours->base[2]};
    for (int p = 0; p < TILE; p += LANES) {
        for (int d = 0; d < 5; d++) {
            floats angle = load(sources[d] + p) * 2 - 1;
            for (int k = 0; k < FREQUENCIES; k++, angle *= 2) {
                const floats t = angle - 2 * round_nearest(angle * 0.5f), rest = 0.5f - vabs(t);
                const floats sine = sine_of_half_turns(0.5f - vabs(rest));
                store(to[2 * (d * FREQUENCIES + k)] + p, choose(t < 0, -sine, sine));
                store(to[2 * (d * FREQUENCIES + k) + 1] + p, sine_of_half_turns(rest));
            }
        }
        store(to[PAPER_FEATURES - 1] + p, splat(1));
    }
}

static void compute_features(Kind kind, const Neighbourhoods *s, const Colours *colours, float (*to)[TILE]) {
    if (kind == KIND_PAPER)
        frequency_features(s, colours, to);
    else if (kind == KIND_SYCC)
        sycc_features(s, colours, to);
    else
        context_features(s, colours, to);
}

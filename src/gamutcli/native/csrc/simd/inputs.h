/* The network's inputs and output gains for a tile, as model/features.py defines them. Arrays are (feature, pixel). */

enum { RADIUS = 4, SIDE = 2 * RADIUS + 1, FREQUENCIES = 12 };
enum { SUM_CENTRE, SUM_CROSS, SUM_BOX1, SUM_BOX2, SUM_BOX4, SUM_NEAR, SUM_NEAR_BOX1, SUMS };

/* All that the features need to know of a pixel's surroundings. The sums are exact. */
typedef struct {
    int16_t sums[SUMS][3][TILE];
    float x[TILE], y[TILE]; /* 0..1 */
} Surroundings;

typedef struct {
    float base[3][TILE], step[3][TILE], coarse[3][TILE], fine[3][TILE];
} Colours;

/* -1024 at code 0, 1024 at code 255, and 0 away from both. */
INLINE int16_t nearness(Kind kind, int16_t code) {
    const int16_t low = (int16_t)(code < 32 ? 32 - code : 0), high = (int16_t)(code > 239 ? 2 * (code - 239) : 0);
    const int16_t near = (int16_t)(high * high - low * low);
    return kind == KIND_LOSSLESS && code != 0 && code != 255 ? 0 : near;
}

INLINE const uint8_t *nearest_row(const Picture *picture, int y) {
    return picture->pixels + (size_t)larger(0, smaller(y, picture->height - 1)) * picture->width * 3;
}

INLINE float fraction(int at, int count) { return count > 1 ? (float)at / (float)(count - 1) : 0; }

INLINE void find_colours(const Picture *picture, const Surroundings *s, Colours *colours) {
    for (int p = 0; p < TILE; p += LANES) {
        floats code[3], linear[3], step[3], room[3];
        UNROLL for (int c = 0; c < 3; c++) {
            code[c] = load_shorts(s->sums[SUM_CENTRE][c] + p);
            linear[c] = decode_srgb(code[c], &step[c]);
            room[c] = code[c] * (255 - code[c]); /* 0 at either limit */
        }
        const floats total = code[0] + code[1] + code[2];
        const floats open = keep(total * (765 - total) != 0, splat(1)); /* pure black and white never change */
        UNROLL for (int c = 0; c < 3; c++) {
            floats coarse = open * picture->scale, fine = open * 2 * step[c];
            if (picture->kind == KIND_LOSSLESS) {
                coarse = keep(room[c] == 0, coarse);
                fine = keep(room[c] != 0, keep(lowest(room[0], lowest(room[1], room[2])) == 0, fine));
            }
            if (picture->kind == KIND_PAPER) coarse = splat(picture->scale), fine = splat(0);
            store(colours->base[c] + p, mix(picture->to_model + 3 * c, linear));
            store(colours->step[c] + p, step[c]);
            store(colours->coarse[c] + p, coarse);
            store(colours->fine[c] + p, fine);
        }
    }
}

INLINE void context_features(const Surroundings *s, const Colours *colours, float (*to)[TILE]) {
    static const float areas[] = {[SUM_CROSS] = 4, [SUM_BOX1] = 9, [SUM_BOX2] = 25, [SUM_BOX4] = 81};
    for (int p = 0; p < TILE; p += LANES) {
        UNROLL for (int c = 0; c < 3; c++) {
            const floats code = load_shorts(s->sums[SUM_CENTRE][c] + p);
            store(to[c] + p, code * (2.0f / 255) - 1);
            store(to[3 + c] + p, load(colours->base[c] + p) * 2 - 1);
            store(to[8 + c] + p, load_shorts(s->sums[SUM_NEAR][c] + p) * (1.0f / 1024));
            store(to[11 + c] + p, load_shorts(s->sums[SUM_NEAR_BOX1][c] + p) * (1.0f / (9 * 1024)));
            floats contrast[SUM_BOX4 + 1], softener[SUM_BOX4 + 1];
            UNROLL for (int k = SUM_CROSS; k <= SUM_BOX4; k++) {
                contrast[k] = load_shorts(s->sums[k][c] + p) - code * areas[k];
                softener[k] = 16 * areas[k] + magnitude(contrast[k]);
            }
            UNROLL for (int k = SUM_CROSS; k <= SUM_BOX4; k += 2) { /* one slow division serves two features */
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

/* sin(pi t) for t in -0.5..0.5; a Chebyshev fit. */
INLINE floats sine_of_half_turns(floats t) {
    const floats s = t * t;
    return t * (3.14159264f + s * (-5.16771008f + s * (2.55007739f + s * (-0.598290411f + s * 0.0776559122f))));
}

INLINE void frequency_features(const Surroundings *s, const Colours *colours, float (*to)[TILE]) {
    const float *sources[5] = {s->y, s->x, colours->base[0], colours->base[1], colours->base[2]};
    for (int p = 0; p < TILE; p += LANES) {
        for (int d = 0; d < 5; d++) {
            floats angle = load(sources[d] + p) * 2 - 1;
            for (int k = 0; k < FREQUENCIES; k++, angle *= 2) {
                const floats t = angle - 2 * nearest_whole(angle * 0.5f), rest = 0.5f - magnitude(t);
                const floats sine = sine_of_half_turns(0.5f - magnitude(rest));
                store(to[2 * (d * FREQUENCIES + k)] + p, choose(t < 0, -sine, sine));
                store(to[2 * (d * FREQUENCIES + k) + 1] + p, sine_of_half_turns(rest));
            }
        }
        store(to[PAPER_FEATURES - 1] + p, splat(1));
    }
}

static void find_features(Kind kind, const Surroundings *s, const Colours *colours, float (*to)[TILE]) {
    if (kind == KIND_PAPER)
        frequency_features(s, colours, to);
    else
        context_features(s, colours, to);
}

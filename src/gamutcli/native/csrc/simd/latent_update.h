/* One optimiser step for the latents that a shard owns: RMSProp, then a pull towards zero that stands for their
 * cost in bytes. Latents are in units of one quantisation step. */

enum { LATENT_BLOCK = 16 };
static const float LATENT_MEMORY = 0.93f, LATENT_LIMIT = 127;
/* A latent costs about log(|value| + KNEE). In a finer grid it costs more: non-zero ones are rarer there. */
static const float PRICE_KNEE = 0.6f, PRICE_GROWTH = 0.3f;

INLINE floats off_whole(floats value) { return value - nearest_whole(value); }

INLINE floats random_noise(uint32_t seed, int first) { /* -0.5..0.5 */
    int32_t bits[LANES];
    for (int lane = 0; lane < LANES; lane++) bits[lane] = (int32_t)scramble((uint32_t)(first + lane) ^ seed);
    return __builtin_convertvector(*(ints *)bits, floats) * 0x1p-32f;
}

/* One block, whose first latent is number `first`. */
INLINE void step_latents(Step plan, uint32_t seed, float unbias, int first, float *gradients, float *values, float *seen,
                         float *squares) {
    floats touched = splat(0);
    UNROLL for (int i = 0; i < LATENT_BLOCK; i += LANES) touched = highest(touched, magnitude(load(gradients + i)));
    if (!positive_lanes(touched)) return; /* most of a grid lies over colours that were never clipped */
    for (int i = 0; i < LATENT_BLOCK; i += LANES) {
        floats value = load(values + i), off = off_whole(value);
        const floats gradient = load(gradients + i) * (1 - plan.hardness + 12 * plan.hardness * off * off);
        const floats square = LATENT_MEMORY * load(squares + i) + (1 - LATENT_MEMORY) * gradient * gradient + 1e-30f;
        const floats stride = plan.latent_rate * inverse_root(square * unbias);
        const floats pull = stride * plan.penalty / (magnitude(value) + PRICE_KNEE);
        value -= stride * gradient;
        const floats size = clamp(magnitude(value) - pull, 0, LATENT_LIMIT);
        value = with_sign(size, value);
        store(gradients + i, splat(0)), store(squares + i, square), store(values + i, value);

        /* The network sees a softly rounded value under noise, so that true rounding comes as no surprise. */
        const floats spread = lowest(2 * size, splat(1));
        const floats noise = random_noise(seed, first + i) * plan.noise * spread * inverse_root(spread + 1e-30f);
        off = off_whole(value);
        store(seen + i, value - plan.hardness * off * (1 - 4 * off * off) + noise);
    }
}

static void update_latents(const Trainer *t, int shard, int step) {
    const size_t length = (size_t)t->net.latent_count;
    const Step *asked = &t->steps[step - t->first_step];
    const Grid *grids = t->net.grids;
    const int round = step / t->latent_period + 1;
    const float unbias = 1 / (1 - powf(LATENT_MEMORY, (float)round));
    const uint32_t seed = scramble((uint32_t)round);
    float *own = t->latent_gradients + shard * length, *values = t->latent_state + LATENT_VALUE * length;
    float *seen = t->latent_state + LATENT_SEEN * length, *squares = t->latent_state + LATENT_SQUARE * length;
    for (int g = 0; g < (int)asked->live_grids; g++) {
        Step plan = *asked;
        plan.penalty *= powf((float)(grids[g].rows * grids[g].columns) / (grids->rows * grids->columns), PRICE_GROWTH);
        const int first = t->reach[shard][g][0], end = t->reach[shard + 1][g][0];
        for (int earlier = 0; earlier < shard; earlier++) {
            float *other = t->latent_gradients + earlier * length;
            for (int i = first; i < smaller(end, t->reach[earlier][g][1]); i++) own[i] += other[i], other[i] = 0;
        }
        int i = first;
        for (; i + LATENT_BLOCK <= end; i += LATENT_BLOCK)
            step_latents(plan, seed, unbias, i, own + i, values + i, seen + i, squares + i);
        if (i >= end) continue;
        float *arrays[4] = {own + i, values + i, seen + i, squares + i}, rest[4][LATENT_BLOCK] = {{0}};
        for (int k = 0; k < 4; k++) memcpy(rest[k], arrays[k], (size_t)(end - i) * sizeof(float));
        step_latents(plan, seed, unbias, i, rest[0], rest[1], rest[2], rest[3]);
        for (int k = 0; k < 4; k++) memcpy(arrays[k], rest[k], (size_t)(end - i) * sizeof(float));
    }
}

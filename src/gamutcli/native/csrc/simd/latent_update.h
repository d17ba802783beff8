/* One optimiser step for the latents that a shard owns: RMSProp, and then a pull towards zero that stands for their
 * cost in bytes. Latents are in units of one quantisation step. */

enum { LATENT_BLOCK = 16 };
static const float LATENT_DECAY = 0.93f, LATENT_LIMIT = 127;
/* A latent costs about log(|value| + COST_KNEE). In a finer grid it costs more, as non-zero latents are rarer there. */
static const float COST_KNEE = 0.6f, COST_GROWTH = 0.3f;

INLINE floats rounding_error(floats value) { return value - round_nearest(value); }

/* Returns uniform noise in -0.5..0.5 for the latents from number `first` on. It depends only on those and the seed. */
INLINE floats random_noise(uint32_t seed, int first) {
    int32_t bits[LANES];
    for (int lane = 0; lane < LANES; lane++) bits[lane] = (int32_t)hash32((uint32_t)(first + lane) ^ seed);
    return __builtin_convertvector(*(ints *)bits, floats) * 0x1p-32f;
}

/* Updates one block of LATENT_BLOCK latents, from number `first` on, and zeroes their gradients. */
INLINE void step_latents(Step plan, uint32_t seed, float unbias, int first, float *gradients, float *values,
                         float *noisy, float *squares) {
    floats touched = splat(0);
    UNROLL for (int i = 0; i < LATENT_BLOCK; i += LANES) touched = vmax(touched, vabs(load(gradients + i)));
    if (!positive_lanes(touched)) return; /* Most of a grid lies over colours that were never clipped. */
    for (int i = 0; i < LATENT_BLOCK; i += LANES) {
        floats value = load(values + i), off = rounding_error(value);
        /* The factor is the derivative of the soft rounding below. */
        const floats gradient = load(gradients + i) * (1 - plan.hardness + 12 * plan.hardness * off * off);
        const floats square = LATENT_DECAY * load(squares + i) + (1 - LATENT_DECAY) * gradient * gradient + 1e-30f;
        const floats step_size = plan.latent_rate * inverse_sqrt(square * unbias);
        const floats pull = step_size * plan.penalty / (vabs(value) + COST_KNEE);
        value -= step_size * gradient;
        const floats size = clamp(vabs(value) - pull, 0, LATENT_LIMIT);
        value = copy_sign(size, value);
        store(gradients + i, splat(0)), store(squares + i, square), store(values + i, value);

        /* The network sees a softly rounded value under noise, so that true rounding comes as no surprise. */
        const floats spread = vmin(2 * size, splat(1));
        const floats noise = random_noise(seed, first + i) * plan.noise * spread * inverse_sqrt(spread + 1e-30f);
        off = rounding_error(value);
        store(noisy + i, value - plan.hardness * off * (1 - 4 * off * off) + noise);
    }
}

static void update_latents(const Trainer *t, int shard, int step) {
    const size_t length = (size_t)t->net.latent_count;
    const Step *scheduled = &t->steps[step - t->first_step];
    const Grid *grids = t->net.grids;
    const int round = step / t->latent_period + 1;
    const float unbias = 1 / (1 - powf(LATENT_DECAY, (float)round));
    const uint32_t seed = hash32((uint32_t)round);
    float *own = t->latent_gradients + shard * length, *values = t->latent_state + LATENT_VALUE * length;
    float *noisy = t->latent_state + LATENT_NOISY * length, *squares = t->latent_state + LATENT_SQUARE * length;
    for (int g = 0; g < (int)scheduled->live_grids; g++) {
        Step plan = *scheduled;
        plan.penalty *= powf((float)(grids[g].rows * grids[g].columns) / (grids->rows * grids->columns), COST_GROWTH);
        const int first = t->reach[shard][g][0], end = t->reach[shard + 1][g][0];
        /* Collect the gradients that earlier shards have for the latents that this one owns. */
        for (int earlier = 0; earlier < shard; earlier++) {
            float *other = t->latent_gradients + earlier * length;
            for (int i = first; i < imin(end, t->reach[earlier][g][1]); i++) own[i] += other[i], other[i] = 0;
        }
        int i = first;
        for (; i + LATENT_BLOCK <= end; i += LATENT_BLOCK)
            step_latents(plan, seed, unbias, i, own + i, values + i, noisy + i, squares + i);
        if (i >= end) continue;
        /* The last, partial block goes through a padded copy. */
        float *arrays[4] = {own + i, values + i, noisy + i, squares + i}, rest[4][LATENT_BLOCK] = {{0}};
        for (int k = 0; k < 4; k++) memcpy(rest[k], arrays[k], (size_t)(end - i) * sizeof(float));
        step_latents(plan, seed, unbias, i, rest[0], rest[1], rest[2], rest[3]);
        for (int k = 0; k < 4; k++) memcpy(arrays[k], rest[k], (size_t)(end - i) * sizeof(float));
    }
}

/* One optimiser step for the latents that a shard owns: RMSProp, then a pull towards zero that stands for their
 * cost in bytes. Latents are in units of one quantisation step. */

enum { LATENT_BLOCK = 16 };
static const float LATENT_MEMORY = 0.93f, LATENT_LIMIT = 127;
/* A latent costs about log(|value| + KNEE). In a finer grid it costs more: non-zero ones are rarer there. */
static const float PRICE_KNEE = 0.6f, PRICE_GROWTH = 0.3f;

INLINE float off_whole(float value) { return value - ((value + 0x1.8p23f) - 0x1.8p23f); }

INLINE void step_latents(const Step *plan, uint32_t seed, float unbias, int first, int count, float *restrict gradients,
                         float *restrict values, float *restrict seen, float *restrict squares) {
    const float rate = plan->latent_rate, penalty = plan->penalty, hardness = plan->hardness, noise = plan->noise;
    int touched = 0;
    for (int k = 0; k < count; k++) touched |= gradients[first + k] != 0;
    if (!touched) return; /* most of a grid lies over colours that were never clipped */
    for (int k = 0; k < count; k++) {
        const int i = first + k;
        float value = values[i], off = off_whole(value);
        const float gradient = gradients[i] * (1 - hardness + 12 * hardness * off * off);
        gradients[i] = 0;
        squares[i] = LATENT_MEMORY * squares[i] + (1 - LATENT_MEMORY) * gradient * gradient + 1e-30f;
        const float stride = rate / sqrtf(squares[i] * unbias), pull = stride * penalty / (fabsf(value) + PRICE_KNEE);
        value -= stride * gradient;
        float size = fabsf(value) - pull;
        size = size > 0 ? size : 0;
        size = size < LATENT_LIMIT ? size : LATENT_LIMIT;
        values[i] = value = copysignf(size, value);

        /* The network sees a softly rounded value under noise, so that true rounding comes as no surprise. */
        off = off_whole(value);
        const float random = (float)(int32_t)scramble((uint32_t)i ^ seed) * 0x1p-32f;
        seen[i] = value - hardness * off * (1 - 4 * off * off) + random * noise * sqrtf(size < 0.5f ? 2 * size : 1);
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
            step_latents(&plan, seed, unbias, i, LATENT_BLOCK, own, values, seen, squares);
        step_latents(&plan, seed, unbias, i, end - i, own, values, seen, squares);
    }
}

/* The training loop. Any number of threads may enter it: each takes whichever tasks are free, and no result
 * depends on who ran what. A step is two phases: the shards' gradients, then the updates. */
#include "kernel.h"

/* A pool in raster order gives each shard a band of the picture, and so a band of every grid to itself. */
void plan_reach(Trainer *t) {
    for (int g = 0; g < t->net.grid_count; g++) {
        const Grid *grid = &t->net.grids[g];
        int owned_from = t->reach[SHARDS][g][0] = grid->offset + grid->rows * grid->columns;
        for (int shard = SHARDS - 1; shard >= 0; shard--) {
            /* A row to spare on each side, for rounding. */
            const int top = (int)((int64_t)t->bands[2 * shard] * (grid->rows - 1) / 65535) - 1;
            const int bottom = (int)((int64_t)t->bands[2 * shard + 1] * (grid->rows - 1) / 65535) + 3;
            owned_from = smaller(owned_from, grid->offset + larger(top, 0) * grid->columns);
            t->reach[shard][g][0] = owned_from;
            t->reach[shard][g][1] = grid->offset + smaller(bottom, grid->rows) * grid->columns;
        }
    }
}

static void wait_for_phase(Turns *turns, int phase) {
    /* Phases last microseconds, too short to sleep through; yielding keeps a busy machine fair. */
    for (int spins = 0; atomic_load_explicit(&turns->phase, memory_order_acquire) < phase; spins++)
        if (spins > 2000) yield_core();
}

void run_steps(const Trainer *t, const Variant *variant, int thread, int threads, float *scratch) {
    Turns *turns = t->turns;
    for (int phase; (phase = atomic_load(&turns->phase)) < 2 * t->step_count; wait_for_phase(turns, phase + 1)) {
        const int step = t->first_step + phase / 2, updating = phase % 2;
        const int latents_due = (step + 1) % t->latent_period == 0;
        const int first = updating && !latents_due ? SHARDS : 0, end = updating ? SHARDS + LAYERS : SHARDS;
        const int tasks = end - first;
        for (int i = 0; i < tasks; i++) {
            /* Starting from the same task every time keeps a shard's latents in one core's cache. */
            const int task = first + (thread * smaller(tasks, SHARDS) / threads + i) % tasks;
            int last = atomic_load(&turns->claimed[task]);
            if (last > phase || !atomic_compare_exchange_strong(&turns->claimed[task], &last, phase + 1)) continue;
            if (!updating)
                variant->shard_gradients(t, task, step, scratch);
            else if (task < SHARDS)
                variant->update_latents(t, task, step);
            else
                variant->update_layer(t, task - SHARDS, step, scratch);
            if (atomic_fetch_add(&turns->finished, 1) + 1 == tasks) {
                atomic_store(&turns->finished, 0);
                atomic_store(&turns->phase, phase + 1);
            }
        }
    }
}

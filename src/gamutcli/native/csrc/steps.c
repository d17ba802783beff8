/* The training loop. A step has two phases: first each shard's gradients, and then the updates of each shard's
 * latents and of each layer. Any number of threads may enter the loop. Each takes whichever tasks are free, and no
 * result depends on which thread ran what. */
#include "kernel.h"

/* Fills in `reach`. The training set is in raster order, so each shard covers a band of the picture, and touches
 * only a band of each grid. Bands overlap a little: a shard owns the latents from its first up to the next shard's
 * first. */
void plan_reach(Trainer *t) {
    for (int g = 0; g < t->net.grid_count; g++) {
        const Grid *grid = &t->net.grids[g];
        int owned_from = t->reach[SHARDS][g][0] = grid->offset + grid->rows * grid->columns;
        for (int shard = SHARDS - 1; shard >= 0; shard--) {
            /* Each side has a row to spare, for rounding. */
            const int top = (int)((int64_t)t->bands[2 * shard] * (grid->rows - 1) / 65535) - 1;
            const int bottom = (int)((int64_t)t->bands[2 * shard + 1] * (grid->rows - 1) / 65535) + 3;
            owned_from = imin(owned_from, grid->offset + imax(top, 0) * grid->columns);
            t->reach[shard][g][0] = owned_from;
            t->reach[shard][g][1] = grid->offset + imin(bottom, grid->rows) * grid->columns;
        }
    }
}

static void wait_for_phase(TaskCounters *counters, int phase) {
    /* Phases last microseconds, too short to sleep through; yielding keeps a busy machine fair. */
    for (int spins = 0; atomic_load_explicit(&counters->phase, memory_order_acquire) < phase; spins++)
        if (spins > 2000) yield_core();
}

void run_steps(const Trainer *t, const Variant *variant, int thread, int threads, float *scratch) {
    TaskCounters *counters = t->counters;
    for (int phase; (phase = atomic_load(&counters->phase)) < 2 * t->step_count; wait_for_phase(counters, phase + 1)) {
        const int step = t->first_step + phase / 2, updating = phase % 2;
        const int latents_due = (step + 1) % t->latent_period == 0;
        /* Tasks 0 to SHARDS - 1 are the shards, and the rest are the layers. */
        const int first = updating && !latents_due ? SHARDS : 0, end = updating ? SHARDS + LAYERS : SHARDS;
        const int tasks = end - first;
        for (int i = 0; i < tasks; i++) {
            /* Starting from the same task every time keeps a shard's latents in one core's cache. */
            const int task = first + (thread * imin(tasks, SHARDS) / threads + i) % tasks;
            int last = atomic_load(&counters->claimed[task]);
            if (last > phase || !atomic_compare_exchange_strong(&counters->claimed[task], &last, phase + 1)) continue;
            if (!updating)
                variant->shard_gradients(t, task, step, scratch);
            else if (task < SHARDS)
                variant->update_latents(t, task, step);
            else
                variant->update_layer(t, task - SHARDS, step, scratch);
            /* Whoever finishes the last task opens the next phase. */
            if (atomic_fetch_add(&counters->finished, 1) + 1 == tasks) {
                atomic_store(&counters->finished, 0);
                atomic_store(&counters->phase, phase + 1);
            }
        }
    }
}

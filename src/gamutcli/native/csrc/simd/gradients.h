/* The fused forward and backward pass over one shard's part of a batch. Activations are (pixel, neuron). */

enum { THIN = LANES > 8 ? LANES : 8 }; /* The columns of a matrix of outputs, or of the latents' gradients. */

/* Where each pixel of a tile reads one grid: its top left node, and how far it lies towards the next ones. */
typedef struct {
    int32_t node[TILE];
    float across[TILE], down[TILE];
} Taps;

INLINE void find_taps(const Grid *grid, const float *x, const float *y, Taps *taps) {
    const int last_column = grid->columns - 2, last_row = grid->rows - 2;
    for (int p = 0; p < TILE; p++) {
        float u = x[p] * (float)(grid->columns - 1), v = y[p] * (float)(grid->rows - 1);
        int column = imin((int)u, last_column), row = imin((int)v, last_row);
        taps->node[p] = grid->offset + row * grid->columns + column;
        taps->across[p] = u - (float)column;
        taps->down[p] = v - (float)row;
    }
}

/* Interpolates a grid bilinearly at each pixel of a tile, into `to[pixel * stride]`. */
INLINE void read_grid(const Grid *grid, const Taps *taps, const float *latents, float *to, int stride) {
    const int below = grid->columns;
    float upper[2 * TILE], lower[2 * TILE], values[TILE];
    for (int p = 0; p < TILE; p++) {
        memcpy(upper + 2 * p, latents + taps->node[p], 2 * sizeof(float));
        memcpy(lower + 2 * p, latents + taps->node[p] + below, 2 * sizeof(float));
    }
    for (int p = 0; p < TILE; p++) {
        float left = upper[2 * p] + taps->down[p] * (lower[2 * p] - upper[2 * p]);
        float right = upper[2 * p + 1] + taps->down[p] * (lower[2 * p + 1] - upper[2 * p + 1]);
        values[p] = left + taps->across[p] * (right - left);
    }
    for (int p = 0; p < TILE; p++) to[p * stride] = values[p];
}

/* The backward pass of `read_grid`: spreads each pixel's gradient, `from[pixel * THIN]`, over its four nodes. */
INLINE void add_to_grid(const Grid *grid, const Taps *taps, const float *from, float *gradients) {
    const int below = grid->columns;
    float upper[2 * TILE], lower[2 * TILE], values[TILE];
    for (int p = 0; p < TILE; p++) values[p] = from[p * THIN];
    for (int p = 0; p < TILE; p++) {
        float right = values[p] * taps->across[p], left = values[p] - right;
        lower[2 * p] = left * taps->down[p];
        lower[2 * p + 1] = right * taps->down[p];
        upper[2 * p] = left - left * taps->down[p];
        upper[2 * p + 1] = right - right * taps->down[p];
    }
    for (int p = 0; p < TILE; p++) {
        *(pair *)(gradients + taps->node[p]) += *(pair *)(upper + 2 * p);
        *(pair *)(gradients + taps->node[p] + below) += *(pair *)(lower + 2 * p);
    }
}

/* Replaces `outputs` (TILE, THIN) by the loss's gradient with respect to them, and returns the summed loss. `tails`
 * are the samples' columns after their features. fitting/samples.py defines the loss. */
INLINE float outputs_to_gradients(const Trainer *t, const float *tails, int stride, const float **forms,
                                  float *outputs) {
    const float *m = t->error_matrix, scale = 2.0f / (float)(SHARDS * t->shard_batch);
    const quad columns[3] = {{m[0], m[3], m[6], 0}, {m[1], m[4], m[7], 0}, {m[2], m[5], m[8], 0}};
    const quad rows[3] = {{m[0], m[1], m[2], 0}, {m[3], m[4], m[5], 0}, {m[6], m[7], m[8], 0}};
    quad loss = {0};
    float perceived = 0;
    for (int p = 0; p < TILE; p++, tails += stride, outputs += THIN) {
        quad coarse = *(const quad *)(tails + SAMPLE_GAINS), fine = *(const quad *)(tails + SAMPLE_GAINS + 3);
        quad miss = coarse * *(quad *)outputs + fine * *(quad *)(outputs + 3) - *(const quad *)(tails + SAMPLE_TARGET);
        quad error = columns[0] * miss[0] + columns[1] * miss[1] + columns[2] * miss[2];
        quad weighted = error * tails[SAMPLE_WEIGHT];
        quad back = (rows[0] * weighted[0] + rows[1] * weighted[1] + rows[2] * weighted[2]) * scale;
        loss += weighted * error;

        /* The perceptual term of the loss is sqrt(1 + miss F miss) - 1, where F is the sample's quadratic form. */
        const quad *form = (const quad *)forms[p];
        quad form_miss = form[0] * miss[0] + form[1] * miss[1] + form[2] * miss[2], parts = form_miss * miss;
        const float root = sqrtf(1 + fabsf(parts[0] + parts[1] + parts[2]));
        back += form_miss * (0.5f * scale * tails[SAMPLE_WEIGHT] / root);
        perceived += tails[SAMPLE_WEIGHT] * (root - 1);
        *(quad *)outputs = back * coarse;
        *(quad *)(outputs + 3) = back * fine;
    }
    return loss[0] + loss[1] + loss[2] + perceived;
}

/* Sets the shard's weight gradients for this step, and adds to its latent gradients and its loss.
 *
 *   x       (TILE, stride)   each sample's latents, then its features, then its other columns
 *   h1, h2  (TILE, width)    the hidden activations, and later their gradients
 *   y       (TILE, THIN)     the outputs, then their gradients, and last the latents' gradients
 *   w1, g1  (inputs, width)  a layer's weights, and their gradients
 *   w2, g2  (width, width)
 *   w3, g3  (outputs, width) */
INLINE void gradients_at_width(const Trainer *t, int shard, int step, float *scratch, const int width) {
    const Network *net = &t->net;
    const int inputs = net->inputs, outputs = net->outputs, grids = net->grid_count, columns = sample_columns(net);
    const int features = inputs - grids, stride = round_up(grids + round_up(columns, 16), 16);
    const int first = shard_start(t, shard), count = shard_start(t, shard + 1) - first;
    const float *w1 = net->weights, *w2 = w1 + inputs * width, *w3 = w2 + width * width;
    float *g1 = t->weight_gradients + shard * weight_count(net), *g2 = g1 + inputs * width, *g3 = g2 + width * width;
    float *latent_gradients = t->latent_gradients + (size_t)shard * net->latent_count;
    const float *latents = t->latent_state + LATENT_NOISY * (size_t)net->latent_count;
    const int live_grids = (int)t->steps[step - t->first_step].live_grids;

    float *x = take_scratch(&scratch, TILE * stride);
    float *h1 = take_scratch(&scratch, TILE * width), *h2 = take_scratch(&scratch, TILE * width);
    float *y = take_scratch(&scratch, TILE * THIN), *w2_back = take_scratch(&scratch, width * width);
    float *w3_forward = take_scratch(&scratch, 2 * width * THIN), *w1_back = w3_forward + width * THIN;
    memset(w3_forward, 0, 2 * width * THIN * sizeof(float));
    transpose(width, width, w2, width, w2_back, width);
    transpose(outputs, width, w3, width, w3_forward, THIN);
    transpose(grids, width, w1, width, w1_back, THIN);
    memset(g1, 0, weight_count(net) * sizeof(float));

    /* The shard was shuffled beforehand, so batches can read it in order, which is fastest. */
    int next = (int)((int64_t)step * t->shard_batch % count);
    for (int done = 0; done < t->shard_batch; done += TILE) {
        float across[TILE], down[TILE];
        const float *forms[TILE];
        Taps taps[MAX_GRIDS];
        for (int p = 0; p < TILE; p++, next = next + 1 < count ? next + 1 : 0) {
            const uint16_t *row = t->samples + (size_t)(first + next) * columns;
            for (int k = 0; k < features + SAMPLE_FORM; k += LANES) {
                const int from = imin(k, features + SAMPLE_FORM - LANES);
                store(x + p * stride + grids + from, load_halves(row + from));
            }
            forms[p] = t->forms + FORM_FLOATS * imin(row[features + SAMPLE_FORM], t->form_count - 1);
            __builtin_prefetch(forms[p]);
            across[p] = row[features + SAMPLE_X] * (1.0f / 65535);
            down[p] = row[features + SAMPLE_Y] * (1.0f / 65535);
        }
        for (int g = 0; g < grids; g++) {
            find_taps(&net->grids[g], across, down, &taps[g]);
            read_grid(&net->grids[g], &taps[g], latents, x + g, stride);
        }
        /* The forward pass. */
        multiply(TILE, width, inputs, by_rows(x, stride), w1, width, h1, width, RELU);
        multiply(TILE, width, width, by_rows(h1, width), w2, width, h2, width, RELU);
        multiply(TILE, THIN, width, by_rows(h2, width), w3_forward, THIN, y, THIN, PLAIN);
        t->losses[shard] += outputs_to_gradients(t, x + inputs, stride, forms, y);

        /* The backward pass. Each activation is overwritten by its own gradient once the layer above is done with
         * it. */
        multiply(outputs, width, TILE, transposed(y, THIN), h2, width, g3, width, ADD);
        multiply(TILE, width, outputs, by_rows(y, THIN), w3, width, h2, width, WHERE_POSITIVE);
        multiply(width, width, TILE, transposed(h1, width), h2, width, g2, width, ADD);
        multiply(TILE, width, width, by_rows(h2, width), w2_back, width, h1, width, WHERE_POSITIVE);
        multiply(inputs, width, TILE, transposed(x, stride), h1, width, g1, width, ADD);
        if (live_grids > 0) multiply(TILE, THIN, width, by_rows(h1, width), w1_back, THIN, y, THIN, PLAIN);
        for (int g = 0; g < live_grids; g++) add_to_grid(&net->grids[g], &taps[g], y + g, latent_gradients);
    }
}

static void shard_gradients(const Trainer *t, int shard, int step, float *scratch) {
    if (t->net.width == 32) /* Constant strides make the usual width faster. */
        gradients_at_width(t, shard, step, scratch, 32);
    else
        gradients_at_width(t, shard, step, scratch, t->net.width);
}

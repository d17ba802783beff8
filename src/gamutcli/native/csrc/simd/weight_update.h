/* One optimiser step for one layer: Adam, or SOAP (Vyas et al. 2024), which is Adam in the eigenbases of the
 * gradient's row and column covariances. Every matrix here is padded with zeros to (side, side). */

enum { EARLY_STEPS = 16 }; /* The bases are refined in each of these steps, and then once a period. */

/* Computes C (rows, side) from A (rows, depth) and B (depth, side). */
static void square_product(int rows, int depth, Strided a, const float *b, float *c, int side) {
    multiply(rows, side, depth, a, b, side, c, side, PLAIN);
}

/* Moves `basis`, one vector a row, towards the eigenvectors of `covariance` (size, size) by one round of orthogonal
 * iteration. `next` is scratch space. */
static void refine_basis(float *basis, const float *covariance, int size, int side, float *next) {
    float trace = 1e-30f;
    for (int i = 0; i < size; i++) trace += covariance[i * side + i];
    square_product(size, size, by_rows(basis, side), covariance, next, side);
    for (int i = 0; i < size; i++) {
        float *row = basis + i * side;
        /* The small multiple of the identity keeps directions alive that no gradient has visited. */
        for (int k = 0; k < side; k++) row[k] = next[i * side + k] / trace + 1e-5f * row[k];
        for (int pass = 0; pass < 2; pass++) { /* Gram-Schmidt needs two passes in float32. */
            float overlaps[MAX_INPUTS];
            for (int j = 0; j < i; j++) {
                floats overlap = splat(0);
                for (int k = 0; k < side; k += LANES) overlap += load(row + k) * load(basis + j * side + k);
                overlaps[j] = -sum_lanes(overlap);
            }
            multiply(1, side, i, by_rows(overlaps, 0), basis, side, row, side, ADD);
        }
        floats length = splat(0);
        for (int k = 0; k < side; k += LANES) length += load(row + k) * load(row + k);
        const float shrink = 1 / sqrtf(sum_lanes(length) + 1e-30f);
        for (int k = 0; k < side; k++) row[k] *= shrink;
    }
}

/* Updates an exponential moving average. */
INLINE void update_average(float *restrict average, const float *restrict value, int count, float beta) {
    for (int i = 0; i < count; i++) average[i] = beta * average[i] + (1 - beta) * value[i];
}

/* Updates the second moment `square`, and turns `mean` into Adam's step. All three arrays are in the same basis. */
INLINE void normalise(const Trainer *t, int step, float *restrict mean, const float *restrict gradient,
                      float *restrict square, int count) {
    const float beta2 = t->beta2, age = (float)(step + 1);
    const float unbias = sqrtf(1 - powf(beta2, age)) / (1 - powf(t->beta1, age));
    for (int i = 0; i < count; i++) {
        square[i] = beta2 * square[i] + (1 - beta2) * gradient[i] * gradient[i] + 1e-24f;
        mean[i] *= unbias / sqrtf(square[i]);
    }
}

/* Sums the shards' gradients of one layer, (rows, width), in a fixed order, and updates its weights. */
static void update_layer(const Trainer *t, int layer, int step, float *scratch) {
    const Network *net = &t->net;
    const int heights[LAYERS] = {net->inputs, net->width, net->outputs}, rows = heights[layer], width = net->width;
    const int start = width * (layer == 0 ? 0 : net->inputs + (layer - 1) * width);
    const int side = round_up(imax(rows, width), 16), count = rows * side, area = state_side(net) * state_side(net);
    float *state = t->weight_state + layer * SOAP_MATRICES * area;
    float *mean = state + SOAP_MEAN * area, *square = state + SOAP_SQUARE * area;
    float *gradient = take_scratch(&scratch, area), *change = take_scratch(&scratch, area);

    memset(gradient, 0, count * sizeof(float));
    for (int shard = 0; shard < SHARDS; shard++) {
        const float *part = t->weight_gradients + shard * weight_count(net) + start;
        for (int i = 0; i < rows; i++)
            for (int j = 0; j < width; j += LANES)
                store(gradient + i * side + j, load(gradient + i * side + j) + load(part + i * width + j));
    }
    update_average(mean, gradient, count, t->beta1);

    if (t->use_soap) {
        float *left = state + SOAP_LEFT * area, *left_basis = state + SOAP_LEFT_BASIS * area;
        float *right = state + SOAP_RIGHT * area, *right_basis = state + SOAP_RIGHT_BASIS * area;
        float *flipped = take_scratch(&scratch, area), *product = take_scratch(&scratch, area);
        /* Update the covariances: G G^T on the left, and G^T G on the right. */
        memset(flipped, 0, area * sizeof(float));
        transpose(rows, width, gradient, side, flipped, side);
        square_product(rows, width, by_rows(gradient, side), flipped, product, side);
        update_average(left, product, count, t->beta2);
        square_product(width, rows, transposed(gradient, side), gradient, product, side);
        update_average(right, product, width * side, t->beta2);
        if (step == 0) {
            for (int i = 0; i < rows; i++) left_basis[i * side + i] = 1;
            for (int i = 0; i < width; i++) right_basis[i * side + i] = 1;
        }
        if (step < EARLY_STEPS || step % t->basis_period == 0) {
            refine_basis(left_basis, left, rows, side, product);
            refine_basis(right_basis, right, width, side, product);
        }
        /* Rotate the gradient and the momentum into the eigenbases, and take Adam's step there. */
        transpose(width, side, right_basis, side, flipped, side);
        square_product(rows, rows, by_rows(left_basis, side), gradient, product, side);
        square_product(rows, width, by_rows(product, side), flipped, gradient, side);
        square_product(rows, rows, by_rows(left_basis, side), mean, product, side);
        square_product(rows, width, by_rows(product, side), flipped, change, side);
        normalise(t, step, change, gradient, square, count);
        /* When the bases rotate, momentum can meet the tiny second moment of another direction, and give a huge
         * step. */
        for (int i = 0; i < count; i += LANES) store(change + i, clamp(load(change + i), -1, 1));
        /* Rotate the step back. */
        square_product(rows, rows, transposed(left_basis, side), change, product, side);
        square_product(rows, width, by_rows(product, side), right_basis, change, side);
    } else {
        memcpy(change, mean, count * sizeof(float));
        normalise(t, step, change, gradient, square, count);
    }

    const float rate = t->steps[step - t->first_step].weight_rate;
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < width; j++) net->weights[start + i * width + j] -= rate * change[i * side + j];
}

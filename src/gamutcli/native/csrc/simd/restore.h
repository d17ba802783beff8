/* Applies a model to a strip of rows. model/decoder.py is the reference. Pixels are first converted without the
 * network. Those that the network may change also join a queue, and go through it a full tile at a time. Activations
 * are (neuron, pixel). */

/* The pixels that are waiting for the network, and the space in which it runs. */
typedef struct {
    Neighbourhoods neighbourhoods;
    float latents[MAX_GRIDS][PADDED_TILE];
    float rows[PADDED_TILE], columns[PADDED_TILE]; /* Each pixel's row in the strip, and its column in the span. */
    int count;
    Colours colours;
    /* Each layer reads one of these, and writes the other. */
    float even[MAX_INPUTS][TILE] __attribute__((aligned(64))), odd[MAX_WIDTH][TILE];
} Queue;

static void apply_layer(int units, int depth, Strided weights, const float *from, float *to) {
    multiply(units, TILE, depth, weights, from, TILE, to, TILE, RELU);
}

/* Adds the network's `outputs` (3 or 6, TILE), times their gains, to the base colours. */
INLINE void add_correction(const Decoder *d, const Neighbourhoods *s, Colours *colours, float (*outputs)[TILE]) {
    for (int c = 0; c < 3; c++)
        for (int p = 0; p < TILE; p += LANES) {
            floats change = load(colours->coarse[c] + p) * load(outputs[c] + p);
            if (d->net.outputs > 3) change += load(colours->fine[c] + p) * load(outputs[3 + c] + p);
            if (d->picture.kind == KIND_PNG) { /* Stay among the colours that round to this code. */
                const floats code = load(s->sums[SUM_CENTRE][c] + p), half = load(colours->step[c] + p) * 0.5f;
                change = choose(code == 0, change, vmax(change, -half));
                change = choose(code == 255, change, vmin(change, half));
            }
            store(colours->base[c] + p, load(colours->base[c] + p) + change);
        }
}

/* Converts a (3, TILE) tile from the model's linear space to the output's 16-bit codes. */
static void encode_tile(const Decoder *d, float (*linear)[TILE], uint16_t (*planes)[TILE]) {
    const Curve curve = d->curve;
    float matrix[9], clipped[3][TILE], logs[3][TILE];
    memcpy(matrix, d->to_output, sizeof matrix);
    /* The processor overlaps the iterations of three short loops, but would stall on one long one. */
    for (int p = 0; p < TILE; p += LANES) {
        const floats rgb[3] = {load(linear[0] + p), load(linear[1] + p), load(linear[2] + p)};
        UNROLL for (int c = 0; c < 3; c++) store(clipped[c] + p, clip_to_unit(dot3(matrix + 3 * c, rgb)));
    }
    for (int p = 0; p < TILE; p += LANES)
        UNROLL for (int c = 0; c < 3; c++) store(logs[c] + p, fast_log2(load(clipped[c] + p)));
    for (int p = 0; p < TILE; p += LANES)
        UNROLL for (int c = 0; c < 3; c++) {
            const floats code = curve_from_log(curve, load(clipped[c] + p), load(logs[c] + p)) * 65535 + 0.5f;
            *(halves *)(planes[c] + p) = to_uint16(__builtin_convertvector(code, ints));
        }
}

/* Converts a tile of RGB codes without the network, and writes its first `count` pixels to `to` (count, 3). */
INLINE void convert_tile(const Decoder *d, float (*codes)[TILE], uint16_t *to, int count) {
    const Picture picture = d->picture;
    float linear[3][TILE];
    uint16_t planes[3][TILE], packed[3 * TILE];
    for (int p = 0; p < TILE; p += LANES) {
        floats code[3] = {load(codes[0] + p), load(codes[1] + p), load(codes[2] + p)}, base[3], step[3];
        compute_base(&picture, code, base, step);
        UNROLL for (int c = 0; c < 3; c++) store(linear[c] + p, base[c]);
    }
    encode_tile(d, linear, planes);
    for (int p = 0; p < TILE; p++)
        UNROLL for (int c = 0; c < 3; c++) packed[3 * p + c] = planes[c][p];
    if (count == TILE)
        memcpy(to, packed, sizeof packed);
    else
        memcpy(to, packed, 3 * count * sizeof *to);
}

/* Restores the first tile of the queue, and moves the rest up. `restored` points to the top left of the span. */
static void drain_queue(const Decoder *d, Queue *q, uint16_t *restored) {
    const Network *net = &d->net;
    const int width = net->width, count = imin(q->count, TILE);
    const float *w1 = net->weights, *w2 = w1 + net->inputs * width, *w3 = w2 + width * width;
    Neighbourhoods *s = &q->neighbourhoods;
    uint16_t planes[3][TILE];
    for (int g = 0; g < net->grid_count; g++) memcpy(q->even[g], q->latents[g], sizeof *q->even);
    compute_colours(&d->picture, s, &q->colours);
    compute_features(d->picture.kind, s, &q->colours, q->even + net->grid_count);
    apply_layer(width, net->inputs, transposed(w1, width), *q->even, *q->odd);
    apply_layer(width, width, transposed(w2, width), *q->odd, *q->even);
    multiply(net->outputs, TILE, width, by_rows(w3, width), *q->even, TILE, *q->odd, TILE, PLAIN);
    add_correction(d, s, &q->colours, q->odd);
    encode_tile(d, q->colours.base, planes);
    for (int p = 0; p < count; p++) {
        uint16_t *to = restored + 3 * ((size_t)(int)q->rows[p] * d->picture.width + (int)q->columns[p]);
        UNROLL for (int c = 0; c < 3; c++) to[c] = planes[c][p];
    }
#define MOVE_UP(array) store(array, load((array) + TILE))
    for (int k = 0; k < sum_count(d->picture.kind); k++)
        UNROLL for (int c = 0; c < 3; c++) MOVE_UP(s->sums[k][c]);
    for (int g = 0; g < net->grid_count; g++) MOVE_UP(q->latents[g]);
    MOVE_UP(s->x), MOVE_UP(s->y), MOVE_UP(q->rows), MOVE_UP(q->columns);
#undef MOVE_UP
    q->count -= count;
}

/* Queues some of the LANES pixels from column `start` of the span. `chosen` has a bit for each. */
INLINE void join_queue(const Decoder *d, const Window *w, Queue *q, int row, int start, uint32_t chosen) {
    const Selection selection = select_lanes(chosen);
    const int at = q->count, sums = sum_count(d->picture.kind), grids = d->net.grid_count;
    Neighbourhoods *s = &q->neighbourhoods;
    for (int c = 0; c < 3; c++)
        UNROLL for (int k = 0; k < SUMS; k++)
            if (k < sums) store_selected(s->sums[k][c] + at, selection, window_sum(w, k, c, start));
    for (int g = 0; g < grids; g++) store_selected(q->latents[g] + at, selection, window_latents(w, g, start));
    store_selected(s->x + at, selection, load(w->x + start));
    store_selected(q->columns + at, selection, lane_numbers() + (float)start);
    store(s->y + at, splat(w->y));
    store(q->rows + at, splat((float)row));
    q->count += __builtin_popcount(chosen);
}

/* Writes rows `top` to `bottom`, as 16-bit RGB, to `restored` (bottom - top, width, 3). */
static void restore_rows(const Decoder *d, int top, int bottom, uint16_t *restored, float *scratch) {
    const Picture picture = d->picture;
    Window *window = (Window *)take_scratch(&scratch, sizeof(Window) / sizeof(float));
    Queue *queue = memset(take_scratch(&scratch, sizeof(Queue) / sizeof(float)), 0, offsetof(Queue, colours));
    for (int p = 0; p < TILE; p++) queue->neighbourhoods.clamped[p] = !picture.is_ycbcr;

    for (int left = 0; left < picture.width; left += SPAN, restored += 3 * SPAN) {
        open_window(d, window, left, top);
        for (int y = top; y < bottom; y++) {
            slide_window(&picture, d->rows, window, y);
            for (int start = 0; start < window->count; start += TILE) {
                const int count = imin(TILE, window->count - start);
                float codes[3][TILE];
                uint64_t chosen = 0;
                for (int p = 0; p < TILE; p += LANES) {
                    floats samples[3], code[3];
                    UNROLL for (int c = 0; c < 3; c++) samples[c] = window_sum(window, SUM_CENTRE, c, start + p);
                    chosen |= (uint64_t)positive_lanes(compute_gate(&picture, samples, code)) << p;
                    UNROLL for (int c = 0; c < 3; c++) store(codes[c] + p, code[c]);
                }
                chosen &= d->net.width ? UINT64_MAX >> (TILE - count) : 0;
                if (chosen != UINT64_MAX)
                    convert_tile(d, codes, restored + 3 * ((size_t)(y - top) * picture.width + start), count);
                if (chosen && !window->prepared) prepare_row(d, window, y);
                for (int p = 0; chosen; p += LANES, chosen >>= LANES) {
                    if (chosen % (1 << LANES)) join_queue(d, window, queue, y - top, start + p, chosen % (1 << LANES));
                    if (queue->count >= TILE) drain_queue(d, queue, restored);
                }
            }
        }
        if (queue->count) drain_queue(d, queue, restored);
    }
}

/* Applies a model to a strip of rows, as model/decoder.py does. Activations are (unit, pixel). */

INLINE int any_gain(const Colours *colours) {
    int found = 0;
    for (int c = 0; c < 3; c++)
        for (int p = 0; p < TILE; p++) found |= colours->coarse[c][p] != 0;
    return found;
}

static void apply_layer(int units, int depth, Strided weights, const float *from, float *to) {
    multiply(units, TILE, depth, weights, from, TILE, to, TILE, RELU);
}

INLINE void add_correction(const Decoder *d, const Surroundings *s, Colours *colours, float (*outputs)[TILE]) {
    for (int c = 0; c < 3; c++)
        for (int p = 0; p < TILE; p += LANES) {
            floats change = load(colours->coarse[c] + p) * load(outputs[c] + p);
            if (d->net.outputs > 3) change += load(colours->fine[c] + p) * load(outputs[3 + c] + p);
            if (d->picture.kind == KIND_LOSSLESS) { /* stay among the colours that round to this code */
                const floats code = load_shorts(s->sums[SUM_CENTRE][c] + p), half = load(colours->step[c] + p) * 0.5f;
                change = choose(code == 0, change, highest(change, -half));
                change = choose(code == 255, change, lowest(change, half));
            }
            store(colours->base[c] + p, load(colours->base[c] + p) + change);
        }
}

INLINE void write_tile(const Decoder *d, const Colours *colours, uint16_t *to, int count) {
    const Curve curve = d->curve;
    uint16_t planes[3][TILE], packed[3 * TILE];
    for (int p = 0; p < TILE; p += LANES) {
        const floats rgb[3] = {load(colours->base[0] + p), load(colours->base[1] + p), load(colours->base[2] + p)};
        UNROLL for (int c = 0; c < 3; c++) {
            const floats code = encode_curve(curve, mix(d->to_output + 3 * c, rgb)) * 65535 + 0.5f;
            *(halves *)(planes[c] + p) = __builtin_convertvector(__builtin_convertvector(code, ints), halves);
        }
    }
    for (int p = 0; p < TILE; p++)
        UNROLL for (int c = 0; c < 3; c++) packed[3 * p + c] = planes[c][p];
    if (count == TILE)
        memcpy(to, packed, sizeof packed);
    else
        memcpy(to, packed, 3 * count * sizeof *to);
}

static void restore_rows(const Decoder *d, int top, int bottom, uint16_t *wide, float *scratch) {
    const Picture *picture = &d->picture;
    const Network *net = &d->net;
    const int width = net->width;
    const float *w1 = net->weights, *w2 = w1 + net->inputs * width, *w3 = w2 + width * width;
    Window *window = (Window *)take(&scratch, sizeof(Window) / sizeof(float));
    Surroundings *s = (Surroundings *)take(&scratch, sizeof(Surroundings) / sizeof(float));
    Colours *colours = (Colours *)take(&scratch, sizeof(Colours) / sizeof(float));
    /* Layers take turns between two buffers, which keeps a tile in the first-level cache. */
    float(*even)[TILE] = (float(*)[TILE])take(&scratch, larger(net->inputs, width) * TILE);
    float(*odd)[TILE] = (float(*)[TILE])take(&scratch, width * TILE);

    for (int left = 0; left < picture->width; left += SPAN) {
        open_window(d, window, left, top);
        for (int y = top; y < bottom; y++) {
            slide_window(d, window, y);
            for (int p = 0; p < TILE; p++) s->y[p] = fraction(y, picture->height);
            for (int start = 0; start < window->count; start += TILE) {
                survey_tile(window, y, start, s);
                find_colours(picture, s, colours);
                if (picture->kind != KIND_PLAIN && any_gain(colours)) {
                    read_latents(window, net->grid_count, start, even);
                    find_features(picture->kind, s, colours, even + net->grid_count);
                    apply_layer(width, net->inputs, transposed(w1, width), *even, *odd);
                    apply_layer(width, width, transposed(w2, width), *odd, *even);
                    multiply(net->outputs, TILE, width, by_rows(w3, width), *even, TILE, *odd, TILE, PLAIN);
                    add_correction(d, s, colours, odd);
                }
                uint16_t *to = wide + 3 * ((size_t)(y - top) * picture->width + left + start);
                write_tile(d, colours, to, smaller(TILE, window->count - start));
            }
        }
    }
}

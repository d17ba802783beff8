/* The latents' adaptive binary arithmetic code. model/entropy.py is the reference; docs/format.md the specification. */
#include <stdlib.h>
#include <string.h>

#include "kernel.h"

enum { ACTIVITIES = 12, LEANS = 7, RUNGS = 12, LARGEST = 127, SLOWEST = 8, SPAN = 16 };

typedef struct {
    uint32_t zero, seen; /* the chance of a 0, out of 65536; 2 more than the number of bits it has learnt from */
} Odds;

typedef struct {
    int decoding;
    uint32_t low, high, window;
    uint8_t *out;
    const uint8_t *in;
    size_t at, size;
} Coder;

static inline uint8_t next_byte(Coder *c) { return c->at++ < c->size ? c->in[c->at - 1] : 0; }

static inline void put_byte(Coder *c, uint32_t byte) {
    if (c->at < c->size) c->out[c->at] = (uint8_t)byte;
    c->at++;
}

/* Writes `bit`, or reads one in its place. */
static inline int code_bit(Coder *c, Odds *odds, int bit) {
    const uint32_t middle = c->low + (uint32_t)((uint64_t)(c->high - c->low) * odds->zero >> 16);
    if (c->decoding) bit = c->window > middle;
    const int pace = 31 - __builtin_clz(odds->seen);
    odds->seen += pace < SLOWEST;
    if (bit)
        c->low = middle + 1, odds->zero -= odds->zero >> pace;
    else
        c->high = middle, odds->zero += (65535 - odds->zero) >> pace;
    while ((c->low ^ c->high) >> 24 == 0) {
        if (c->decoding)
            c->window = c->window << 8 | next_byte(c);
        else
            put_byte(c, c->low >> 24);
        c->low <<= 8;
        c->high = c->high << 8 | 255;
    }
    return bit;
}

static inline int activity_class(int activity) {
    static const uint8_t classes[] = {0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 7, 7, 7, 7, 8, 8, 8, 8, 8, 8};
    return activity <= 20 ? classes[activity] : 9 + (activity > 30) + (activity > 48);
}

static inline int any_nonzero(const int8_t *values, int count) {
    uint64_t words[SPAN / 8], found = 0;
    if (count == SPAN) /* most of a fine grid is whole spans of zeros */
        memcpy(words, values, SPAN), found = words[0] | words[1];
    else
        for (int i = 0; i < count; i++) found |= (uint8_t)values[i];
    return found != 0;
}

typedef struct {
    Odds spans[2][2], sizes[ACTIVITIES][2][RUNGS], signs[LEANS];
} Contexts;

static inline void code_value(Coder *c, Contexts *contexts, int8_t *at, int y, int x, int columns) {
#define NEAR(dy, dx) (y + (dy) >= 0 && x + (dx) >= 0 && x + (dx) < columns ? at[(dy) * columns + (dx)] : 0)
    const int west = NEAR(0, -1), north = NEAR(-1, 0), lean = west + north, value = *at;
    const int activity =
        2 * (abs(west) + abs(north)) + abs(NEAR(-1, -1)) + abs(NEAR(-1, 1)) + abs(NEAR(0, -2)) + abs(NEAR(-2, 0));
#undef NEAR
    Odds(*ladders)[RUNGS] = contexts->sizes[activity_class(activity)];
    if (!code_bit(c, &ladders[0][0], value != 0)) return;
    const int negative = code_bit(c, &contexts->signs[larger(-3, smaller(lean, 3)) + 3], value < 0);
    Odds *ladder = ladders[negative ? lean < 0 : lean > 0];
    int size = 1;
    while (size < LARGEST && code_bit(c, &ladder[smaller(size, RUNGS - 1)], abs(value) > size)) size++;
    if (c->decoding) *at = (int8_t)(negative ? -size : size);
}

static inline void code_grid(Coder *c, int8_t *values, int rows, int columns) {
    Contexts contexts;
    for (size_t i = 0; i < sizeof contexts / sizeof(Odds); i++) ((Odds *)&contexts)[i] = (Odds){32768, 2};
    for (int y = 0; y < rows && !(c->decoding && c->at > c->size + LOOK_AHEAD); y++, values += columns)
        for (int left = 0, busy = 0; left < columns; left += SPAN) {
            const int count = smaller(SPAN, columns - left);
            const int above = y > 0 && any_nonzero(values - columns + left, count);
            busy = code_bit(c, &contexts.spans[above][busy], any_nonzero(values + left, count));
            for (int x = left; busy && x < left + count; x++) code_value(c, &contexts, values + x, y, x, columns);
        }
}

size_t encode_grids(const int8_t *values, const Grid *grids, int grid_count, uint8_t *code, size_t room) {
    Coder c = {.high = UINT32_MAX, .out = code, .size = room};
    for (int g = 0; g < grid_count; g++)
        code_grid(&c, (int8_t *)values + grids[g].offset, grids[g].rows, grids[g].columns);
    put_byte(&c, c.high >> 24); /* with the zeros that a decoder reads past the end, this lies in low..high */
    return c.at;
}

size_t decode_grids(int8_t *values, const Grid *grids, int grid_count, const uint8_t *code, size_t size) {
    Coder c = {.decoding = 1, .high = UINT32_MAX, .in = code, .size = size};
    for (int i = 0; i < 4; i++) c.window = c.window << 8 | next_byte(&c);
    for (int g = 0; g < grid_count; g++) code_grid(&c, values + grids[g].offset, grids[g].rows, grids[g].columns);
    return c.at;
}

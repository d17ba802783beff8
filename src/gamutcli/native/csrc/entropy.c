/* The latents' adaptive binary arithmetic code. The same routines encode and decode, so the two cannot disagree.
 * model/entropy.py is the reference and explains the constants; docs/format.md is the specification. */
#include <stdlib.h>
#include <string.h>

#include "kernel.h"

enum { ACTIVITIES = 12, LEANS = 7, MAGNITUDE_CONTEXTS = 12, MAX_MAGNITUDE = 127, MAX_PACE = 8, SPAN = 16 };

typedef struct {
    uint32_t zero; /* The chance of a 0, out of 65536. */
    uint32_t seen; /* 2 + the number of bits coded, up to a limit. The larger it is, the more slowly `zero` adapts. */
} Context;

typedef struct {
    int decoding;
    uint32_t low, high, window; /* The range, and when decoding the next four bytes of the code. */
    uint8_t *out;
    const uint8_t *in;
    size_t at, size; /* `at` counts on past `size`, but nothing is read or written there. */
} Coder;

static inline uint8_t next_byte(Coder *c) { return c->at++ < c->size ? c->in[c->at - 1] : 0; }

static inline void put_byte(Coder *c, uint32_t byte) {
    if (c->at < c->size) c->out[c->at] = (uint8_t)byte;
    c->at++;
}

/* Encodes `bit` and returns it. When decoding, ignores it and returns the bit that is read. */
static inline int code_bit(Coder *c, Context *context, int bit) {
    const uint32_t middle = c->low + (uint32_t)((uint64_t)(c->high - c->low) * context->zero >> 16);
    if (c->decoding) bit = c->window > middle;
    const int pace = 31 - __builtin_clz(context->seen);
    context->seen += pace < MAX_PACE;
    if (bit)
        c->low = middle + 1, context->zero -= context->zero >> pace;
    else
        c->high = middle, context->zero += (65535 - context->zero) >> pace;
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

/* Returns how many of the reference's ACTIVITY_LIMITS are less than `activity`. */
static inline int activity_class(int activity) {
    static const uint8_t classes[] = {0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 7, 7, 7, 7, 8, 8, 8, 8, 8, 8};
    return activity <= 20 ? classes[activity] : 9 + (activity > 30) + (activity > 48);
}

static inline int any_nonzero(const int8_t *values, int count) {
    uint64_t words[SPAN / 8], found = 0;
    if (count == SPAN) /* Most of a fine grid is whole spans of zeros, so this case must be fast. */
        memcpy(words, values, SPAN), found = words[0] | words[1];
    else
        for (int i = 0; i < count; i++) found |= (uint8_t)values[i];
    return found != 0;
}

typedef struct {
    /* A magnitude is at least 1, so sizes[activity][0][0] is free to serve as the context of "is it zero?". */
    Context spans[2][2], sizes[ACTIVITIES][2][MAGNITUDE_CONTEXTS], signs[LEANS];
} Contexts;

/* Codes the node at `at`: whether it is zero, then its sign, then its magnitude in unary. */
static inline void code_value(Coder *c, Contexts *contexts, int8_t *at, int y, int x, int columns) {
#define NEAR(dy, dx) (y + (dy) >= 0 && x + (dx) >= 0 && x + (dx) < columns ? at[(dy) * columns + (dx)] : 0)
    const int west = NEAR(0, -1), north = NEAR(-1, 0), lean = west + north, value = *at;
    const int activity =
        2 * (abs(west) + abs(north)) + abs(NEAR(-1, -1)) + abs(NEAR(-1, 1)) + abs(NEAR(0, -2)) + abs(NEAR(-2, 0));
#undef NEAR
    Context(*by_agreement)[MAGNITUDE_CONTEXTS] = contexts->sizes[activity_class(activity)];
    if (!code_bit(c, &by_agreement[0][0], value != 0)) return;
    const int negative = code_bit(c, &contexts->signs[imax(-3, imin(lean, 3)) + 3], value < 0);
    Context *by_size = by_agreement[negative ? lean < 0 : lean > 0];
    int size = 1;
    while (size < MAX_MAGNITUDE && code_bit(c, &by_size[imin(size, MAGNITUDE_CONTEXTS - 1)], abs(value) > size)) size++;
    if (c->decoding) *at = (int8_t)(negative ? -size : size);
}

/* Codes a grid row by row. Each span of a row has one bit, `busy`, which says whether any of its nodes is not zero. */
static inline void code_grid(Coder *c, int8_t *values, int rows, int columns) {
    Contexts contexts;
    for (size_t i = 0; i < sizeof contexts / sizeof(Context); i++) ((Context *)&contexts)[i] = (Context){32768, 2};
    for (int y = 0; y < rows && !(c->decoding && c->at > c->size + LOOK_AHEAD); y++, values += columns)
        for (int left = 0, busy = 0; left < columns; left += SPAN) {
            const int count = imin(SPAN, columns - left);
            const int above = y > 0 && any_nonzero(values - columns + left, count);
            busy = code_bit(c, &contexts.spans[above][busy], any_nonzero(values + left, count));
            for (int x = left; busy && x < left + count; x++) code_value(c, &contexts, values + x, y, x, columns);
        }
}

size_t encode_grids(const int8_t *values, const Grid *grids, int grid_count, uint8_t *code, size_t capacity) {
    Coder c = {.high = UINT32_MAX, .out = code, .size = capacity};
    for (int g = 0; g < grid_count; g++)
        code_grid(&c, (int8_t *)values + grids[g].offset, grids[g].rows, grids[g].columns);
    put_byte(&c, c.high >> 24); /* With the zeros that a decoder reads past the end, this lies in low..high. */
    return c.at;
}

size_t decode_grids(int8_t *values, const Grid *grids, int grid_count, const uint8_t *code, size_t size) {
    Coder c = {.decoding = 1, .high = UINT32_MAX, .in = code, .size = size};
    for (int i = 0; i < 4; i++) c.window = c.window << 8 | next_byte(&c);
    for (int g = 0; g < grid_count; g++) code_grid(&c, values + grids[g].offset, grids[g].rows, grids[g].columns);
    return c.at;
}

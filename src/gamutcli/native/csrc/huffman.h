/* Baseline JPEG's Huffman coding, one block at a time. jpeg/huffman.py is the reference. */

enum { END_OF_BLOCK = 0x00, SIXTEEN_ZEROS = 0xF0 };

/* A coefficient on its way to the coder: its size in bits in the low byte, and those bits above. */
typedef uint32_t Level;

typedef struct {
    uint8_t *to;
    uint64_t pending;
    int count; /* of pending bits; under 32 between calls */
} BitWriter;

static inline void put_stuffed(BitWriter *w, uint32_t byte) {
    *w->to++ = (uint8_t)byte;
    if ((uint8_t)byte == 0xFF) *w->to++ = 0;
}

static inline void put_bits(BitWriter *w, uint32_t bits, int count) {
    w->pending = w->pending << count | bits;
    if ((w->count += count) < 32) return;
    const uint32_t word = (uint32_t)(w->pending >> (w->count -= 32));
    if ((~word - 0x01010101u) & word & 0x80808080u) /* one of its bytes is 0xFF */
        for (int shift = 24; shift >= 0; shift -= 8) put_stuffed(w, word >> shift);
    else
        for (int shift = 24; shift >= 0; shift -= 8) *w->to++ = (uint8_t)(word >> shift);
}

static inline void flush_bits(BitWriter *w) {
    const int padding = -w->count & 7;
    put_bits(w, (1u << padding) - 1, padding);
    while (w->count) put_stuffed(w, (uint32_t)(w->pending >> (w->count -= 8)));
}

static inline Level level_of(int value) {
    const int size = value ? 32 - __builtin_clz((unsigned)(value < 0 ? -value : value)) : 0;
    return ((Level)(value - (value < 0)) & ((1u << size) - 1)) << 8 | (Level)size;
}

/* With no writer, the symbol is only counted. */
static inline __attribute__((always_inline)) void put_symbol(const JpegStrip *strip, BitWriter *w, int table, int run,
                                                             Level level) {
    const int size = level & 15, symbol = 256 * table + 16 * run + size;
    if (w)
        put_bits(w, (uint32_t)strip->words[symbol] << size | level >> 8, strip->lengths[symbol] + size);
    else
        strip->counts[symbol]++;
}

/* Bit k of `nonzero` says whether the k-th coefficient in coding order is. They stand `stride` apart in `levels`. */
static inline __attribute__((always_inline)) void put_block(const JpegStrip *strip, BitWriter *w, int component,
                                                            int dc_change, uint64_t nonzero, const Level *levels,
                                                            int stride) {
    const int dc_table = component ? 2 : 0, ac_table = dc_table + 1;
    put_symbol(strip, w, dc_table, 0, level_of(dc_change));
    int last = 0;
    for (nonzero &= ~(uint64_t)1; nonzero; nonzero &= nonzero - 1) {
        const int place = __builtin_ctzll(nonzero);
        int run = place - last - 1;
        for (; run >= 16; run -= 16) put_symbol(strip, w, ac_table, SIXTEEN_ZEROS >> 4, 0);
        put_symbol(strip, w, ac_table, run, levels[place * stride]);
        last = place;
    }
    if (last < 63) put_symbol(strip, w, ac_table, END_OF_BLOCK, 0);
}

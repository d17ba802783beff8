/* Baseline JPEG's Huffman coding, one block at a time. jpeg/huffman.py is the reference. */

enum { END_OF_BLOCK = 0x00, SIXTEEN_ZEROS = 0xF0 };

/* A coefficient on its way to the coder: its size in bits in the low byte, and those bits above. */
typedef uint32_t Level;

typedef struct {
    uint8_t *to;
    uint64_t pending;
    int count; /* of pending bits; under 8 between calls */
} BitWriter;

/* It writes eight bytes every time, which is faster than asking how many are ready. The caller stuffs the zeros. */
static inline void put_bits(BitWriter *w, uint32_t bits, int count) {
    w->pending = w->pending << count | bits;
    w->count += count;
    const uint64_t bytes = __builtin_bswap64(w->pending << (-w->count & 63)); /* every target is little-endian */
    memcpy(w->to, &bytes, sizeof bytes);
    w->to += w->count >> 3;
    w->count &= 7;
}

static inline void flush_bits(BitWriter *w) {
    if (w->count) put_bits(w, 0xFFu >> w->count, 8 - w->count);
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

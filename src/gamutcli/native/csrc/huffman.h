/* Baseline JPEG's Huffman coding, one block at a time. exporting/jpeg/ has the reference. */

enum { END_OF_BLOCK = 0x00, SIXTEEN_ZEROS = 0xF0 };

/* A quantised coefficient, ready to be coded: its length in bits in the low byte, and those bits above it. */
typedef uint32_t Level;

typedef struct {
    uint8_t *to;
    uint64_t pending;
    int count; /* How many bits are pending: fewer than 8 between calls. */
} BitWriter;

/* Appends `count` bits. It stores eight bytes every time, which is faster than testing how many are ready. The zero
 * that JPEG needs after each 0xFF is left for the Python caller to insert. */
static inline void put_bits(BitWriter *w, uint32_t bits, int count) {
    w->pending = w->pending << count | bits;
    w->count += count;
    const uint64_t bytes = __builtin_bswap64(w->pending << (-w->count & 63)); /* Every target is little-endian. */
    memcpy(w->to, &bytes, sizeof bytes);
    w->to += w->count >> 3;
    w->count &= 7;
}

/* Pads the last byte with ones. */
static inline void flush_bits(BitWriter *w) {
    if (w->count) put_bits(w, 0xFFu >> w->count, 8 - w->count);
}

static inline Level level_of(int value) {
    const int size = value ? 32 - __builtin_clz((unsigned)(value < 0 ? -value : value)) : 0;
    return ((Level)(value - (value < 0)) & ((1u << size) - 1)) << 8 | (Level)size;
}

/* Writes a run of zeros and the level that ends it. With no writer, the symbol is only counted. */
static inline __attribute__((always_inline)) void put_symbol(const JpegStrip *strip, BitWriter *w, int table, int run,
                                                             Level level) {
    const int size = level & 15, symbol = 256 * table + 16 * run + size;
    if (w)
        put_bits(w, (uint32_t)strip->words[symbol] << size | level >> 8, strip->lengths[symbol] + size);
    else
        strip->counts[symbol]++;
}

/* Writes one component of a block. Its k-th coefficient in coding order is levels[k * stride], and bit k of
 * `nonzero` says whether that is to be coded. */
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

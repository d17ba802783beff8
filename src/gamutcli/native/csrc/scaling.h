/* What the two passes that scale a picture down are given. native/scaling.py explains the planes. */

enum { PLANE_COVER = 3, SUMMED_PLANES, PLANE_MAX = 4, PLANE_MIN = 7, PLANE_BELOW = 10, PLANE_ABOVE, PLANES };
enum { BLACK_CODE = 32768, CODES_TO_WHITE = 16383 };
enum { COLUMN_BATCH = 16, MAX_LANES = 16 }; /* a batch of columns is looked up, or written out, together */

typedef struct {
    int32_t first, lobe_start, lobe_stop; /* sources: that of the first tap, and those under the main lobe */
} Span;

typedef struct {
    int count, taps;
    const Span *spans;    /* (count) */
    const float *weights; /* (count, taps) */
} Filter;

typedef struct {
    Filter filter;
    int width;          /* of the rows that the pass reads */
    Original original;  /* its matrix leads to linear ProPhoto. This and `cover` are for the first pass */
    const float *cover; /* alpha from 0 to 1, or NULL */
    float to_srgb[9];
    float *ring; /* (ring_rows, PLANES, ring_width): narrowed row r is at r % ring_rows */
    int ring_rows, ring_width; /* a power of two, and a multiple of COLUMN_BATCH */
} Scaling;

/* How many columns the first pass keeps at hand: a power of two. */
static inline int column_ring(const Filter *filter) {
    int columns = COLUMN_BATCH;
    while (columns < filter->taps + COLUMN_BATCH) columns *= 2;
    return columns;
}

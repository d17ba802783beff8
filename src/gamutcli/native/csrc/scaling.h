/* The arguments of the two passes that scale a picture down. native/scaling.py explains the planes. */

enum { PLANE_OPACITY = 3, SUMMED_PLANES, PLANE_MAX = 4, PLANE_NEGATED_MIN = 7, PLANE_BELOW = 10, PLANE_ABOVE, PLANES };
enum { BLACK_CODE = 32768, CODES_TO_WHITE = 16383 }; /* A 16-bit result holds signed square roots of linear sRGB. */
enum { COLUMN_BATCH = 16, MAX_LANES = 16 }; /* A batch of columns is read, or written, together. */

/* The source pixels of one result. */
typedef struct {
    int32_t first, lobe_start, lobe_stop; /* The first tap, and the range under the filter's main lobe. */
} Span;

/* A resampling filter along one axis, with `count` results. */
typedef struct {
    int count, taps;
    const Span *spans;    /* (count) */
    const float *weights; /* (count, taps) */
} Filter;

typedef struct {
    Filter filter;
    int width;            /* The width of the rows that the pass reads. */
    Original original;    /* For the first pass. Its matrix gives linear ProPhoto. */
    const float *opacity; /* For the first pass: (rows, width) from 0 to 1, or NULL. */
    float to_srgb[9];
    float *ring;               /* (ring_rows, PLANES, ring_width): between the passes, row r is at r % ring_rows. */
    int ring_rows, ring_width; /* A power of two, and a multiple of COLUMN_BATCH. */
} Scaling;

/* Returns how many source columns the first pass keeps in its own ring buffer. It is a power of two. */
static inline int column_ring(const Filter *filter) {
    int columns = COLUMN_BATCH;
    while (columns < filter->taps + COLUMN_BATCH) columns *= 2;
    return columns;
}

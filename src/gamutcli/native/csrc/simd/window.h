/* The window through which restore.h reads a picture. It covers a *span* of columns and slides down it row by row,
 * holding the rows around the current one, their sums, and the latents along it. */

enum { SPAN = 8 * TILE, MARGIN = 32, PADDED = SPAN + 2 * MARGIN }; /* The margin is wide enough to keep rows aligned. */

typedef struct {
    int left, count, radius, centre; /* `centre` is the current row's index in the ring buffers. */
    int prepared;                    /* Whether the sums and the latents are those of the current row. */
    float y;                         /* The current row, as a fraction of the frame. */
    int16_t codes[SIDE][3][PADDED] __attribute__((aligned(64))), near[SIDE][3][PADDED]; /* Ring buffers of rows. */
    int16_t three[3][PADDED], five[3][PADDED], nine[3][PADDED], near_three[3][PADDED];  /* Sums down the columns. */
    float x[SPAN]; /* Each column, as a fraction of the frame. */
    struct {
        float upper[SPAN], lower[SPAN], across[SPAN], down; /* Two rows of a grid, interpolated to pixels. */
        int32_t column[SPAN], row; /* The node to the left of each pixel, and the row of nodes in `upper`. */
    } __attribute__((aligned(64))) grids[MAX_GRIDS];
} Window;

INLINE int ring(int y) { return (y + SIDE) % SIDE; }

INLINE float frame_fraction(Ruler ruler, int at) {
    const float share = (ruler.first + (float)at * ruler.step) / ruler.last;
    return share < 0 ? 0 : share > 1 ? 1 : share;
}

/* Reads row y into the ring buffers, as YCbCr for the sYCC kind. Beyond the picture, its edges repeat. */
INLINE void load_row(const Picture *picture, Window *w, int y) {
    const int width = picture->width;
    const uint8_t *restrict row = nearest_row(picture, y);
    const int first = imax(-MARGIN, -w->left), end = imin(SPAN + MARGIN, width - w->left);
    int16_t(*restrict codes)[PADDED] = w->codes[ring(y)];
    row += 3 * (size_t)w->left;
    for (ptrdiff_t i = first; i < end; i++)
        UNROLL for (int c = 0; c < 3; c++) codes[c][MARGIN + i] = row[3 * i + c];
    if (picture->kind == KIND_SYCC && !picture->is_ycbcr)
        for (ptrdiff_t i = MARGIN + first; i < MARGIN + end; i++) {
            int32_t v[3] = {codes[0][i], codes[1][i], codes[2][i]};
            rgb_to_ycbcr(v);
            UNROLL for (int c = 0; c < 3; c++) codes[c][i] = (int16_t)v[c];
        }
    for (int c = 0; c < 3; c++) {
        for (int i = -MARGIN; i < first; i++) codes[c][MARGIN + i] = codes[c][MARGIN + first];
        for (int i = end; i < SPAN + MARGIN; i++) codes[c][MARGIN + i] = codes[c][MARGIN + end - 1];
        const Kind kind = picture->kind;
        if (sum_count(kind) == SUMS && w->radius)
            for (int i = 0; i < PADDED; i++) w->near[ring(y)][c][i] = nearness(kind, codes[c][i]);
    }
}

/* Starts the span of columns from `left` on, ready to slide to row `top`. */
INLINE void open_window(const Decoder *d, Window *w, int left, int top) {
    w->left = left;
    w->radius = !d->net.width || d->picture.kind == KIND_PAPER ? 0
                : d->picture.kind == KIND_SYCC                 ? SYCC_RADIUS
                                                               : RADIUS;
    w->count = imin(SPAN, d->picture.width - left);
    for (int i = 0; i < SPAN; i++) w->x[i] = frame_fraction(d->columns, left + imin(i, w->count - 1));
    for (int g = 0; g < d->net.grid_count; g++) {
        const int last = d->net.grids[g].columns - 1;
        w->grids[g].row = -2;
        for (int i = 0; i < SPAN; i++) {
            w->grids[g].column[i] = imin((int)(w->x[i] * (float)last), last - 1);
            w->grids[g].across[i] = w->x[i] * (float)last - (float)w->grids[g].column[i];
        }
    }
    for (int y = top - w->radius; y < top + w->radius; y++) load_row(&d->picture, w, y);
}

/* Interpolates one row of a grid at each column of the span. */
INLINE void stretch_row(const int8_t *nodes, const int32_t *columns, const float *across, float *restrict to) {
    int8_t pairs[2 * SPAN];
    for (int i = 0; i < SPAN; i++) memcpy(pairs + 2 * i, nodes + columns[i], 2);
    for (int i = 0; i < SPAN; i++) to[i] = pairs[2 * i] + across[i] * (float)(pairs[2 * i + 1] - pairs[2 * i]);
}

/* Makes y the current row. Rows must come in order, from the `top` that the window was opened with. */
INLINE void slide_window(const Picture *picture, Ruler rows, Window *w, int y) {
    load_row(picture, w, y + w->radius);
    w->centre = ring(y), w->y = frame_fraction(rows, y), w->prepared = 0;
}

/* Computes the current row's column sums and latents. Rows that need no network skip this. */
static void prepare_row(const Decoder *d, Window *w, int y) {
    int rows[SIDE];
    for (int i = 0; i < SIDE; i++) rows[i] = ring(y + i - RADIUS);
#define CODE(row) w->codes[rows[row]][c][i]
    for (int c = 0; w->radius && c < 3; c++)
        for (int i = 0; i < PADDED; i++) {
            w->three[c][i] = (int16_t)(CODE(3) + CODE(4) + CODE(5));
            w->five[c][i] = (int16_t)(w->three[c][i] + CODE(2) + CODE(6));
        }
    for (int c = 0; w->radius == RADIUS && c < 3; c++)
        for (int i = 0; i < PADDED; i++) {
            w->nine[c][i] = (int16_t)(w->five[c][i] + CODE(0) + CODE(1) + CODE(7) + CODE(8));
            w->near_three[c][i] = (int16_t)(w->near[rows[3]][c][i] + w->near[rows[4]][c][i] + w->near[rows[5]][c][i]);
        }
#undef CODE
    w->prepared = 1;
    for (int g = 0; g < d->net.grid_count; g++) {
        const Grid *grid = &d->net.grids[g];
        __typeof__(w->grids[0]) *held = &w->grids[g];
        const float v = w->y * (float)(grid->rows - 1);
        const int row = imin((int)v, grid->rows - 2);
        const int8_t *nodes = d->latents + grid->offset + row * grid->columns;
        if (row == held->row + 1)
            memcpy(held->upper, held->lower, sizeof held->upper);
        else if (row != held->row)
            stretch_row(nodes, held->column, held->across, held->upper);
        if (row != held->row) stretch_row(nodes + grid->columns, held->column, held->across, held->lower);
        held->row = row;
        held->down = v - (float)row;
    }
}

INLINE shorts sum_across(const int16_t *at, int reach) {
    shorts sum = {0};
    UNROLL for (int k = -reach; k <= reach; k++) sum += *(const shorts *)(at + k);
    return sum;
}

/* Returns one of the SUMS of channel c, for the LANES pixels from column `start` of the span. */
INLINE floats window_sum(const Window *w, int sum, int c, int start) {
    const int at = MARGIN + start;
    const int16_t *code = w->codes[w->centre][c] + at, *three = w->three[c] + at;
    if (sum == SUM_CROSS) return to_floats(sum_across(three, 0) + sum_across(code, 1) - 2 * sum_across(code, 0));
    if (sum == SUM_BOX1) return to_floats(sum_across(three, 1));
    if (sum == SUM_BOX2) return to_floats(sum_across(w->five[c] + at, 2));
    if (sum == SUM_BOX4) return to_floats(sum_across(w->nine[c] + at, 4));
    if (sum == SUM_NEAR) return to_floats(sum_across(w->near[w->centre][c] + at, 0));
    if (sum == SUM_NEAR_BOX1) return to_floats(sum_across(w->near_three[c] + at, 1));
    return to_floats(sum_across(code, 0));
}

INLINE floats window_latents(const Window *w, int grid, int start) {
    const floats upper = load(w->grids[grid].upper + start), lower = load(w->grids[grid].lower + start);
    return upper + w->grids[grid].down * (lower - upper);
}

/* A window that slides down a range of columns: the rows around the current one, and the latents along it. */

enum { SPAN = 8 * TILE, MARGIN = 32, PADDED = SPAN + 2 * MARGIN }; /* the margin keeps rows aligned */

typedef struct {
    int left, count;
    int16_t codes[SIDE][3][PADDED] __attribute__((aligned(64))), near[SIDE][3][PADDED]; /* rings of rows */
    int16_t three[3][PADDED], five[3][PADDED], nine[3][PADDED], near_three[3][PADDED];  /* sums down the columns */
    float x[SPAN];
    struct {
        float upper[SPAN], lower[SPAN], across[SPAN], down; /* two rows of a grid, stretched to pixels */
        int32_t column[SPAN], row;
    } __attribute__((aligned(64))) grids[MAX_GRIDS];
} Window;

INLINE int ring(int y) { return (y + SIDE) % SIDE; }

INLINE void load_row(const Picture *picture, Window *w, int y) {
    const int width = picture->width;
    const uint8_t *restrict row = nearest_row(picture, y);
    const int first = larger(-MARGIN, -w->left), end = smaller(SPAN + MARGIN, width - w->left);
    int16_t(*restrict codes)[PADDED] = w->codes[ring(y)];
    row += 3 * (size_t)w->left;
    for (ptrdiff_t i = first; i < end; i++)
        UNROLL for (int c = 0; c < 3; c++) codes[c][MARGIN + i] = row[3 * i + c];
    for (int c = 0; c < 3; c++) {
        for (int i = -MARGIN; i < first; i++) codes[c][MARGIN + i] = codes[c][MARGIN + first];
        for (int i = end; i < SPAN + MARGIN; i++) codes[c][MARGIN + i] = codes[c][MARGIN + end - 1];
        const Kind kind = picture->kind;
        for (int i = 0; i < PADDED; i++) w->near[ring(y)][c][i] = nearness(kind, codes[c][i]);
    }
}

INLINE void open_window(const Decoder *d, Window *w, int left, int top) {
    w->left = left;
    w->count = smaller(SPAN, d->picture.width - left);
    for (int i = 0; i < SPAN; i++) w->x[i] = fraction(left + smaller(i, w->count - 1), d->picture.width);
    for (int g = 0; g < d->net.grid_count; g++) {
        const int last = d->net.grids[g].columns - 1;
        w->grids[g].row = -2;
        for (int i = 0; i < SPAN; i++) {
            w->grids[g].column[i] = smaller((int)(w->x[i] * (float)last), last - 1);
            w->grids[g].across[i] = w->x[i] * (float)last - (float)w->grids[g].column[i];
        }
    }
    for (int y = top - RADIUS; y < top + RADIUS; y++) load_row(&d->picture, w, y);
}

INLINE void stretch_row(const int8_t *nodes, const int32_t *columns, const float *across, float *restrict to) {
    int8_t pairs[2 * SPAN];
    for (int i = 0; i < SPAN; i++) memcpy(pairs + 2 * i, nodes + columns[i], 2);
    for (int i = 0; i < SPAN; i++) to[i] = pairs[2 * i] + across[i] * (float)(pairs[2 * i + 1] - pairs[2 * i]);
}

/* Rows must come in order, from the `top` that the window was opened with. */
INLINE void slide_window(const Decoder *d, Window *w, int y) {
    load_row(&d->picture, w, y + RADIUS);
    int rows[SIDE];
    for (int i = 0; i < SIDE; i++) rows[i] = ring(y + i - RADIUS);
    for (int c = 0; c < 3; c++)
        for (int i = 0; i < PADDED; i++) {
#define CODE(row) w->codes[rows[row]][c][i]
            w->three[c][i] = (int16_t)(CODE(3) + CODE(4) + CODE(5));
            w->five[c][i] = (int16_t)(w->three[c][i] + CODE(2) + CODE(6));
            w->nine[c][i] = (int16_t)(w->five[c][i] + CODE(0) + CODE(1) + CODE(7) + CODE(8));
#undef CODE
            w->near_three[c][i] = (int16_t)(w->near[rows[3]][c][i] + w->near[rows[4]][c][i] + w->near[rows[5]][c][i]);
        }
    for (int g = 0; g < d->net.grid_count; g++) {
        const Grid *grid = &d->net.grids[g];
        __typeof__(w->grids[0]) *held = &w->grids[g];
        const float v = fraction(y, d->picture.height) * (float)(grid->rows - 1);
        const int row = smaller((int)v, grid->rows - 2);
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

INLINE void survey_tile(const Window *restrict w, int y, int start, Surroundings *restrict s) {
    for (int c = 0; c < 3; c++) {
        const int at = MARGIN + start;
        const int16_t *code = w->codes[ring(y)][c] + at, *near = w->near[ring(y)][c] + at;
        const int16_t *three = w->three[c] + at, *five = w->five[c] + at, *nine = w->nine[c] + at;
        const int16_t *near_three = w->near_three[c] + at;
        for (int p = 0; p < TILE; p++) {
            int16_t box2 = 0, box4 = 0;
            UNROLL for (int k = -2; k <= 2; k++) box2 += five[p + k];
            UNROLL for (int k = -4; k <= 4; k++) box4 += nine[p + k];
            s->sums[SUM_CENTRE][c][p] = code[p];
            s->sums[SUM_CROSS][c][p] = (int16_t)(three[p] - code[p] + code[p - 1] + code[p + 1]);
            s->sums[SUM_BOX1][c][p] = (int16_t)(three[p - 1] + three[p] + three[p + 1]);
            s->sums[SUM_BOX2][c][p] = box2;
            s->sums[SUM_BOX4][c][p] = box4;
            s->sums[SUM_NEAR][c][p] = near[p];
            s->sums[SUM_NEAR_BOX1][c][p] = (int16_t)(near_three[p - 1] + near_three[p] + near_three[p + 1]);
        }
    }
    memcpy(s->x, w->x + start, sizeof s->x);
}

INLINE void read_latents(const Window *w, int grid_count, int start, float (*to)[TILE]) {
    for (int g = 0; g < grid_count; g++)
        for (int p = 0; p < TILE; p += LANES) {
            const floats upper = load(w->grids[g].upper + start + p), lower = load(w->grids[g].lower + start + p);
            store(to[g] + p, upper + w->grids[g].down * (lower - upper));
        }
}

/* The one matrix product behind every layer, gradient and preconditioner: C = A B.
 * A is read one value at a time, so it may have any strides; rows of B and C are whole vectors. */

/* What is done with the product. PLAIN stores it, RELU stores its positive part, and ADD adds it to C.
 * WHERE_POSITIVE stores it where C was positive, and 0 elsewhere, which is the backward pass of a ReLU whose output
 * C held. */
typedef enum { PLAIN, RELU, ADD, WHERE_POSITIVE } Epilogue;

typedef struct {
    const float *at;
    int row, column; /* The strides, in floats. */
} Strided;

INLINE Strided by_rows(const float *at, int stride) { return (Strided){at, stride, 1}; }
INLINE Strided transposed(const float *at, int stride) { return (Strided){at, 1, stride}; }

/* Computes one block of C, (rows, vectors * LANES), in registers. `rows` and `vectors` are constants after inlining. */
INLINE void multiply_block(int rows, int vectors, int depth, Strided a, const float *b, int b_stride, float *c,
                           int c_stride, Epilogue epilogue) {
    floats sums[8][4];
    UNROLL for (int i = 0; i < rows; i++)
        UNROLL for (int j = 0; j < vectors; j++) sums[i][j] = splat(0);
    for (int k = 0; k < depth; k++, a.at += a.column, b += b_stride)
        UNROLL for (int i = 0; i < rows; i++)
            UNROLL for (int j = 0; j < vectors; j++) sums[i][j] += a.at[(ptrdiff_t)i * a.row] * load(b + j * LANES);
    UNROLL for (int i = 0; i < rows; i++)
        UNROLL for (int j = 0; j < vectors; j++) {
            float *to = c + i * c_stride + j * LANES;
            floats sum = sums[i][j];
            if (epilogue == RELU) sum = vmax(sum, splat(0));
            if (epilogue == ADD) sum += load(to);
            if (epilogue == WHERE_POSITIVE) sum = keep(load(to) > 0, sum);
            store(to, sum);
        }
}

/* Computes `vectors` * LANES columns of C, in blocks of `block_rows` rows, and then smaller blocks for the rest. */
INLINE void multiply_columns(int block_rows, int vectors, int rows, int depth, Strided a, const float *b,
                             int b_stride, float *c, int c_stride, Epilogue epilogue) {
#define BLOCKS_OF(count)                                                                  \
    for (; rows >= (count); rows -= (count), a.at += (count) * a.row, c += (count) * c_stride) \
    multiply_block(count, vectors, depth, a, b, b_stride, c, c_stride, epilogue)
    BLOCKS_OF(block_rows);
    BLOCKS_OF(3);
    BLOCKS_OF(1);
#undef BLOCKS_OF
}

/* Computes C (rows, columns) from A (rows, depth) and B (depth, columns). `columns` is a multiple of LANES. */
INLINE void multiply(int rows, int columns, int depth, Strided a, const float *b, int b_stride, float *c,
                     int c_stride, Epilogue epilogue) {
    int j = 0;
    if (REGISTERS >= 32)
        for (; j + 4 * LANES <= columns; j += 4 * LANES)
            multiply_columns(4, 4, rows, depth, a, b + j, b_stride, c + j, c_stride, epilogue);
    for (; j + 2 * LANES <= columns; j += 2 * LANES)
        multiply_columns(REGISTERS / 4, 2, rows, depth, a, b + j, b_stride, c + j, c_stride, epilogue);
    for (; j < columns; j += LANES) multiply_columns(8, 1, rows, depth, a, b + j, b_stride, c + j, c_stride, epilogue);
}

/* Fills `to` (columns, rows) from `from` (rows, columns). */
INLINE void transpose(int rows, int columns, const float *from, int from_stride, float *to, int to_stride) {
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < columns; j++) to[j * to_stride + i] = from[i * from_stride + j];
}

/* What the binding, the step loop and the per-instruction-set code share. Arrays belong to the caller. */
#ifndef GAMUT_KERNEL_H
#define GAMUT_KERNEL_H

#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

enum {
    TILE = 64,        /* pixels that go through the network together */
    SHARDS = 8,       /* a batch is always cut this way, so sums do not depend on the thread count */
    MAX_WIDTH = 128,  /* hidden units; always a multiple of 16 */
    MAX_INPUTS = 128,
    MAX_GRIDS = 8,
    LAYERS = 3,
};

/* A pool row is float16: the features, then these columns. The last three are uint16: an index into the error
 * forms, and fractions of the picture. */
enum { POOL_GAINS = 0, POOL_TARGET = 6, POOL_WEIGHT = 9, POOL_FORM = 10, POOL_X = 11, POOL_Y = 12, POOL_TAIL = 13 };
enum { FORM_FLOATS = 12 }; /* a symmetric 3 x 3 matrix, each row followed by a zero */

typedef enum { KIND_PLAIN, KIND_PNG, KIND_JPEG, KIND_PAPER, KIND_SYCC } Kind;
enum { CONTEXT_FEATURES = 27, PAPER_FEATURES = 121 };
enum { PIXEL_INSIDE, PIXEL_AT_LIMIT, PIXEL_OUTSIDE };

typedef struct {
    int rows, columns, offset; /* at least 2 x 2 */
} Grid;

typedef struct {
    int inputs, width, outputs;
    /* (inputs + width + outputs, width): layers 1 and 2 as (in, out), then layer 3 as (out, in). */
    float *weights;
    int grid_count, latent_count;
    Grid grids[MAX_GRIDS];
} Network;

/* One row per step. */
typedef struct {
    float weight_rate, latent_rate, penalty, noise, hardness, live_grids;
} Step;

typedef struct {
    atomic_int phase, finished, claimed[SHARDS + LAYERS];
} Turns;

typedef struct {
    Network net;
    const uint16_t *pool;
    int pool_rows, shard_batch, latent_period, basis_period, use_soap;
    float error_matrix[9]; /* takes an error to the space in which it is weighed */
    const float *forms;    /* (form_count, FORM_FLOATS) */
    int form_count;
    float beta1, beta2;
    float *weight_gradients; /* (SHARDS, weights) */
    float *weight_state;     /* (LAYERS, SOAP_MATRICES, side, side) */
    float *latent_gradients; /* (SHARDS, latents) */
    float *latent_state;     /* (LATENT_ARRAYS, latents) */
    float *losses;           /* (SHARDS) running sums */
    const int32_t *bands;    /* (SHARDS, 2) the least and greatest POOL_Y of each shard */
    int reach[SHARDS + 1][MAX_GRIDS][2]; /* the latents that each shard can touch: first, and one past the last */
    const Step *steps;
    int first_step, step_count;
    Turns *turns;
} Trainer;

enum { LATENT_VALUE, LATENT_SEEN, LATENT_SQUARE, LATENT_ARRAYS };
enum { SOAP_MEAN, SOAP_SQUARE, SOAP_LEFT, SOAP_RIGHT, SOAP_LEFT_BASIS, SOAP_RIGHT_BASIS, SOAP_MATRICES };

/* ICC parametric curve 3, as in colour/spaces.py. */
typedef struct {
    float gamma, offset, slope, knee;
} Curve;

/* Decoded 8-bit pixels, and how a model reads them. */
typedef struct {
    const uint8_t *pixels;
    int height, width;
    int is_ycbcr;      /* else RGB */
    Kind kind;
    float scale;       /* of the coarse outputs */
    float margin;      /* of the sYCC kind's gate, in codes */
    int rounded;       /* whether that kind starts from whole codes, where they need no clamping */
    float to_model[9]; /* linear sRGB to the space in which the model works */
} Picture;

/* Pixels to learn from. */
typedef struct {
    size_t count;
    const int64_t *positions; /* y * width + x */
    const uint8_t *clamped;   /* whether the sYCC kind is shown only what RGB keeps */
    const float *wanted;      /* (count, 3): the original colours, in the model's space */
} Samples;

/* Where a picture's rows or columns lie in the frame that its model was fitted to, as in model/features.py. */
typedef struct {
    float first, step, last;
} Ruler;

typedef struct {
    Picture picture;
    Ruler rows, columns;
    Network net; /* of width 0 for a plain conversion */
    const int8_t *latents;
    float to_output[9];
    Curve curve;
} Decoder;

/* Pixels of any depth on their way to sRGB. Integers go through `tables`; floats are linear already. */
typedef struct {
    const void *pixels;
    int sample_bytes;
    const float *tables[3]; /* of 256 or 65536 values each */
    float matrix[9], least, most; /* the limits of the gamut, in linear sRGB */
} Original;

enum { MAX_VERSIONS = 2 };
typedef struct {
    Original pictures[1 + MAX_VERSIONS]; /* the original, then its versions */
    int versions;
    float to_srgb[9]; /* from linear ProPhoto, which is where the pictures' own matrices lead */
} Comparison;

/* Rows of a master on their way into a JPEG. With `counts`, their symbols are counted and not written. */
typedef struct {
    Original original;
    int height, width;
    uint8_t zigzag[64];
    const float *steps, *dead_zones;         /* (3, 64) each */
    const float *error_axes;                 /* (ERROR_AXES, 3), in linear sRGB */
    const int32_t *lengths, *words;          /* (4, 256) each */
    int64_t *counts;                         /* (4, 256) */
    uint8_t *data, *outside;                 /* `outside` is (height, blocks across): a bit for each pixel */
    uint8_t *decoded;                        /* the YCbCr that a reader will get; none with `counts` */
} JpegStrip;

/* Each of a block's 64 symbols takes at most 16 + 15 bits, which leaves the writer its eight bytes to spare. */
enum { MAX_BLOCK_BYTES = 3 * 32 * 8, ERROR_AXES = 4 };

#include "scaling.h"

#include "hdr.h"

/* The same code, compiled once per instruction set. */
typedef struct {
    const char *name;
    void (*clip_pixels)(const Original *, size_t count, uint8_t *srgb, uint8_t *classes);
    size_t (*encode_jpeg)(const JpegStrip *, float *scratch);
    void (*show_ycbcr)(const uint8_t *ycbcr, size_t count, uint8_t *rgb);
    void (*describe_pixels)(const Picture *, const Samples *, uint16_t *pool, float *scratch);
    void (*restore_rows)(const Decoder *, int top, int bottom, uint16_t *wide, float *scratch);
    void (*shard_gradients)(const Trainer *, int shard, int step, float *scratch);
    void (*update_layer)(const Trainer *, int layer, int step, float *scratch);
    void (*update_latents)(const Trainer *, int shard, int step);
    void (*score_pixels)(const Comparison *, size_t count, uint8_t *outside, double *sums);
    void (*narrow_rows)(const Scaling *, int first_row, int row_count, float *scratch);
    void (*shorten_rows)(const Scaling *, void *result, int as_floats);
    const HdrPasses *hdr;
} Variant;

extern const Variant portable_variant, avx2_variant, avx512_variant;

enum { SCRATCH_FLOATS = 256 * 1024 };

static inline int round_up(int value, int multiple) { return (value + multiple - 1) / multiple * multiple; }
static inline int smaller(int a, int b) { return a < b ? a : b; }
static inline int larger(int a, int b) { return a > b ? a : b; }
static inline int feature_count(Kind kind) { return kind == KIND_PAPER ? PAPER_FEATURES : CONTEXT_FEATURES; }
static inline int weight_count(const Network *net) { return (net->inputs + net->width + net->outputs) * net->width; }
static inline int pool_columns(const Network *net) { return net->inputs - net->grid_count + POOL_TAIL; }
static inline int state_side(const Network *net) { return round_up(larger(net->inputs, net->width), 16); }
static inline int shard_start(const Trainer *t, int shard) { return (int)((int64_t)t->pool_rows * shard / SHARDS); }

/* Integer hash with good avalanche: two rounds of xor-shift and multiply. */
static inline uint32_t scramble(uint32_t x) {
    x = (x ^ (x >> 16)) * 0x85EBCA6Bu;
    x = (x ^ (x >> 13)) * 0xC2B2AE35u;
    return x ^ (x >> 16);
}

/* Those of the three that this processor can run, fastest first. Returns their number. */
int usable_variants(const Variant **found);
void yield_core(void);

void plan_reach(Trainer *trainer);
void run_steps(const Trainer *trainer, const Variant *variant, int thread, int threads, float *scratch);

/* Returns the size of the code, which is complete only if it is at most `room`. */
size_t encode_grids(const int8_t *values, const Grid *grids, int grid_count, uint8_t *code, size_t room);
/* `values` starts as zeros. Returns how many bytes it read: it stops once that is over LOOK_AHEAD past the end. */
enum { LOOK_AHEAD = 3 };
size_t decode_grids(int8_t *values, const Grid *grids, int grid_count, const uint8_t *code, size_t size);

#endif

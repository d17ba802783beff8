/* The types and constants that the binding, the training loop and the vector code share. Start reading here.
 *
 *   module.c, *_calls.h   the Python binding, with arguments.h to check what it is passed
 *   steps.c               the training loop, which deals tasks out to the calling threads
 *   entropy.c             the latents' arithmetic code
 *   platform.c            finds out which instruction sets the processor has
 *   variant_*.c           compile simd/ once for each instruction set
 *
 * Arrays belong to the caller, and are C-contiguous. A comment such as (a, b) gives an array's shape. A float[9] is
 * a 3 x 3 matrix, row by row. */
#ifndef GAMUT_KERNEL_H
#define GAMUT_KERNEL_H

#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

enum {
    TILE = 64,        /* Pixels that go through the network together. */
    SHARDS = 8,       /* A batch is always cut into this many parts, so no sum depends on the thread count. */
    MAX_WIDTH = 128,  /* Neurons in a hidden layer. The width is always a multiple of 16. */
    MAX_INPUTS = 128,
    MAX_GRIDS = 8,
    LAYERS = 3,
};

/* A training sample is one row of float16: its features, and then these columns, which fitting/samples.py explains.
 * The last three are uint16: the index of the loss's quadratic form, and the position in 65,535ths of the picture. */
enum {
    SAMPLE_GAINS = 0,  /* Six: coarse for R, G and B, then fine. */
    SAMPLE_TARGET = 6, /* Three: the correction that would be right. */
    SAMPLE_WEIGHT = 9,
    SAMPLE_FORM = 10,
    SAMPLE_X = 11,
    SAMPLE_Y = 12,
    SAMPLE_TAIL = 13, /* The number of these columns. */
};
enum { FORM_FLOATS = 12 }; /* A quadratic form: a symmetric 3 x 3 matrix, each row followed by a zero. */

/* As in model/kinds.py. */
typedef enum { KIND_PLAIN, KIND_PNG, KIND_JPEG, KIND_PAPER, KIND_SYCC } Kind;
enum { CONTEXT_FEATURES = 27, PAPER_FEATURES = 121 };
/* The classes of pixel, as in native/pixels.py. */
enum { PIXEL_INSIDE, PIXEL_AT_LIMIT, PIXEL_OUTSIDE };

/* One grid of latents. */
typedef struct {
    int rows, columns, offset; /* It has at least 2 x 2 nodes. `offset` is its start among all the latents. */
} Grid;

typedef struct {
    int inputs, width, outputs; /* The inputs are one latent from each grid, and then the features. */
    /* (inputs + width + outputs, width): layers 1 and 2 as (in, out), then layer 3 as (out, in). */
    float *weights;
    int grid_count, latent_count;
    Grid grids[MAX_GRIDS];
} Network;

/* The schedule's values for one training step. */
typedef struct {
    float weight_rate, latent_rate; /* The learning rates. */
    float penalty;                  /* Lambda: the weight of the latents' size in the loss. */
    float noise;                    /* The amplitude of the noise that is added to the latents. */
    float hardness;                 /* From 0 to 1: how far the latents are pulled towards whole numbers. */
    float live_grids;               /* Grids from this one on are frozen. */
} Step;

/* How the threads in `run_steps` share out the work. It starts as zeros. */
typedef struct {
    atomic_int phase;                    /* The current phase. Each step has two. */
    atomic_int finished;                 /* How many of its tasks are done. */
    atomic_int claimed[SHARDS + LAYERS]; /* For each task, 1 + the last phase in which a thread took it. */
} TaskCounters;

/* The arguments of training. fitting/backends/native.py allocates its arrays. */
typedef struct {
    Network net;
    const uint16_t *samples; /* (sample_count, sample_columns): the training set. */
    int sample_count;
    int shard_batch;       /* The samples that each shard adds to a batch: a multiple of TILE. */
    int latent_period;     /* The latents are updated once in this many steps. */
    int basis_period;      /* SOAP refines its eigenbases once in this many steps. */
    int use_soap;          /* Otherwise the weights use Adam. */
    float error_matrix[9]; /* Takes a colour error to the space in which it is squared. */
    const float *forms;    /* (form_count, FORM_FLOATS) */
    int form_count;
    float beta1, beta2;
    float *weight_gradients; /* (SHARDS, weights) */
    float *weight_state;     /* (LAYERS, SOAP_MATRICES, side, side), with the side from `state_side`. */
    float *latent_gradients; /* (SHARDS, latents) */
    float *latent_state;     /* (LATENT_ARRAYS, latents) */
    float *losses;           /* (SHARDS): running sums. */
    const int32_t *bands;    /* (SHARDS, 2): the minimum and maximum SAMPLE_Y of each shard. */
    /* For each shard and grid, the latents that the shard's samples can touch: the first, and one past the last. */
    int reach[SHARDS + 1][MAX_GRIDS][2];
    const Step *steps; /* (step_count) */
    int first_step, step_count;
    TaskCounters *counters;
} Trainer;

/* Each latent's unrounded value, the noisy one that the network sees, and its mean squared gradient. */
enum { LATENT_VALUE, LATENT_NOISY, LATENT_SQUARE, LATENT_ARRAYS };
/* Adam's two moments, then the gradient's row and column covariances, and their eigenbases. */
enum { SOAP_MEAN, SOAP_SQUARE, SOAP_LEFT, SOAP_RIGHT, SOAP_LEFT_BASIS, SOAP_RIGHT_BASIS, SOAP_MATRICES };

/* ICC parametric curve 3, as in colour/spaces.py. */
typedef struct {
    float gamma, offset, slope, knee;
} Curve;

/* Decoded 8-bit pixels, and how a model reads them. */
typedef struct {
    const uint8_t *pixels; /* (height, width, 3) */
    int height, width;
    int is_ycbcr; /* Otherwise they are RGB. */
    Kind kind;
    float scale;       /* What a coarse output of 1 adds to a linear channel. */
    float margin;      /* How far inside sRGB the sYCC kind's gate closes, in codes. */
    int rounded;       /* Whether that kind starts from whole codes, where none is clamped. */
    float to_model[9]; /* From linear sRGB to the space in which the model works. */
} Picture;

/* The pixels that `fill_samples` turns into training samples. */
typedef struct {
    size_t count;
    const int64_t *positions; /* (count): y * width + x. */
    const uint8_t *clamped;   /* (count): whether the sYCC kind sees only what survives a conversion to RGB. */
    const float *target;      /* (count, 3): the master's linear colours, in the model's space. */
} SamplePixels;

/* Where a picture's rows or columns lie in the frame that its model was fitted to, as in model/features.py. */
typedef struct {
    float first, step, last;
} Ruler;

/* A model, the pixels that it is applied to, and the output's colour space. */
typedef struct {
    Picture picture;
    Ruler rows, columns;
    Network net;           /* Its width is 0 for a plain conversion. */
    const int8_t *latents; /* (net.latent_count): the grids, end to end. */
    float to_output[9];    /* From the model's space to the output's. */
    Curve curve;           /* The output's transfer curve. */
} Decoder;

/* Pixels of any depth, with their colour profile. Integers are decoded by `tables`; floats are linear already. */
typedef struct {
    const void *pixels;         /* (pixels, 3) */
    int sample_bytes;           /* 1 or 2 for integers, 4 for floats. */
    const float *tables[3];     /* The linear value of each of the 256 or 65536 codes, for each channel. */
    float matrix[9];            /* From those linear values to the space of the pass, which is usually sRGB. */
    float gamut_min, gamut_max; /* Linear sRGB within these limits counts as in gamut. */
} Original;

enum { MAX_VERSIONS = 2 };

/* The pictures that `score_pixels` compares. */
typedef struct {
    Original pictures[1 + MAX_VERSIONS]; /* The original, then its versions. */
    int versions;
    float to_srgb[9]; /* From linear ProPhoto, which the pictures' own matrices give. */
} Comparison;

/* Rows of a master to encode as JPEG. With `counts`, their symbols are only counted, for the Huffman tables. */
typedef struct {
    Original original;
    int height, width;
    uint8_t zigzag[64];              /* The position in the block of each coefficient, in coding order. */
    const float *steps, *dead_zones; /* (3, 64) each */
    const float *error_axes;         /* (ERROR_AXES, 3), in linear sRGB */
    const int32_t *lengths, *words;  /* (4, 256) each: the Huffman codes. */
    int64_t *counts;                 /* (4, 256) */
    uint8_t *data, *outside;         /* `outside` is (height, blocks across): a bit for each pixel. */
    uint8_t *decoded;                /* (height, width, 3): the YCbCr that a reader gets. NULL with `counts`. */
} JpegStrip;

/* Each of a block's 64 symbols takes at most 16 + 15 bits, which leaves the writer its eight bytes to spare. */
enum { MAX_BLOCK_BYTES = 3 * 32 * 8, ERROR_AXES = 4 };

#include "scaling.h"

#include "hdr.h"

/* The entry points of simd/, compiled for one instruction set. */
typedef struct {
    const char *name;
    void (*clip_pixels)(const Original *, size_t count, uint8_t *srgb, uint8_t *classes);
    size_t (*encode_jpeg)(const JpegStrip *, float *scratch);
    void (*show_ycbcr)(const uint8_t *ycbcr, size_t count, uint8_t *rgb);
    void (*fill_samples)(const Picture *, const SamplePixels *, uint16_t *samples, float *scratch);
    void (*restore_rows)(const Decoder *, int top, int bottom, uint16_t *restored, float *scratch);
    void (*shard_gradients)(const Trainer *, int shard, int step, float *scratch);
    void (*update_layer)(const Trainer *, int layer, int step, float *scratch);
    void (*update_latents)(const Trainer *, int shard, int step);
    void (*score_pixels)(const Comparison *, size_t count, uint8_t *outside, double *sums);
    void (*filter_across)(const Scaling *, int first_row, int row_count, float *scratch);
    void (*filter_down)(const Scaling *, void *result, int as_floats);
    const HdrPasses *hdr;
} Variant;

extern const Variant portable_variant, avx2_variant, avx512_variant;

enum { SCRATCH_FLOATS = 256 * 1024 }; /* The scratch memory of one call. */

static inline int round_up(int value, int multiple) { return (value + multiple - 1) / multiple * multiple; }
static inline int imin(int a, int b) { return a < b ? a : b; }
static inline int imax(int a, int b) { return a > b ? a : b; }
static inline int feature_count(Kind kind) { return kind == KIND_PAPER ? PAPER_FEATURES : CONTEXT_FEATURES; }
static inline int weight_count(const Network *net) { return (net->inputs + net->width + net->outputs) * net->width; }
static inline int sample_columns(const Network *net) { return net->inputs - net->grid_count + SAMPLE_TAIL; }
static inline int state_side(const Network *net) { return round_up(imax(net->inputs, net->width), 16); }
static inline int shard_start(const Trainer *t, int shard) { return (int)((int64_t)t->sample_count * shard / SHARDS); }

/* An integer hash with good avalanche: two rounds of xor-shift and multiply. */
static inline uint32_t hash32(uint32_t x) {
    x = (x ^ (x >> 16)) * 0x85EBCA6Bu;
    x = (x ^ (x >> 13)) * 0xC2B2AE35u;
    return x ^ (x >> 16);
}

/* Fills `found` with the variants that this processor can run, fastest first, and returns their number, 1 to 3. */
int usable_variants(const Variant **found);
void yield_core(void);

void plan_reach(Trainer *trainer);
void run_steps(const Trainer *trainer, const Variant *variant, int thread, int threads, float *scratch);

/* Returns the size of the code, which was written in full only if that is at most `capacity`. */
size_t encode_grids(const int8_t *values, const Grid *grids, int grid_count, uint8_t *code, size_t capacity);

enum { LOOK_AHEAD = 3 }; /* A decoder reads this many bytes past the end of a complete code. */
/* Fills `values`, which must start as zeros, and returns how many bytes it read. More than `size` + LOOK_AHEAD means
 * that the code was cut short, and that decoding stopped early. */
size_t decode_grids(int8_t *values, const Grid *grids, int grid_count, const uint8_t *code, size_t size);

#endif

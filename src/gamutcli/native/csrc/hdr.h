/* The arguments of the HDR passes. "Light" is (pixels, 3) floats in linear BT.2020, with SDR white at 1. */

typedef struct {
    Original master; /* its matrix leads to BT.2020 */
    float system_gamma, exposure, ceiling;
} Display;

/* A picture under a gain map. A JPEG's YCbCr gives codes that are clamped but not rounded. */
typedef struct {
    Original original;
    int is_ycbcr;
} Layer;

typedef struct {
    Original base, map; /* the base's matrix leads to the space of the arithmetic; the map's tables give stops */
    float base_offset[3], alternate_offset[3], to_output[9];
} GainMap;

enum { REFINEMENT_INPUTS = 13 };
typedef struct {
    const uint8_t *base, *map; /* whole pictures of YCbCr */
    int height, width;
    float least, step, offset; /* the map's stops at code 0, and from one code to the next */
    float weights[3][3][REFINEMENT_INPUTS], from_srgb[9], to_output[9];
} Refinement;

enum { STATS_PEAK, STATS_SRGB_PEAK, STATS_MIN_RATIO, STATS_MAX_RATIO, STATS_VALUES };

typedef struct {
    const float *light;
    float to_srgb[9], from_srgb[9], offset;
} Light;

typedef struct {
    float knee, paling, peak, to_cones[9], from_cones[9];
} ToneCurve;

typedef struct {
    void (*display)(const Display *, size_t count, float *light);
    void (*survey)(const Light *, const Original *sdr, size_t count, float *found);
    void (*tone_map)(const Light *, const ToneCurve *, size_t count, uint16_t *roots);
    void (*measure_gains)(const Light *, const Layer *base, float least, float step, size_t count, uint16_t *map);
    void (*apply_gains)(const GainMap *, size_t count, float *alternate);
    void (*refine_rows)(const Refinement *, int top, int bottom, float *result);
} HdrPasses;

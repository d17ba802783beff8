/* The arguments of the HDR passes. "Linear HDR" is (pixels, 3) floats in linear BT.2020, with SDR white at 1. */

/* How a master becomes linear HDR. */
typedef struct {
    Original master; /* Its matrix gives BT.2020. */
    float system_gamma, exposure, ceiling;
} Display;

/* The picture under a gain map. A JPEG's YCbCr is converted to RGB codes that are clamped, but not rounded. */
typedef struct {
    Original original;
    int is_ycbcr;
} BaseImage;

/* Any maker's gain map, with its base. */
typedef struct {
    Original base, map; /* The base's matrix gives the space in which gain is applied. The map's tables give stops. */
    float base_offset[3], alternate_offset[3], to_output[9];
} GainMap;

/* gamut's own gain map, with its base and the filter of hdr/refinement.py. */
enum { REFINEMENT_INPUTS = 13 };
typedef struct {
    const uint8_t *base, *map; /* (height, width, 3) each: whole pictures of YCbCr. */
    int height, width;
    float min_gain, step; /* In stops: the gain at code 0, and from one code to the next. */
    float offset;
    float weights[3][3][REFINEMENT_INPUTS]; /* (channel, knot, input) */
    float from_srgb[9], to_output[9];
} Refinement;

/* The fields of `HdrStats` in native/hdr.py. */
enum { STATS_PEAK, STATS_SRGB_PEAK, STATS_MIN_RATIO, STATS_MAX_RATIO, STATS_VALUES };

typedef struct {
    const float *pixels;                    /* (pixels, 3) */
    float to_srgb[9], from_srgb[9], offset; /* `offset` is added to both sides of a gain's ratio. */
} LinearHdr;

/* As in hdr/tone_mapping.py. */
typedef struct {
    float knee, desaturation, peak, to_lms[9], from_lms[9];
} ToneCurve;

typedef struct {
    void (*display)(const Display *, size_t count, float *hdr);
    void (*strip_stats)(const LinearHdr *, const Original *sdr, size_t count, float *stats);
    void (*tone_map)(const LinearHdr *, const ToneCurve *, size_t count, uint16_t *roots);
    void (*measure_gains)(const LinearHdr *, const BaseImage *base, float min_gain, float step, size_t count,
                          uint16_t *map);
    void (*apply_gains)(const GainMap *, size_t count, float *alternate);
    void (*refine_rows)(const Refinement *, int top, int bottom, float *result);
} HdrPasses;

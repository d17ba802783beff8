/* The Python binding. Each function checks its arguments, and then calls a variant with the GIL released.
 * _kernel.pyi gives their signatures. */
#define Py_LIMITED_API 0x030B0000
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdlib.h>
#include <string.h>

#include "kernel.h"

#include "arguments.h"
#include "hdr_calls.h"
#include "scaling_calls.h"

static PyObject *py_variants(PyObject *self, PyObject *unused) {
    const Variant *found[3];
    const int count = usable_variants(found);
    const char *formats[] = {"(s)", "(ss)", "(sss)"};
    return Py_BuildValue(formats[count - 1], found[0]->name, found[1 % count]->name, found[2 % count]->name);
}

static PyObject *py_clip(PyObject *self, PyObject *args) {
    Call call = {0};
    Original o;
    const char *name;
    PyObject *original, *srgb, *classes;
    if (!PyArg_ParseTuple(args, "sO!OO", &name, &PyTuple_Type, &original, &srgb, &classes)) return NULL;
    const Variant *variant = read_variant(&call, name);
    int64_t count = -1;
    uint8_t *class_bytes = sized_array(&call, classes, PyBUF_WRITABLE, 1, &count);
    uint8_t *codes = output(&call, srgb, 1, 3 * count);
    read_original(&call, original, count, &o);
    WITHOUT_GIL(call, variant->clip_pixels(&o, (size_t)count, codes, class_bytes));
    return finish(&call, 0);
}

static PyObject *py_encode_jpeg(PyObject *self, PyObject *args) {
    Call call = {0};
    JpegStrip s = {0};
    const char *name;
    PyObject *original, *zigzag, *steps, *zones, *matrix, *codes, *outside, *result, *decoded;
    if (!PyArg_ParseTuple(args, "sO!ii(OOOO)OOOO", &name, &PyTuple_Type, &original, &s.height, &s.width, &zigzag,
                          &steps, &zones, &matrix, &codes, &outside, &result, &decoded))
        return NULL;
    const Variant *variant = read_variant(&call, name);
    if (!require(&call, imin(s.height, s.width) >= 1 && imax(s.height, s.width) <= 65535, "no such size"))
        return finish(&call, 0);
    read_original(&call, original, (int64_t)s.height * s.width, &s.original);
    const uint8_t *order = input(&call, zigzag, 1, 64);
    for (int k = 0; !call.failed && k < 64; k++) require(&call, (s.zigzag[k] = order[k]) < 64, "no such order");
    s.steps = input(&call, steps, 4, 3 * 64);
    s.dead_zones = input(&call, zones, 4, 3 * 64);
    s.error_axes = input(&call, matrix, 4, 3 * ERROR_AXES);
    const int64_t across = (s.width + 7) / 8;
    s.outside = output(&call, outside, 1, s.height * across);
    if (codes == Py_None) {
        s.counts = output(&call, result, 8, 4 * 256);
    } else if ((s.lengths = input(&call, codes, 4, 2 * 4 * 256)) && !call.failed) {
        s.words = s.lengths + 4 * 256;
        for (int i = 0; i < 4 * 256; i++) require(&call, s.lengths[i] >= 0 && s.lengths[i] <= 16, "no such code");
        s.data = output(&call, result, 1, (s.height + 7) / 8 * across * MAX_BLOCK_BYTES);
        s.decoded = output(&call, decoded, 1, 3 * (int64_t)s.height * s.width);
    }
    float *memory = scratch(&call);
    size_t size = 0;
    WITHOUT_GIL(call, size = variant->encode_jpeg(&s, memory));
    return finish(&call, size);
}

static PyObject *py_show_ycbcr(PyObject *self, PyObject *args) {
    Call call = {0};
    const char *name;
    PyObject *ycbcr, *rgb;
    if (!PyArg_ParseTuple(args, "sOO", &name, &ycbcr, &rgb)) return NULL;
    const Variant *variant = read_variant(&call, name);
    int64_t samples = -1;
    const uint8_t *from = sized_array(&call, ycbcr, PyBUF_SIMPLE, 1, &samples);
    uint8_t *to = output(&call, rgb, 1, samples);
    WITHOUT_GIL(call, variant->show_ycbcr(from, (size_t)samples / 3, to));
    return finish(&call, 0);
}

static PyObject *py_fill_samples(PyObject *self, PyObject *args) {
    Call call = {0};
    Picture picture = {0};
    const char *name;
    PyObject *parts, *position_array, *clamped, *target, *result;
    if (!PyArg_ParseTuple(args, "sO!OOOO", &name, &PyTuple_Type, &parts, &position_array, &clamped, &target, &result))
        return NULL;
    const Variant *variant = read_variant(&call, name);
    read_picture(&call, parts, &picture);
    int64_t count = -1;
    const int64_t *positions = sized_array(&call, position_array, PyBUF_SIMPLE, 8, &count);
    for (int64_t i = 0; !call.failed && i < count; i++)
        require(&call, positions[i] >= 0 && positions[i] < (int64_t)picture.height * picture.width, "no such pixel");
    const SamplePixels samples = {(size_t)count, positions, input(&call, clamped, 1, count),
                                  input(&call, target, 4, 3 * count)};
    uint16_t *rows = output(&call, result, 2, count * (feature_count(picture.kind) + SAMPLE_TAIL));
    float *memory = scratch(&call);
    WITHOUT_GIL(call, variant->fill_samples(&picture, &samples, rows, memory));
    return finish(&call, 0);
}

/* NaN fails every comparison here, and so is refused too. */
static int is_valid_ruler(Ruler r) {
    return r.first >= -0x1p30f && r.first <= 0x1p30f && r.step > 0 && r.step <= 0x1p30f &&
           r.last >= 1 && r.last <= 0x1p30f;
}

static PyObject *py_restore(PyObject *self, PyObject *args) {
    Call call = {0};
    Decoder d = {0};
    const char *name;
    int top, bottom;
    PyObject *picture, *network, *latents, *to_output, *restored;
    if (!PyArg_ParseTuple(args, "sO!((fff)(fff))OOO(ffff)iiO", &name, &PyTuple_Type, &picture, &d.rows.first,
                          &d.rows.step, &d.rows.last, &d.columns.first, &d.columns.step, &d.columns.last, &network,
                          &latents, &to_output, &d.curve.gamma, &d.curve.offset, &d.curve.slope, &d.curve.knee, &top,
                          &bottom, &restored))
        return NULL;
    const Variant *variant = read_variant(&call, name);
    read_picture(&call, picture, &d.picture);
    if (network != Py_None && require(&call, PyTuple_Check(network), "no such network")) {
        read_network(&call, network, PyBUF_SIMPLE, &d.net);
        require(&call, d.net.inputs == d.net.grid_count + feature_count(d.picture.kind),
                "the inputs do not suit the kind");
    }
    require(&call, is_valid_ruler(d.rows) && is_valid_ruler(d.columns), "no such place in the frame");
    require(&call, d.curve.gamma >= 1 && d.curve.slope > 0, "no such curve");
    require(&call, d.curve.offset >= 0 && d.curve.offset < 1, "no such curve");
    require(&call, top >= 0 && top <= bottom && bottom <= d.picture.height && bottom - top < 1 << 24, "no such rows");
    if (call.failed) return finish(&call, 0);
    d.latents = input(&call, latents, 1, d.net.latent_count);
    read_matrix(&call, to_output, d.to_output);
    uint16_t *rows = output(&call, restored, 2, (int64_t)(bottom - top) * d.picture.width * 3);
    float *memory = scratch(&call);
    WITHOUT_GIL(call, variant->restore_rows(&d, top, bottom, rows, memory));
    return finish(&call, 0);
}

/* Runs the given steps. Several threads may call this at once with the same arrays, and share the work. */
static PyObject *py_train(PyObject *self, PyObject *args) {
    Call call = {0};
    Trainer t = {0};
    const char *name;
    int thread, threads;
    PyObject *network, *samples, *bands, *matrix, *forms, *steps, *counters, *state[5];
    if (!PyArg_ParseTuple(args, "sO!(OOOO)(iiipff)(OOOOO)iOOii", &name, &PyTuple_Type, &network, &samples, &bands,
                          &matrix, &forms, &t.shard_batch, &t.latent_period, &t.basis_period, &t.use_soap, &t.beta1,
                          &t.beta2, &state[0], &state[1], &state[2], &state[3], &state[4], &t.first_step, &steps,
                          &counters, &thread, &threads))
        return NULL;
    const Variant *variant = read_variant(&call, name);
    read_network(&call, network, PyBUF_WRITABLE, &t.net);
    require(&call, t.shard_batch > 0 && t.shard_batch % TILE == 0 && t.shard_batch < 1 << 24, "no such batch size");
    require(&call, t.latent_period > 0 && t.basis_period > 0, "no such period");
    require(&call, t.first_step >= 0 && t.first_step < 1 << 29, "no such step");
    require(&call, thread >= 0 && thread < threads && threads <= SHARDS, "no such thread");
    if (!require(&call, sample_columns(&t.net) >= 16 + SAMPLE_TAIL - SAMPLE_FORM, "too few features"))
        return finish(&call, 0);

    int64_t values = -1, form_values = -1, step_values = -1;
    const int columns = sample_columns(&t.net), side = state_side(&t.net), step_floats = sizeof(Step) / sizeof(float);
    t.samples = sized_array(&call, samples, PyBUF_SIMPLE, 2, &values);
    require(&call, values % columns == 0 && values / columns >= SHARDS && values / columns < 1 << 30, "no such training set");
    t.sample_count = (int)(values / columns);
    t.bands = input(&call, bands, 4, 2 * SHARDS);
    for (int i = 0; !call.failed && i < 2 * SHARDS; i++) require(&call, t.bands[i] >> 16 == 0, "no such band");
    read_matrix(&call, matrix, t.error_matrix);
    t.forms = sized_array(&call, forms, PyBUF_SIMPLE, 4, &form_values);
    require(&call, form_values % FORM_FLOATS == 0 && form_values > 0 && form_values < 1 << 30, "no such forms");
    t.form_count = (int)(form_values / FORM_FLOATS);
    t.weight_gradients = output(&call, state[0], 4, SHARDS * weight_count(&t.net));
    t.weight_state = output(&call, state[1], 4, LAYERS * SOAP_MATRICES * side * side);
    t.latent_gradients = output(&call, state[2], 4, (int64_t)SHARDS * t.net.latent_count);
    t.latent_state = output(&call, state[3], 4, (int64_t)LATENT_ARRAYS * t.net.latent_count);
    t.losses = output(&call, state[4], 4, SHARDS);
    t.counters = output(&call, counters, 4, sizeof(TaskCounters) / 4);
    t.steps = sized_array(&call, steps, PyBUF_SIMPLE, 4, &step_values);
    require(&call, step_values % step_floats == 0 && step_values < 1 << 29, "no such steps");
    t.step_count = (int)(step_values / step_floats);
    for (int i = 0; !call.failed && i < t.step_count; i++)
        require(&call, t.steps[i].live_grids >= 0 && t.steps[i].live_grids <= (float)t.net.grid_count, "no such grid");
    float *memory = scratch(&call);
    WITHOUT_GIL(call, (plan_reach(&t), run_steps(&t, variant, thread, threads, memory)));
    return finish(&call, 0);
}

/* Encodes `values` into `code`, or with `decoding` fills the zeroed `values` from it. Returns the bytes needed. */
static PyObject *py_code_grids(PyObject *self, PyObject *args) {
    Call call = {0};
    Network net = {0};
    int decoding;
    PyObject *shapes, *values, *code;
    if (!PyArg_ParseTuple(args, "pOOO", &decoding, &shapes, &values, &code)) return NULL;
    read_grids(&call, shapes, &net);
    int64_t count = net.latent_count, capacity = -1;
    int8_t *latents = sized_array(&call, values, decoding ? PyBUF_WRITABLE : PyBUF_SIMPLE, 1, &count);
    uint8_t *bytes = sized_array(&call, code, decoding ? PyBUF_SIMPLE : PyBUF_WRITABLE, 1, &capacity);
    size_t size = 0;
    if (decoding) {
        WITHOUT_GIL(call, size = decode_grids(latents, net.grids, net.grid_count, bytes, (size_t)capacity));
    } else {
        WITHOUT_GIL(call, size = encode_grids(latents, net.grids, net.grid_count, bytes, (size_t)capacity));
    }
    return finish(&call, size);
}

static PyObject *py_score(PyObject *self, PyObject *args) {
    Call call = {0};
    Comparison c = {0};
    const char *name;
    PyObject *pictures, *to_srgb, *outside, *sums;
    if (!PyArg_ParseTuple(args, "sO!OOO", &name, &PyTuple_Type, &pictures, &to_srgb, &outside, &sums)) return NULL;
    const Variant *variant = read_variant(&call, name);
    const Py_ssize_t versions = PyTuple_Size(pictures) - 1;
    if (!require(&call, versions >= 1 && versions <= MAX_VERSIONS, "no such versions")) return finish(&call, 0);
    c.versions = (int)versions;
    int64_t count = -1;
    uint8_t *marks = sized_array(&call, outside, PyBUF_WRITABLE, 1, &count);
    for (int i = 0; i <= c.versions; i++) read_original(&call, PyTuple_GetItem(pictures, i), count, &c.pictures[i]);
    read_matrix(&call, to_srgb, c.to_srgb);
    double *totals = output(&call, sums, 8, 2 * c.versions);
    WITHOUT_GIL(call, variant->score_pixels(&c, (size_t)count, marks, totals));
    return finish(&call, 0);
}

static PyMethodDef methods[] = {
    {"variants", py_variants, METH_NOARGS, NULL},
    {"clip", py_clip, METH_VARARGS, NULL},
    {"encode_jpeg", py_encode_jpeg, METH_VARARGS, NULL},
    {"show_ycbcr", py_show_ycbcr, METH_VARARGS, NULL},
    {"fill_samples", py_fill_samples, METH_VARARGS, NULL},
    {"restore", py_restore, METH_VARARGS, NULL},
    {"train", py_train, METH_VARARGS, NULL},
    {"code_grids", py_code_grids, METH_VARARGS, NULL},
    {"score", py_score, METH_VARARGS, NULL},
    {"filter_across", py_filter_across, METH_VARARGS, NULL},
    {"filter_down", py_filter_down, METH_VARARGS, NULL},
    {"display_light", py_display_light, METH_VARARGS, NULL},
    {"strip_stats", py_strip_stats, METH_VARARGS, NULL},
    {"tone_map", py_tone_map, METH_VARARGS, NULL},
    {"measure_gains", py_measure_gains, METH_VARARGS, NULL},
    {"apply_gains", py_apply_gains, METH_VARARGS, NULL},
    {"refine_rows", py_refine_rows, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {.m_base = PyModuleDef_HEAD_INIT, .m_name = "_kernel", .m_methods = methods};

PyMODINIT_FUNC PyInit__kernel(void) { return PyModuleDef_Init(&module); }

/* The Python binding. _kernel.pyi describes each function. */
#define Py_LIMITED_API 0x030B0000
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdlib.h>
#include <string.h>

#include "kernel.h"

#include "arguments.h"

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
    PyObject *pixels, *tables, *matrix, *srgb, *classes;
    if (!PyArg_ParseTuple(args, "sOiOO(ff)OO", &name, &pixels, &o.sample_bytes, &tables, &matrix, &o.least, &o.most,
                          &srgb, &classes))
        return NULL;
    const Variant *variant = read_variant(&call, name);
    require(&call, o.sample_bytes == 1 || o.sample_bytes == 2 || o.sample_bytes == 4, "no such sample size");
    int64_t count = -1;
    uint8_t *class_bytes = sized_array(&call, classes, PyBUF_WRITABLE, 1, &count);
    uint8_t *codes = output(&call, srgb, 1, 3 * count);
    o.pixels = input(&call, pixels, o.sample_bytes, 3 * count);
    o.tables = input(&call, tables, 4, o.sample_bytes == 1 ? 3 * 256 : o.sample_bytes == 2 ? 3 * 65536 : 0);
    read_matrix(&call, matrix, o.to_srgb);
    WITHOUT_GIL(call, variant->clip_pixels(&o, (size_t)count, codes, class_bytes));
    return finish(&call, 0);
}

static PyObject *py_describe(PyObject *self, PyObject *args) {
    Call call = {0};
    Picture picture = {0};
    const char *name;
    PyObject *parts, *places, *pool;
    if (!PyArg_ParseTuple(args, "sO!OO", &name, &PyTuple_Type, &parts, &places, &pool)) return NULL;
    const Variant *variant = read_variant(&call, name);
    read_picture(&call, parts, &picture);
    int64_t count = -1;
    const int64_t *positions = sized_array(&call, places, PyBUF_SIMPLE, 8, &count);
    for (int64_t i = 0; !call.failed && i < count; i++)
        require(&call, positions[i] >= 0 && positions[i] < (int64_t)picture.height * picture.width, "no such pixel");
    uint16_t *rows = output(&call, pool, 2, count * (feature_count(picture.kind) + POOL_TAIL));
    float *memory = scratch(&call);
    WITHOUT_GIL(call, variant->describe_pixels(&picture, positions, (size_t)count, rows, memory));
    return finish(&call, 0);
}

static PyObject *py_restore(PyObject *self, PyObject *args) {
    Call call = {0};
    Decoder d = {0};
    const char *name;
    int top, bottom;
    PyObject *picture, *network, *latents, *to_output, *wide;
    if (!PyArg_ParseTuple(args, "sO!O!OO(ffff)iiO", &name, &PyTuple_Type, &picture, &PyTuple_Type, &network, &latents,
                          &to_output, &d.curve.gamma, &d.curve.offset, &d.curve.slope, &d.curve.knee, &top, &bottom,
                          &wide))
        return NULL;
    const Variant *variant = read_variant(&call, name);
    read_picture(&call, picture, &d.picture);
    read_network(&call, network, PyBUF_SIMPLE, &d.net);
    require(&call, d.net.inputs == d.net.grid_count + feature_count(d.picture.kind), "the inputs do not suit the kind");
    require(&call, d.curve.gamma >= 1 && d.curve.slope > 0, "no such curve");
    require(&call, d.curve.offset >= 0 && d.curve.offset < 1, "no such curve");
    require(&call, top >= 0 && top <= bottom && bottom <= d.picture.height, "no such rows");
    if (call.failed) return finish(&call, 0);
    d.latents = input(&call, latents, 1, d.net.latent_count);
    read_matrix(&call, to_output, d.to_output);
    uint16_t *rows = output(&call, wide, 2, (int64_t)(bottom - top) * d.picture.width * 3);
    float *memory = scratch(&call);
    WITHOUT_GIL(call, variant->restore_rows(&d, top, bottom, rows, memory));
    return finish(&call, 0);
}

static PyObject *py_train(PyObject *self, PyObject *args) {
    Call call = {0};
    Trainer t = {0};
    const char *name;
    int thread, threads;
    PyObject *network, *pool, *bands, *matrix, *steps, *turns, *state[5];
    if (!PyArg_ParseTuple(args, "sO!(OOO)(iipff)(OOOOO)iOOii", &name, &PyTuple_Type, &network, &pool, &bands, &matrix,
                          &t.shard_batch, &t.latent_period, &t.use_soap, &t.beta1, &t.beta2, &state[0], &state[1],
                          &state[2], &state[3], &state[4], &t.first_step, &steps, &turns, &thread, &threads))
        return NULL;
    const Variant *variant = read_variant(&call, name);
    read_network(&call, network, PyBUF_WRITABLE, &t.net);
    require(&call, t.shard_batch > 0 && t.shard_batch % TILE == 0 && t.shard_batch < 1 << 24, "no such batch size");
    require(&call, t.latent_period > 0 && t.first_step >= 0 && t.first_step < 1 << 29, "no such step");
    require(&call, thread >= 0 && thread < threads && threads <= SHARDS, "no such thread");
    if (!require(&call, pool_columns(&t.net) >= 16 + POOL_TAIL - POOL_X, "too few features")) return finish(&call, 0);

    int64_t values = -1, step_values = -1;
    const int columns = pool_columns(&t.net), side = state_side(&t.net), step_floats = sizeof(Step) / sizeof(float);
    t.pool = sized_array(&call, pool, PyBUF_SIMPLE, 2, &values);
    require(&call, values % columns == 0 && values / columns >= SHARDS && values / columns < 1 << 30, "no such pool");
    t.pool_rows = (int)(values / columns);
    t.bands = input(&call, bands, 4, 2 * SHARDS);
    for (int i = 0; !call.failed && i < 2 * SHARDS; i++) require(&call, t.bands[i] >> 16 == 0, "no such band");
    read_matrix(&call, matrix, t.error_matrix);
    t.weight_gradients = output(&call, state[0], 4, SHARDS * weight_count(&t.net));
    t.weight_state = output(&call, state[1], 4, LAYERS * SOAP_MATRICES * side * side);
    t.latent_gradients = output(&call, state[2], 4, (int64_t)SHARDS * t.net.latent_count);
    t.latent_state = output(&call, state[3], 4, (int64_t)LATENT_ARRAYS * t.net.latent_count);
    t.losses = output(&call, state[4], 4, SHARDS);
    t.turns = output(&call, turns, 4, sizeof(Turns) / 4);
    t.steps = sized_array(&call, steps, PyBUF_SIMPLE, 4, &step_values);
    require(&call, step_values % step_floats == 0 && step_values < 1 << 29, "no such steps");
    t.step_count = (int)(step_values / step_floats);
    for (int i = 0; !call.failed && i < t.step_count; i++)
        require(&call, t.steps[i].live_grids >= 0 && t.steps[i].live_grids <= (float)t.net.grid_count, "no such grid");
    float *memory = scratch(&call);
    WITHOUT_GIL(call, (plan_reach(&t), run_steps(&t, variant, thread, threads, memory)));
    return finish(&call, 0);
}

/* Encodes `values` into `code` and returns the size needed, or with `decoding` fills the zeroed `values` from it. */
static PyObject *py_code_grids(PyObject *self, PyObject *args) {
    Call call = {0};
    Network net = {0};
    int decoding;
    PyObject *shapes, *values, *code;
    if (!PyArg_ParseTuple(args, "pOOO", &decoding, &shapes, &values, &code)) return NULL;
    read_grids(&call, shapes, &net);
    int64_t count = net.latent_count, room = -1;
    int8_t *latents = sized_array(&call, values, decoding ? PyBUF_WRITABLE : PyBUF_SIMPLE, 1, &count);
    uint8_t *bytes = sized_array(&call, code, decoding ? PyBUF_SIMPLE : PyBUF_WRITABLE, 1, &room);
    size_t size = 0;
    if (decoding) {
        WITHOUT_GIL(call, decode_grids(latents, net.grids, net.grid_count, bytes, (size_t)room));
    } else {
        WITHOUT_GIL(call, size = encode_grids(latents, net.grids, net.grid_count, bytes, (size_t)room));
    }
    return finish(&call, size);
}

static PyObject *py_score(PyObject *self, PyObject *args) {
    Call call = {0};
    Comparison c = {0};
    const char *name;
    PyObject *pictures, *to_srgb, *outside, *sums;
    if (!PyArg_ParseTuple(args, "sO!O(ff)OO", &name, &PyTuple_Type, &pictures, &to_srgb, &c.least, &c.most, &outside,
                          &sums))
        return NULL;
    const Variant *variant = read_variant(&call, name);
    const Py_ssize_t versions = PyTuple_Size(pictures) - 1;
    if (!require(&call, versions >= 1 && versions <= MAX_VERSIONS, "no such versions")) return finish(&call, 0);
    c.versions = (int)versions;
    int64_t count = -1;
    uint8_t *marks = sized_array(&call, outside, PyBUF_WRITABLE, 1, &count);
    for (int i = 0; !call.failed && i <= c.versions; i++) {
        Original *o = &c.pictures[i].samples;
        PyObject *pixels, *tables, *matrix;
        call.failed = !PyArg_Parse(PyTuple_GetItem(pictures, i), "(OiOO)", &pixels, &o->sample_bytes, &tables, &matrix);
        if (!require(&call, o->sample_bytes == 1 || o->sample_bytes == 2 || o->sample_bytes == 4, "no such samples"))
            break;
        o->pixels = input(&call, pixels, o->sample_bytes, 3 * count);
        o->tables = input(&call, tables, 4, o->sample_bytes == 1 ? 3 * 256 : o->sample_bytes == 2 ? 3 * 65536 : 0);
        read_matrix(&call, matrix, c.pictures[i].to_prophoto);
    }
    read_matrix(&call, to_srgb, c.to_srgb);
    double *totals = output(&call, sums, 8, 2 * c.versions);
    WITHOUT_GIL(call, variant->score_pixels(&c, (size_t)count, marks, totals));
    return finish(&call, 0);
}

static PyMethodDef methods[] = {
    {"variants", py_variants, METH_NOARGS, NULL},      {"clip", py_clip, METH_VARARGS, NULL},
    {"describe", py_describe, METH_VARARGS, NULL},     {"restore", py_restore, METH_VARARGS, NULL},
    {"train", py_train, METH_VARARGS, NULL},           {"code_grids", py_code_grids, METH_VARARGS, NULL},
    {"score", py_score, METH_VARARGS, NULL},           {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {.m_base = PyModuleDef_HEAD_INIT, .m_name = "_kernel", .m_methods = methods};

PyMODINIT_FUNC PyInit__kernel(void) { return PyModuleDef_Init(&module); }

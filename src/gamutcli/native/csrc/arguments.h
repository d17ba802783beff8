/* Reads and checks a call's arguments. The vector code trusts every size and index, so all are checked here first. */

enum { MAX_BUFFERS = 16, MAX_LATENTS = 1 << 26, MAX_SIDE = 1 << 30 };

/* The buffers that one call holds until `finish`. Once a check has failed, the later ones do nothing. */
typedef struct {
    Py_buffer views[MAX_BUFFERS];
    int held, failed;
    void *scratch;
} Call;

/* Raises ValueError unless `condition` holds. Returns whether every check so far has passed. */
static int require(Call *call, int condition, const char *message) {
    if (!condition && !call->failed) PyErr_SetString(PyExc_ValueError, message), call->failed = 1;
    return !call->failed;
}

/* Returns the data of a contiguous array of `*count` values, each of `item` bytes. If `*count` is negative, any
 * length is accepted and stored there. */
static void *sized_array(Call *call, PyObject *object, int flags, int item, int64_t *count) {
    Py_buffer *view = &call->views[call->held];
    if (call->failed || (call->failed = PyObject_GetBuffer(object, view, flags | PyBUF_C_CONTIGUOUS) != 0)) return NULL;
    call->held++;
    if (*count < 0) *count = view->len / item;
    require(call, view->len == *count * item, "an array has the wrong size");
    require(call, view->len == 0 || (uintptr_t)view->buf % item == 0, "an array is not aligned");
    return view->buf;
}

static void *input(Call *call, PyObject *object, int item, int64_t count) {
    return sized_array(call, object, PyBUF_SIMPLE, item, &count);
}

static void *output(Call *call, PyObject *object, int item, int64_t count) {
    return sized_array(call, object, PyBUF_WRITABLE, item, &count);
}

static void read_floats(Call *call, PyObject *object, int count, float *to) {
    const float *values = input(call, object, 4, count);
    if (!call->failed) memcpy(to, values, (size_t)count * sizeof *to);
}

static void read_matrix(Call *call, PyObject *object, float *to) { read_floats(call, object, 9, to); }

/* Allocates `count` floats that start on a cache line. A call may do this only once. */
static float *sized_scratch(Call *call, size_t count) {
    if (call->failed) return NULL;
    if (!(call->scratch = malloc(count * sizeof(float) + 64))) return PyErr_NoMemory(), call->failed = 1, NULL;
    return (float *)((char *)call->scratch + (64 - (uintptr_t)call->scratch % 64));
}

static float *scratch(Call *call) { return sized_scratch(call, SCRATCH_FLOATS); }

/* Releases what the call holds, and returns `result`, or NULL if it raised an exception. */
static PyObject *finish(Call *call, size_t result) {
    while (call->held) PyBuffer_Release(&call->views[--call->held]);
    free(call->scratch);
    return call->failed ? NULL : PyLong_FromSize_t(result);
}

/* Runs `work` with the GIL released, unless a check has failed. */
#define WITHOUT_GIL(call, work)                     \
    if (!(call).failed) {                           \
        PyThreadState *saved = PyEval_SaveThread(); \
        work;                                       \
        PyEval_RestoreThread(saved);                \
    }

static const Variant *read_variant(Call *call, const char *name) {
    const Variant *found[3];
    for (int i = usable_variants(found); i--;)
        if (strcmp(found[i]->name, name) == 0) return found[i];
    require(call, 0, "this processor cannot run that variant");
    return NULL;
}

/* Reads (pixels, sample bytes, tables, matrix, gamut limits) for `count` pixels. One table may serve all channels. */
static void read_original(Call *call, PyObject *parts, int64_t count, Original *o) {
    PyObject *pixels, *tables, *matrix;
    if (call->failed) return;
    call->failed = !PyArg_Parse(parts, "(OiOO(ff))", &pixels, &o->sample_bytes, &tables, &matrix, &o->gamut_min,
                                &o->gamut_max);
    if (call->failed) return;
    require(call, o->sample_bytes == 1 || o->sample_bytes == 2 || o->sample_bytes == 4, "no such sample size");
    o->pixels = input(call, pixels, o->sample_bytes, 3 * count);
    int64_t values = -1;
    const int levels = o->sample_bytes == 1 ? 256 : o->sample_bytes == 2 ? 65536 : 0;
    const float *first = sized_array(call, tables, PyBUF_SIMPLE, 4, &values);
    if (!require(call, values == levels || values == 3 * levels, "an array has the wrong size")) return;
    for (int c = 0; c < 3; c++) o->tables[c] = values == levels ? first : first + c * levels;
    read_matrix(call, matrix, o->matrix);
}

/* Reads the grids' shapes, which are int32 (grids, 2). */
static void read_grids(Call *call, PyObject *shapes, Network *net) {
    int64_t count = -1, total = 0;
    const int32_t *sides = sized_array(call, shapes, PyBUF_SIMPLE, 4, &count);
    if (!require(call, count % 2 == 0 && count <= 2 * MAX_GRIDS, "too many grids")) return;
    for (net->grid_count = 0; net->grid_count < count / 2; net->grid_count++, sides += 2) {
        net->grids[net->grid_count] = (Grid){sides[0], sides[1], (int)total};
        total += (int64_t)sides[0] * sides[1];
        const int fits = imin(sides[0], sides[1]) >= 2 && imax(sides[0], sides[1]) <= 65535;
        if (!require(call, fits && total <= MAX_LATENTS, "a grid's size is out of range")) return;
    }
    net->latent_count = (int)total;
}

/* Reads (inputs, width, outputs, weights, grid shapes). */
static void read_network(Call *call, PyObject *parts, int flags, Network *net) {
    PyObject *weights, *shapes;
    if (call->failed) return;
    call->failed = !PyArg_ParseTuple(parts, "iiiOO", &net->inputs, &net->width, &net->outputs, &weights, &shapes);
    if (call->failed) return;
    read_grids(call, shapes, net);
    require(call, net->width >= 16 && net->width <= MAX_WIDTH && net->width % 16 == 0, "the width is out of range");
    require(call, net->outputs == 3 || net->outputs == 6, "a network has 3 or 6 outputs");
    if (!require(call, net->inputs > net->grid_count && net->inputs <= MAX_INPUTS, "no such inputs")) return;
    int64_t count = weight_count(net);
    net->weights = sized_array(call, weights, flags, 4, &count);
}

/* Reads (pixels, height, width, is_ycbcr, kind, scale, margin, rounded, to_model). */
static void read_picture(Call *call, PyObject *parts, Picture *p) {
    PyObject *pixels, *to_model;
    int kind;
    if (call->failed) return;
    call->failed = !PyArg_ParseTuple(parts, "OiipiffpO", &pixels, &p->height, &p->width, &p->is_ycbcr, &kind, &p->scale,
                                     &p->margin, &p->rounded, &to_model);
    if (call->failed) return;
    require(call, kind >= KIND_PLAIN && kind <= KIND_SYCC, "no such kind of model");
    require(call, kind == KIND_SYCC ? p->margin >= 1 : !p->is_ycbcr, "the pixels or the margin do not suit the kind");
    require(call, imin(p->height, p->width) >= 1 && imax(p->height, p->width) <= MAX_SIDE, "no such size");
    if (!require(call, p->scale >= 0x1p-12f && p->scale <= 0x1p12f, "the scale is out of range")) return;
    p->kind = (Kind)kind;
    p->pixels = input(call, pixels, 1, (int64_t)p->height * p->width * 3);
    read_matrix(call, to_model, p->to_model);
}

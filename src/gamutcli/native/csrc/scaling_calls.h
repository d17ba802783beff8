/* The Python binding of the two passes that scale a picture down. */

enum { MAX_SCALED_SIDE = 1 << 28 };

/* Reads (spans, weights, taps), and checks that every span lies within `length` source pixels. */
static void read_filter(Call *call, PyObject *parts, int length, Filter *filter) {
    PyObject *spans, *weights;
    if (call->failed) return;
    call->failed = !PyArg_ParseTuple(parts, "OOi", &spans, &weights, &filter->taps);
    if (call->failed) return;
    int64_t values = -1;
    filter->spans = sized_array(call, spans, PyBUF_SIMPLE, 4, &values);
    require(call, values % 3 == 0 && values / 3 <= MAX_SCALED_SIDE, "no such spans");
    if (!require(call, filter->taps >= 1 && filter->taps <= length, "no such taps")) return;
    filter->count = (int)(values / 3);
    filter->weights = input(call, weights, 4, (int64_t)filter->count * filter->taps);
    for (int i = 0; !call->failed && i < filter->count; i++) {
        const Span s = filter->spans[i];
        require(call, s.first >= 0 && s.first <= length - filter->taps && s.lobe_start >= s.first &&
                      s.lobe_stop <= s.first + filter->taps, "a span is out of range");
    }
}

static void read_ring(Call *call, PyObject *ring, int width, Scaling *s) {
    int64_t values = -1;
    if (!require(call, width >= 1 && width <= MAX_SCALED_SIDE, "no such size")) return;
    s->ring = sized_array(call, ring, PyBUF_WRITABLE, 4, &values);
    s->ring_width = round_up(width, COLUMN_BATCH);
    const int64_t row = (int64_t)PLANES * s->ring_width, rows = values / row;
    require(call, values % row == 0 && rows >= 1 && rows < 1 << 30 && (rows & (rows - 1)) == 0, "no such ring");
    s->ring_rows = (int)rows;
}

static PyObject *py_filter_across(PyObject *self, PyObject *args) {
    Call call = {0};
    Scaling s = {0};
    const char *name;
    int top, rows;
    PyObject *original, *opacity, *filter, *to_srgb, *ring;
    if (!PyArg_ParseTuple(args, "sO!OiiiO!OO", &name, &PyTuple_Type, &original, &opacity, &top, &rows, &s.width,
                          &PyTuple_Type, &filter, &to_srgb, &ring))
        return NULL;
    const Variant *variant = read_variant(&call, name);
    const int fits = imin(top, imin(rows, s.width)) >= 0 && imax(top, imax(rows, s.width)) <= MAX_SCALED_SIDE;
    if (!require(&call, fits, "no such size")) return finish(&call, 0);
    read_original(&call, original, (int64_t)rows * s.width, &s.original);
    if (opacity != Py_None) s.opacity = input(&call, opacity, 4, (int64_t)rows * s.width);
    read_filter(&call, filter, s.width, &s.filter);
    read_matrix(&call, to_srgb, s.to_srgb);
    read_ring(&call, ring, s.filter.count, &s);
    float *memory = call.failed ? NULL : sized_scratch(&call, (size_t)column_ring(&s.filter) * PLANES * MAX_LANES);
    WITHOUT_GIL(call, variant->filter_across(&s, top, rows, memory));
    return finish(&call, 0);
}

static PyObject *py_filter_down(PyObject *self, PyObject *args) {
    Call call = {0};
    Scaling s = {0};
    const char *name;
    int as_floats;
    PyObject *ring, *filter, *to_srgb, *result;
    if (!PyArg_ParseTuple(args, "sOiO!OOp", &name, &ring, &s.width, &PyTuple_Type, &filter, &to_srgb, &result,
                          &as_floats))
        return NULL;
    const Variant *variant = read_variant(&call, name);
    read_ring(&call, ring, s.width, &s);
    read_filter(&call, filter, MAX_SCALED_SIDE, &s.filter);
    read_matrix(&call, to_srgb, s.to_srgb);
    void *rows = output(&call, result, as_floats ? 4 : 2, (int64_t)s.filter.count * s.width * 3);
    WITHOUT_GIL(call, variant->filter_down(&s, rows, as_floats));
    return finish(&call, 0);
}

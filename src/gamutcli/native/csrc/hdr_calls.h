/* The Python binding of the HDR passes. The size of each call's result sets its number of pixels. */

/* An array of three `item`-byte values for each pixel. */
static void *colours(Call *call, PyObject *object, int flags, int item, int64_t *pixels) {
    int64_t values = -1;
    void *array = sized_array(call, object, flags, item, &values);
    *pixels = require(call, values % 3 == 0, "an array has the wrong size") ? values / 3 : 0;
    return array;
}

/* (light, to_srgb, from_srgb, offset) */
static void read_light(Call *call, PyObject *parts, Light *l, int64_t *count) {
    PyObject *light, *to_srgb, *from_srgb;
    if (call->failed || (call->failed = !PyArg_Parse(parts, "(OOOf)", &light, &to_srgb, &from_srgb, &l->offset))) return;
    l->light = colours(call, light, PyBUF_SIMPLE, 4, count);
    read_matrix(call, to_srgb, l->to_srgb), read_matrix(call, from_srgb, l->from_srgb);
}

/* (original, is_ycbcr) */
static void read_layer(Call *call, PyObject *parts, int64_t count, Layer *layer) {
    PyObject *original;
    if (call->failed || (call->failed = !PyArg_Parse(parts, "(Op)", &original, &layer->is_ycbcr))) return;
    read_original(call, original, count, &layer->original);
    require(call, !layer->is_ycbcr || layer->original.sample_bytes == 1, "YCbCr has 8 bits");
}

static PyObject *py_display_light(PyObject *self, PyObject *args) {
    Call call = {0};
    Display d = {0};
    const char *name;
    int64_t count = 0;
    PyObject *master, *result;
    if (!PyArg_ParseTuple(args, "sOfffO", &name, &master, &d.system_gamma, &d.exposure, &d.ceiling, &result)) return NULL;
    const Variant *variant = read_variant(&call, name);
    require(&call, d.system_gamma >= 1 && d.system_gamma <= 2 && d.exposure > 0 && d.ceiling > 0, "no such display");
    float *light = colours(&call, result, PyBUF_WRITABLE, 4, &count);
    read_original(&call, master, count, &d.master);
    WITHOUT_GIL(call, variant->hdr->display(&d, (size_t)count, light));
    return finish(&call, 0);
}

static PyObject *py_strip_stats(PyObject *self, PyObject *args) {
    Call call = {0};
    Light light = {0};
    Original sdr = {0};
    const char *name;
    int64_t count = 0;
    PyObject *parts, *original, *result;
    if (!PyArg_ParseTuple(args, "sOOO", &name, &parts, &original, &result)) return NULL;
    const Variant *variant = read_variant(&call, name);
    read_light(&call, parts, &light, &count);
    read_original(&call, original, count, &sdr);
    float *found = output(&call, result, 4, STATS_VALUES);
    WITHOUT_GIL(call, variant->hdr->survey(&light, &sdr, (size_t)count, found));
    return finish(&call, 0);
}

static PyObject *py_tone_map(PyObject *self, PyObject *args) {
    Call call = {0};
    Light light = {0};
    const char *name;
    ToneCurve t = {0};
    int64_t count = 0;
    PyObject *parts, *to_cones, *from_cones, *result;
    if (!PyArg_ParseTuple(args, "sO(fff)(OO)O", &name, &parts, &t.knee, &t.paling, &t.peak, &to_cones, &from_cones, &result))
        return NULL;
    const Variant *variant = read_variant(&call, name);
    require(&call, t.knee > 0 && t.knee < 1 && t.paling > 0 && t.peak >= 1, "no such curve");
    read_matrix(&call, to_cones, t.to_cones), read_matrix(&call, from_cones, t.from_cones);
    read_light(&call, parts, &light, &count);
    uint16_t *roots = output(&call, result, 2, 3 * count);
    WITHOUT_GIL(call, variant->hdr->tone_map(&light, &t, (size_t)count, roots));
    return finish(&call, 0);
}

static PyObject *py_measure_gains(PyObject *self, PyObject *args) {
    Call call = {0};
    Light light = {0};
    Layer base = {0};
    const char *name;
    float least, step;
    int64_t count = 0;
    PyObject *parts, *layer, *result;
    if (!PyArg_ParseTuple(args, "sOOffO", &name, &parts, &layer, &least, &step, &result)) return NULL;
    const Variant *variant = read_variant(&call, name);
    require(&call, step > 0, "no such step");
    read_light(&call, parts, &light, &count);
    read_layer(&call, layer, count, &base);
    uint16_t *map = output(&call, result, 2, 3 * count);
    WITHOUT_GIL(call, variant->hdr->measure_gains(&light, &base, least, step, (size_t)count, map));
    return finish(&call, 0);
}

static PyObject *py_apply_gains(PyObject *self, PyObject *args) {
    Call call = {0};
    GainMap g = {0};
    const char *name;
    int64_t count = 0;
    PyObject *base, *map, *before, *after, *to_output, *result;
    if (!PyArg_ParseTuple(args, "sOO(OO)OO", &name, &base, &map, &before, &after, &to_output, &result)) return NULL;
    const Variant *variant = read_variant(&call, name);
    float *alternate = colours(&call, result, PyBUF_WRITABLE, 4, &count);
    read_original(&call, base, count, &g.base), read_original(&call, map, count, &g.map);
    read_floats(&call, before, 3, g.base_offset), read_floats(&call, after, 3, g.alternate_offset);
    read_matrix(&call, to_output, g.to_output);
    WITHOUT_GIL(call, variant->hdr->apply_gains(&g, (size_t)count, alternate));
    return finish(&call, 0);
}

static PyObject *py_refine_rows(PyObject *self, PyObject *args) {
    Call call = {0};
    Refinement r = {0};
    const char *name;
    int top, bottom;
    PyObject *base, *map, *weights, *from_srgb, *to_output, *result;
    if (!PyArg_ParseTuple(args, "s(OOii)(fffO)(OO)iiO", &name, &base, &map, &r.height, &r.width, &r.least, &r.step,
                          &r.offset, &weights, &from_srgb, &to_output, &top, &bottom, &result))
        return NULL;
    const Variant *variant = read_variant(&call, name);
    require(&call, smaller(r.height, r.width) >= 1 && larger(r.height, r.width) <= 65535, "no such size");
    if (!require(&call, top >= 0 && top <= bottom && bottom <= r.height, "no such rows")) return finish(&call, 0);
    const int64_t row_values = 3 * (int64_t)r.width;
    r.base = input(&call, base, 1, r.height * row_values), r.map = input(&call, map, 1, r.height * row_values);
    read_floats(&call, weights, 9 * REFINEMENT_INPUTS, (float *)r.weights);
    read_matrix(&call, from_srgb, r.from_srgb), read_matrix(&call, to_output, r.to_output);
    float *rows = output(&call, result, 4, (bottom - top) * row_values);
    WITHOUT_GIL(call, variant->hdr->refine_rows(&r, top, bottom, rows));
    return finish(&call, 0);
}

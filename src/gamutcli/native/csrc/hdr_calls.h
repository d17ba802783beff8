/* The Python binding of the HDR passes. One array in each call sets its number of pixels, and the rest must match. */

/* Returns the data of a (pixels, 3) array of `item`-byte values, and stores its number of pixels. */
static void *colour_array(Call *call, PyObject *object, int flags, int item, int64_t *pixels) {
    int64_t values = -1;
    void *array = sized_array(call, object, flags, item, &values);
    *pixels = require(call, values % 3 == 0, "an array has the wrong size") ? values / 3 : 0;
    return array;
}

/* Reads (linear HDR, to_srgb, from_srgb, offset), and stores the number of pixels in `count`. */
static void read_hdr(Call *call, PyObject *parts, LinearHdr *l, int64_t *count) {
    PyObject *hdr, *to_srgb, *from_srgb;
    if (call->failed || (call->failed = !PyArg_Parse(parts, "(OOOf)", &hdr, &to_srgb, &from_srgb, &l->offset))) return;
    l->pixels = colour_array(call, hdr, PyBUF_SIMPLE, 4, count);
    read_matrix(call, to_srgb, l->to_srgb), read_matrix(call, from_srgb, l->from_srgb);
}

/* Reads (original, is_ycbcr). */
static void read_base(Call *call, PyObject *parts, int64_t count, BaseImage *base_image) {
    PyObject *original;
    if (call->failed || (call->failed = !PyArg_Parse(parts, "(Op)", &original, &base_image->is_ycbcr))) return;
    read_original(call, original, count, &base_image->original);
    require(call, !base_image->is_ycbcr || base_image->original.sample_bytes == 1, "YCbCr has 8 bits");
}

static PyObject *py_display_light(PyObject *self, PyObject *args) {
    Call call = {0};
    Display d = {0};
    const char *name;
    int64_t count = 0;
    PyObject *master, *result;
    if (!PyArg_ParseTuple(args, "sOfffO", &name, &master, &d.system_gamma, &d.exposure, &d.ceiling, &result))
        return NULL;
    const Variant *variant = read_variant(&call, name);
    require(&call, d.system_gamma >= 1 && d.system_gamma <= 2 && d.exposure > 0 && d.ceiling > 0, "no such display");
    float *hdr = colour_array(&call, result, PyBUF_WRITABLE, 4, &count);
    read_original(&call, master, count, &d.master);
    WITHOUT_GIL(call, variant->hdr->display(&d, (size_t)count, hdr));
    return finish(&call, 0);
}

static PyObject *py_strip_stats(PyObject *self, PyObject *args) {
    Call call = {0};
    LinearHdr hdr = {0};
    Original sdr = {0};
    const char *name;
    int64_t count = 0;
    PyObject *parts, *original, *result;
    if (!PyArg_ParseTuple(args, "sOOO", &name, &parts, &original, &result)) return NULL;
    const Variant *variant = read_variant(&call, name);
    read_hdr(&call, parts, &hdr, &count);
    read_original(&call, original, count, &sdr);
    float *stats = output(&call, result, 4, STATS_VALUES);
    WITHOUT_GIL(call, variant->hdr->strip_stats(&hdr, &sdr, (size_t)count, stats));
    return finish(&call, 0);
}

static PyObject *py_tone_map(PyObject *self, PyObject *args) {
    Call call = {0};
    LinearHdr hdr = {0};
    const char *name;
    ToneCurve t = {0};
    int64_t count = 0;
    PyObject *parts, *to_lms, *from_lms, *result;
    if (!PyArg_ParseTuple(args, "sO(fff)(OO)O", &name, &parts, &t.knee, &t.desaturation, &t.peak, &to_lms, &from_lms,
                          &result))
        return NULL;
    const Variant *variant = read_variant(&call, name);
    require(&call, t.knee > 0 && t.knee < 1 && t.desaturation > 0 && t.peak >= 1, "no such curve");
    read_matrix(&call, to_lms, t.to_lms), read_matrix(&call, from_lms, t.from_lms);
    read_hdr(&call, parts, &hdr, &count);
    uint16_t *roots = output(&call, result, 2, 3 * count);
    WITHOUT_GIL(call, variant->hdr->tone_map(&hdr, &t, (size_t)count, roots));
    return finish(&call, 0);
}

static PyObject *py_measure_gains(PyObject *self, PyObject *args) {
    Call call = {0};
    LinearHdr hdr = {0};
    BaseImage base = {0};
    const char *name;
    float min_gain, step;
    int64_t count = 0;
    PyObject *parts, *base_image, *result;
    if (!PyArg_ParseTuple(args, "sOOffO", &name, &parts, &base_image, &min_gain, &step, &result)) return NULL;
    const Variant *variant = read_variant(&call, name);
    require(&call, step > 0, "no such step");
    read_hdr(&call, parts, &hdr, &count);
    read_base(&call, base_image, count, &base);
    uint16_t *map = output(&call, result, 2, 3 * count);
    WITHOUT_GIL(call, variant->hdr->measure_gains(&hdr, &base, min_gain, step, (size_t)count, map));
    return finish(&call, 0);
}

static PyObject *py_apply_gains(PyObject *self, PyObject *args) {
    Call call = {0};
    GainMap g = {0};
    const char *name;
    int64_t count = 0;
    PyObject *base, *map, *base_offset, *alternate_offset, *to_output, *result;
    if (!PyArg_ParseTuple(args, "sOO(OO)OO", &name, &base, &map, &base_offset, &alternate_offset, &to_output, &result))
        return NULL;
    const Variant *variant = read_variant(&call, name);
    float *alternate = colour_array(&call, result, PyBUF_WRITABLE, 4, &count);
    read_original(&call, base, count, &g.base), read_original(&call, map, count, &g.map);
    read_floats(&call, base_offset, 3, g.base_offset), read_floats(&call, alternate_offset, 3, g.alternate_offset);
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
    if (!PyArg_ParseTuple(args, "s(OOii)(fffO)(OO)iiO", &name, &base, &map, &r.height, &r.width, &r.min_gain, &r.step,
                          &r.offset, &weights, &from_srgb, &to_output, &top, &bottom, &result))
        return NULL;
    const Variant *variant = read_variant(&call, name);
    require(&call, imin(r.height, r.width) >= 1 && imax(r.height, r.width) <= 65535, "no such size");
    if (!require(&call, top >= 0 && top <= bottom && bottom <= r.height, "no such rows")) return finish(&call, 0);
    const int64_t row_values = 3 * (int64_t)r.width;
    r.base = input(&call, base, 1, r.height * row_values), r.map = input(&call, map, 1, r.height * row_values);
    read_floats(&call, weights, 9 * REFINEMENT_INPUTS, (float *)r.weights);
    read_matrix(&call, from_srgb, r.from_srgb), read_matrix(&call, to_output, r.to_output);
    float *rows = output(&call, result, 4, (bottom - top) * row_values);
    WITHOUT_GIL(call, variant->hdr->refine_rows(&r, top, bottom, rows));
    return finish(&call, 0);
}

/* The part of CPython 3.11's stable ABI that the kernel uses, which no later version may change.
   It stands in for Python's own headers, which an embeddable Python lacks, and which describe only their own platform.
   Every imported symbol has an IMPORTED line: Windows' import library is made from those. */
#pragma once
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if defined(_WIN32)
#define IMPORTED(type) __declspec(dllimport) extern type
#define PyMODINIT_FUNC __declspec(dllexport) PyObject *
#else
#define IMPORTED(type) __attribute__((visibility("default"))) extern type
#define PyMODINIT_FUNC __attribute__((visibility("default"))) PyObject *
#endif

typedef ptrdiff_t Py_ssize_t;
typedef struct PyTypeObject PyTypeObject;
typedef struct PyThreadState PyThreadState;

typedef struct {
    Py_ssize_t ob_refcnt;
    PyTypeObject *ob_type;
} PyObject;

typedef struct {
    void *buf;
    PyObject *obj;
    Py_ssize_t len, itemsize;
    int readonly, ndim;
    char *format;
    Py_ssize_t *shape, *strides, *suboffsets;
    void *internal;
} Py_buffer;

typedef struct {
    const char *ml_name;
    PyObject *(*ml_meth)(PyObject *, PyObject *);
    int ml_flags;
    const char *ml_doc;
} PyMethodDef;

typedef struct PyModuleDef {
    struct {
        PyObject ob_base;
        PyObject *(*m_init)(void);
        Py_ssize_t m_index;
        PyObject *m_copy;
    } m_base;
    const char *m_name, *m_doc;
    Py_ssize_t m_size;
    PyMethodDef *m_methods;
    void *m_slots, *m_traverse, *m_clear, *m_free;
} PyModuleDef;

#define PyModuleDef_HEAD_INIT {{1, NULL}, NULL, 0, NULL}
enum { METH_VARARGS = 0x1, METH_NOARGS = 0x4 };
enum { PyBUF_SIMPLE = 0, PyBUF_WRITABLE = 0x1, PyBUF_C_CONTIGUOUS = 0x38 };

#define Py_None (&_Py_NoneStruct)
#define PyTuple_Check(object) PyType_IsSubtype((object)->ob_type, &PyTuple_Type)
#define PyArg_Parse _PyArg_Parse_SizeT
#define PyArg_ParseTuple _PyArg_ParseTuple_SizeT
#define Py_BuildValue _Py_BuildValue_SizeT

IMPORTED(PyObject) _Py_NoneStruct;
IMPORTED(PyObject *) PyExc_ValueError;
IMPORTED(PyTypeObject) PyTuple_Type;
IMPORTED(int) _PyArg_Parse_SizeT(PyObject *, const char *, ...);
IMPORTED(int) _PyArg_ParseTuple_SizeT(PyObject *, const char *, ...);
IMPORTED(PyObject *) _Py_BuildValue_SizeT(const char *, ...);
IMPORTED(void) PyBuffer_Release(Py_buffer *);
IMPORTED(PyObject *) PyErr_NoMemory(void);
IMPORTED(void) PyErr_SetString(PyObject *, const char *);
IMPORTED(void) PyEval_RestoreThread(PyThreadState *);
IMPORTED(PyThreadState *) PyEval_SaveThread(void);
IMPORTED(PyObject *) PyLong_FromSize_t(size_t);
IMPORTED(PyObject *) PyModuleDef_Init(PyModuleDef *);
IMPORTED(int) PyObject_GetBuffer(PyObject *, Py_buffer *, int);
IMPORTED(PyObject *) PyTuple_GetItem(PyObject *, Py_ssize_t);
IMPORTED(Py_ssize_t) PyTuple_Size(PyObject *);
IMPORTED(int) PyType_IsSubtype(PyTypeObject *, PyTypeObject *);

/* Compiles simd/ with vectors of 16 floats, for x86-64 processors with AVX-512. */
#include "kernel.h"

#if defined(__x86_64__)
#include <immintrin.h>
#include <math.h>
#include <string.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,avx2,fma,f16c,bmi,bmi2"))), \
                             apply_to = function)
#else
#pragma GCC target("avx512f,avx512bw,avx512dq,avx512vl,avx2,fma,f16c,bmi,bmi2,prefer-vector-width=512")
#endif

#define LANES 16
#define REGISTERS 32
#define VARIANT avx512_variant
#define VARIANT_NAME "avx512"
#include "simd/variant.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif

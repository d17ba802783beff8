/* Compiles simd/ with vectors of 8 floats, for x86-64 processors with AVX2. */
#include "kernel.h"

#if defined(__x86_64__)
#include <immintrin.h>
#include <math.h>
#include <string.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma,f16c,bmi,bmi2"))), apply_to = function)
#else
#pragma GCC target("avx2,fma,f16c,bmi,bmi2")
#endif

#define LANES 8
#define REGISTERS 16
#define VARIANT avx2_variant
#define VARIANT_NAME "avx2"
#include "simd/variant.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif

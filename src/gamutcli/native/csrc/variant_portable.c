/* Compiles simd/ with vectors of 4 floats, which the compiler turns into NEON on ARM and SSE2 on x86-64. */
#include "kernel.h"

#define LANES 4
#if defined(__aarch64__)
#include <arm_neon.h>
#define REGISTERS 32
#else
#define REGISTERS 16
#endif
#define VARIANT portable_variant
#define VARIANT_NAME "portable"
#include "simd/variant.h"

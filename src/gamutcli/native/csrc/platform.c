/* Everything that depends on the processor or the operating system. */
#include "kernel.h"

#if defined(_WIN32)
__declspec(dllimport) int __stdcall SwitchToThread(void);
void yield_core(void) { SwitchToThread(); }
#else
#include <sched.h>
void yield_core(void) { sched_yield(); }
#endif

#if defined(__x86_64__)
#include <cpuid.h>

static int has_all(uint32_t bits, uint32_t wanted) { return (bits & wanted) == wanted; }

/* Returns 2 for AVX-512, 1 for AVX2, or else 0. __builtin_cpu_supports would be shorter, but is always false when
 * zig is the compiler. */
static int vector_level(void) {
    enum { SAVES_YMM = 0x06, SAVES_ZMM = 0xE6 };
    uint32_t a, b, c, d, saved;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !has_all(c, bit_OSXSAVE | bit_AVX | bit_FMA | bit_F16C)) return 0;
    __asm__("xgetbv" : "=a"(saved), "=d"(d) : "c"(0)); /* Asks which registers the operating system preserves. */
    if (!has_all(saved, SAVES_YMM) || !__get_cpuid_count(7, 0, &a, &b, &c, &d)) return 0;
    if (!has_all(b, bit_AVX2 | bit_BMI | bit_BMI2)) return 0;
    return 1 + (has_all(saved, SAVES_ZMM) && has_all(b, bit_AVX512F | bit_AVX512BW | bit_AVX512DQ | bit_AVX512VL));
}
#endif

int usable_variants(const Variant **found) {
    int count = 0;
#if defined(__x86_64__)
    static int level = -1; /* It is found once, under the GIL, because cpuid is slow in a virtual machine. */
    if (level < 0) level = vector_level();
    if (level >= 2) found[count++] = &avx512_variant;
    if (level >= 1) found[count++] = &avx2_variant;
#endif
    found[count++] = &portable_variant;
    return count;
}

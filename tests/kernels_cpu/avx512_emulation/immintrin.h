/* Stands in for the compiler's header, so that the AVX-512 kernels run on any x86 processor.
 * SIMDe emulates the instructions; those that it lacks follow Intel's description of them. */
#ifndef MOR_TESTS_AVX512_EMULATION_IMMINTRIN_H
#define MOR_TESTS_AVX512_EMULATION_IMMINTRIN_H

#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

#ifndef _MM_FROUND_NO_EXC
#define _MM_FROUND_NO_EXC 8
#endif

#ifndef _mm512_shuffle_f32x4
#define _mm512_shuffle_f32x4 simde_mm512_shuffle_f32x4
#endif

static inline unsigned _bzhi_u32(unsigned value, unsigned index)
{
    return (index & 0xff) < 32 ? value & ((1U << (index & 0xff)) - 1) : value;
}

#endif

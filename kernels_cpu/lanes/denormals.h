/* Flushes denormal numbers to zero during a loop over a field.
 *
 * The far tails of a field fade into denormal (subnormal) numbers, on which some x86 processors are
 * a hundred times slower. The mode belongs to the calling thread, and it changes results, so every
 * loop restores it before any other code runs. On other processors these functions do nothing. */
#ifndef MOR_KERNELS_CPU_LANES_DENORMALS_H
#define MOR_KERNELS_CPU_LANES_DENORMALS_H

#ifdef __x86_64__
enum { MOR_CAN_FLUSH_DENORMALS = 1 };
#else
enum { MOR_CAN_FLUSH_DENORMALS = 0 };
#endif

/* Makes denormal operands and results count as zero. Returns the mode that the thread had. */
static inline unsigned mor_flush_denormals(void)
{
#ifdef __x86_64__
    enum { FLUSH_TO_ZERO = 0x8000, DENORMALS_ARE_ZERO = 0x40 }; /* These are bits of MXCSR. */
    const unsigned before = __builtin_ia32_stmxcsr();
    __builtin_ia32_ldmxcsr(before | FLUSH_TO_ZERO | DENORMALS_ARE_ZERO);
    return before;
#else
    return 0;
#endif
}

static inline void mor_restore_denormals(unsigned before)
{
#ifdef __x86_64__
    __builtin_ia32_ldmxcsr(before);
#endif
}

#endif

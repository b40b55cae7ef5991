/* MOR_WIDEST is MOR_WIDE with a build for AVX-512 too, for the few loops that gain from it. */
#ifndef MOR_CORE_OS_WIDEST_H
#define MOR_CORE_OS_WIDEST_H

#if defined(__x86_64__) && !defined(__clang__)
#define MOR_WIDEST __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define MOR_WIDEST
#endif

#endif

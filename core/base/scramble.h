/* The mixing of a word's bits, as text that the host and the devices both compile. */
#ifndef MOR_CORE_BASE_SCRAMBLE_H
#define MOR_CORE_BASE_SCRAMBLE_H

#ifndef MOR_FN
#include <stdint.h>
#define MOR_SCRAMBLE_FN static inline
#else
#define MOR_SCRAMBLE_FN MOR_FN
#endif

/* A bijection in which each bit of the word changes half of the result: SplitMix64's last stage. */
MOR_SCRAMBLE_FN uint64_t mor_scramble(uint64_t word)
{
    word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9UL;
    word = (word ^ word >> 27) * 0x94d049bb133111ebUL;
    return word ^ word >> 31;
}

/* What a shuffle sorts agents by. It is a bijection of the id, so no two keys tie. */
MOR_SCRAMBLE_FN uint64_t mor_shuffle_key(uint64_t id, uint64_t salt)
{
    return mor_scramble(mor_scramble(id) + salt);
}

#endif

/* Small pieces of arithmetic on whole numbers, bits and doubles, which files of every layer use. */
#ifndef MOR_CORE_BASE_NUMBERS_H
#define MOR_CORE_BASE_NUMBERS_H

#include "core/base/scramble.h"
#include "kernels_common/maths/exact.h"

#include <math.h>
#include <morula/base.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Unlike fmin and fmax these compile to one instruction, and vectorise. */
#define MOR_MIN(a, b) ((a) < (b) ? (a) : (b))
#define MOR_MAX(a, b) ((a) > (b) ? (a) : (b))
#define MOR_COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

static inline size_t mor_divide_up(size_t count, size_t size)
{
    return (count + size - 1) / size;
}

typedef uint32_t mor_four __attribute__((vector_size(16)));

/* Picks four of the eight lanes of two such vectors. */
#ifdef __clang__
#define MOR_PICK(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define MOR_PICK(a, b, ...) __builtin_shuffle(a, b, (mor_four){__VA_ARGS__})
#endif

/* Adds to each count those before it, and returns the total. */
static inline uint32_t mor_accumulate(uint32_t *counts, size_t size)
{
    const mor_four none = {0};
    mor_four before = none;
    size_t i = 0;
    for (; i + 4 <= size; i += 4) {
        mor_four sums;
        memcpy(&sums, counts + i, sizeof sums);
        sums += MOR_PICK(none, sums, 3, 4, 5, 6);
        sums += MOR_PICK(none, sums, 2, 3, 4, 5);
        const mor_four totals = sums + before;
        memcpy(counts + i, &totals, sizeof totals);
        before += MOR_PICK(sums, sums, 3, 3, 3, 3);
    }
    uint32_t total = before[0];
    for (; i < size; i++)
        counts[i] = total += counts[i];
    return total;
}

/* The number of bits that `value` needs. */
static inline int mor_bit_width(uint64_t value)
{
    return value ? 64 - __builtin_clzll(value) : 0;
}

/* The least power of two that is at least `value`, which is above 0. */
static inline double mor_power_above(double value)
{
    int exponent;
    return frexp(value, &exponent) == 0.5 ? value : ldexp(1, exponent);
}

/* Keeps the largest of some threads' values of 0 or more, as its bits, which order as it does. */
static inline void mor_raise_to(atomic_uint_fast64_t *largest, double value)
{
    const uint64_t bits = mor_bits_of(value + 0.0);
    uint_fast64_t seen = *largest;
    while (bits > seen && !atomic_compare_exchange_weak(largest, &seen, bits)) {
    }
}

/* Compares two structs that hold only doubles. */
static inline bool mor_same_doubles(const void *a, const void *b, size_t bytes)
{
    return memcmp(a, b, bytes) == 0;
}

/* Spreads the bits of whole numbers that lie near each other over a word. */
static inline uint64_t mor_hash3(int64_t x, int64_t y, int64_t z)
{
    uint64_t hash = (uint64_t)x * 0x9e3779b97f4a7c15U + (uint64_t)y * 0xc2b2ae3d27d4eb4fU +
                    (uint64_t)z * 0x165667b19e3779f9U;
    return (hash ^ (hash >> 29)) * 0xbf58476d1ce4e5b9U;
}

/* For qsort(), on structs whose first member is a uint64_t id. */
static inline int mor_compare_leading_ids(const void *a, const void *b)
{
    const uint64_t first = *(const uint64_t *)a, second = *(const uint64_t *)b;
    return (first > second) - (first < second);
}

/* Folds a text, with its end, into a hash. */
static inline uint64_t mor_hash_text(uint64_t hash, const char *text)
{
    do
        hash = mor_scramble(hash + (unsigned char)*text + 1);
    while (*text++);
    return hash;
}

/* Puts two zero bits after each of the low 21 bits: one axis of a Z-order key. */
static inline uint64_t mor_spread_bits(uint64_t value)
{
    value &= 0x1fffff;
    value = (value | value << 32) & 0x1f00000000ffffU;
    value = (value | value << 16) & 0x1f0000ff0000ffU;
    value = (value | value << 8) & 0x100f00f00f00f00fU;
    value = (value | value << 4) & 0x10c30c30c30c30c3U;
    return (value | value << 2) & 0x1249249249249249U;
}

/* floor() without a call, for values that fit. */
static inline int64_t mor_floor(double value)
{
    const int64_t whole = (int64_t)value;
    return whole - ((double)whole > value);
}

static inline bool mor_bit_is_set(const uint64_t *bits, size_t index)
{
    return bits[index / 64] >> index % 64 & 1;
}

static inline void mor_bit_set(uint64_t *bits, size_t index)
{
    bits[index / 64] |= UINT64_C(1) << index % 64;
}

#endif

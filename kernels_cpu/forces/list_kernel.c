/* Finds pairs a vector of candidates at a time, and sums PhysiCell's forces with one cell in each
 * lane of a vector. This file is built once for each instruction set and precision. */
#include "kernels_cpu/forces/list_kernel.h"

#include "kernels_common/forces/potential.h"
#include "kernels_cpu/lanes/transpose.h"
#include "kernels_cpu/lanes/words.h"

#include <stdlib.h>

_Static_assert(sizeof(mor_particle) == MOR_PARTICLE_REALS * sizeof(real),
               "a particle is its reals");

enum { FEW_RANKS = 256 };

static uint32_t find(const mor_pair_members *members, size_t member, const mor_pair_chunk *chunks,
                     size_t count, uint32_t *ranks)
{
    const mor_pair_members all = *members;
    const float x = all.at[0][member], y = all.at[1][member], z = all.at[2][member];
    const float reach = all.reaches[member];
    uint32_t found = 0;
    for (size_t k = 0; k < count; k++) {
        const size_t first = chunks[k].first, own_lane = member - first;
        const floats dx = *(const floats *)(all.at[0] + first) - x;
        const floats dy = *(const floats *)(all.at[1] + first) - y;
        const floats dz = *(const floats *)(all.at[2] + first) - z;
        const floats range = *(const floats *)(all.reaches + first) + reach;
        const uint32_t others = chunks[k].lanes & ~(1U << MOR_MIN(own_lane, (size_t)WORDS));
        const uint32_t near = floats_less(dx * dx + dy * dy + dz * dz, range * range) & others;
        found += words_append(*(const words *)(all.ranks + first), near, ranks + found);
    }
    return found;
}

static int compare_ranks(const void *a, const void *b)
{
    return (*(const uint32_t *)a > *(const uint32_t *)b) -
           (*(const uint32_t *)a < *(const uint32_t *)b);
}

/* Counting the lesser ones has no branch to mispredict, which makes it the fastest for a few. */
static void order(uint32_t *ranks, uint32_t count, const uint32_t *rows_by_rank, uint32_t *entries)
{
    if (count > FEW_RANKS) {
        qsort(ranks, count, sizeof *ranks, compare_ranks);
        for (size_t i = 0; i < count; i++)
            entries[i * WORDS] = rows_by_rank[ranks[i]];
        return;
    }
    uint32_t places[FEW_RANKS];
    for (size_t first = 0; first < count; first += WORDS) {
        const words own = *(const words *)(ranks + first);
        words lesser = {0};
        for (size_t i = 0; i < count; i++)
            lesser -= (words)(ranks[i] < own);
        *(words *)(places + first) = lesser * WORDS;
    }
    for (size_t i = 0; i < count; i++)
        entries[places[i]] = rows_by_rank[ranks[i]];
}

/* The sum takes PART lanes of a group at a time. */
#if defined(LANES_avx512) && MOR_SINGLE
enum { PART = WORDS };
typedef lanes part;
#else
enum { PART = WIDTH };
typedef vector part;
#endif

/* PART particles, transposed so that each of their members is a vector. */
typedef union particles {
    part members[MOR_PARTICLE_REALS];
    real at[MOR_PARTICLE_REALS][PART];
} particles;

#if defined(LANES_avx512) && MOR_SINGLE
/* Loads eight particles, and transposes them within each 128 bits. The quarters of `out[k]` then
 * hold member k of the first four, their member k + 4, and the same of the other four. */
VECTOR_FN void load_eight(const real *all, const uint32_t *rows, __m512 out[4])
{
    __m512 two[4];
#pragma GCC unroll 4
    for (size_t k = 0; k < 4; k++)
        two[k] = _mm512_insertf32x8(
            _mm512_castps256_ps512(_mm256_load_ps(all + (size_t)rows[k] * MOR_PARTICLE_REALS)),
            _mm256_load_ps(all + (size_t)rows[k + 4] * MOR_PARTICLE_REALS), 1);
    const __m512 low[2] = {_mm512_unpacklo_ps(two[0], two[1]), _mm512_unpacklo_ps(two[2], two[3])};
    const __m512 high[2] = {_mm512_unpackhi_ps(two[0], two[1]), _mm512_unpackhi_ps(two[2], two[3])};
    out[0] = _mm512_shuffle_ps(low[0], low[1], 0x44);
    out[1] = _mm512_shuffle_ps(low[0], low[1], 0xee);
    out[2] = _mm512_shuffle_ps(high[0], high[1], 0x44);
    out[3] = _mm512_shuffle_ps(high[0], high[1], 0xee);
}

VECTOR_FN void load_particles(const real *all, const uint32_t rows[PART], particles *out)
{
    __m512 first[4], second[4];
    load_eight(all, rows, first);
    load_eight(all, rows + 8, second);
#pragma GCC unroll 4
    for (size_t k = 0; k < 4; k++) {
        out->members[k] = (part)_mm512_shuffle_f32x4(first[k], second[k], 0x88);
        out->members[k + 4] = (part)_mm512_shuffle_f32x4(first[k], second[k], 0xdd);
    }
}
#else
VECTOR_FN void load_particles(const real *all, const uint32_t rows[PART], particles *out)
{
    const real *each[PART];
    for (size_t lane = 0; lane < PART; lane++)
        each[lane] = all + (size_t)rows[lane] * MOR_PARTICLE_REALS;
    for (size_t first = 0; first < MOR_PARTICLE_REALS; first += DEPTH)
        load_columns(each, first, out->members + first);
}
#endif

/* These are constants in each inlined copy of the sum, so no case pays for what it lacks. */
typedef struct variant {
    bool is_weighed, is_boxed, is_flat;
} variant;

VECTOR_FN mor_particle particle_in(const particles *all, size_t lane, bool is_flat)
{
    return (mor_particle){all->at[0][lane],
                          all->at[1][lane],
                          is_flat ? 0 : all->at[2][lane],
                          all->at[3][lane],
                          all->at[4][lane],
                          all->at[5][lane],
                          all->at[6][lane],
                          0};
}

/* A word as wide as a real, so that the loop over the lanes has vectors of one size. */
#if MOR_SINGLE
typedef uint32_t lane_word;
#else
typedef uint64_t lane_word;
#endif

typedef struct part_sums {
    real forces[MOR_PAIR_SUM_REALS][PART];
    lane_word marks[PART], neighbours[PART];
} part_sums;

VECTOR_FN void add_slice(const particles *own, const particles *others, const real *affinities,
                         real per_box, lane_word mark, variant how, part_sums *sums)
{
#pragma omp simd
    for (size_t lane = 0; lane < PART; lane++) {
#define PAIR particle_in(own, lane, how.is_flat), particle_in(others, lane, how.is_flat)
        const int meet = how.is_boxed ? mor_particles_meet(PAIR, per_box) : 1;
        const real affinity = how.is_weighed ? affinities[lane] : 1;
        sums->forces[0][lane] += mor_pair_force_of(PAIR, affinity, meet).x;
        sums->forces[1][lane] += mor_pair_force_of(PAIR, affinity, meet).y;
        if (!how.is_flat)
            sums->forces[2][lane] += mor_pair_force_of(PAIR, affinity, meet).z;
        sums->forces[3][lane] += mor_pair_force_of(PAIR, affinity, meet).squeeze;
        const lane_word adhere = -(lane_word)(mor_particles_adhere(PAIR) & meet);
        sums->marks[lane] |= adhere & mark;
        sums->neighbours[lane] -= adhere;
#undef PAIR
    }
}

/* Sums the forces on PART places from `place` on. */
VECTOR_FN void sum_part(const mor_list_plan *plan, size_t place, variant how)
{
    const mor_pair_list *list = plan->list;
    const mor_pair_group group = ((const mor_pair_group *)list->groups.data)[place / WORDS];
    const size_t start = (size_t)group.first * WORDS + place % WORDS;
    const real *all = plan->particles, per_box = (real)plan->per_box;
    const real *affinities = plan->affinities;
    uint32_t *entries = list->entries.data;
    uint32_t *marks = entries + start + (size_t)group.length * WORDS, changes[PART] = {0};
    /* An initialiser would become a slow string instruction. */
    part_sums sums;
#pragma omp simd
    for (size_t lane = 0; lane < PART; lane++) {
        sums.forces[0][lane] = sums.forces[1][lane] = sums.forces[2][lane] = sums.forces[3][lane] =
            0;
        sums.marks[lane] = sums.neighbours[lane] = 0;
    }
    particles own, others;
    load_particles(all, (const uint32_t *)list->owners.data + place, &own);
    for (size_t slice = 0; slice < group.length; marks += WORDS) {
        const size_t end = MOR_MIN(slice + MOR_PAIR_MARKS, group.length);
        for (lane_word mark = 1; slice < end; slice++, mark <<= 1) {
            const size_t entry = start + slice * WORDS;
            load_particles(all, entries + entry, &others);
            add_slice(&own, &others, how.is_weighed ? affinities + entry : NULL, per_box, mark, how,
                      &sums);
        }
#pragma omp simd
        for (size_t lane = 0; lane < PART; lane++) {
            changes[lane] |= marks[lane] ^ (uint32_t)sums.marks[lane];
            marks[lane] = (uint32_t)sums.marks[lane];
            sums.marks[lane] = 0;
        }
    }
    real *records = (real *)plan->sums + place * MOR_PAIR_SUM_REALS;
    for (size_t lane = 0; lane < PART; lane++)
        for (size_t k = 0; k < MOR_PAIR_SUM_REALS; k++)
            records[lane * MOR_PAIR_SUM_REALS + k] = sums.forces[k][lane];
    uint32_t *tallies = plan->tallies + place;
#pragma omp simd
    for (size_t lane = 0; lane < PART; lane++)
        tallies[lane] = 2 * (uint32_t)sums.neighbours[lane] + (changes[lane] != 0);
}

VECTOR_FN void sum_in(const mor_list_plan *plan, size_t begin, size_t end, bool is_flat)
{
    for (size_t place = begin * WORDS; place < end * WORDS; place += PART)
        if (plan->affinities)
            sum_part(plan, place, (variant){true, true, is_flat});
        else if (plan->per_box > 0)
            sum_part(plan, place, (variant){false, true, is_flat});
        else
            sum_part(plan, place, (variant){false, false, is_flat});
}

static void sum(const mor_list_plan *plan, size_t begin, size_t end)
{
    if (plan->is_flat)
        sum_in(plan, begin, end, true);
    else
        sum_in(plan, begin, end, false);
}

typedef double wide_vector
    __attribute__((vector_size(WIDTH * sizeof(double)), aligned(8), may_alias));

static void gather(const mor_list_plan *plan, size_t begin, size_t count, double *planes,
                   size_t stride)
{
    const uint32_t *places = (const uint32_t *)plan->list->rows.places.data + begin;
    const real *sums = plan->sums;
    size_t done = 0;
    for (; done + WIDTH <= count; done += WIDTH) {
        const real *each[WIDTH];
        for (size_t lane = 0; lane < WIDTH; lane++)
            each[lane] = sums + (size_t)places[done + lane] * MOR_PAIR_SUM_REALS;
        vector columns[MOR_PAIR_SUM_REALS];
        for (size_t first = 0; first < MOR_PAIR_SUM_REALS; first += DEPTH)
            load_columns(each, first, columns + first);
        for (size_t k = 0; k < MOR_PAIR_SUM_REALS; k++)
            *(wide_vector *)(planes + k * stride + done) =
                __builtin_convertvector(columns[k], wide_vector);
    }
    for (; done < count; done++)
        for (size_t k = 0; k < MOR_PAIR_SUM_REALS; k++)
            planes[k * stride + done] = sums[(size_t)places[done] * MOR_PAIR_SUM_REALS + k];
}

const mor_list_kernel MOR_LIST_KERNEL_NAME = {{WORDS, find, order}, sum, gather};

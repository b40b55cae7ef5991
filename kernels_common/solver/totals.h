/* Kernel text: a sum over the voxels of a level, with the CPU's bits, and the extremes beside it.
 *
 * The CPU sums each row in four partial sums, and then all rows exactly. Here the threads of a
 * group compute the terms of a piece of some rows side by side, so that their loads coalesce, and
 * stage them in the group's memory. Four threads then sum each row, and each limb of the exact sum
 * has a thread that adds the rows to it. A kernel does this:
 *
 *     for (mor_row_sum sum = mor_row_sum_start(...); ...; mor_row_sum_add_piece(&sum, &stage))
 *         for (uint32_t k = MOR_LANE; k < mor_row_sum_terms(&sum); k += MOR_GROUP_SIZE)
 *             mor_row_sum_put(&sum, &stage, k, the term at mor_row_sum_voxel(&sum, k), ...);
 *
 * Each group leaves a total. Whichever kernel needs the sum joins those. */
#ifndef MOR_KERNELS_COMMON_SOLVER_TOTALS_H
#define MOR_KERNELS_COMMON_SOLVER_TOTALS_H

#include "kernels_common/solver/places.h"

#include "kernels_common/maths/limbs.h"

/* Each row of terms may be padded by MOR_ROW_PARTS, so that the rows lie in different banks. */
typedef struct mor_row_stage {
    double terms[MOR_STAGED_TERMS + MOR_STAGED_ROWS * MOR_ROW_PARTS];
    double parts[MOR_GROUP_SIZE], sums[MOR_STAGED_ROWS];
} mor_row_stage;

typedef struct mor_row_sum {
    mor_row_cut cut;
    uint32_t length, depth, all_rows;
    uint32_t x, row, width, rows; /* The present piece starts here, and has this size. */
    double part, min, max;        /* These and the word belong to one thread. */
    int64_t word;
} mor_row_sum;

MOR_FN void mor_row_sum_clip(mor_row_sum *sum)
{
    const uint32_t voxels_left = sum->length - sum->x;
    const uint32_t rows_left = sum->all_rows - sum->row;
    sum->width = voxels_left < sum->cut.width ? voxels_left : sum->cut.width;
    sum->rows = rows_left < sum->cut.rows ? rows_left : sum->cut.rows;
    if (sum->row >= sum->all_rows)
        sum->rows = 0;
}

/* Starts the sum of `rows` rows of `length` voxels, of which each plane has `depth`. */
MOR_FN mor_row_sum mor_row_sum_start(mor_row_cut cut, uint32_t length, uint32_t depth,
                                     uint32_t rows)
{
    mor_row_sum sum = {cut, length, depth,        rows,          0, MOR_GROUP * cut.rows, 0,
                       0,   0,      MOR_INFINITY, -MOR_INFINITY, 0};
    mor_row_sum_clip(&sum);
    return sum;
}

MOR_FN mor_row_sum mor_row_sum_over(const mor_level_shape *layout, mor_row_cut cut)
{
    return mor_row_sum_start(cut, layout->extent[0], layout->extent[1],
                             layout->extent[1] * layout->extent[2]);
}

/* Returns the number of terms in the present piece, which is 0 after the group's last. */
MOR_FN uint32_t mor_row_sum_terms(const mor_row_sum *sum)
{
    return sum->rows * sum->width;
}

MOR_FN mor_voxel mor_row_sum_voxel(const mor_row_sum *sum, uint32_t k)
{
    const uint32_t row = sum->row + k / sum->width;
    return mor_voxel_at(sum->x + k % sum->width, row % sum->depth, row / sum->depth);
}

MOR_FN uint32_t mor_row_sum_pitch(const mor_row_sum *sum)
{
    return sum->cut.width | MOR_ROW_PARTS;
}

/* Gives the sum its term k. The extremes are those of `value`. */
MOR_FN void mor_row_sum_put(mor_row_sum *sum, MOR_LOCAL mor_row_stage *stage, uint32_t k,
                            double term, double value)
{
    stage->terms[k / sum->width * mor_row_sum_pitch(sum) + k % sum->width] = term;
    sum->min = value < sum->min ? value : sum->min;
    sum->max = value > sum->max ? value : sum->max;
}

/* An infinity or a NaN adds only to the count of faults. */
MOR_FN int64_t mor_word_share(double number, uint32_t word)
{
    if (!(fabs(number) <= MOR_LARGEST))
        return word == MOR_WORD_FAULTS;
    return word < MOR_WORD_FAULTS ? mor_limb_share(number, word) : 0;
}

/* Adds up the terms that were put, in the order of sum_row() in diffusion/solver/passes.c, and goes
 * on to the next piece. All threads of the group must call it. */
MOR_FN void mor_row_sum_add_piece(mor_row_sum *sum, MOR_LOCAL mor_row_stage *stage)
{
    const uint32_t pitch = mor_row_sum_pitch(sum), lane = MOR_LANE;
    const uint32_t in_parts = sum->width - sum->width % MOR_ROW_PARTS;
    const bool ends_rows = sum->x + sum->width == sum->length;
    MOR_BARRIER();
    if (lane / MOR_ROW_PARTS < sum->rows) {
        for (uint32_t x = lane % MOR_ROW_PARTS; x < in_parts; x += MOR_ROW_PARTS)
            sum->part += stage->terms[lane / MOR_ROW_PARTS * pitch + x];
        stage->parts[lane] = sum->part;
    }
    MOR_BARRIER();
    if (ends_rows && lane < sum->rows) {
        const uint32_t first = lane * MOR_ROW_PARTS;
        double whole = (stage->parts[first] + stage->parts[first + 1]) +
                       (stage->parts[first + 2] + stage->parts[first + 3]);
        for (uint32_t x = in_parts; x < sum->width; x++)
            whole += stage->terms[lane * pitch + x];
        stage->sums[lane] = whole;
    }
    MOR_BARRIER();
    sum->x += sum->width;
    if (ends_rows) {
        for (uint32_t row = 0; lane <= MOR_WORD_FAULTS && row < sum->rows; row++)
            sum->word += mor_word_share(stage->sums[row], lane);
        sum->part = 0;
        sum->x = 0;
        sum->row += sum->cut.groups * sum->cut.rows;
    }
    mor_row_sum_clip(sum);
}

MOR_FN int64_t mor_word_of(double number)
{
    return (int64_t)mor_bits_of(number);
}

MOR_FN double mor_number_of(int64_t word)
{
    return mor_double_of((uint64_t)word);
}

/* Joins two values of the word at one place of a total. */
MOR_FN int64_t mor_words_join(int64_t one, int64_t other, uint32_t word)
{
    if (word < MOR_WORD_MIN)
        return one + other;
    return (mor_number_of(other) < mor_number_of(one)) == (word == MOR_WORD_MIN) ? other : one;
}

/* Writes the group's total. All threads of the group must call it. */
MOR_FN void mor_row_sum_end(const mor_row_sum *sum, MOR_LOCAL mor_row_stage *stage,
                            MOR_GLOBAL int64_t *totals)
{
    const uint32_t lane = MOR_LANE;
    stage->terms[lane] = sum->min;
    stage->terms[MOR_GROUP_SIZE + lane] = sum->max;
    MOR_BARRIER();
    int64_t word = sum->word;
    if (lane == MOR_WORD_MIN || lane == MOR_WORD_MAX) {
        const uint32_t first = lane == MOR_WORD_MIN ? 0 : MOR_GROUP_SIZE;
        word = mor_word_of(stage->terms[first]);
        for (uint32_t k = 1; k < MOR_GROUP_SIZE; k++)
            word = mor_words_join(word, mor_word_of(stage->terms[first + k]), lane);
    }
    if (lane < MOR_WORD_SUM) {
        const uint32_t own = MOR_GROUP * MOR_TOTAL_WORDS + lane;
        totals[own] = sum->cut.accumulates ? mor_words_join(totals[own], word, lane) : word;
    }
}

/* Returns this thread's word of the join of `count` totals. */
MOR_FN int64_t mor_totals_word(MOR_GLOBAL const int64_t *totals, uint32_t count)
{
    const uint32_t lane = MOR_LANE;
    if (lane >= MOR_WORD_SUM || count == 0)
        return 0;
    int64_t word = totals[lane];
#pragma unroll 8
    for (uint32_t k = 1; k < count; k++)
        word = mor_words_join(word, totals[k * MOR_TOTAL_WORDS + lane], lane);
    return word;
}

/* Takes each thread's word of a total, and returns its sum, which is NaN if a row's sum was not
 * finite. `words` is left with the extremes. All threads of the group must call it. */
MOR_FN double mor_total_round(int64_t word, MOR_LOCAL int64_t *words)
{
    if (MOR_LANE < MOR_WORD_SUM)
        words[MOR_LANE] = word;
    MOR_BARRIER();
    if (MOR_LANE == 0)
        words[MOR_WORD_SUM] =
            mor_word_of(words[MOR_WORD_FAULTS] ? MOR_NAN : mor_limbs_value(words));
    MOR_BARRIER();
    return mor_number_of(words[MOR_WORD_SUM]);
}

#endif

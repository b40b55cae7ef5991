/* Draws random numbers for a whole batch at once. */
#include "core/base/numbers.h"
#include "core/step/batch.h"

/* AVX-512 rotates a word in one instruction, and most of Threefry is rotations. */
#if defined(__x86_64__) && !defined(__clang__)
__attribute__((target_clones("avx512f", "avx2", "default")))
#endif
static void
draw_all(mor_random random, const uint64_t *restrict subjects, size_t count,
         mor_draws *restrict draws)
{
    for (size_t i = 0; i < count; i++) {
        const mor_four_draws drawn = mor_draw_four(&random, subjects[i]);
        for (int k = 0; k < 4; k++)
            draws->at[k][i] = drawn.at[k];
    }
}

void mor_draws_make(mor_random random, const uint64_t *subjects, size_t count, mor_draws *draws)
{
    draw_all(random, subjects, count, draws);
}

void mor_batch_draw(const mor_batch *batch, mor_draws *draws)
{
    uint64_t rows[MOR_BATCH_ROWS];
    for (size_t i = 0; !batch->id && i < batch->count; i++)
        rows[i] = mor_batch_subject(batch, i);
    draw_all(mor_batch_random(batch, 0), batch->id ? batch->id : rows, batch->count, draws);
}

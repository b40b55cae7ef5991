/* Draws random numbers for a whole batch at once. */
#include "core/base/numbers.h"
#include "core/step/batch.h"
#include <Random123/threefry.h>

static inline double fraction_of(uint32_t bits)
{
    return ((double)(int32_t)bits + (0x1p31 + 0.5)) * 0x1p-32;
}

/* Threefry multiplies nothing, and so vectorises far better than Philox. */
MOR_WIDE static void draw_all(mor_random random, const uint64_t *restrict subjects, size_t count,
                              mor_draws *restrict draws)
{
    for (size_t i = 0; i < count; i++) {
        const threefry4x32_ctr_t counter = {
            {(uint32_t)subjects[i], (uint32_t)(subjects[i] >> 32), random.step, random.position}};
        const threefry4x32_key_t key = {
            {(uint32_t)random.seed, (uint32_t)(random.seed >> 32), 0, 0}};
        const threefry4x32_ctr_t block = threefry4x32(counter, key);
        draws->at[0][i] = fraction_of(block.v[0]);
        draws->at[1][i] = fraction_of(block.v[1]);
        draws->at[2][i] = fraction_of(block.v[2]);
        draws->at[3][i] = fraction_of(block.v[3]);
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

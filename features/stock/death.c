#include "features/stock/selection.h"

mor_column mor_dead_column(mor_population *population)
{
    const mor_column found = mor_column_find(population, "dead");
    return found >= 0
               ? found
               : mor_column_add(population, &(mor_column_def){
                                                .name = "dead", .kind = MOR_INT, .unit = "steps"});
}

/* A body loses the same volume in each step, and would have none left in the step that ends it. */
static void decay(mor_batch *cells, size_t i, mor_column dead)
{
    int32_t *left = &mor_batch_edit_int(cells, dead)[i];
    if (*left <= 1) {
        mor_batch_remove(cells, i);
        return;
    }
    mor_batch_edit_real(cells, MOR_DIAMETER)[i] *=
        mor_cbrt(mor_batch_maths(cells), (*left - 1.0) / *left);
    --*left;
}

/* Leaves a body for `duration` if there is a column `dead` for that; else removes the cell. */
static void end_life(mor_batch *cells, size_t i, mor_column dead, double duration)
{
    const int32_t steps = dead ? mor_body_steps(duration, cells->dt) : 0;
    if (steps > 0)
        mor_batch_edit_int(cells, dead)[i] = steps;
    else
        mor_batch_remove(cells, i);
}

void mor_die(mor_batch *cells, const void *death)
{
    const mor_death *rule = death;
    if (rule->rate == 0 && !rule->rates && !rule->who.dead)
        return;
    const mor_filter filter = mor_filter_of(cells, rule->who);
    const mor_filter living_or_not = {filter.type, filter.types, NULL, filter.removed};
    for (size_t i = 0; i < cells->count; i++) {
        if (!mor_filter_takes(&living_or_not, i))
            continue;
        if (filter.dead && filter.dead[i])
            decay(cells, i, rule->who.dead);
        else if (mor_happens(cells, i, rule->rates ? rule->rates[i] : rule->rate))
            end_life(cells, i, rule->who.dead, rule->duration);
    }
}

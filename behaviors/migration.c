#include "behaviors/selection.h"

void mor_migrate(mor_batch *cells, const void *migration)
{
    const mor_migration *rule = migration;
    if (rule->speed == 0)
        return;
    const mor_filter filter = mor_filter_of(cells, rule->who);
    double wander = 1;
    for (size_t k = 0; k < rule->cue_count; k++)
        wander -= fabs(rule->cues[k].bias);
    for (size_t i = 0; i < cells->count; i++) {
        if (!mor_filter_takes(&filter, i))
            continue;
        mor_vec3 heading = {0};
        if (wander > 1e-12) {
            mor_random random = mor_batch_random(cells, i);
            heading = mor_vec3_scale(mor_random_direction(&random), wander);
        }
        for (const mor_cue *cue = rule->cues; wander < 1 && cue < rule->cues + rule->cue_count;
             cue++) {
            const mor_vec3 at = {cells->x[i], cells->y[i], cells->z[i]};
            if (cue->bias != 0)
                heading = mor_vec3_add(
                    heading,
                    mor_vec3_scale(mor_vec3_unit(mor_field_gradient(cue->field, at)), cue->bias));
        }
        mor_batch_move(
            cells, i,
            mor_vec3_scale(wander < 1 ? mor_vec3_unit(heading) : heading, rule->speed * cells->dt));
    }
}

void mor_jiggle(mor_batch *cells, const void *size)
{
    const double width = 2 * *(const double *)size;
    if (width == 0)
        return;
    mor_draws draws;
    mor_batch_draw(cells, &draws);
    const mor_moves moves = mor_batch_moves(cells);
    double *const axes[] = {moves.x, moves.y, moves.z};
    for (int axis = 0; axis < (cells->dimensions == 2 ? 2 : 3); axis++)
        for (size_t i = 0; i < cells->count; i++)
            axes[axis][i] += (draws.at[axis][i] - 0.5) * width;
}

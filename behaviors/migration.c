#include "behaviors/selection.h"

static mor_vec3 heading_of(mor_batch *cells, size_t i, const mor_migration *rule)
{
    const mor_vec3 at = {cells->x[i], cells->y[i], cells->z[i]};
    mor_vec3 heading = {0};
    double wander = 1;
    for (size_t k = 0; k < rule->cue_count; k++) {
        const mor_cue *cue = &rule->cues[k];
        const double bias = cue->biases ? cue->biases[i] : cue->bias;
        wander -= fabs(bias);
        if (bias != 0)
            heading = mor_vec3_add(
                heading, mor_vec3_scale(mor_vec3_unit(mor_field_gradient(cue->field, at)), bias));
    }
    if (wander > 1e-12) {
        mor_random random = mor_batch_random(cells, i);
        heading = mor_vec3_add(heading, mor_vec3_scale(mor_random_direction(&random), wander));
    }
    return wander < 1 ? mor_vec3_unit(heading) : heading;
}

void mor_migrate(mor_batch *cells, const void *migration)
{
    const mor_migration *rule = migration;
    if (rule->speed == 0 && !rule->speeds)
        return;
    const mor_filter filter = mor_filter_of(cells, rule->who);
    for (size_t i = 0; i < cells->count; i++) {
        const double speed = rule->speeds ? rule->speeds[i] : rule->speed;
        if (speed != 0 && mor_filter_takes(&filter, i))
            mor_batch_move(cells, i, mor_vec3_scale(heading_of(cells, i, rule), speed * cells->dt));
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

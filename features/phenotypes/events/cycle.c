#include "features/phenotypes/events/cycle.h"

#include "core/base/numbers.h"

/* Progress is a sum over many steps. A phase that has less than this share left at the end of a
 * step ends in that step, so that rounding does not delay it to the next. */
#define PROGRESS_SLACK 1e-10

/* A length of 0 would mean that the cell has no phase. */
#define LEAST_LENGTH 1e-12

void mor_cycle_read(const mor_cell *cell, double values[MOR_CYCLE_VALUES])
{
    const mor_column *columns = cell->all->cycle.values;
    for (int k = 0; k < MOR_CYCLE_VALUES; k++)
        values[k] =
            columns[k] ? MOR_READ_AS(double, cell->all->cells, columns[k])[mor_cell_row(cell)] : 0;
}

/* The method of Marsaglia and Tsang (2000), which needs a shape of 1 or more. */
double mor_draw_length(mor_random *random, double spread, double extra_shape)
{
    const double scale = spread * spread;
    if (scale < DBL_EPSILON)
        return 1;
    const double shifted = 1 / scale + extra_shape - 1.0 / 3;
    for (;;) {
        const double normal = mor_random_normal(random), root = 1 + normal / sqrt(9 * shifted);
        const double cube = root * root * root;
        if (cube > 0 &&
            -mor_exponential_wait(random) <
                normal * normal / 2 + shifted * (1 - cube + mor_log(mor_maths_of(random), cube)))
            return fmax(shifted * cube * scale, LEAST_LENGTH);
    }
}

void mor_phase_begin(mor_cell *cell, double *values, const mor_phase_def *phase, mor_random *random)
{
    cell->phase = phase->number;
    values[MOR_CYCLE_PROGRESS] = 0;
    values[MOR_CYCLE_LENGTH] = mor_draw_length(random, phase->spread, 0);
}

/* The time at which the rest of a phase is done, or infinity if that is after the step. */
static double end_of_phase(double rest, double speed, double time, double dt)
{
    if (!(speed > 0) || rest - speed * (dt - time) > PROGRESS_SLACK)
        return INFINITY;
    return fmin(time + fmax(rest, 0) / speed, dt);
}

mor_pace mor_pace_of(const mor_cell *cell, const double *values, double volume, double time)
{
    const mor_phenotypes *all = cell->all;
    const mor_phenotype *type = mor_phenotype_of(all, cell->type);
    const mor_phase_def *phase = mor_phase_in(&type->cycle, cell->phase);
    const bool regrows = values[MOR_REGROWTH] > 0 && type->growth == 0 && !type->cycle.count;
    mor_pace pace = {isnan(type->growth) ? 0 : type->growth, 0, INFINITY};
    if (phase && values[MOR_CYCLE_LENGTH] > 0) {
        const double rate = mor_cell_value(cell, all->first_exit_channel + (size_t)phase->number);
        pace.progress = MOR_MIN(rate, MOR_MOST_RATE) / values[MOR_CYCLE_LENGTH];
        pace.until =
            end_of_phase(1 - values[MOR_CYCLE_PROGRESS], pace.progress, time, cell->cells->dt);
        /* Each cycle adds the same volume, so a daughter's excess halves in each generation. */
        const double diameter = mor_type_at(all->cells, cell->type)->diameter;
        const double born = values[MOR_SIZED_FOR] == diameter ? values[MOR_BIRTH_VOLUME]
                                                              : mor_sphere_volume(diameter);
        if (isnan(type->growth))
            pace.growth = born * mor_cycle_gain(&type->geometry) * phase->share * pace.progress;
    }
    if (regrows)
        pace.growth = values[MOR_REGROWTH];
    if (all->growth_channel)
        pace.growth = mor_cell_response(cell, all->growth_channel, pace.growth);
    if (regrows && pace.growth > 0) {
        const double full = mor_sphere_volume(mor_type_diameter(all->cells, cell->type));
        pace.until = time + fmax(full - volume, 0) / pace.growth;
    }
    return pace;
}

void mor_find_paces(const mor_batch_view *view, double most_growth, mor_paces *paces,
                    int32_t *flags)
{
    const mor_phenotypes *all = view->all;
    const double dt = view->cells->dt, *diameters = mor_batch_real(view->cells, MOR_DIAMETER);
    for (size_t i = 0; i < view->count; i++) {
        paces->volume[i] = paces->progress[i] = 0;
        if (view->kinds[i] < 0 || flags[i])
            continue;
        const mor_cell cell = mor_cell_at(all, view->cells, i);
        const double volume = mor_sphere_volume(diameters[i]);
        const double widest = mor_phenotype_of(all, cell.type)->division_diameter;
        double values[MOR_CYCLE_VALUES];
        mor_cycle_read(&cell, values);
        const mor_pace pace = mor_pace_of(&cell, values, volume, 0);
        paces->volume[i] = pace.growth * dt;
        paces->progress[i] = pace.progress * dt;
        flags[i] =
            pace.until <= dt || paces->volume[i] > most_growth * volume ||
            (widest > 0 && volume + paces->volume[i] >= mor_sphere_volume(widest) * (1 - 1e-12));
    }
}

void mor_cycle_advance(const mor_batch_view *quiet, const mor_paces *paces)
{
    const mor_cycle_columns *columns = &quiet->all->cycle;
    double *ages = columns->age ? mor_batch_edit_real(quiet->cells, columns->age) : NULL;
    for (size_t i = 0; ages && i < quiet->count; i++)
        ages[i] += quiet->kinds[i] >= 0 ? quiet->cells->dt : 0;
    double *progress = columns->phase
                           ? mor_batch_edit_real(quiet->cells, columns->values[MOR_CYCLE_PROGRESS])
                           : NULL;
    for (size_t i = 0; progress && i < quiet->count; i++)
        progress[i] += quiet->kinds[i] >= 0 ? paces->progress[i] : 0;
}

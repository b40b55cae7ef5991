/* Kernel text: takes cells through the phases of their cycle, and says how fast they grow. A cell
 * draws the length of a phase as it enters it, and works that off at the phase's rate of exit. So a
 * rule that halves the rate doubles the time that is left, whatever the distribution of the
 * lengths. */
#ifndef MOR_KERNELS_COMMON_TISSUE_CYCLE_H
#define MOR_KERNELS_COMMON_TISSUE_CYCLE_H

#include "kernels_common/tissue/signals.h"

/* Progress is a sum over many steps. A phase that has less than this share left at the end of a
 * step ends in that step, so that rounding does not delay it to the next. */
#define MOR_PROGRESS_SLACK 1e-10

/* How a living cell changes while its signals, its type and its phase stay the same. */
typedef struct mor_pace {
    double growth;   /* um^3/min */
    double progress; /* the share of its phase that it does in a minute */
    double until; /* the time in the step at which it ends its phase or its regrowth; or infinity */
} mor_pace;

/* Reads a cell's values as the last step left them. Those that are not in use are 0. */
MOR_FN void mor_cycle_read(const mor_entry *me, double values[MOR_CYCLE_VALUES])
{
    for (int k = 0; k < MOR_CYCLE_VALUES; k++)
        values[k] = mor_real_if_any(me, me->tissue->cycle.values[k]);
}

/* Puts a cell at the start of a phase. */
MOR_FN void mor_phase_begin(mor_cell *cell, double *values, MOR_GLOBAL const mor_phase_def *phase,
                            mor_random *random)
{
    cell->phase = phase->number;
    values[MOR_CYCLE_PROGRESS] = 0;
    values[MOR_CYCLE_LENGTH] = mor_draw_length(random, phase->spread, 0);
}

/* The time at which the rest of a phase is done, or infinity if that is after the step. */
MOR_FN double mor_end_of_phase(double rest, double speed, double time, double dt)
{
    if (!(speed > 0) || rest - speed * (dt - time) > MOR_PROGRESS_SLACK)
        return MOR_INFINITY;
    return fmin(time + fmax(rest, 0.0) / speed, dt);
}

/* `values` has the cell's mor_cycle_value, and `time` counts from the start of the step. */
MOR_FN mor_pace mor_pace_of(const mor_entry *me, const mor_cell *cell, const double *values,
                            double volume, double time)
{
    MOR_GLOBAL const mor_tissue *tissue = me->tissue;
    MOR_GLOBAL const mor_type_row *type = mor_type_in(tissue, cell->type);
    MOR_GLOBAL const mor_phase_def *phase = mor_phase_of_type(tissue, cell->type, cell->phase);
    const bool regrows = values[MOR_REGROWTH] > 0 && type->growth == 0 && !type->phase_count;
    mor_pace pace = {isnan(type->growth) ? 0 : type->growth, 0, MOR_INFINITY};
    if (phase && values[MOR_CYCLE_LENGTH] > 0) {
        const uint32_t channel = tissue->first_exit_channel + (uint32_t)phase->number;
        pace.progress = mor_cell_rate(me, cell, channel) / values[MOR_CYCLE_LENGTH];
        pace.until =
            mor_end_of_phase(1 - values[MOR_CYCLE_PROGRESS], pace.progress, time, me->now->dt);
        /* Each cycle adds the same volume, so a daughter's excess halves in each generation. */
        const double born =
            values[MOR_SIZED_FOR] == type->diameter ? values[MOR_BIRTH_VOLUME] : type->volume;
        if (isnan(type->growth))
            pace.growth = born * mor_cycle_gain(&type->geometry) * phase->share * pace.progress;
    }
    if (regrows)
        pace.growth = values[MOR_REGROWTH];
    if (tissue->growth_channel)
        pace.growth = mor_respond(
            me, cell, mor_response_in(tissue, cell->type, tissue->growth_channel), pace.growth);
    if (regrows && pace.growth > 0)
        pace.until = time + fmax(type->volume - volume, 0.0) / pace.growth;
    return pace;
}

/* What a living cell gains in a step in which nothing happens to it. */
typedef struct mor_gains {
    double volume, progress;
    /* It ends a phase or its regrowth, reaches the size of division, or grows by too much. */
    bool is_busy;
} mor_gains;

/* `most_growth` is the share of its volume that a cell may gain without being busy. */
MOR_FN mor_gains mor_gains_of(const mor_entry *me, const mor_cell *cell, double diameter,
                              double most_growth)
{
    const double dt = me->now->dt, volume = mor_sphere_volume(diameter);
    const double widest = mor_type_in(me->tissue, cell->type)->division_diameter;
    double values[MOR_CYCLE_VALUES];
    mor_cycle_read(me, values);
    const mor_pace pace = mor_pace_of(me, cell, values, volume, 0);
    mor_gains gains = {pace.growth * dt, pace.progress * dt, false};
    gains.is_busy =
        pace.until <= dt || gains.volume > most_growth * volume ||
        (widest > 0 && volume + gains.volume >= mor_sphere_volume(widest) * (1 - 1e-12));
    return gains;
}

/* Whether a living cell has yet to be given a place in its type's cycle, which has these phases. */
MOR_FN bool mor_lacks_place(MOR_GLOBAL const mor_phase_def *phases, uint32_t count, int32_t phase,
                            double length)
{
    return count && (!(length > 0) || !mor_phase_among(phases, count, phase));
}

#endif

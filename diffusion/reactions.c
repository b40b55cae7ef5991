#include "diffusion/reactions.h"

#include "core/base/numbers.h"
#include "core/base/scaling.h"
#include "diffusion/coupled.h"
#include "diffusion/methods.h"

#include <float.h>

enum { GRAIN = 32768 };

/* A fixed number of substeps is checked in the first so many steps, and then once in so many. */
enum { CHECK_PERIOD = 16 };

/* Two splittings can agree and both be wrong, if their last reactions wipe out all that came in
 * before. So those may change a voxel by at most this share of the field's peak. */
#define MOST_LAST_CHANGE 0.1

/* The error of a field's ripple may be so many times the tolerance, from crest to trough. */
#define RIPPLE_SLACK 4.0

/* A field or a ripple below this share of the field's highest value is measured by that share. */
#define FAINTEST 1e-9

/* A reaction has overdrawn a field if it fell below 0 by this share of its scale. */
#define LEAST_SHORTFALL 1e-5

/* A notice is due if the error is so many times the tolerance. */
#define NOTICEABLE 5.0

/* The two halves that meet between substeps are taken as one. If `has_stalled` is not NULL, this
 * gives up without failing when the reactions of any rank cannot be solved. */
static mor_status split(mor_kinetics *kinetics, int64_t substeps, bool *has_stalled)
{
    mor_world *world = kinetics->world;
    const double start = mor_start_time(world, world->step), length = world->dt / (double)substeps;
    for (int64_t done = 0; done <= substeps; done++) {
        for (size_t i = 0; done > 0 && i < kinetics->reactants.count; i++)
            MOR_TRY(
                mor_coupled_take_share(mor_reactant_at(kinetics, i)->field, 1 / (double)substeps));
        const bool is_half = done == 0 || done == substeps;
        MOR_TRY(mor_kinetics_advance(kinetics, start + fmax((double)done - 0.5, 0) * length,
                                     is_half ? length / 2 : length, has_stalled));
        if (has_stalled)
            MOR_TRY(mor_allreduce_any(world, has_stalled, "a substep of the reactions"));
        if (has_stalled && *has_stalled)
            break;
    }
    return MOR_OK;
}

static size_t count_own(const mor_field *field)
{
    const mor_range own = mor_own_voxels(field->world, &field->grid);
    return own.end - own.first;
}

static double *own_values(mor_field *field)
{
    return (double *)mor_field_values_write(field) +
           mor_own_voxels(field->world, &field->grid).first;
}

static mor_status keep(mor_field *field, mor_buffer *copy)
{
    MOR_TRY(mor_buffer_reserve(copy, count_own(field) + 1, sizeof(double), &field->world->error));
    mor_team_copy(&field->world->team, copy->data, own_values(field),
                  count_own(field) * sizeof(double));
    return MOR_OK;
}

/* Keeps the last result for comparison, and takes the step again from its start. */
static mor_status split_again(mor_kinetics *kinetics, int64_t substeps, bool *has_stalled)
{
    for (size_t i = 0; i < kinetics->reactants.count; i++) {
        mor_reactant *own = mor_reactant_at(kinetics, i);
        MOR_TRY(keep(own->field, &own->coarse));
        mor_team_copy(&kinetics->world->team, own_values(own->field), own->start.data,
                      count_own(own->field) * sizeof(double));
        own->shortfall = 0;
    }
    return split(kinetics, substeps, has_stalled);
}

/* A comparison finds the greatest of each of these, so the least values are negated. */
enum { MOST, LEAST, MOST_AHEAD, MOST_BEHIND, LAST_CHANGE, EXTREMES };

typedef struct comparison {
    const double *values, *others;
    double *highest;
} comparison;

static void compare_span(void *context, size_t begin, size_t end, int thread)
{
    const comparison *job = context;
    const double *values = job->values, *others = job->others;
    double most = -INFINITY, least = -INFINITY, ahead = -INFINITY, behind = -INFINITY;
#pragma omp simd reduction(max : most, least, ahead, behind)
    for (size_t i = begin; i < end; i++) {
        most = MOR_MAX(most, values[i]);
        least = MOR_MAX(least, -values[i]);
        ahead = MOR_MAX(ahead, values[i] - others[i]);
        behind = MOR_MAX(behind, others[i] - values[i]);
    }
    const double own[] = {most, least, ahead, behind};
    MOR_CRITICAL(reactions, for (size_t k = 0; k < MOR_COUNT_OF(own); k++) job->highest[k] =
                                fmax(job->highest[k], own[k]));
}

/* These are multiples of what is allowed, in the field that is worst. */
typedef struct excess {
    double difference, last_change;
    const mor_reactant *worst;
} excess;

static double worse_of(excess found)
{
    return fmax(found.difference, found.last_change);
}

/* A pattern starts as a faint ripple on an even field, and its wavelength is settled while it is
 * faint. So the ripple of the difference is measured by that of the field, however small. */
static excess excess_of(const mor_reactant *own, const double found[EXTREMES], double tolerance)
{
    const double peak = fmax(found[MOST], found[LEAST]);
    const double faintest = fmax(FAINTEST * fmax(own->highest, peak), DBL_MIN);
    const double size = fmax(peak, faintest), ripple = fmax(found[MOST] + found[LEAST], faintest);
    const double in_all = fmax(found[MOST_AHEAD], found[MOST_BEHIND]) / size;
    const double in_ripple = (found[MOST_AHEAD] + found[MOST_BEHIND]) / (RIPPLE_SLACK * ripple);
    return (excess){fmax(in_all, in_ripple) / tolerance,
                    found[LAST_CHANGE] / size / MOST_LAST_CHANGE, own};
}

static mor_status compare(const mor_reactions *reactions, excess *found)
{
    mor_world *world = reactions->kinetics.world;
    *found = (excess){0};
    for (size_t i = 0; i < reactions->kinetics.variables; i++) {
        const mor_reactant *own = mor_reactant_at(&reactions->kinetics, i);
        mor_reduction all = {.highest = {-INFINITY, -INFINITY, -INFINITY, -INFINITY, own->change}};
        mor_team_for(&world->team, count_own(own->field), GRAIN, compare_span,
                     &(comparison){own_values(own->field), own->coarse.data, all.highest});
        MOR_TRY(mor_allreduce(world, &all, "the error of the reactions"));
        const excess one = excess_of(own, all.highest, reactions->tolerance);
        *found = (excess){fmax(found->difference, one.difference),
                          fmax(found->last_change, one.last_change),
                          worse_of(one) > worse_of(*found) ? own : found->worst};
    }
    return MOR_OK;
}

/* Reactions that only decay or diffusion keeps in check can blow up in a long substep, so that is
 * no failure until the substeps are as short as they can be. */
static mor_status step_closely(mor_reactions *reactions, excess *found)
{
    bool lacks_coarse = false;
    MOR_TRY(split(&reactions->kinetics, reactions->substeps / 2, &lacks_coarse));
    for (;; reactions->substeps *= 2) {
        const bool is_last = reactions->substeps == MOR_MOST_REACTION_SUBSTEPS;
        bool has_stalled = false;
        MOR_TRY(
            split_again(&reactions->kinetics, reactions->substeps, is_last ? NULL : &has_stalled));
        MOR_TRY(compare(reactions, found));
        if (is_last || (worse_of(*found) <= 1 && !lacks_coarse && !has_stalled))
            break;
        lacks_coarse = has_stalled;
    }
    /* Halving the substeps makes the difference about four times as large, and the last change
     * twice. */
    if (reactions->substeps > 2 && found->difference < 0.2 && found->last_change < 0.4)
        reactions->substeps /= 2;
    return MOR_OK;
}

static mor_status step_as_asked(mor_reactions *reactions, excess *found)
{
    const uint64_t step = reactions->kinetics.world->step;
    if (step > CHECK_PERIOD && step % CHECK_PERIOD != 0)
        return split(&reactions->kinetics, reactions->asked, NULL);
    MOR_TRY(split(&reactions->kinetics, 2 * reactions->asked, NULL));
    MOR_TRY(split_again(&reactions->kinetics, reactions->asked, NULL));
    MOR_TRY(compare(reactions, found));
    /* A field that reactions make from nothing gets half of itself from the last of them. */
    found->last_change /= 2;
    return MOR_OK;
}

static mor_status find_overdrawn(mor_reactions *reactions)
{
    const mor_kinetics *kinetics = &reactions->kinetics;
    mor_reduction all = {0};
    for (size_t i = 0; i < kinetics->variables; i++) {
        const mor_reactant *own = mor_reactant_at(kinetics, i);
        if (own->shortfall > LEAST_SHORTFALL * mor_reactant_scale(own))
            all.highest[0] = (double)(i + 1);
    }
    MOR_TRY(mor_allreduce(kinetics->world, &all, "the end of the reactions"));
    const size_t number = (size_t)all.highest[0];
    reactions->overdrawn = number > 0 ? mor_reactant_at(kinetics, number - 1) : NULL;
    return MOR_OK;
}

mor_status mor_reactions_step(mor_reactions *reactions)
{
    for (size_t i = 0; i < reactions->kinetics.reactants.count; i++) {
        mor_reactant *own = mor_reactant_at(&reactions->kinetics, i);
        mor_extremes start;
        mor_coupled_begin(own->field);
        MOR_TRY(mor_field_measure(own->field, NULL, 1, &start));
        MOR_TRY(keep(own->field, &own->start));
        own->highest = fmax(own->highest, mor_magnitude(start));
    }
    excess found = {0};
    MOR_TRY(reactions->asked < 0 ? step_closely(reactions, &found)
                                 : step_as_asked(reactions, &found));
    reactions->inaccurate = worse_of(found) > NOTICEABLE ? found.worst : NULL;
    return find_overdrawn(reactions);
}

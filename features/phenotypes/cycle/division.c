#include "features/phenotypes/cycle/division.h"

#include "core/base/numbers.h"
#include "core/step/behaviours.h"
#include "core/step/births.h"
#include "features/phenotypes/values/touching.h"
#include "kernels_common/tissue/member.h"

/* Nothing says how often a behaviour divides cells, so they regrow as if that were once a day. The
 * highest rate keeps the numbers finite if a rule never lets them finish. Both are per minute. */
#define ASSUMED_RATE (1.0 / 1440)
#define HIGHEST_RATE 100.0

static double volume_of_type(const mor_phenotypes *all, mor_birth *birth, size_t row)
{
    return mor_sphere_volume(mor_type_diameter(all->cells, mor_birth_int(birth, MOR_TYPE)[row]));
}

/* Gives the rate of division from which the regrowth of a mother's two cells follows, or 0. */
static double rate_for_regrowth(const mor_phenotypes *all, mor_birth *birth)
{
    const size_t row = birth->mother;
    const double usual = volume_of_type(all, birth, row);
    /* Something else has made her larger than her type, and is left to size her daughters too. */
    if (!all->regrows || mor_sphere_volume(birth->diameter[row]) > usual * (1 + 1e-6))
        return 0;
    const mor_phenotype *keys = mor_phenotype_of(all, mor_birth_int(birth, MOR_TYPE)[row]);
    const double speed = mor_birth_real(birth, all->cycle.values[MOR_REGROWTH])[row];
    if (!(speed > 0) || keys->growth != 0 || keys->cycle.count)
        return ASSUMED_RATE;
    /* She divides before she has regrown, so the time that this takes bounds that between her
     * divisions. It is the time to gain half of her type's volume. */
    return fmin(speed / (usual / 2), HIGHEST_RATE);
}

static void start_regrowth(const mor_phenotypes *all, mor_birth *birth, size_t row, double rate)
{
    if (all->regrows)
        mor_birth_real(birth, all->cycle.values[MOR_REGROWTH])[row] =
            MOR_REGROWTH_SPEED * rate * volume_of_type(all, birth, row);
}

/* A cell that changes its type loses the base values that it had of its own. */
static void change_type(const mor_phenotypes *all, mor_birth *birth, size_t row, int32_t type)
{
    int32_t *types = mor_birth_int(birth, MOR_TYPE);
    for (size_t channel = 0; types[row] != type && channel < all->channels.count; channel++)
        if (mor_channel_at(all, channel)->override)
            mor_birth_real(birth, mor_channel_at(all, channel)->override)[row] =
                mor_override_start(all, mor_channel_at(all, channel));
    types[row] = type;
}

static void restart_cycle(const mor_phenotypes *all, mor_birth *birth, size_t row)
{
    const mor_cycle_columns *columns = &all->cycle;
    if (columns->age)
        mor_birth_real(birth, columns->age)[row] = 0;
    if (!columns->phase)
        return;
    const mor_cycle *cycle = &mor_phenotype_of(all, mor_birth_int(birth, MOR_TYPE)[row])->cycle;
    mor_cell cell = {.phase = MOR_NO_PHASE};
    double values[MOR_CYCLE_VALUES] = {0};
    if (cycle->count)
        mor_phase_begin(&cell, values, cycle->phases, &birth->random);
    mor_birth_int(birth, columns->phase)[row] = cell.phase;
    for (int k = MOR_CYCLE_PROGRESS; k <= MOR_CYCLE_LENGTH; k++)
        mor_birth_real(birth, columns->values[k])[row] = values[k];
    double *born = &mor_birth_real(birth, columns->values[MOR_BIRTH_VOLUME])[row];
    if (cycle->count && !(*born > 0))
        *born = mor_sphere_volume(birth->diameter[row]);
}

void mor_cycle_divide(mor_population *cells, mor_birth *birth, const mor_division *how)
{
    const mor_phenotypes *all = cells->columns[MOR_TYPE].feature;
    const mor_phenotype *keys =
        all->follows_type ? mor_phenotype_of(all, mor_birth_int(birth, MOR_TYPE)[birth->mother])
                          : &all->defaults;
    mor_halves halves = mor_halves_draw(how ? *how : keys->geometry.halves,
                                        birth->diameter[birth->mother], &birth->random);
    mor_orient(&halves, &keys->geometry);
    for (int k = 0; keys->geometry.keeps_area && k < 2; k++)
        halves.shares[k] *= sqrt(halves.shares[k]);
    const double rate = rate_for_regrowth(all, birth);
    mor_birth_split(birth, halves);
    const size_t rows[] = {birth->mother, birth->daughter};
    for (int k = 0; k < 2; k++) {
        if (keys->divides_into)
            change_type(all, birth, rows[k], keys->offspring[k]);
        restart_cycle(all, birth, rows[k]);
        start_regrowth(all, birth, rows[k], rate);
    }
}

void mor_cycle_change_daughter(const mor_phenotypes *all, mor_birth *birth, int32_t type)
{
    const size_t row = birth->daughter;
    const double former = volume_of_type(all, birth, row);
    change_type(all, birth, row, type);
    restart_cycle(all, birth, row);
    if (all->regrows && former > 0)
        mor_birth_real(birth, all->cycle.values[MOR_REGROWTH])[row] *=
            volume_of_type(all, birth, row) / former;
}

/* The phenotypes' own behaviour is one of those that may spawn. */
static bool program_may_spawn(const mor_phenotypes *all)
{
    return mor_behaviours_that_may(all->cells, MOR_MAY_SPAWN) > 1;
}

bool mor_program_may_divide(const mor_phenotypes *all)
{
    return all->follows_type && program_may_spawn(all);
}

const char *mor_hint_at_program(const mor_phenotypes *all)
{
    return program_may_spawn(all)
               ? ", or for a behaviour's divisions set division.follows_type = true"
               : "";
}

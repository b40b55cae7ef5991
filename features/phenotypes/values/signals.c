#include "features/phenotypes/values/signals.h"

#include "core/base/numbers.h"
#include "core/neighbours/neighbourhood.h"

static int32_t flag_at(const mor_phenotypes *all, mor_column column, size_t row)
{
    return column ? MOR_READ_AS(int32_t, all->cells, column)[row] : 0;
}

static double real_at(const mor_phenotypes *all, mor_column column, size_t row)
{
    return column ? MOR_READ_AS(double, all->cells, column)[row] : 0;
}

static mor_life life_at(const mor_phenotypes *all, size_t row)
{
    return !flag_at(all, all->dead, row)      ? MOR_ALIVE
           : flag_at(all, all->necrotic, row) ? MOR_NECROTIC_BODY
                                              : MOR_APOPTOTIC_BODY;
}

mor_cell mor_cell_at(const mor_phenotypes *all, mor_batch *cells, size_t i)
{
    const size_t row = cells->first + i;
    return (mor_cell){all,
                      cells,
                      i,
                      cells->type[i],
                      life_at(all, row),
                      false,
                      all->cycle.phase ? flag_at(all, all->cycle.phase, row) : MOR_NO_PHASE,
                      real_at(all, all->cycle.age, row),
                      0};
}

bool mor_is_in_contact(const mor_phenotypes *all, double diameter, const mor_neighbour *other)
{
    return MOR_IS_IN_CONTACT(other->distance, diameter + mor_diameters(all->cells)[other->row],
                             2 * all->forces->margin);
}

/* Counts the cells in contact that pass two tests: on being dead, and on their type or their kind
 * of death. */
static double contacts(const mor_cell *me, const mor_rule *rule)
{
    const mor_phenotypes *all = me->all;
    const mor_tissue_signal kind = (mor_tissue_signal)rule->signal.word;
    mor_test tests[2] = {
        {all->dead, .negates = kind != MOR_CONTACT_TYPE && kind != MOR_CONTACT_LIVE}};
    if (kind == MOR_CONTACT_TYPE)
        tests[1] = (mor_test){MOR_TYPE, .value = (int32_t)rule->signal.subject};
    if (kind == MOR_CONTACT_APOPTOTIC || kind == MOR_CONTACT_NECROTIC)
        tests[1] = (mor_test){all->necrotic, .negates = kind == MOR_CONTACT_NECROTIC};
    return mor_batch_contacts(me->cells, me->i, all->near, 2 * all->forces->margin, tests);
}

static double volume(const mor_cell *me, const mor_rule *rule)
{
    return mor_sphere_volume(me->cells->diameter[me->i]);
}

static double damage(const mor_cell *me, const mor_rule *rule)
{
    return me->all->damage ? MOR_READ_AS(double, me->all->cells, me->all->damage)[mor_cell_row(me)]
                           : 0;
}

static double own_death(const mor_cell *me, const mor_rule *rule)
{
    return rule->signal.word == MOR_APOPTOTIC  ? me->life == MOR_APOPTOTIC_BODY
           : rule->signal.word == MOR_NECROTIC ? me->life == MOR_NECROTIC_BODY
                                               : me->life != MOR_ALIVE;
}

/* The time at the start of the step. During a step the batch has the number of that step, and
 * before it that of the last one. */
static double minutes(const mor_cell *me, const mor_rule *rule)
{
    return mor_start_time(me->all->cells->world, me->cells->step + me->all->before_step);
}

/* A rate that is held for the rest of the step is best taken from the middle of that time. */
static double clock_lead(const mor_cell *me)
{
    return me->all->clock_is_centred ? (me->cells->dt - me->time) / 2 : 0;
}

static double clock_time(const mor_cell *me, const mor_rule *rule)
{
    return minutes(me, rule) + (me->all->clock_is_centred ? me->time + clock_lead(me) : 0);
}

/* Daughters are born overlapping, which is how they are placed and no crowding. So until they have
 * had time to part they sense what their mother did. */
double mor_cell_pressure(const mor_cell *cell)
{
    const mor_cycle_columns *columns = &cell->all->cycle;
    if (columns->settled_at &&
        minutes(cell, NULL) < real_at(cell->all, columns->settled_at, mor_cell_row(cell)))
        return real_at(cell->all, columns->birth_pressure, mor_cell_row(cell));
    return mor_batch_pressure(cell->cells, cell->i, cell->all->near);
}

static double pressure(const mor_cell *me, const mor_rule *rule)
{
    return mor_cell_pressure(me);
}

static double age(const mor_cell *me, const mor_rule *rule)
{
    return me->age + clock_lead(me);
}

static double in_phase(const mor_cell *me, const mor_rule *rule)
{
    return me->phase == rule->signal.subject;
}

static double own_column(const mor_cell *me, const mor_rule *rule)
{
    const mor_column column = rule->signal.subject;
    return me->all->cells->columns[column].def.kind == MOR_INT
               ? flag_at(me->all, column, mor_cell_row(me))
               : real_at(me->all, column, mor_cell_row(me));
}

static double attacking(const mor_cell *me, const mor_rule *rule)
{
    return me->all->victim &&
           MOR_READ_AS(uint64_t, me->all->cells, me->all->victim)[mor_cell_row(me)] != MOR_NOBODY;
}

static double level(const mor_cell *me, const mor_rule *rule)
{
    return mor_batch_sense(me->cells, me->i, me->all->fields[rule->signal.subject]);
}

static double gradient(const mor_cell *me, const mor_rule *rule)
{
    return mor_vec3_length(
        mor_batch_sense_gradient(me->cells, me->i, me->all->fields[rule->signal.subject]));
}

static double added_signal(const mor_cell *me, const mor_rule *rule)
{
    return mor_added_signal_read(me->all->added, (size_t)rule->signal.subject, mor_cell_row(me),
                                 minutes(me, rule));
}

const mor_signal_kind mor_signal_kinds[MOR_TISSUE_SIGNALS] = {
    [MOR_PRESSURE] = {pressure, MOR_NEEDS_CONTACTS | MOR_NEEDS_SETTLING},
    [MOR_VOLUME] = {volume, 0},
    [MOR_DAMAGE] = {damage, MOR_NEEDS_DAMAGE},
    [MOR_DEAD] = {own_death, 0},
    [MOR_APOPTOTIC] = {own_death, 0},
    [MOR_NECROTIC] = {own_death, MOR_NEEDS_NECROTIC},
    [MOR_TIME] = {clock_time, 0},
    [MOR_ATTACKING] = {attacking, 0},
    [MOR_CONTACT_LIVE] = {contacts, MOR_NEEDS_CONTACTS},
    [MOR_CONTACT_DEAD] = {contacts, MOR_NEEDS_CONTACTS},
    [MOR_CONTACT_APOPTOTIC] = {contacts, MOR_NEEDS_CONTACTS},
    [MOR_CONTACT_NECROTIC] = {contacts, MOR_NEEDS_CONTACTS},
    [MOR_LEVEL] = {level, 0},
    [MOR_GRADIENT] = {gradient, 0},
    [MOR_CONTACT_TYPE] = {contacts, MOR_NEEDS_CONTACTS},
    [MOR_AGE] = {age, MOR_NEEDS_AGE},
    [MOR_IN_PHASE] = {in_phase, 0},
    [MOR_CUSTOM_SIGNAL] = {own_column, 0},
    [MOR_ADDED_SIGNAL] = {added_signal, 0}};

double mor_cell_value(const mor_cell *cell, size_t channel)
{
    const mor_phenotypes *all = cell->all;
    const mor_channel *what = mor_channel_at(all, channel);
    const mor_response *response = &mor_phenotype_of(all, cell->type)->responses[channel];
    const double own = what->override && !cell->transformed
                           ? MOR_READ_AS(double, all->cells, what->override)[mor_cell_row(cell)]
                           : MOR_BLANK;
    return mor_cell_response(cell, channel, own == MOR_BLANK ? *response->base : own);
}

double mor_cell_response(const mor_cell *cell, size_t channel, double base)
{
    const mor_phenotypes *all = cell->all;
    const mor_channel *what = mor_channel_at(all, channel);
    const mor_response *response = &mor_phenotype_of(all, cell->type)->responses[channel];
    const bool dead = cell->life != MOR_ALIVE;
    mor_hill sum = {.base = base, .most = base, .least = base, .maths = mor_phenotypes_maths(all)};
    bool applies = !dead || mor_behaviour_keys[what->behaviour].needs & MOR_NEEDS_LAW;
    if (!response->rules)
        return applies ? base : 0;
    for (const mor_rule *rule = response->rules; rule; rule = rule->next) {
        const bool counts = !dead || rule->curve.applies_to_dead;
        applies |= counts;
        mor_hill_add(&sum, &rule->curve,
                     counts ? mor_signal_kinds[rule->signal.word].sense(cell, rule) : 0);
    }
    return applies ? mor_hill_value(&sum) : 0;
}

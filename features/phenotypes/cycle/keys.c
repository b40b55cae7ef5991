#include "features/phenotypes/cycle/keys.h"

#include "host/formats/text/heading.h"
#include "host/formats/text/text.h"
#include "host/sim/keys.h"
#include "host/sim/settings/parse.h"

enum { LONGEST_PHASE_NAME = 40 };

/* The whole name of a type's key if that key is set, and otherwise NULL. */
static const char *key_if_set(mor_sim *sim, const char *type, const char *leaf)
{
    const char *key = leaf ? mor_key_name(sim, "type.%s.%s", type, leaf) : NULL;
    return key && mor_settings_find(&sim->settings, key) ? key : NULL;
}

/* The number of a phase's name, which is added if it is new. */
static int32_t number_of(mor_sim *sim, const char *name)
{
    mor_list *names = &mor_phenotypes_of(sim)->phase_names;
    for (size_t k = 0; k < names->count; k++)
        if (mor_same_name(((const char **)names->items.data)[k], name))
            return (int32_t)k;
    mor_list_append(names, (const void *)&name, 1, sizeof name, &sim->world.error);
    return (int32_t)names->count - 1;
}

static void declare_phase(mor_sim *sim, mor_phase_def *phase, const char *type, const char *name)
{
    mor_key_real(sim, &phase->duration, mor_key_name(sim, "type.%s.phase.%s.duration", type, name),
                 NAN, MOR_KEY_POSITIVE | MOR_KEY_LIVE, "min", "the mean length of the phase");
    mor_key_real(sim, &phase->spread, mor_key_name(sim, "type.%s.phase.%s.spread", type, name), 0,
                 MOR_KEY_FRACTION | MOR_KEY_LIVE, "",
                 "the coefficient of variation of the phase's length: 0 is fixed, 1 exponential");
}

static void declare_cycle(mor_sim *sim, mor_cycle *cycle, const char *type, const char *key)
{
    const mor_setting *list =
        mor_declare_text_key(sim, key, "the phases of the cell cycle, as in G1, S, G2, M");
    char *rest = list && *list->value ? (char *)mor_key_name(sim, "%s", list->value) : NULL;
    cycle->phases = rest ? mor_sim_alloc(sim, MOR_MOST_PHASES * sizeof *cycle->phases) : NULL;
    if (!cycle->phases)
        return;
    while (rest) {
        const char *name = mor_trim(strsep(&rest, ","));
        if (!*name || strlen(name) > LONGEST_PHASE_NAME || strchr(name, '.') ||
            cycle->count == MOR_MOST_PHASES) {
            mor_key_reject(sim, key,
                           "give up to %d names between commas, each of 1 to %d characters and "
                           "without a dot",
                           MOR_MOST_PHASES, LONGEST_PHASE_NAME);
            return;
        }
        if (strpbrk(name, " \t;") &&
            !key_if_set(sim, type, mor_key_name(sim, "phase.%s.duration", name))) {
            mor_key_reject(sim, key,
                           "put commas between the phases, as in G1, S, G2, M; or if '%s' is one "
                           "phase, set its duration",
                           name);
            return;
        }
        const int32_t number = number_of(sim, name);
        if (mor_phase_in(cycle, number)) {
            mor_key_reject(sim, key, "it has the phase '%s' twice", name);
            return;
        }
        mor_phase_def *phase = &cycle->phases[cycle->count++];
        phase->number = number;
        declare_phase(sim, phase, type, name);
    }
    cycle->starts_first =
        mor_key_choice(sim, mor_key_name(sim, "type.%s.start_phase", type), "steady|first",
                       "where new cells are in the cycle: as in steady growth, or at its start");
}

static void declare_direction(mor_sim *sim, mor_division_geometry *geometry, const char *key,
                              const char *help)
{
    mor_settings_declare(&sim->settings, (mor_setting){.name = key,
                                                       .fallback = "",
                                                       .unit = "x,y,z",
                                                       .help = help,
                                                       .parse = mor_parse_point_key,
                                                       .target = geometry->direction});
}

static void declare_geometry(mor_sim *sim, mor_division_geometry *geometry, const char *type)
{
    const char *axis = key_if_set(sim, type, "division_axis");
    const char *plane = key_if_set(sim, type, "division_plane");
    const char *spread = key_if_set(sim, type, "division_spread");
    const char *distance = key_if_set(sim, type, "division_distance");
    const char *keeps = key_if_set(sim, type, "division_keeps");
    if (axis) {
        declare_direction(sim, geometry, axis, "the line along which daughters part");
        geometry->orientation = MOR_ALONG_AXIS;
    }
    if (plane) {
        declare_direction(sim, geometry, plane, "the normal of the plane in which daughters part");
        geometry->orientation = MOR_IN_PLANE;
    }
    if (axis && plane)
        mor_key_reject(sim, plane, "%s is set too; keep one of them", axis);
    if (spread)
        mor_key_real(sim, &geometry->halves.spread, spread, geometry->halves.spread,
                     MOR_KEY_FRACTION, "", "the ratio of the daughters' sizes is within this of 1");
    if (distance)
        mor_key_real(sim, &geometry->halves.share, distance, geometry->halves.share,
                     MOR_KEY_POSITIVE, "",
                     "the distance between the daughters' centres, in their mother's radii");
    if (keeps)
        geometry->keeps_area = (uint32_t)mor_key_choice(
            sim, keeps, "volume|area",
            "whether the daughters share their mother's volume or her area");
}

static void bar_keys_of_cycle(mor_sim *sim, const char *type)
{
    const char *reason = mor_key_name(sim, "type '%s' has no cycle; set type.%s.cycle", type, type);
    const char *start = mor_key_name(sim, "type.%s.phase.", type);
    mor_settings_bar(&sim->settings, key_if_set(sim, type, "start_phase"), reason);
    mor_setting *const *keys = sim->settings.all.items.data;
    for (size_t i = 0; start && i < sim->settings.all.count; i++)
        if (!keys[i]->parse && strncmp(keys[i]->name, start, strlen(start)) == 0)
            mor_settings_bar(&sim->settings, keys[i]->name, reason);
}

/* check_cycle() refuses these keys at the start, and this keeps them from being set later. */
static void bar_other_divisions(mor_sim *sim, const char *type)
{
    const char *reason = mor_key_name(sim,
                                      "cells of a type with a cycle divide as they leave its last "
                                      "phase; change a type.%s.phase.PHASE.duration instead",
                                      type);
    mor_settings_bar(&sim->settings, key_if_set(sim, type, "division"), reason);
    mor_settings_bar(&sim->settings, key_if_set(sim, type, "division_diameter"), reason);
}

void mor_cycle_declare_keys(mor_sim *sim, mor_phenotype *type, const char *name)
{
    const char *cycle = key_if_set(sim, name, "cycle");
    if (cycle)
        declare_cycle(sim, &type->cycle, name, cycle);
    if (!type->cycle.count)
        bar_keys_of_cycle(sim, name);
    declare_geometry(sim, &type->geometry, name);
}

mor_column mor_cycle_age_column(mor_phenotypes *all)
{
    if (!all->cycle.age)
        all->cycle.age = mor_column_add(
            all->cells, &(mor_column_def){.name = "cycle_age", .unit = "min", .unseen = true});
    return all->cycle.age;
}

static mor_column add_real(mor_population *cells, const char *name, bool hidden)
{
    return mor_column_add(cells, &(mor_column_def){.name = name, .hidden = hidden, .unseen = true});
}

void mor_cycle_declare_common(mor_sim *sim)
{
    mor_phenotypes *all = mor_phenotypes_of(sim);
    mor_key_bool(sim, &all->regrows, "division.regrowth", false, 0,
                 "a cell that divides at a rate, and has no growth, regains its type's size");
    mor_key_real(sim, &all->settling_time, "division.settling_time", 0, MOR_KEY_NON_NEGATIVE, "min",
                 "how long daughters sense their mother's pressure, while they move apart");
    mor_key_bool(sim, &all->follows_type, "division.follows_type", false, 0,
                 "a division that a behaviour asks for obeys divides_into and the division_ keys");
    if (all->regrows)
        all->cycle.values[MOR_REGROWTH] = add_real(sim->cells, "cycle_regrowth", true);
    for (int32_t type = 0; (size_t)type < all->types.count; type++)
        if (mor_phenotype_of(all, type)->cycle.count)
            bar_other_divisions(sim, mor_type_name(sim->cells, type));
    if (all->phase_names.count == 0)
        return;
    all->cycle.phase = mor_column_add(sim->cells, &(mor_column_def){.name = "cycle_phase",
                                                                    .kind = MOR_INT,
                                                                    .initial = MOR_NO_PHASE,
                                                                    .unseen = true});
    all->cycle.values[MOR_CYCLE_PROGRESS] = add_real(sim->cells, "cycle_progress", false);
    mor_cycle_age_column(all);
    all->cycle.values[MOR_CYCLE_LENGTH] = add_real(sim->cells, "cycle_phase_length", true);
    all->cycle.values[MOR_BIRTH_VOLUME] = add_real(sim->cells, "cycle_birth_volume", true);
    all->cycle.values[MOR_SIZED_FOR] = add_real(sim->cells, "cycle_sized_for", true);
    if (mor_error_status(&sim->world.error) != MOR_OK)
        return;
    mor_column_data *columns = sim->cells->columns;
    columns[all->cycle.values[MOR_SIZED_FOR]].optional = true;
    columns[all->cycle.phase].labels = &all->phase_names;
    columns[all->cycle.phase].may_be_empty = columns[all->cycle.age].may_be_empty = true;
    columns[all->cycle.values[MOR_CYCLE_PROGRESS]].may_be_empty = true;
}

static void check_geometry(mor_sim *sim, mor_division_geometry *geometry, const char *type)
{
    const bool flat = sim->world.space.dimensions == 2;
    if (geometry->keeps_area && !flat)
        mor_key_reject(sim, key_if_set(sim, type, "division_keeps"),
                       "that needs space.dimensions = 2");
    if (geometry->orientation == MOR_ANY_DIRECTION)
        return;
    const bool is_axis = geometry->orientation == MOR_ALONG_AXIS;
    const char *key = key_if_set(sim, type, is_axis ? "division_axis" : "division_plane");
    double *to = geometry->direction;
    to[2] = isnan(to[2]) ? 0 : to[2];
    const double length = sqrt(to[0] * to[0] + to[1] * to[1] + to[2] * to[2]);
    if (!(length > 0) || isinf(length))
        mor_key_reject(sim, key, "give a direction, such as 0, 1, 0");
    else if (flat && is_axis && to[2] != 0)
        mor_key_reject(sim, key, "in two dimensions its z must be 0");
    for (int axis = 0; axis < 3; axis++)
        to[axis] /= length;
}

static void check_cycle(mor_sim *sim, const mor_phenotype *type, const char *name)
{
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    const char *key = key_if_set(sim, name, "cycle");
    for (size_t k = 0; k < type->cycle.count; k++)
        if (isnan(type->cycle.phases[k].duration))
            mor_key_reject(sim, key, "set type.%s.phase.%s.duration", name,
                           mor_cycle_phase_name(all, type->cycle.phases[k].number));
    if (type->bases[MOR_CYCLE_ENTRY] > 0 || type->division_diameter > 0)
        mor_key_reject(sim, key,
                       "its cells divide as they leave the last phase, so remove type.%s.%s", name,
                       type->division_diameter > 0 ? "division_diameter" : "division");
    if (mor_channel_at(all, MOR_CYCLE_ENTRY)->override)
        mor_key_reject(sim, key,
                       "a table gives single cells a rate of division; head that column 'exit from "
                       "%s' to give them a rate of leaving that phase",
                       mor_cycle_phase_name(all, type->cycle.phases[0].number));
}

mor_status mor_cycle_check_keys(mor_sim *sim, int32_t type)
{
    mor_phenotype *keys = ((mor_phenotype **)mor_phenotypes_of(sim)->types.items.data)[type];
    const char *name = mor_type_name(sim->cells, type);
    check_geometry(sim, &keys->geometry, name);
    if (keys->cycle.count)
        check_cycle(sim, keys, name);
    return mor_error_status(&sim->world.error);
}

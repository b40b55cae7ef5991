/* Tissue: cells from a table or placed at random, described by keys alone.
 *
 * Cells push and pull each other. Each type may also grow, divide, die, migrate, secrete, take up
 * and follow gradients. With no keys, the given cells only relax mechanically.
 */
#include <morula/morula.h>

#include <math.h>
#include <string.h>

typedef struct cell_type {
    mor_death death;
    mor_growth growth;
    mor_migration migration;
} cell_type;

static void declare(mor_sim *sim, double *value, const char *type, const char *leaf,
                    const char *unit, const char *help)
{
    mor_key_real(sim, value, mor_key_name(sim, "type.%s.%s", type, leaf), 0,
                 MOR_KEY_NON_NEGATIVE | MOR_KEY_LIVE, unit, help);
}

static void define_exchange(mor_sim *sim, mor_behaviour behaviour, mor_exchange exchange,
                            const char *key, const char *unit, const char *help)
{
    mor_exchange *kept = mor_sim_alloc(sim, sizeof *kept);
    if (!kept)
        return;
    *kept = exchange;
    mor_key_real(sim, &kept->rate, key, 0, MOR_KEY_NON_NEGATIVE | MOR_KEY_LIVE, unit, help);
    mor_behaviour_add(mor_sim_cells(sim), behaviour, kept);
}

static void define_chemistry(mor_sim *sim, const char *type, mor_migration *migration)
{
    mor_cue *cues = mor_sim_alloc(sim, mor_field_count(sim) * sizeof *cues);
    migration->cues = cues;
    for (size_t i = 0; cues && i < mor_field_count(sim); i++, migration->cue_count++) {
        const mor_exchange exchange = {.who = migration->who, .field = mor_field_get(sim, i)};
        const char *field = mor_field_name(exchange.field);
        define_exchange(sim, mor_secrete, exchange,
                        mor_key_name(sim, "type.%s.secrete.%s", type, field), "amount/min",
                        "secreted by each cell");
        define_exchange(sim, mor_take_up, exchange,
                        mor_key_name(sim, "type.%s.uptake.%s", type, field), "1/min",
                        "rate of uptake, over the cell's volume");
        cues[i].field = exchange.field;
        mor_key_real(sim, &cues[i].bias, mor_key_name(sim, "type.%s.taxis.%s", type, field), 0,
                     MOR_KEY_UNIT | MOR_KEY_LIVE, "",
                     "bias of migration up the gradient, from -1 to 1");
    }
}

static void define_type(mor_sim *sim, const char *name)
{
    mor_population *cells = mor_sim_cells(sim);
    cell_type *type = mor_sim_alloc(sim, sizeof *type);
    if (!type)
        return;
    mor_selection who = {.type = mor_type_add(cells, name)};
    declare(sim, &type->growth.rate, name, "growth", "um^3/min", "volume gained");
    mor_key_real(sim, &type->growth.division_diameter,
                 mor_key_name(sim, "type.%s.division_diameter", name), NAN,
                 MOR_KEY_POSITIVE | MOR_KEY_LIVE, "um", "the size at which a cell divides");
    declare(sim, &type->growth.division_rate, name, "division", "1/min",
            "rate of division, whatever the size");
    declare(sim, &type->death.rate, name, "death", "1/min", "rate of death");
    mor_key_real(sim, &type->death.duration, mor_key_name(sim, "type.%s.dead_duration", name), 0,
                 MOR_KEY_NON_NEGATIVE, "min", "how long a dead cell stays, shrinking");
    declare(sim, &type->migration.speed, name, "speed", "um/min", "of migration");

    if (type->death.duration > 0)
        who.dead = mor_dead_column(cells);
    type->death.who = type->growth.who = type->migration.who = who;
    mor_behaviour_add(cells, mor_die, &type->death);
    mor_behaviour_add(cells, mor_grow, &type->growth);
    mor_behaviour_add(cells, mor_migrate, &type->migration);
    define_chemistry(sim, name, &type->migration);
}

static void define(mor_sim *sim, void *state)
{
    for (const char *const *name = mor_key_names(sim, "field", NULL); *name; name++) {
        mor_field_def def = mor_field_def_default();
        def.name = *name;
        mor_field_add(sim, &def);
    }
    define_type(sim, "cell"); /* the type of a cell that is given none */
    for (const char *const *name = mor_key_names(sim, "type", "secrete|uptake|taxis"); *name;
         name++)
        if (strcmp(*name, "cell") != 0)
            define_type(sim, *name);
    mor_series_add(sim, "births", mor_measure_births, mor_sim_cells(sim));
    mor_series_add(sim, "deaths", mor_measure_deaths, mor_sim_cells(sim));
    for (size_t i = 0; i < mor_field_count(sim); i++) {
        mor_field *field = mor_field_get(sim, i);
        mor_series_add(sim, mor_key_name(sim, "total_%s", mor_field_name(field)),
                       mor_measure_amount, field);
    }
}

int main(int argc, char **argv)
{
    const mor_model model = {.name = "tissue",
                             .about = "cells and the chemicals between them, set up by keys",
                             .define = define};
    return mor_main(argc, argv, &model);
}

/* Tissue: cells from a table or placed at random, described by keys and rules alone.
 *
 * Cells push and pull each other. Each type may also grow, divide, die, migrate, secrete, take up,
 * follow gradients, change type, attack and eat. With no keys, the given cells only relax.
 */
#include <morula/morula.h>

static void define(mor_sim *sim, void *state)
{
    for (const char *const *name = mor_key_names(sim, "field", NULL); *name; name++) {
        mor_field_def def = mor_field_def_default();
        def.name = *name;
        def.deposit = MOR_DEPOSIT_DURING;
        mor_field_add(sim, &def);
    }
    mor_phenotypes_add(sim);
    mor_equations_add(sim);
    mor_series_add(sim, "births", mor_measure_births, mor_sim_cells(sim));
    mor_series_add(sim, "deaths", mor_measure_deaths, mor_sim_cells(sim));
    for (size_t i = 0; i < mor_field_count(sim); i++) {
        mor_field *field = mor_field_get(sim, i);
        mor_series_add(sim, mor_key_name(sim, "total_%s", mor_field_name(field)),
                       mor_measure_amount, field);
    }
    mor_series_add_census(sim);
}

MOR_MAIN(.name = "tissue",
         .about = "cells and the chemicals between them, set up by keys and rules",
         .define = define)

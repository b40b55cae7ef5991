/* Takes a model's own force law. */
#include "core/mechanics/formula_law.h"
#include "host/sim/sim.h"

mor_status mor_law_set(mor_sim *sim, const mor_law_def *def)
{
    mor_world *world = &sim->world;
    MOR_TRY(mor_world_expect(world, MOR_DEFINING, __func__));
    if (!def->law || def->parameter_count > MOR_LAW_PARAMETERS ||
        (def->parameter_count && !def->parameters && !mor_formula_law_of(def->law)))
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT, "%s needs a law, and up to %d parameters",
                        __func__, MOR_LAW_PARAMETERS);
    mor_population *cells = sim->cells;
    size_t count = 0;
    for (; count < MOR_LAW_COLUMNS && def->columns[count]; count++) {
        const mor_column column = def->columns[count];
        if (column < 0 || column >= cells->column_count ||
            cells->columns[column].def.kind == MOR_U64 || (column >= MOR_X && column <= MOR_Z))
            return MOR_FAIL(
                &world->error, MOR_ERR_ARGUMENT,
                "%s: column %d is no real or integer column of the cells, or is a coordinate",
                __func__, column);
        cells->columns[column].affects_forces = true;
        cells->columns[column].def.unseen = false;
    }
    cells->columns[MOR_TYPE].affects_forces = true;
    sim->mechanics.own = *def;
    sim->mechanics.plan.own_law = def->law;
    sim->mechanics.plan.trait_count = 1 + count;
    return MOR_OK;
}

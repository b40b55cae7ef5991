/* Adds lattices, and sizes them once the space is known. */
#include "features/lattice/lattice.h"
#include "host/sim/keys.h"

#include <math.h>

mor_lattice *mor_lattice_add(mor_sim *sim, const char *name, double spacing,
                             mor_population *residents)
{
    mor_world *world = &sim->world;
    mor_population *patches = mor_population_add(sim, name);
    if (!patches)
        return NULL;
    if (!isfinite(spacing) || spacing <= 0 ||
        (residents && !mor_population_is_spatial(residents))) {
        mor_sim_fail(sim, MOR_ERR_ARGUMENT,
                     "lattice '%s' with spacing %g um: it needs a finite spacing above 0, and "
                     "agents as residents",
                     name, spacing);
        return NULL;
    }
    for (int i = 0; i <= MOR_DIAMETER; i++)
        patches->columns[i].width = 0;
    mor_list *additions = mor_world_lists(world);
    mor_lattice *lattice =
        additions ? mor_world_new(world, &world->lattices, sizeof *lattice) : NULL;
    if (!lattice)
        return NULL;
    *lattice = (mor_lattice){.world = world,
                             .patches = patches,
                             .residents = residents,
                             .spacing = spacing,
                             .additions = additions};
    if (residents == sim->cells)
        mor_key_default(sim, "mechanics.enabled", "false");
    return lattice;
}

mor_status mor_resolve_lattices(mor_sim *sim)
{
    for (size_t i = 0; i < sim->world.lattices.count; i++) {
        mor_lattice *lattice = ((mor_lattice **)sim->world.lattices.items.data)[i];
        char text[MOR_REASON_SIZE];
        const char *reason =
            mor_space_tile(&sim->world.space, lattice->spacing, lattice->size, text);
        if (reason)
            return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                            "lattice '%s' with spacing %g um: %s", lattice->patches->name,
                            lattice->spacing, reason);
    }
    return MOR_OK;
}

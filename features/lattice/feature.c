/* Adds lattices to a simulation, and plugs each into the step. */
#include "core/domains/halo.h"
#include "core/world/hooks.h"
#include "core/world/streams.h"
#include "features/lattice/claims.h"
#include "host/sim/sim.h"

static mor_status find_size(void *state)
{
    mor_lattice *lattice = state;
    char text[MOR_REASON_SIZE];
    const char *reason =
        mor_space_tile(&lattice->world->space, lattice->grid.spacing, lattice->grid.size, text);
    return reason ? MOR_FAIL(&lattice->world->error, MOR_ERR_ARGUMENT,
                             "lattice '%s' with spacing %g um: %s", lattice->patches->name,
                             lattice->grid.spacing, reason)
                  : MOR_OK;
}

static void ghost_needs(const void *state, const mor_population *population, mor_ghost_needs *needs)
{
    const mor_lattice *lattice = state;
    const mor_patch_grid *own = &lattice->grid, *first = mor_first_grid(lattice->world);
    /* Space is cut between the first lattice's planes, and another's may end elsewhere. */
    const double apart = own == first ? 0 : MOR_PLANE_BLOCK * (first->spacing + own->spacing);
    const double planes = (double)(mor_halo_width(lattice->world, own->spacing) + 1);
    if (lattice->residents == population)
        needs->depth = fmax(needs->depth, apart + own->spacing * planes);
}

static void free_lattice(void *state)
{
    mor_lattice *lattice = state;
    mor_buffer_free(&lattice->occupants);
    mor_buffer_free(&lattice->homes);
    mor_buffer_free(&lattice->claims);
    mor_buffer_free(&lattice->daughters);
    mor_buffer_free(&lattice->bids);
    mor_sorter_free(&lattice->placing_order);
    mor_lists_free(lattice->additions, lattice->world->team.threads);
}

static const mor_hooks hooks = {.name = "lattice",
                                .on = {[MOR_ON_KEYS_KNOWN] = find_size,
                                       [MOR_ON_OPEN] = mor_lattice_open,
                                       [MOR_ON_BEFORE_PASS] = mor_lattice_update,
                                       [MOR_ON_REQUESTS] = mor_claims_resolve,
                                       [MOR_ON_COMMITTED] = mor_lattice_commit,
                                       [MOR_ON_EXCHANGED] = mor_lattice_renew_halo},
                                .ghost_needs = ghost_needs,
                                .free = free_lattice};

static const mor_stream_def claims = {"lattice.claims", MOR_LATTICE_CLAIM_STREAM};
static const mor_stream_def placements = {"lattice.placements", MOR_LATTICE_PLACE_STREAM};

mor_lattice *mor_lattice_add(mor_sim *sim, const char *name, double spacing,
                             mor_population *residents)
{
    mor_world *world = &sim->world;
    mor_population *patches = mor_population_add(sim, name);
    if (!patches || mor_stream_claim(world, &claims, NULL) != MOR_OK ||
        mor_stream_claim(world, &placements, NULL) != MOR_OK)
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
    mor_lattice *lattice = additions ? mor_feature_new(world, &hooks, sizeof *lattice) : NULL;
    if (!lattice)
        return NULL;
    *lattice = (mor_lattice){.world = world,
                             .patches = patches,
                             .residents = residents,
                             .grid = {.spacing = spacing},
                             .additions = additions};
    patches->grid = &lattice->grid;
    if (residents)
        residents->ground = &lattice->grid;
    if (residents == sim->cells)
        mor_key_default(sim, "mechanics.enabled", "false");
    return lattice;
}

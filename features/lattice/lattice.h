/* Patches, who stands on them, and claims on them. */
#ifndef MOR_FEATURES_LATTICE_LATTICE_H
#define MOR_FEATURES_LATTICE_LATTICE_H

#include "core/agents/population.h"
#include "core/cluster/slabs.h"

#include <morula/lattice.h>

typedef struct mor_claim {
    size_t patch; /* + 1; 0 for no claim */
    uint64_t priority;
    bool for_daughter;
    mor_birth_rule rule;
    const void *context;
} mor_claim;

typedef struct mor_patch_addition {
    uint32_t patch;
    mor_column column;
    int32_t amount;
} mor_patch_addition;

struct mor_lattice {
    mor_world *world;
    mor_population *patches, *residents;
    double spacing;
    size_t size[3];
    mor_slabs shape;
    mor_range halo;       /* of the planes that this rank holds */
    mor_buffer occupants; /* for each patch, atomic_uint: a row + 1, or 0 */
    mor_buffer homes;     /* for each resident, uint32_t: its patch */
    size_t housed;        /* residents in those two */
    uint64_t version;     /* of the residents, then */
    mor_buffer claims;    /* for each resident */
    mor_buffer bids;      /* for each patch, the highest priority; 0 between steps */
    atomic_bool claimed;
    mor_list *additions; /* of mor_patch_addition, for each thread */
};

/* Gives the lattices, whose sizes are known by now, their patches. */
mor_status mor_lattices_open(mor_world *world);
void mor_lattices_free(mor_world *world);

/* Finds who stands where, if that may have changed. */
mor_status mor_lattice_update(mor_lattice *lattice);

/* Before the populations' commits: winners get their moves, and losers' daughters lapse. */
mor_status mor_claims_resolve(mor_lattice *lattice);

/* After them: applies the additions, and forgets the claims. */
mor_status mor_lattice_commit(mor_lattice *lattice);

/* Copies the patches around this rank's from their owners. */
mor_status mor_lattice_renew_halo(mor_lattice *lattice);

static inline size_t mor_patch_count(const mor_lattice *lattice)
{
    return lattice->patches->global.count;
}

static inline bool mor_patch_is_own(const mor_lattice *lattice, size_t patch)
{
    return patch - lattice->patches->first_patch < lattice->patches->count;
}

static inline int mor_patch_owner(const mor_lattice *lattice, size_t patch)
{
    return mor_plane_owner(lattice->world, lattice->shape.planes, patch / lattice->shape.pitch);
}

static inline size_t mor_lattice_patch_at(const mor_lattice *lattice, double x, double y, double z)
{
    return mor_cube_at(lattice->world->space.box.min, lattice->spacing, lattice->size,
                       (mor_vec3){x, y, z});
}

#endif

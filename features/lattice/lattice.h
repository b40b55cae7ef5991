/* A lattice: its patches, and who stands on them. Its hooks in feature.c keep it up to date, and
 * models use include/morula/lattice.h. */
#ifndef MOR_FEATURES_LATTICE_LATTICE_H
#define MOR_FEATURES_LATTICE_LATTICE_H

#include "core/agents/columns.h"
#include "core/cluster/slabs.h"

#include <morula/lattice.h>

/* Loops over residents ask for the patch of one that is so many rows ahead to be cached. */
enum { MOR_LOOK_AHEAD = 32 };

/* The numbers of the lattice's random streams, which feature.c claims. */
enum { MOR_LATTICE_CLAIM_STREAM = 4, MOR_LATTICE_PLACE_STREAM = 5 };

typedef struct mor_claim {
    uint32_t patch; /* + 1; 0 for no claim */
    bool for_daughter;
} mor_claim;

typedef struct mor_daughter_claim {
    mor_birth_rule rule;
    const void *context;
} mor_daughter_claim;

typedef struct mor_patch_addition {
    uint32_t patch;
    mor_column column;
    int32_t amount;
} mor_patch_addition;

struct mor_lattice {
    mor_world *world;
    mor_population *patches, *residents;
    mor_patch_grid grid;
    mor_slabs shape;
    mor_range halo;       /* the planes that this rank holds */
    mor_buffer occupants; /* for each patch, atomic_uint: a row + 1, or 0 */
    mor_buffer homes;     /* for each resident, uint32_t: its patch */
    size_t housed;        /* how many residents those two know of */
    uint64_t version;     /* of the residents' positions at that time */
    mor_buffer claims;    /* for each resident */
    mor_buffer daughters; /* of mor_daughter_claim, likewise */
    mor_buffer bids;      /* for each patch, the highest priority; 0 between steps */
    atomic_bool claimed;
    mor_sorter placing_order;
    mor_list *additions; /* of mor_patch_addition, for each thread */
};

/* Gives a lattice, whose size is known by now, its patches. */
mor_status mor_lattice_open(void *state);

/* Finds who stands where, if that may have changed. */
mor_status mor_lattice_update(void *state);

/* Copies the patches around this rank's from their owners. */
mor_status mor_lattice_renew_halo(void *state);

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
    return mor_cube_at(lattice->world->space.box.min, lattice->grid.spacing, lattice->grid.size,
                       (mor_vec3){x, y, z});
}

#endif

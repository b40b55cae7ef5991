/* Keeps the cells of each voxel in order of id, and composes them into the terms with which
 * splitting.h steps. Few cells change their voxel in a step, so only those voxels are composed
 * again. kernels_common/splitting/exchange.h has the arithmetic. */
#ifndef MOR_FEATURES_PHYSICELL_SUBSTRATES_OCCUPANTS_H
#define MOR_FEATURES_PHYSICELL_SUBSTRATES_OCCUPANTS_H

#include "features/physicell/substrates/splitting.h"

/* What the cells make of one substrate. */
typedef struct mor_composition {
    mor_buffer losses, gains, exposures, occupied; /* See mor_split_terms. */
    mor_buffer part_losses, part_gains; /* Each cell has its part; see mor_exchange_compose(). */
    atomic_bool has_gains;              /* Some cell has secreted it. */
} mor_composition;

/* It starts as zeros. */
typedef struct mor_occupants {
    mor_splitting *splittings;
    size_t substrates, count;
    mor_buffer compositions;
    mor_buffer rates;  /* Each cell has a mor_exchange_rates for each substrate. */
    mor_buffer places; /* Each cell's list is that of this place, or it is MOR_NOWHERE. */
    /* Each cell has two mor_occupant, and a byte that says which is in use. A cell that moves takes
     * the other, so its old list and its new one can be mended at once. */
    mor_buffer links, sides;
    mor_buffer firsts; /* Each place has the start of its list. */
    mor_buffer stale;  /* Each place has a byte that says whether it must be composed again. */
    bool has_stores;
} mor_occupants;

/* Gives the substrates their terms. Call mor_occupants_free() even after a failure. */
mor_status mor_occupants_open(mor_occupants *self, mor_splitting *splittings, size_t substrates,
                              bool has_stores);
void mor_occupants_free(mor_occupants *self);

/* Drops all cells, as is needed before any of them gets other rates. */
void mor_occupants_clear(mor_occupants *self);

/* Adds cells until there are `count`. Each must then be set. */
mor_status mor_occupants_grow(mor_occupants *self, size_t count);

/* Starts a cell, which is nowhere until it is moved, and returns its rates to be filled in. Threads
 * may call this and the next at once, for different cells. */
static inline mor_exchange_rates *mor_occupant_set(mor_occupants *self, size_t cell, uint64_t id)
{
    mor_occupant *links = (mor_occupant *)self->links.data + 2 * cell;
    links[0] = links[1] = (mor_occupant){id, MOR_NOWHERE, MOR_NOWHERE};
    ((uint32_t *)self->places.data)[cell] = MOR_NOWHERE;
    return (mor_exchange_rates *)self->rates.data + cell * self->substrates;
}

/* Gives the cells from `begin` on their places, or MOR_NOWHERE. A cell may be moved only once
 * before the next call of mor_occupants_compose(). */
void mor_occupants_move(mor_occupants *self, size_t begin, size_t count, const uint32_t *places);

/* Brings the terms up to date. A substrate's `terms.gains` is NULL until a cell has secreted it. */
void mor_occupants_compose(mor_occupants *self);

/* Adds what the first `count` cells have taken in the last mor_splittings_advance(), of so many
 * steps, to their stores. `stores` has an array for each substrate. */
void mor_occupants_fill_stores(const mor_occupants *self, size_t count, double *const *stores,
                               size_t steps, double voxel_volume);

#endif

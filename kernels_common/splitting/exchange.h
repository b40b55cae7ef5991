/* Kernel text: how the cells of a voxel secrete and take up in BioFVM's scheme. They act one after
 * another, in order of id, and each maps the voxel's value u to u - loss * u + gain. The
 * composition of such affine maps has the same form, so one loss and one gain stand for them all.
 */
#ifndef MOR_KERNELS_COMMON_SPLITTING_EXCHANGE_H
#define MOR_KERNELS_COMMON_SPLITTING_EXCHANGE_H

#include "kernels_common/fields/lattice.h"

/* The host includes this file without dialect.h. */
#ifndef MOR_GLOBAL
#define MOR_GLOBAL
#endif

/* This stands for no voxel, and ends a list of occupants. */
#define MOR_NOWHERE 0xffffffffU

/* A cell adds `supply` + `net_export` - `clearance` * u to its voxel in each minute. */
typedef struct mor_pc_flux {
    double clearance; /* um^3/min */
    double supply;    /* This is the secretion towards a target. */
    double net_export;
} mor_pc_flux;

MOR_MATHS_FN mor_pc_flux mor_flux_of(double volume, double secretion, double target, double uptake,
                                     double net_export)
{
    const mor_pc_flux flux = {volume * (secretion + uptake), volume * secretion * target,
                              net_export};
    return flux;
}

typedef struct mor_exchange_rates {
    double loss, gain;
} mor_exchange_rates;

/* The step is implicit in the secretion and the uptake, and explicit in the export. `scale` is its
 * length over the voxel's volume. A loss that a float could not hold changes no value, and counts
 * as none. */
MOR_MATHS_FN mor_exchange_rates mor_exchange_rates_of(mor_pc_flux flux, double scale)
{
    const double share = scale / (1 + scale * flux.clearance);
    const double loss = share * flux.clearance;
    const mor_exchange_rates rates = {fabs(loss) < 1e-30 ? 0 : loss,
                                      share * flux.supply + scale * flux.net_export};
    return rates;
}

/* Adds a cell to the map of those that act before it, and gives the cell's part of that map: its
 * loss and gain in terms of the value that the voxel's first cell finds. */
MOR_MATHS_FN mor_exchange_rates mor_exchange_compose(mor_exchange_rates *voxel,
                                                     mor_exchange_rates cell)
{
    const mor_exchange_rates part = {cell.loss - cell.loss * voxel->loss,
                                     cell.gain - cell.loss * voxel->gain};
    voxel->loss += part.loss;
    voxel->gain += part.gain;
    return part;
}

/* Gives a cell's store after some steps. A voxel's exposure is the sum over the steps of the value
 * that its first cell found. */
MOR_MATHS_FN double mor_store_after(double store, mor_exchange_rates part, double exposure,
                                    double steps, double voxel_volume)
{
    return store - voxel_volume * (steps * part.gain - part.loss * exposure);
}

/* The cells of a voxel are a linked list of these. */
typedef struct mor_occupant {
    uint64_t id;
    uint32_t next, place;
} mor_occupant;

/* Gives what follows `at` in the run of rising ids that it is in, or MOR_NOWHERE. */
MOR_MATHS_FN uint32_t mor_next_in_run(MOR_GLOBAL const mor_occupant *all, uint32_t at)
{
    const uint32_t next = all[at].next;
    return next != MOR_NOWHERE && all[next].id >= all[at].id ? next : MOR_NOWHERE;
}

/* Cuts a list after its first run of rising ids, and gives the rest. */
MOR_MATHS_FN uint32_t mor_cut_run(MOR_GLOBAL mor_occupant *all, uint32_t at)
{
    while (mor_next_in_run(all, at) != MOR_NOWHERE)
        at = all[at].next;
    const uint32_t rest = all[at].next;
    all[at].next = MOR_NOWHERE;
    return rest;
}

/* Puts a list in order of id, and gives its new start. This is a natural merge sort, which needs no
 * memory, and is quick both for a list that has gained one cell and for a crowded voxel. */
MOR_MATHS_FN uint32_t mor_occupants_sort(MOR_GLOBAL mor_occupant *all, uint32_t first)
{
    for (uint32_t merges = 2; merges > 1;) {
        uint32_t rest = first, last = MOR_NOWHERE;
        for (merges = 0; rest != MOR_NOWHERE; merges++) {
            uint32_t one = rest, other = mor_cut_run(all, one);
            if (other == MOR_NOWHERE && merges == 0)
                return first;
            rest = other == MOR_NOWHERE ? other : mor_cut_run(all, other);
            while (one != MOR_NOWHERE || other != MOR_NOWHERE) {
                const bool takes_one =
                    other == MOR_NOWHERE || (one != MOR_NOWHERE && all[one].id <= all[other].id);
                const uint32_t taken = takes_one ? one : other;
                one = takes_one ? all[taken].next : one;
                other = takes_one ? other : all[taken].next;
                if (last == MOR_NOWHERE)
                    first = taken;
                else
                    all[last].next = taken;
                last = taken;
            }
        }
    }
    return first;
}

#endif

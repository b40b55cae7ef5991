/* Kernel text: sums the requests of resident cells for each voxel, with the bits of
 * diffusion/field/source_terms.c. diffusion/device/gathering.c launches these kernels.
 *
 * The CPU sorts the requests by voxel. Its sum is in fixed point, though, so atomic additions give
 * the same, and need no list of the footprints' voxels, whose length is unknown. There are two
 * passes over the requests. The first counts each voxel's terms and finds the largest, which sets
 * the unit, and the second adds them. collect_terms() then lists the voxels that have any, and
 * clears their sums for the next round. */
#ifndef MOR_KERNELS_COMMON_FIELDS_GATHERING_H
#define MOR_KERNELS_COMMON_FIELDS_GATHERING_H

#include "kernels_common/dialect.h"

#include "kernels_common/cells/atomics.h"
#include "kernels_common/exchange/arguments.h"
#include "kernels_common/maths/limbs.h"

/* Copies a field's values to where cells read them, as readers get them. */
MOR_KERNEL void publish_field(MOR_GLOBAL double *published, MOR_GLOBAL const uint8_t *values,
                              mor_publish_shape shape)
{
    const uint32_t voxel = MOR_THREAD;
    if (voxel >= shape.voxels)
        return;
    const double value = shape.is_single ? ((MOR_GLOBAL const float *)values)[voxel]
                                         : ((MOR_GLOBAL const double *)values)[voxel];
    published[shape.start + voxel] = mor_clean_value(value, shape.floor, shape.lowest);
}

/* The words of a voxel's sum. One that has at most two terms keeps them as they are, in place of
 * the two halves. */
enum { LARGEST_TERM, LOW_HALF, HIGH_HALF };

/* Each kind that a round takes has a count and a sum for every voxel. */
typedef struct mor_term_list {
    MOR_GLOBAL uint32_t *counts;
    MOR_GLOBAL uint64_t *sums;
    uint32_t voxels, first_kind, taken;
    bool adds; /* This is the second pass. */
} mor_term_list;

/* Gives the place of a kind among those that a round takes, or -1. */
MOR_FN int32_t slot_of_kind(uint32_t first_kind, uint32_t taken, uint32_t kind)
{
    const uint32_t k = kind - first_kind;
    if (k >= MOR_ROUND_KINDS || !(taken >> k & 1))
        return -1;
    return (k > 0 && (taken & 1)) + (k > 1 && (taken & 2));
}

MOR_FN void add_in_fixed_point(MOR_GLOBAL uint64_t *sum, double amount)
{
    const mor_fixed_term term =
        mor_term_in_units(amount, 1 / mor_term_unit(mor_double_of(sum[LARGEST_TERM])));
    const uint64_t low = (uint64_t)term.whole << MOR_FRACTION_BITS | (uint64_t)term.fraction;
    const uint64_t before = MOR_ATOMIC_ADD_WORD(sum + LOW_HALF, low);
    const uint64_t high = ((uint64_t)term.whole >> (64 - MOR_FRACTION_BITS)) + (before + low < low);
    (void)MOR_ATOMIC_ADD_WORD(sum + HIGH_HALF, high);
}

/* Doubles of 0 or more order as their bits do. A held voxel needs only the largest. */
MOR_FN void mor_term_add(mor_term_list *terms, uint32_t kind, uint32_t voxel, double amount)
{
    const int32_t slot = slot_of_kind(terms->first_kind, terms->taken, kind);
    if (slot < 0)
        return;
    const uint64_t entry = (uint64_t)slot * terms->voxels + voxel;
    MOR_GLOBAL uint64_t *sum = terms->sums + MOR_VOXEL_SUM_WORDS * entry;
    if (!terms->adds) {
        const uint64_t bits = amount > 0 ? mor_bits_of(amount) : 0;
        (void)(MOR_ATOMIC_INCREMENT(terms->counts + entry));
        (void)MOR_ATOMIC_RAISE_WORD(sum + LARGEST_TERM, bits);
        return;
    }
    if (kind == MOR_HOLDS)
        return;
    if (terms->counts[entry] > MOR_MOST_PLAIN_TERMS) {
        add_in_fixed_point(sum, amount);
        return;
    }
    /* Two plain terms need no unit, so that word counts them, and its last bit tells them apart. */
    sum[LOW_HALF + (MOR_ATOMIC_ADD_WORD(sum + LARGEST_TERM, 1) & 1)] = mor_bits_of(amount);
}

#include "kernels_common/fields/surface.h"

MOR_FN void spread_over_footprint(mor_term_list *terms, const mor_voxel_lattice *shape,
                                  uint32_t kind, mor_voxel_ball ball, double amount)
{
    mor_footprint footprint;
    mor_footprint_cut(&footprint, shape, ball);
    mor_covered covered;
    double total = 0;
    MOR_FOR_COVERED (covered, footprint)
        total += covered.weight;
    MOR_FOR_COVERED (covered, footprint)
        mor_term_add(terms, kind, mor_voxel_number(shape, covered.place),
                     mor_amount_share(amount, covered.weight, total));
}

MOR_FN void note_misfits(MOR_GLOBAL mor_terms_outcome *outcome, const mor_round_shape *round,
                         uint32_t kind, mor_exchange_request asked)
{
    for (int misfit = 0; misfit < MOR_MISFITS; misfit++) {
        const double size = mor_misfit_of(MOR_PORTABLE_MATHS, &round->shape, round->diffusion, kind,
                                          asked.diameter, asked.amount, misfit);
        if (size > 0)
            (void)MOR_ATOMIC_RAISE_WORD(outcome->misfits + misfit, mor_bits_of(size));
    }
}

MOR_FN mor_term_list term_list_of(MOR_GLOBAL uint32_t *counts, MOR_GLOBAL uint64_t *sums,
                                  const mor_round_shape *round, uint32_t adds)
{
    mor_term_list terms = {0, 0, round->voxels, round->first_kind, round->taken, adds != 0};
    terms.counts = counts;
    terms.sums = sums;
    return terms;
}

/* Takes one pass over the requests of cells. Those for other fields and rounds are passed over. */
MOR_KERNEL void spread_requests(MOR_GLOBAL const uint8_t *exchanges, MOR_GLOBAL uint32_t *counts,
                                MOR_GLOBAL uint64_t *sums, MOR_GLOBAL mor_terms_outcome *outcomes,
                                mor_round_shape round, uint32_t count, uint32_t adds)
{
    if (MOR_THREAD >= count)
        return;
    const uint32_t kind =
        ((MOR_GLOBAL const uint32_t *)(exchanges + round.layout.targets))[MOR_THREAD] -
        round.first_target;
    const int32_t slot = slot_of_kind(round.first_kind, round.taken, kind);
    if (slot < 0)
        return;
    const mor_exchange_request asked =
        ((MOR_GLOBAL const mor_exchange_request *)(exchanges + round.layout.requests))[MOR_THREAD];
    const mor_voxel_lattice *shape = &round.shape;
    mor_term_list terms = term_list_of(counts, sums, &round, adds);
    if (!adds && mor_request_may_misfit(shape, kind, asked.diameter))
        note_misfits(outcomes + round.first_outcome + slot, &round, kind, asked);
    if (!shape->by_volume) {
        mor_term_add(&terms, kind, mor_voxel_number(shape, mor_voxel_holding(shape, asked.at)),
                     asked.amount);
        return;
    }
    const mor_surface_hold hold = {mor_voxel_ball_of(shape, asked.at, asked.diameter), asked.amount,
                                   round.surface_diffusion, round.dt};
    if (kind == MOR_HOLDS)
        mor_hold_surface(&terms, shape, &hold);
    else
        spread_over_footprint(&terms, shape, kind, hold.ball, asked.amount);
}

/* Takes one pass over the requests that the host has made for one kind of terms. */
MOR_KERNEL void tally_requests(MOR_GLOBAL const mor_voxel_request *requests,
                               MOR_GLOBAL uint32_t *counts, MOR_GLOBAL uint64_t *sums,
                               mor_round_shape round, mor_term_factors factors, uint32_t kind,
                               uint32_t count, uint32_t adds)
{
    mor_term_list terms = term_list_of(counts, sums, &round, adds);
    if (MOR_THREAD < count)
        mor_term_add(&terms, kind, (uint32_t)requests[MOR_THREAD].voxel,
                     mor_amount_weighted(requests[MOR_THREAD].amount, factors));
}

/* Rounds a 128-bit number below 2^126 to the nearest double. Its upper 63 or 64 bits are converted,
 * of which the last is set if any lower one is, so that it breaks a tie as those would. */
MOR_FN double round_halves(uint64_t high, uint64_t low)
{
    if (high == 0)
        return (double)low;
    const uint32_t shift = (uint32_t)(mor_bits_of((double)high) >> 52) - 1022;
    const uint64_t upper = high << (64 - shift) | low >> shift | (low << (64 - shift) != 0);
    return (double)upper * mor_two_to(shift);
}

MOR_FN double value_of_sum(MOR_GLOBAL const uint64_t *sum, uint32_t kind, uint32_t count)
{
    if (kind == MOR_HOLDS)
        return mor_double_of(sum[LARGEST_TERM]);
    if (count <= MOR_MOST_PLAIN_TERMS)
        return mor_double_of(sum[LOW_HALF]) + mor_double_of(sum[HIGH_HALF]);
    return mor_term_from_units(round_halves(sum[HIGH_HALF], sum[LOW_HALF]),
                               mor_term_unit(mor_double_of(sum[LARGEST_TERM])));
}

/* Gives what some numbers add to this lane's limb of an exact sum. */
MOR_FN int64_t share_of_lane(MOR_LOCAL const double *numbers, uint32_t count)
{
    int64_t share = 0;
    for (uint32_t k = 0; MOR_LANE < MOR_LIMBS && k < count; k++)
        share += mor_limb_share(numbers[k], MOR_LANE);
    return share;
}

/* Lists the voxels that have terms of one kind, in no particular order, and adds them to the limbs
 * of their total. The total of holds is their count. */
MOR_KERNEL void collect_terms(MOR_GLOBAL uint32_t *counts, MOR_GLOBAL uint64_t *sums,
                              MOR_GLOBAL uint32_t *voxels, MOR_GLOBAL uint8_t *values,
                              MOR_GLOBAL mor_terms_outcome *outcomes, MOR_GLOBAL uint64_t *limbs,
                              mor_round_shape round, uint32_t kind)
{
    MOR_SHARED double found[MOR_GROUP_SIZE];
    MOR_SHARED uint32_t found_count, start;
    const uint32_t slot = (uint32_t)slot_of_kind(round.first_kind, round.taken, kind);
    const uint32_t voxel = MOR_THREAD, outcome = round.first_outcome + slot;
    const uint64_t entry = (uint64_t)slot * round.voxels + voxel;
    const uint32_t count = voxel < round.voxels ? counts[entry] : 0;
    if (MOR_LANE == 0)
        found_count = 0;
    MOR_BARRIER();
    double value = 0;
    uint32_t place = 0;
    if (count > 0) {
        MOR_GLOBAL uint64_t *sum = sums + MOR_VOXEL_SUM_WORDS * entry;
        value = mor_term_capped(value_of_sum(sum, kind, count));
        counts[entry] = 0;
        sum[LARGEST_TERM] = sum[LOW_HALF] = sum[HIGH_HALF] = 0;
        place = MOR_ATOMIC_INCREMENT(&found_count);
        found[place] = kind == MOR_HOLDS ? 1 : value;
    }
    MOR_BARRIER();
    if (MOR_LANE == MOR_GROUP_SIZE - 1 && found_count > 0)
        start = (uint32_t)MOR_ATOMIC_ADD_WORD(&outcomes[outcome].count, found_count);
    const int64_t share = share_of_lane(found, found_count);
    if (share != 0)
        (void)MOR_ATOMIC_ADD_WORD(limbs + (outcome * MOR_LIMBS + MOR_LANE), share);
    MOR_BARRIER();
    if (count == 0)
        return;
    voxels[start + place] = voxel;
    if (round.is_single)
        ((MOR_GLOBAL float *)values)[start + place] = (float)mor_term_stored(kind, value, round.dt);
    else
        ((MOR_GLOBAL double *)values)[start + place] = mor_term_stored(kind, value, round.dt);
}

/* Each group rounds the limbs of one outcome to its total. */
MOR_KERNEL void round_totals(MOR_GLOBAL mor_terms_outcome *outcomes,
                             MOR_GLOBAL const uint64_t *limbs)
{
    MOR_SHARED int64_t own[MOR_LIMBS];
    if (MOR_LANE < MOR_LIMBS)
        own[MOR_LANE] = (int64_t)limbs[MOR_GROUP * MOR_LIMBS + MOR_LANE];
    MOR_BARRIER();
    if (MOR_LANE == 0)
        outcomes[MOR_GROUP].total = mor_limbs_value(own);
}

/* Joins the measures of a field's pieces as mor_extremes_total() does, and puts the result after
 * them. It is launched as a single group. */
MOR_KERNEL void join_pieces(MOR_GLOBAL double *pieces, uint32_t count)
{
    MOR_SHARED double sums[MOR_GROUP_SIZE], mins[MOR_GROUP_SIZE], maxes[MOR_GROUP_SIZE];
    MOR_SHARED int64_t limbs[MOR_LIMBS];
    const uint32_t lane = MOR_LANE;
    double min = MOR_INFINITY, max = -MOR_INFINITY;
    bool is_finite = true;
    int64_t limb = 0;
    for (uint32_t first = 0; first < count; first += MOR_GROUP_SIZE) {
        if (first + lane < count) {
            MOR_GLOBAL const double *piece = pieces + 3 * (uint64_t)(first + lane);
            is_finite = is_finite && isfinite(piece[0]);
            sums[lane] = piece[0];
            min = fmin(min, piece[1]);
            max = fmax(max, piece[2]);
        }
        MOR_BARRIER();
        limb +=
            share_of_lane(sums, count - first < MOR_GROUP_SIZE ? count - first : MOR_GROUP_SIZE);
        MOR_BARRIER();
    }
    if (lane < MOR_LIMBS)
        limbs[lane] = limb;
    sums[lane] = is_finite;
    mins[lane] = min;
    maxes[lane] = max;
    MOR_BARRIER();
    if (lane > 0)
        return;
    for (uint32_t k = 1; k < MOR_GROUP_SIZE; k++) {
        is_finite = is_finite && sums[k] != 0;
        min = fmin(min, mins[k]);
        max = fmax(max, maxes[k]);
    }
    MOR_GLOBAL double *all = pieces + 3 * (uint64_t)count;
    all[0] = is_finite ? mor_limbs_value(limbs) : MOR_NAN;
    all[1] = min;
    all[2] = max;
}

#endif

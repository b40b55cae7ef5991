/* Kernel text: the rules by which the requests of agents become one source term for each voxel.
 * diffusion/field/source_terms.c follows them on the CPU, and exchange/gathering.h on a device. */
#ifndef MOR_KERNELS_COMMON_FIELDS_TERMS_H
#define MOR_KERNELS_COMMON_FIELDS_TERMS_H

#include "kernels_common/fields/footprint.h"
#include "kernels_common/maths/functions.h"

/* The kinds of a field's terms. The sinks that saturate follow the linear ones, by their number. */
enum { MOR_DEPOSITS, MOR_HOLDS, MOR_SINKS };

/* These tell how badly the voxels fit the agents that use them. Notices rest on them. */
typedef enum mor_misfit {
    MOR_WIDE_HOLDER,   /* The diameter of an agent that holds one voxel, in voxels. */
    MOR_NARROW_HOLDER, /* The spacing, in diameters of an agent that holds voxels. */
    MOR_STARVATION,    /* The share by which a wide agent's uptake lowers its one voxel too far. */
    MOR_MISFITS
} mor_misfit;

/* Converts the number that a model has given to the field's units. */
MOR_MATHS_FN double mor_amount_of(uint32_t kind, double given, double diameter, double voxel_volume)
{
    if (kind == MOR_HOLDS)
        return given;
    return (kind == MOR_DEPOSITS ? given : given * mor_sphere_volume(diameter)) / voxel_volume;
}

MOR_MATHS_FN bool mor_amount_is_valid(double given, double amount)
{
    return given >= 0 && isfinite(amount);
}

/* An amount of 0 changes nothing, but a voxel can be held at 0. */
MOR_MATHS_FN bool mor_amount_counts(uint32_t kind, double amount)
{
    return amount > 0 || kind == MOR_HOLDS;
}

/* Gives the part of an amount that goes to one voxel of a footprint. */
MOR_MATHS_FN double mor_amount_share(double amount, double weight, double total_weight)
{
    return amount * (weight / total_weight);
}

/* A bath or a mask asks the same of many voxels, but for a weight of each. */
typedef struct mor_term_factors {
    double rate, value, time;
} mor_term_factors;

MOR_MATHS_FN double mor_amount_weighted(double weight, mor_term_factors factors)
{
    return weight * factors.rate * factors.value * factors.time;
}

/* Says whether a request has a misfit: it holds, or is wide and takes up from one voxel. */
MOR_MATHS_FN bool mor_request_may_misfit(const mor_voxel_lattice *shape, uint32_t kind,
                                         double diameter)
{
    return kind == MOR_HOLDS ||
           (kind != MOR_DEPOSITS && !shape->by_volume && diameter > 1.5 * shape->spacing);
}

/* Gives one misfit of such a request. */
MOR_MATHS_FN double mor_misfit_of(mor_maths maths, const mor_voxel_lattice *shape, double diffusion,
                                  uint32_t kind, double diameter, double amount, int misfit)
{
    const double spacing = shape->spacing, width = diameter / spacing;
    if ((kind == MOR_HOLDS) == (misfit == MOR_STARVATION))
        return 0;
    if (misfit == MOR_WIDE_HOLDER)
        return shape->by_volume ? 0 : width;
    if (misfit == MOR_NARROW_HOLDER)
        return width > 0 ? 1 / width : 0;
    /* A sink lowers the level by its strength times a resistance, which comes from the Green's
     * function: at the one voxel, and on average over a ball or a disc of the agent's size. */
    const double one = mor_voxel_radius(shape->dimensions);
    const double resistance = shape->dimensions == 2
                                  ? mor_log(maths, 0.39 * width / one) / (2 * MOR_PI)
                                  : (1 / one - 2.4 / width) / (4 * MOR_PI);
    const double drop = amount * spacing * spacing * resistance;
    return drop / (drop + diffusion);
}

/* The requests for one voxel are summed so that their order cannot matter. Two commute as they are.
 * More are added in 128-bit fixed point, with 94 bits below the leading bit of the largest. */
enum { MOR_MOST_PLAIN_TERMS = 2, MOR_FRACTION_BITS = 48 };

/* Gives the unit of the whole parts of such a sum, of which the largest has 47 bits. */
MOR_MATHS_FN double mor_term_unit(double largest)
{
    const double least = mor_two_to(-900);
    return mor_double_of(mor_bits_of(largest > least ? largest : least) >> 52 << 52) *
           mor_two_to(-46);
}

typedef struct mor_fixed_term {
    int64_t whole, fraction;
} mor_fixed_term;

MOR_MATHS_FN mor_fixed_term mor_term_in_units(double amount, double per_unit)
{
    const double units = amount * per_unit;
    const int64_t whole = (int64_t)units;
    const mor_fixed_term term = {
        whole, (int64_t)((units - (double)whole) * mor_two_to(MOR_FRACTION_BITS))};
    return term;
}

/* Takes the 128 bits of a sum, rounded to a double. */
MOR_MATHS_FN double mor_term_from_units(double fractions, double unit)
{
    return fractions * mor_two_to(-MOR_FRACTION_BITS) * unit;
}

/* The cap keeps the total over all voxels finite. */
MOR_MATHS_FN double mor_term_capped(double sum)
{
    return fmin(sum, 1e300);
}

/* Gives what is stored for a voxel. A sink is a rate times the step, and must fit a float. */
MOR_MATHS_FN double mor_term_stored(uint32_t kind, double sum, double dt)
{
    return kind >= MOR_SINKS ? fmin(sum * dt, 1e37) : sum;
}

#endif

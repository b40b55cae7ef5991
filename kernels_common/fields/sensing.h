/* Kernel text: what an agent senses of a field, which is its own voxel or the mean over those that
 * it covers. The includer first defines the type mor_readable_field, and mor_read_voxel(), which
 * gives a voxel's value as readers get it. */
#ifndef MOR_KERNELS_COMMON_FIELDS_SENSING_H
#define MOR_KERNELS_COMMON_FIELDS_SENSING_H

#include "kernels_common/fields/footprint.h"

MOR_MATHS_FN double mor_level_in_voxel(const mor_readable_field *field,
                                       const mor_voxel_lattice *shape, mor_voxel_place place)
{
    return mor_read_voxel(field, mor_voxel_number(shape, place));
}

MOR_MATHS_FN double mor_level_in_ball(const mor_readable_field *field,
                                      const mor_voxel_lattice *shape, mor_voxel_ball ball)
{
    mor_footprint footprint;
    mor_footprint_cut(&footprint, shape, ball);
    double sum = 0, total = 0;
    mor_covered covered;
    MOR_FOR_COVERED (covered, footprint) {
        sum += covered.weight * mor_level_in_voxel(field, shape, covered.place);
        total += covered.weight;
    }
    return total > 0 ? sum / total : 0;
}

MOR_MATHS_FN double mor_derivative_along(const mor_readable_field *field, mor_field_noise noise,
                                         double spacing, mor_flanks flanks, uint32_t voxel,
                                         int32_t stride)
{
    const double low = mor_read_voxel(field, voxel + (uint32_t)(flanks.back * stride));
    const double high = mor_read_voxel(field, voxel + (uint32_t)(flanks.on * stride));
    return mor_derivative(low, high, flanks.apart * spacing, noise);
}

MOR_MATHS_FN mor_vec3 mor_gradient_in_voxel(const mor_readable_field *field,
                                            const mor_voxel_lattice *shape, mor_field_noise noise,
                                            mor_voxel_place place)
{
    const uint32_t voxel = mor_voxel_number(shape, place);
    const double spacing = shape->spacing;
    mor_vec3 gradient = mor_vec3_zero();
    gradient.x =
        mor_derivative_along(field, noise, spacing, mor_flanks_of(shape->x, place.x), voxel, 1);
    gradient.y = mor_derivative_along(field, noise, spacing, mor_flanks_of(shape->y, place.y),
                                      voxel, shape->x.size);
    if (shape->z.size > 1)
        gradient.z = mor_derivative_along(field, noise, spacing, mor_flanks_of(shape->z, place.z),
                                          voxel, shape->x.size * shape->y.size);
    return gradient;
}

/* Sensing with the weights of secretion makes an agent's own cloud cancel, so it does not chase
 * itself. What is left of terms that cancel is round-off, and counts as no gradient. */
MOR_MATHS_FN mor_vec3 mor_gradient_in_ball(const mor_readable_field *field,
                                           const mor_voxel_lattice *shape, mor_field_noise noise,
                                           mor_voxel_ball ball)
{
    mor_footprint footprint;
    mor_footprint_cut(&footprint, shape, ball);
    mor_vec3 sum = mor_vec3_zero();
    double total = 0, size = 0; /* The terms of the sum have this size, without their signs. */
    mor_covered covered;
    MOR_FOR_COVERED (covered, footprint) {
        const mor_vec3 term = mor_vec3_scale(
            mor_gradient_in_voxel(field, shape, noise, covered.place), covered.weight);
        sum = mor_vec3_add(sum, term);
        size += fabs(term.x) + fabs(term.y) + fabs(term.z);
        total += covered.weight;
    }
    const double least = total * noise.least / (2 * shape->spacing) + size * noise.rounding;
    return mor_vec3_length(sum) > least ? mor_vec3_scale(sum, 1 / total) : mor_vec3_zero();
}

#endif

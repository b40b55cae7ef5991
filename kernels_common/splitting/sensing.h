/* Kernel text: what a resident cell senses of a PhysiCell project's substrates, with the bits of
 * mor_field_gradient(). A program cannot have both this and fields/exchange.h. */
#ifndef MOR_KERNELS_COMMON_SPLITTING_SENSING_H
#define MOR_KERNELS_COMMON_SPLITTING_SENSING_H

#include "kernels_common/dialect.h"

#include "kernels_common/splitting/view.h"

/* This is an array of a substrate's precision, in either buffer. */
typedef struct mor_readable_field {
    MOR_GLOBAL const uint8_t *values;
    bool is_single;
} mor_readable_field;

MOR_FN double mor_read_voxel(const mor_readable_field *field, uint32_t voxel)
{
    return field->is_single ? ((MOR_GLOBAL const float *)field->values)[voxel]
                            : ((MOR_GLOBAL const double *)field->values)[voxel];
}

#include "kernels_common/fields/sensing.h"

MOR_FN mor_readable_field mor_swept_values(MOR_GLOBAL const mor_swept_view *fields,
                                           uint32_t substrate)
{
    const mor_readable_field values = {(MOR_GLOBAL const uint8_t *)fields +
                                           fields[substrate].values,
                                       fields[substrate].is_single != 0};
    return values;
}

MOR_FN mor_vec3 mor_pc_gradient(MOR_GLOBAL const mor_swept_view *fields, uint32_t substrate,
                                mor_vec3 at)
{
    const mor_readable_field values = mor_swept_values(fields, substrate);
    const mor_voxel_lattice shape = fields[substrate].shape;
    return mor_gradient_in_voxel(&values, &shape, fields[substrate].noise,
                                 mor_voxel_holding(&shape, at));
}

#endif

/* Kernel text: the geometry of a division that keeps the volume and its centre, after BioDynaMo's
 * Cell::Divide. mor_birth_divide() and the model `tissue` call it. */
#ifndef MOR_KERNELS_COMMON_MATHS_HALVES_H
#define MOR_KERNELS_COMMON_MATHS_HALVES_H

#include "kernels_common/maths/random.h"

#ifdef MOR_KERNEL
typedef struct mor_division {
    double spread, share, square;
} mor_division;
#else
#include <morula/behaviour.h>
#endif

/* This does what mor_division_default() does. */
MOR_MATHS_FN mor_division mor_usual_division(void)
{
    const mor_division usual = {0.1, 0.5, 0};
    return usual;
}

/* For the mother and then her daughter: the share of the volume, and the move of the centre. */
typedef struct mor_halves {
    double shares[2];
    mor_vec3 shifts[2];
} mor_halves;

MOR_MATHS_FN mor_halves mor_halves_draw(mor_division how, double diameter, mor_random *random)
{
    const double ratio = mor_random_uniform(random, 1 - how.spread, 1 + how.spread);
    const mor_vec3 axis = mor_random_direction(random);
    const double radius = diameter / 2;
    const double apart = how.share * radius + how.square * radius * radius;
    const mor_halves halves = {{1 / (1 + ratio), ratio / (1 + ratio)},
                               {mor_vec3_scale(axis, -apart * ratio / (1 + ratio)),
                                mor_vec3_scale(axis, apart / (1 + ratio))}};
    return halves;
}

#endif

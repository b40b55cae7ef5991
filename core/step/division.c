/* Division that keeps the volume and its centre, after BioDynaMo's Cell::Divide. */
#include "core/step/division.h"

#include "core/base/maths.h"
#include "core/step/births.h"

#include <math.h>

mor_division mor_division_default(void)
{
    return (mor_division){.spread = 0.1, .share = 0.5};
}

static void shift(const mor_birth *birth, size_t row, mor_vec3 by)
{
    birth->x[row] += by.x;
    birth->y[row] += by.y;
    birth->z[row] += by.z;
}

mor_halves mor_halves_draw(const mor_division *how, double diameter, mor_random *random)
{
    const mor_division rule = how ? *how : mor_division_default();
    const double ratio = mor_random_uniform(random, 1 - rule.spread, 1 + rule.spread);
    const mor_vec3 axis = mor_random_direction(random);
    const double radius = diameter / 2;
    const double apart = rule.share * radius + rule.square * radius * radius;
    return (mor_halves){{1 / (1 + ratio), ratio / (1 + ratio)},
                        {mor_vec3_scale(axis, -apart * ratio / (1 + ratio)),
                         mor_vec3_scale(axis, apart / (1 + ratio))}};
}

void mor_birth_split(mor_birth *birth, mor_halves halves)
{
    const double diameter = birth->diameter[birth->mother];
    const size_t rows[] = {birth->mother, birth->daughter};
    for (int k = 0; k < 2; k++) {
        birth->diameter[rows[k]] =
            diameter * mor_cbrt(mor_maths_of(&birth->random), halves.shares[k]);
        shift(birth, rows[k], halves.shifts[k]);
    }
}

void mor_birth_divide(mor_birth *birth, const mor_division *how)
{
    mor_population *population = ((mor_birth_data *)birth)->population;
    if (population->divide)
        population->divide(population, birth, how);
    else
        mor_birth_split(birth,
                        mor_halves_draw(how, birth->diameter[birth->mother], &birth->random));
}

static void divide(mor_birth *birth, const void *how)
{
    mor_birth_divide(birth, how);
}

void mor_batch_divide(mor_batch *batch, size_t i, const mor_division *how)
{
    mor_batch_spawn(batch, i, divide, how);
}

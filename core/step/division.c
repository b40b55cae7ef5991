/* The public calls that divide a cell. */
#include "core/step/births.h"

mor_division mor_division_default(void)
{
    return mor_usual_division();
}

static void shift(const mor_birth *birth, size_t row, mor_vec3 by)
{
    birth->x[row] += by.x;
    birth->y[row] += by.y;
    birth->z[row] += by.z;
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
        mor_birth_split(birth, mor_halves_draw(how ? *how : mor_division_default(),
                                               birth->diameter[birth->mother], &birth->random));
}

static void divide(mor_birth *birth, const void *how)
{
    mor_birth_divide(birth, how);
}

bool mor_birth_is_division(const mor_birth_request *request, mor_division *how)
{
    if (request->rule == divide)
        *how = request->context ? *(const mor_division *)request->context : mor_usual_division();
    return request->rule == divide;
}

void mor_batch_divide(mor_batch *batch, size_t i, const mor_division *how)
{
    mor_batch_spawn(batch, i, divide, how);
}

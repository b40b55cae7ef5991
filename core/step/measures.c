/* Stock measures for series.csv. */
#include "core/step/reducer.h"

#include <math.h>
#include <morula/series.h>

double mor_measure_value(mor_sim *sim, void *value)
{
    return *(const double *)value;
}

double mor_measure_count(mor_sim *sim, void *population)
{
    return (double)mor_population_count(population);
}

double mor_measure_births(mor_sim *sim, void *population)
{
    return (double)((const mor_population *)population)->births;
}

double mor_measure_deaths(mor_sim *sim, void *population)
{
    return (double)((const mor_population *)population)->deaths;
}

MOR_WIDE static void volumes(mor_batch *batch, double *values, const void *context)
{
    const double *diameter = mor_batch_real(batch, MOR_DIAMETER);
    for (size_t i = 0; i < batch->count; i++)
        values[i] = mor_sphere_volume(diameter[i]);
}

double mor_measure_volume(mor_sim *sim, void *population)
{
    mor_summary summary;
    if (mor_resident_reduce(population, (mor_stock_term){MOR_TERM_VOLUME, MOR_DIAMETER, 0},
                            &summary))
        return summary.sum;
    return mor_population_reduce(population, volumes, NULL).sum;
}

double mor_measure_mean_diameter(mor_sim *sim, void *population)
{
    return mor_column_reduce(population, MOR_DIAMETER).mean;
}

MOR_WIDE static void squared_distances(mor_batch *batch, double *values, const void *context)
{
    const double *at = context;
    const mor_vec3 centre = {at[0], at[1], at[2]};
    const double *x = mor_batch_real(batch, MOR_X), *y = mor_batch_real(batch, MOR_Y),
                 *z = mor_batch_real(batch, MOR_Z);
    for (size_t i = 0, count = batch->count; i < count; i++) {
        const mor_vec3 offset = mor_vec3_subtract((mor_vec3){x[i], y[i], z[i]}, centre);
        values[i] = mor_vec3_dot(offset, offset);
    }
}

double mor_measure_gyration_radius(mor_sim *sim, void *population)
{
    mor_summary summary;
    if (mor_resident_reduce(population, (mor_stock_term){MOR_TERM_SPREAD, MOR_X, 0}, &summary))
        return sqrt(summary.mean);
    double centre[3];
    for (int axis = 0; axis < 3; axis++)
        centre[axis] = mor_column_reduce(population, MOR_X + axis).mean;
    return sqrt(mor_population_reduce(population, squared_distances, centre).mean);
}

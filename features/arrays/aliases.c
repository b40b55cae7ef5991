/* The other spellings in arrays.h, which released programs call. */
#include "core/agents/population.h"

#include <morula/arrays.h>

mor_status mor_rows_settle(mor_population *population)
{
    return mor_rows_synchronise(population);
}

void mor_term_slope(mor_batch *batch, double *values, const void *slope)
{
    const mor_slope *given = slope;
    mor_term_gradient(batch, values, &(mor_gradient_component){given->field, given->axis});
}

void mor_term_lot(mor_batch *batch, double *values, const void *lot)
{
    const mor_lot *given = lot;
    mor_term_random(batch, values, &(mor_draw_key){given->step, given->number});
}

static mor_bulk_request request_of(const mor_deeds *deeds)
{
    return (mor_bulk_request){(mor_request_kind)deeds->deed, deeds->subject, deeds->values};
}

void mor_batch_do(mor_batch *batch, const mor_deeds *deeds)
{
    const mor_bulk_request request = request_of(deeds);
    mor_batch_request(batch, &request);
}

mor_status mor_population_do(mor_population *population, const mor_deeds *deeds, size_t count)
{
    if (!population)
        return MOR_ERR_ARGUMENT;
    mor_buffer requests = {0};
    MOR_TRY(
        mor_buffer_reserve(&requests, count, sizeof(mor_bulk_request), &population->world->error));
    for (size_t i = 0; i < count; i++)
        ((mor_bulk_request *)requests.data)[i] = request_of(&deeds[i]);
    const mor_status status = mor_population_request(population, requests.data, count);
    mor_buffer_free(&requests);
    return status;
}

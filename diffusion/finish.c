/* The last pass over a field's voxels. */
#include "diffusion/grid.h"

#include "core/numbers.h"

enum { GRAIN = 16384 };

typedef struct finish_job {
    const mor_propagator *step;
    char *values;
    const char *response;
    double scale;
    mor_extremes *pieces;
} finish_job;

mor_extremes mor_extremes_merge(const mor_extremes *pieces, size_t count)
{
    mor_extremes all = pieces[0];
    for (size_t i = 1; i < count; i++)
        all = (mor_extremes){all.sum + pieces[i].sum, MOR_MIN(all.min, pieces[i].min),
                             MOR_MAX(all.max, pieces[i].max)};
    return all;
}

static void finish_span(void *context, size_t begin, size_t end, int thread)
{
    const finish_job *job = context;
    const size_t offset = begin * mor_real_size(job->step->precision);
    job->pieces[begin / GRAIN] = job->step->kernel->finish(
        job->values + offset, job->response ? job->response + offset : NULL, job->scale,
        end - begin);
}

mor_status mor_voxels_finish(mor_world *world, const mor_propagator *step,
                             mor_field_scratch *scratch, void *values, const void *response,
                             double scale, mor_extremes *found)
{
    const size_t pieces = mor_divide_up(step->grid->voxels, GRAIN);
    MOR_TRY(mor_buffer_reserve(&scratch->pieces, pieces, sizeof(mor_extremes), &world->error));
    mor_team_for(&world->team, step->grid->voxels, GRAIN, finish_span,
                 &(finish_job){step, values, response, scale, scratch->pieces.data});
    *found = mor_extremes_merge(scratch->pieces.data, pieces);
    return MOR_OK;
}

#include "features/physicell/cells/starting.h"

#include "core/agents/additions.h"
#include "core/domains/migration.h"
#include "features/physicell/cells/changes.h"
#include "features/physicell/project/starting_values.h"

enum { KEPT_TOGETHER = 65536 };

static void set_value(mor_pc_cell cell, size_t channel, double value)
{
    if (channel != PC_VOLUME_CHANNEL) {
        *mor_pc_column_real(cell, cell.all->channels[channel]) = value;
        return;
    }
    mor_pc_resize(cell, value);
    MOR_WRITE_AS(double, cell.all->population, MOR_DIAMETER)
    [cell.row] = mor_diameter_of(cell.all->population->world->maths, value);
}

static mor_status draw_values(mor_pc_cell cell)
{
    mor_population *population = cell.all->population;
    mor_random random =
        mor_world_random(population->world, mor_ids(population)[cell.row], PC_DISTRIBUTION_STREAM);
    for (const mor_pc_distribution *from = mor_pc_definition_of(cell)->distributions; from;
         from = from->next) {
        double value;
        MOR_TRY(mor_pc_draw_value(cell.all->project, from, &random, &value));
        set_value(cell, from->channel, value);
    }
    return MOR_OK;
}

/* Every rank makes every cell, and now and then drops all but its share. */
typedef struct maker {
    mor_pc_cells *all;
    size_t kept;
    mor_pc_cell last; /* of those that the table lists */
} maker;

static mor_status add_cell(maker *job, int32_t type, mor_pc_cell *cell)
{
    mor_population *population = job->all->population;
    if (population->count - job->kept >= KEPT_TOGETHER) {
        mor_rows_keep_share(population, job->kept);
        job->kept = population->count;
    }
    MOR_TRY(mor_row_add_on_all_ranks(population, type));
    *cell = (mor_pc_cell){job->all, population->count - 1};
    mor_pc_start(*cell);
    return MOR_OK;
}

static mor_status scatter(maker *job, int32_t type)
{
    const mor_pc_project *project = job->all->project;
    mor_population *population = job->all->population;
    for (size_t i = 0; i < project->scattered; i++) {
        mor_pc_cell cell;
        MOR_TRY(add_cell(job, type, &cell));
        mor_random random =
            mor_world_random(population->world, mor_ids(population)[cell.row], MOR_STREAM_SCATTER);
        for (int axis = 0; axis < project->dimensions; axis++)
            *mor_pc_column_real(cell, MOR_X + axis) =
                mor_random_uniform(&random, project->domain.min[axis], project->domain.max[axis]);
        MOR_TRY(draw_values(cell));
    }
    return MOR_OK;
}

static mor_status add_listed(void *context, int32_t type, const double at[3])
{
    maker *job = context;
    MOR_TRY(add_cell(job, type, &job->last));
    for (int axis = 0; axis < job->all->project->dimensions; axis++)
        *mor_pc_column_real(job->last, MOR_X + axis) = at[axis];
    return MOR_OK;
}

static void set_listed(void *context, size_t channel, double value)
{
    set_value(((maker *)context)->last, channel, value);
}

static void set_listed_column(void *context, mor_column column, double value)
{
    const mor_pc_cell cell = ((maker *)context)->last;
    mor_population *population = cell.all->population;
    if (population->columns[column].def.kind == MOR_REAL) {
        *mor_pc_column_real(cell, column) = value;
        return;
    }
    int32_t *numbers = MOR_WRITE_AS(int32_t, population, column);
    numbers[cell.row] = (int32_t)value;
}

static mor_status finish_listed(void *context)
{
    return draw_values(((maker *)context)->last);
}

mor_status mor_pc_cells_populate(mor_pc_cells *all)
{
    const mor_pc_project *project = all->project;
    maker job = {.all = all, .kept = all->population->count};
    MOR_TRY(mor_population_reserve(all->population, project->scattered *
                                                        mor_pc_count(project, PC_OF_TYPE) /
                                                        (size_t)mor_ranks(all->population->world)));
    for (size_t type = 0; type < mor_pc_count(project, PC_OF_TYPE); type++)
        MOR_TRY(scatter(&job, (int32_t)type));
    if (project->cells_path)
        mor_pc_read_listed_cells(project, &(mor_pc_cell_maker){.context = &job,
                                                               .add = add_listed,
                                                               .set = set_listed,
                                                               .set_column = set_listed_column,
                                                               .finish = finish_listed});
    mor_rows_keep_share(all->population, job.kept);
    return mor_error_status(&all->population->world->error);
}

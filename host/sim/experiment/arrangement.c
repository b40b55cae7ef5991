/* Series that say where the living cells of each type are: how far they are spread, how closely
 * they are packed, and how well they are mixed with other types. The variables of their equations
 * get a mean and a standard deviation. `morula converge` asks for all these. */
#include "host/sim/experiment/experiment.h"

#include "core/agents/columns.h"
#include "core/neighbours/neighbourhood.h"
#include "host/formats/binary/archive.h"
#include "host/sim/experiment/census.h"
#include "host/sim/file_hooks.h"
#include "host/sim/notices.h"
#include "host/sim/series.h"

#include <morula/keys.h>

enum { SPREAD, PACKING, MIXING, MEASURES };
enum { MEAN, DEVIATION, MOMENTS };

/* A neighbour's weight is 1 where the two just touch, and falls in a straight line to 0 at this
 * many times that distance. So no series jumps when a cell moves a little. */
#define REACH 1.5

/* No cell counts as larger than this many mean diameters, so that a giant cannot slow the search.
 */
#define MOST_SIZE 3.0

typedef struct variable {
    int32_t type;
    mor_column column;
} variable;

typedef struct arrangement {
    mor_sim *sim;
    int64_t every;
    mor_neighbourhood *near;
    mor_words names; /* of the types that are measured */
    mor_list variables;
    uint64_t period;                /* of `every` steps, from 1, in which the values were taken */
    double values[MOR_MOST_SERIES]; /* the measures of each type, then those of each variable */
} arrangement;

typedef struct survey {
    const mor_population *cells;
    const mor_neighbourhood *near;
    double largest; /* diameter that counts */
    int32_t type;
    mor_column column;
    double centre;
    bool others_only;
} survey;

static bool is_alive(const mor_population *cells, size_t row)
{
    return !cells->dead || !MOR_READ_AS(int32_t, cells, cells->dead)[row];
}

static bool takes(const survey *job, const mor_batch *cells, size_t i)
{
    return cells->type[i] == job->type && is_alive(job->cells, cells->first + i);
}

static void members(mor_batch *cells, double *values, const void *job)
{
    for (size_t i = 0; i < cells->count; i++)
        values[i] = takes(job, cells, i);
}

static void offsets(mor_batch *cells, double *values, const void *context)
{
    const survey *job = context;
    const double *at = mor_batch_real(cells, job->column);
    for (size_t i = 0; i < cells->count; i++)
        values[i] = takes(job, cells, i) ? at[i] - job->centre : 0;
}

static void squared_offsets(mor_batch *cells, double *values, const void *job)
{
    offsets(cells, values, job);
    for (size_t i = 0; i < cells->count; i++)
        values[i] *= values[i];
}

static double weight_around(const survey *job, mor_batch *cells, size_t i)
{
    const mor_neighbours near = mor_batch_neighbours(cells, i, job->near);
    const double *diameters = mor_diameters(job->cells);
    const int32_t *types = MOR_READ_AS(int32_t, job->cells, MOR_TYPE);
    const double own = fmin(cells->diameter[i], job->largest);
    double sum = 0;
    for (const mor_neighbour *other = near.at; other < near.at + near.count; other++) {
        const double touching = (own + fmin(diameters[other->row], job->largest)) / 2;
        if (other->distance < REACH * touching && is_alive(job->cells, other->row) &&
            !(job->others_only && types[other->row] == job->type))
            sum += (REACH - other->distance / touching) / (REACH - 1);
    }
    return sum;
}

static void weights(mor_batch *cells, double *values, const void *job)
{
    for (size_t i = 0; i < cells->count; i++)
        values[i] = takes(job, cells, i) ? weight_around(job, cells, i) : 0;
}

/* Returns the sum of the squared offsets of a column from its mean, which it leaves in `centre`. */
static double scatter(mor_population *cells, survey *job, double count)
{
    job->centre = 0;
    job->centre = mor_population_reduce(cells, offsets, job).sum / count;
    return mor_population_reduce(cells, squared_offsets, job).sum;
}

static void measure_variable(mor_population *cells, variable own, double values[MOMENTS])
{
    survey job = {cells, .type = own.type, .column = own.column};
    const double count = mor_population_reduce(cells, members, &job).sum;
    values[DEVIATION] = count > 0 ? sqrt(scatter(cells, &job, count) / count) : 0;
    values[MEAN] = job.centre;
}

static void measure_type(mor_population *cells, survey job, double values[MEASURES])
{
    const double count = mor_population_reduce(cells, members, &job).sum;
    values[SPREAD] = values[PACKING] = values[MIXING] = 0;
    if (count == 0)
        return;
    double squares = 0;
    for (job.column = MOR_X; job.column < MOR_X + cells->world->space.dimensions; job.column++)
        squares += scatter(cells, &job, count);
    values[SPREAD] = sqrt(squares / count);
    const double total = mor_population_reduce(cells, weights, &job).sum;
    values[PACKING] = total / count;
    job.others_only = true;
    if (total > 0 && cells->types.count > 1)
        values[MIXING] = mor_population_reduce(cells, weights, &job).sum / total;
}

static void measure_types(arrangement *all)
{
    mor_population *cells = all->sim->cells;
    const mor_summary sizes = mor_column_reduce(cells, MOR_DIAMETER);
    survey job = {cells, all->near, .largest = fmin(sizes.max, MOST_SIZE * sizes.mean)};
    /* A search may reach over less than half of a periodic width. */
    for (int axis = 0; axis < cells->world->space.dimensions; axis++)
        if (mor_space_period(&cells->world->space, axis) > 0)
            job.largest =
                fmin(job.largest, 0.49 * mor_space_period(&cells->world->space, axis) / REACH);
    mor_neighbourhood_set_radius(all->near, REACH * job.largest);
    double *values = all->values;
    for (size_t offset = 0; offset < all->names.bytes; values += MEASURES) {
        job.type = mor_type_find(cells, mor_words_next(&all->names, &offset));
        measure_type(cells, job, values);
    }
    mor_neighbourhood_set_radius(all->near, 0);
    const variable *variables = all->variables.items.data;
    for (size_t i = 0; i < all->variables.count; i++, values += MOMENTS)
        measure_variable(cells, variables[i], values);
}

typedef struct entry {
    arrangement *all;
    size_t index;
} entry;

/* The first series to be asked for in a period takes all the values. */
static double measure(mor_sim *sim, void *context)
{
    const entry *own = context;
    const uint64_t period = sim->world.step / (uint64_t)own->all->every + 1;
    if (own->all->period != period)
        measure_types(own->all);
    own->all->period = period;
    return own->all->values[own->index];
}

/* A series that the model has under the same name stays the model's. */
static mor_status add_entry(arrangement *all, const char *name, size_t index)
{
    mor_sim *sim = all->sim;
    entry *own = mor_sim_alloc(sim, sizeof *own);
    if (!own || !name)
        return MOR_ERR_MEMORY;
    *own = (entry){all, index};
    const mor_series_data series = {name, measure, own, false};
    return mor_series_has(sim, name)
               ? MOR_OK
               : mor_list_append(&sim->series, &series, 1, sizeof series, &sim->world.error);
}

/* `index` counts the values of the types. A resumed run that had none has no variables either. */
static mor_status add_variables(arrangement *all, size_t index)
{
    static const char *const prefixes[MOMENTS] = {"mean", "sd"};
    mor_sim *sim = all->sim;
    const size_t room = (MOR_MOST_SERIES - MOR_MAX(sim->series.count, index)) / MOMENTS;
    if (index > 0 && all->variables.count > room)
        mor_notice(sim, "series.csv has no room for the last %zu variables of the cells",
                   all->variables.count - room);
    all->variables.count = index > 0 ? MOR_MIN(all->variables.count, room) : 0;
    const variable *variables = all->variables.items.data;
    for (size_t i = 0; i < all->variables.count; i++)
        for (int kind = 0; kind < MOMENTS; kind++)
            MOR_TRY(add_entry(all,
                              mor_key_name(sim, "%s_%s_%s", prefixes[kind],
                                           sim->cells->columns[variables[i].column].heading,
                                           mor_type_name(sim->cells, variables[i].type)),
                              index++));
    return MOR_OK;
}

static mor_status add_series(void *state)
{
    static const char *const prefixes[MEASURES] = {"spread", "packing", "mixing"};
    arrangement *all = state;
    mor_sim *sim = all->sim;
    if (!sim->resumption)
        MOR_TRY(mor_types_for_series(sim, MEASURES, "arrangement", &all->names));
    size_t index = 0;
    for (size_t offset = 0; offset < all->names.bytes;) {
        const char *type = mor_words_next(&all->names, &offset);
        for (int kind = 0; kind < MEASURES && index < MOR_MOST_SERIES; kind++)
            MOR_TRY(add_entry(all, mor_key_name(sim, "%s_%s", prefixes[kind], type), index++));
    }
    return add_variables(all, index);
}

static void transfer(void *state, mor_archive *archive)
{
    arrangement *all = state;
    if (!mor_archive_words_if_any(archive, "arrangement_types", &all->names))
        return;
    mor_archive_array(archive, "arrangement_period", MOR_WORDS64, &all->period, 1, NULL);
    mor_archive_array(archive, "arrangement", MOR_F64, all->values, MOR_MOST_SERIES, NULL);
}

static void free_lists(void *state)
{
    mor_buffer_free(&((arrangement *)state)->names.text);
    mor_buffer_free(&((arrangement *)state)->variables.items);
}

static const mor_file_hooks file_hooks = {.transfer = transfer};
static const mor_hooks hooks = {
    .on = {[MOR_ON_STARTED] = add_series}, .free = free_lists, .files = &file_hooks};

void mor_arrangement_declare(mor_sim *sim)
{
    static const char name[] = "output.arrangement_every";
    int64_t every = 0;
    if (mor_key_is_free(sim, name))
        mor_key_integer(
            sim, &every, name, 0, MOR_KEY_NON_NEGATIVE, "",
            "steps between measures of each type's spread, packing and mixing; 0 for none");
    arrangement *all = every > 0 ? mor_feature_new(&sim->world, &hooks, sizeof *all) : NULL;
    if (!all)
        return;
    all->sim = sim;
    all->every = every;
    all->near = mor_neighbourhood_add(sim->cells, 1);
    if (all->near)
        mor_neighbourhood_set_radius(all->near, 0);
}

mor_status mor_arrangement_add_variable(mor_sim *sim, int32_t type, mor_column column)
{
    arrangement *all = mor_feature_find(&sim->world, &hooks);
    const variable own = {type, column};
    return all ? mor_list_append(&all->variables, &own, 1, sizeof own, &sim->world.error) : MOR_OK;
}

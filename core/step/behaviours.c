#include "core/step/behaviours.h"

#include "core/agents/readable.h"
#include "core/step/batch.h"
#include "core/step/births.h"
#include "core/step/commit.h"
#include "core/step/launcher.h"
#include "core/step/prepare.h"

#include <morula/arrays.h>
#include <stdio.h>

/* A behaviour that declares nothing is allowed everything that a batch offers. */
static const mor_pass unrestricted = {"behaviours",
                                      .every = 1,
                                      .reads = MOR_EVERY_COLUMN,
                                      .writes = MOR_EVERY_COLUMN,
                                      .requests = MOR_MAY_REQUEST_ANYTHING,
                                      .queries_any = true};

size_t mor_behaviours_that_may(const mor_population *population, unsigned request)
{
    size_t count = 0;
    for (size_t i = 0; i < population->behaviours.count; i++)
        count += (mor_behaviour_at(population, i)->pass.requests & request) != 0;
    return count;
}

static bool is_absent(const mor_behaviour_data *own)
{
    return own->why_on_host && !*own->why_on_host;
}

/* A behaviour that has a period runs only in the last part of a step that is cut. */
bool mor_behaviour_is_due(const mor_population *population, size_t index)
{
    const mor_behaviour_data *own = mor_behaviour_at(population, index);
    return !is_absent(own) && mor_pass_is_due(&own->pass, population->world->step) &&
           (own->pass.every <= 1 || population->world->part.after == 0);
}

static mor_batch_data open_for_requests(mor_population *population, size_t index, int thread)
{
    mor_batch_data batch = mor_batch_open(population, index * MOR_BATCH_ROWS, thread);
    batch.requests = mor_requests_of(population, batch.row);
    batch.requests->thread = thread;
    batch.requests->first_birth = population->pending.births[thread].count;
    return batch;
}

static double time_covered(const mor_world *world, const mor_pass *pass)
{
    return pass->every > 1 ? (double)pass->every * mor_whole_step(world) : world->dt;
}

/* A behaviour that lists its built-in columns sees no others, wherever the cells are. */
static void hide(mor_batch *view, unsigned hidden)
{
    if (hidden & 1U << MOR_ID)
        view->id = NULL;
    if (hidden & 1U << MOR_TYPE)
        view->type = NULL;
    if (hidden & MOR_POSITION_BITS)
        view->x = view->y = view->z = NULL;
    if (hidden & 1U << MOR_DIAMETER)
        view->diameter = NULL;
}

static void call(const mor_behaviour_data *own, mor_batch_data *batch)
{
    batch->pass = &own->pass;
    batch->allowed =
        own->pass.requests & (mor_population_is_spatial(batch->population) ? ~0U : MOR_MAY_CLAIM);
    batch->stream = own->stream;
    batch->view.dt = time_covered(batch->population->world, &own->pass);
    const mor_readable limit = {own->pass.name, own->pass.population, own->pass.reads.bits};
    const mor_readable *outer = mor_thread_may_read;
    mor_thread_may_read = &limit;
    const mor_batch whole = batch->view;
    hide(&batch->view, own->pass.hidden);
    own->run(&batch->view, own->context);
    batch->view = whole;
    mor_thread_may_read = outer;
}

static void close_requests(const mor_batch_data *batch)
{
    mor_requests *requests = batch->requests;
    requests->births =
        batch->population->pending.births[batch->thread].count - requests->first_birth;
    mor_births_lapse_in(batch->population, requests);
}

/* Takes a batch through those of a range of its behaviours that are due. */
static void call_due(mor_batch_data *batch, size_t first, size_t end)
{
    for (size_t i = first; i < end; i++)
        if (mor_behaviour_is_due(batch->population, i))
            call(mor_behaviour_at(batch->population, i), batch);
    close_requests(batch);
}

/* Returns the number of a population's batches, or 0 if none of its behaviours is due. */
static size_t busy_batches(const mor_population *population)
{
    for (size_t i = 0; i < population->behaviours.count; i++)
        if (mor_behaviour_is_due(population, i))
            return mor_divide_up(population->count, MOR_BATCH_ROWS);
    return 0;
}

/* The batches of all populations form one range, so that they all overlap the job. */
static void run_batch(void *context, size_t index, size_t end, int thread)
{
    const mor_world *world = context;
    mor_population *population = mor_world_population(world, 0);
    for (size_t next = 1; index >= busy_batches(population); next++) {
        index -= busy_batches(population);
        population = mor_world_population(world, next);
    }
    mor_interval *busy = &((mor_worker *)world->workers.data)[thread].busy;
    busy->begin = busy->end > 0 ? busy->begin : mor_seconds();
    mor_batch_data batch = open_for_requests(population, index, thread);
    call_due(&batch, 0, population->behaviours.count);
    busy->end = mor_seconds();
}

/* A neighbourhood that no due behaviour may query is spared its grid, and a device its search. */
mor_status mor_behaviours_begin(mor_world *world)
{
    mor_pass all = {.name = unrestricted.name};
    mor_list *queried = &world->queried;
    queried->count = 0;
    for (size_t i = 0; i < world->populations.count; i++) {
        const mor_population *population = mor_world_population(world, i);
        for (size_t k = 0; k < population->behaviours.count; k++) {
            const mor_pass *pass = &mor_behaviour_at(population, k)->pass;
            if (!mor_behaviour_is_due(population, k))
                continue;
            all.queries_any |= pass->queries_any;
            if (pass->neighbourhood_count)
                MOR_TRY(mor_list_append(queried, pass->neighbourhoods, pass->neighbourhood_count,
                                        sizeof(mor_neighbourhood *), &world->error));
        }
    }
    all.neighbourhoods = queried->items.data;
    all.neighbourhood_count = queried->count;
    return mor_pass_begin(world, &all);
}

mor_interval mor_behaviours_run(mor_world *world, mor_job job)
{
    size_t batches = 0;
    for (size_t i = 0; i < world->populations.count; i++)
        batches += busy_batches(mor_world_population(world, i));
    mor_pass_run_beside(world, &unrestricted, batches, 1, run_batch, world, job);
    mor_interval all = {0};
    for (int thread = 0; thread < world->team.threads; thread++) {
        mor_interval *busy = &((mor_worker *)world->workers.data)[thread].busy;
        if (busy->end > 0)
            all = (mor_interval){all.end > 0 ? fmin(all.begin, busy->begin) : busy->begin,
                                 fmax(all.end, busy->end)};
        busy->end = 0;
    }
    return all;
}

void mor_behaviour_set_launcher(mor_population *population, const mor_launcher *launcher)
{
    assert(population->behaviours.count > 0);
    mor_behaviour_at(population, population->behaviours.count - 1)->launcher = launcher;
}

bool mor_behaviours_have_launcher(const mor_population *cells)
{
    bool any = false;
    for (size_t i = 0; i < cells->behaviours.count; i++)
        any |= mor_behaviour_at(cells, i)->launcher && !is_absent(mor_behaviour_at(cells, i));
    return any;
}

const char *mor_behaviours_why_on_host(const mor_population *cells, char text[MOR_REASON_SIZE])
{
    for (size_t i = 0; i < cells->behaviours.count; i++) {
        const mor_behaviour_data *own = mor_behaviour_at(cells, i);
        if (is_absent(own))
            continue;
        if (own->why_on_host && (**own->why_on_host || !own->launcher))
            return *own->why_on_host;
        if (!own->launcher && !own->pass.population) {
            snprintf(text, MOR_REASON_SIZE,
                     "the model's behaviour number %zu is plain C and declares nothing; write it "
                     "with MOR_BEHAVIOUR, or add it with mor_behaviour_declare()",
                     i + 1);
            return text;
        }
        if (cells->divide && own->pass.population && own->pass.requests & MOR_MAY_SPAWN) {
            snprintf(text, MOR_REASON_SIZE,
                     "behaviour '%.60s' may divide cells that have phenotypes, which only the host "
                     "can do; let their keys or rules divide them",
                     own->pass.name);
            return text;
        }
    }
    return NULL;
}

const char *mor_launchers_why_on_host(const mor_population *cells)
{
    const char *reason = NULL;
    for (size_t i = 0; !reason && i < cells->behaviours.count; i++) {
        const mor_behaviour_data *own = mor_behaviour_at(cells, i);
        if (!is_absent(own) && own->launcher && own->launcher->why_on_host)
            reason = own->launcher->why_on_host(own->context);
    }
    return reason;
}

mor_status mor_behaviour_launch(mor_population *cells, size_t index)
{
    const mor_behaviour_data *own = mor_behaviour_at(cells, index);
    if (!mor_behaviour_is_due(cells, index))
        return MOR_OK;
    return own->launcher->launch(cells->store, own->context, own->stream,
                                 time_covered(cells->world, &own->pass));
}

typedef struct behaviour_range {
    mor_population *population;
    size_t first, end;
} behaviour_range;

static void run_range(void *context, size_t index, size_t end, int thread)
{
    const behaviour_range *range = context;
    mor_batch_data batch = open_for_requests(range->population, index, thread);
    call_due(&batch, range->first, range->end);
}

void mor_behaviours_run_some(mor_population *population, size_t first, size_t end, unsigned hidden)
{
    mor_pass pass = unrestricted;
    pass.hidden = hidden;
    mor_pass_run(population->world, &pass, mor_divide_up(population->count, MOR_BATCH_ROWS), 1,
                 run_range, &(behaviour_range){population, first, end});
}

/* Both ways to add a behaviour give it the next random stream, so declaring one changes no draw. */
static mor_status add(mor_population *population, const mor_pass *pass, mor_behaviour behaviour,
                      const void *context, uint32_t streams, const char *caller)
{
    mor_world *world = population->world;
    const uint32_t stream = MOR_STREAM_BEHAVIOURS + world->behaviours;
    if (!behaviour || stream + streams > MOR_STREAM_APPLIED)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT, "%s: %s", caller,
                        behaviour ? "the limit is 32752 behaviours" : "the behaviour is NULL");
    MOR_TRY(mor_list_append(&population->behaviours,
                            &(mor_behaviour_data){*pass, behaviour, context, .stream = stream}, 1,
                            sizeof(mor_behaviour_data), &world->error));
    world->behaviours += streams;
    return MOR_OK;
}

mor_status mor_behaviour_add(mor_population *population, mor_behaviour behaviour,
                             const void *context)
{
    if (!population)
        return MOR_ERR_ARGUMENT;
    MOR_TRY(mor_world_expect(population->world, MOR_DEFINING, __func__));
    return add(population, &unrestricted, behaviour, context, 1, __func__);
}

mor_status mor_behaviour_add_optional(mor_population *population, mor_behaviour behaviour,
                                      const void *context, const char *const *why_on_host)
{
    MOR_TRY(mor_behaviour_add(population, behaviour, context));
    mor_behaviour_at(population, population->behaviours.count - 1)->why_on_host = why_on_host;
    return MOR_OK;
}

mor_status mor_behaviour_add_with_streams(mor_population *population, mor_behaviour behaviour,
                                          const void *context, uint32_t streams, uint32_t *first)
{
    MOR_TRY(mor_world_expect(population->world, MOR_DEFINING, __func__));
    *first = MOR_STREAM_BEHAVIOURS + population->world->behaviours;
    return add(population, &unrestricted, behaviour, context, streams, __func__);
}

mor_behaviour_def mor_behaviour_def_default(void)
{
    return (mor_behaviour_def){.every = 1};
}

/* Returns what is wrong with a declaration, apart from its name and its columns, or NULL. */
static const char *fault_of(const mor_behaviour_def *def)
{
    if (def->every == 0)
        return "`every` must be 1 or more; start from mor_behaviour_def_default()";
    if ((def->read_count && !def->reads) || (def->write_count && !def->writes) ||
        (def->neighbourhood_count && !def->neighbourhoods))
        return "a list is NULL, but its count is not 0";
    for (size_t i = 0; i < def->neighbourhood_count; i++)
        if (!def->neighbourhoods[i])
            return "one of its neighbourhoods is NULL";
    if (def->requests & ~(unsigned)MOR_MAY_REQUEST_ANYTHING)
        return "`requests` takes only MOR_MAY_MOVE and the bits that follow it";
    if (def->every > 1 && def->requests & MOR_MAY_EXCHANGE)
        return "an uptake or a hold lasts for one step, so MOR_MAY_EXCHANGE needs `every` = 1";
    return NULL;
}

static mor_status collect(mor_population *population, const char *name, const mor_column *columns,
                          size_t count, mor_column_set *set)
{
    for (size_t i = 0; i < count; i++) {
        const mor_column column = columns[i];
        if (column < 0 || column >= population->column_count || !population->columns[column].width)
            return MOR_FAIL(&population->world->error, MOR_ERR_ARGUMENT,
                            "behaviour '%s': '%s' has no column %d", name, population->name,
                            column);
        mor_column_set_add(set, column, 1);
    }
    return MOR_OK;
}

/* A batch shows the built-in columns as plain pointers, so a behaviour that does not list them can
 * read them all. The calls that query, exchange, claim and propose read those pointers too. */
static void declare_built_ins(const mor_population *population, const mor_behaviour_def *def,
                              mor_pass *pass)
{
    unsigned shown = (unsigned)(pass->reads.bits[0] & MOR_EVERY_BUILT_IN);
    if (!def->lists_built_ins || !mor_population_is_spatial(population))
        shown = MOR_EVERY_BUILT_IN;
    if (def->neighbourhood_count ||
        def->requests & (MOR_MAY_EXCHANGE | MOR_MAY_CLAIM | MOR_MAY_PROPOSE))
        shown |= MOR_EVERY_BUILT_IN & ~(1U << MOR_TYPE);
    if (shown & MOR_POSITION_BITS)
        shown |= MOR_POSITION_BITS;
    pass->reads.bits[0] |= shown;
    pass->hidden = MOR_EVERY_BUILT_IN & ~shown;
}

static mor_status declare_columns(mor_population *population, const mor_behaviour_def *def,
                                  mor_pass *pass)
{
    MOR_TRY(collect(population, def->name, def->reads, def->read_count, &pass->reads));
    MOR_TRY(collect(population, def->name, def->writes, def->write_count, &pass->reads));
    MOR_TRY(collect(population, def->name, def->writes, def->write_count, &pass->writes));
    declare_built_ins(population, def, pass);
    for (size_t i = 0; i < def->write_count; i++)
        if (!mor_batch_can_write(def->writes[i]))
            return MOR_FAIL(&population->world->error, MOR_ERR_ARGUMENT,
                            "behaviour '%s' cannot write '%s'; ids never change, and positions "
                            "change with MOR_MAY_MOVE",
                            def->name, population->columns[def->writes[i]].def.name);
    return MOR_OK;
}

mor_status mor_behaviour_declare(mor_population *population, const mor_behaviour_def *def)
{
    if (!population)
        return MOR_ERR_ARGUMENT;
    mor_world *world = population->world;
    MOR_TRY(mor_world_expect(world, MOR_DEFINING, __func__));
    MOR_TRY(mor_world_check_name(world, "behaviour", def ? def->name : NULL));
    const char *fault = fault_of(def);
    if (fault)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT, "behaviour '%s': %s", def->name, fault);
    mor_pass pass = {mor_arena_copy(&world->arena, def->name, &world->error), .every = def->every,
                     .population = population, .requests = def->requests,
                     .neighbourhood_count = def->neighbourhood_count};
    MOR_TRY(declare_columns(population, def, &pass));
    if (def->neighbourhood_count) {
        const size_t bytes = def->neighbourhood_count * sizeof(mor_neighbourhood *);
        void *copy = mor_arena_alloc(&world->arena, bytes, &world->error);
        pass.neighbourhoods = copy ? memcpy(copy, def->neighbourhoods, bytes) : NULL;
    }
    MOR_TRY(mor_error_status(&world->error));
    return add(population, &pass, def->run, def->context, 1, __func__);
}

typedef struct application {
    mor_population *population;
    mor_behaviour_data behaviour;
} application;

static void apply_to_batch(void *context, size_t index, size_t end, int thread)
{
    const application *job = context;
    mor_batch_data batch = open_for_requests(job->population, index, thread);
    call(&job->behaviour, &batch);
    close_requests(&batch);
}

mor_status mor_behaviour_run_once(mor_population *population, const mor_pass *pass,
                                  mor_behaviour behaviour, const void *context)
{
    mor_world *world = population->world;
    const uint32_t stream = MOR_STREAM_APPLIED + world->applied++;
    if (stream >= MOR_STREAM_END)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT,
                        "mor_population_apply: the limit is 32768 calls a step");
    MOR_TRY(mor_pass_begin(world, pass));
    mor_pass_run(world, pass, mor_divide_up(population->count, MOR_BATCH_ROWS), 1, apply_to_batch,
                 &(application){population, {*pass, behaviour, context, .stream = stream}});
    return MOR_OK;
}

mor_status mor_population_apply(mor_population *population, mor_behaviour behaviour,
                                const void *context)
{
    if (!population)
        return MOR_ERR_ARGUMENT;
    mor_world *world = population->world;
    MOR_TRY(mor_world_expect(world, MOR_BETWEEN_STEPS, __func__));
    if (!behaviour)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT, "%s: the behaviour is NULL", __func__);
    mor_pass pass = unrestricted;
    pass.id = (mor_pass_id)behaviour;
    MOR_TRY(mor_pass_prepare(world));
    MOR_TRY(mor_behaviour_run_once(population, &pass, behaviour, context));
    const mor_status status = mor_world_commit(world);
    world->broken |= status != MOR_OK;
    return status;
}

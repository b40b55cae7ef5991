/* Carries out births in parallel. Daughters take rows in the order of their mothers' rows, which
 * keeps them near each other in space, and ids in the order of their mothers' ids, which nothing
 * affects. */
#include "core/step/births.h"

#include "core/agents/additions.h"
#include "core/agents/changes.h"
#include "core/agents/columns.h"
#include "core/agents/fixed.h"
#include "core/agents/grain.h"
#include "core/agents/rows.h"
#include "core/base/numbers.h"
#include "core/base/scaling.h"
#include "core/cluster/cluster.h"
#include "core/cluster/numbering.h"
#include "core/space/wall.h"
#include "core/step/edits.h"
#include "core/step/pass.h"

enum { BATCH_GRAIN = 4, FEW_BIRTHS = 256 };

typedef struct birth_job {
    mor_population *population;
    uint64_t *mother_ids;
} birth_job;

void mor_births_lapse_in(mor_population *population, mor_requests *requests)
{
    if (requests->deaths == 0 || requests->births == 0)
        return;
    mor_birth_request *asked = mor_births_asked(population, requests);
    size_t kept = 0;
    for (size_t i = 0; i < requests->births; i++)
        if (!mor_row_is_removed(population, asked[i].mother))
            asked[kept++] = asked[i];
    requests->births = kept;
}

static void lapse_batches(void *context, size_t begin, size_t end, int thread)
{
    mor_population *population = context;
    for (size_t batch = begin; batch < end; batch++)
        mor_births_lapse_in(population, (mor_requests *)population->pending.batches.data + batch);
}

void mor_births_lapse(mor_population *population)
{
    mor_team_for(&population->world->team, mor_divide_up(population->count, MOR_BATCH_ROWS),
                 (size_t)16 * BATCH_GRAIN, lapse_batches, population);
}

static void list_mothers(void *context, size_t begin, size_t end, int thread)
{
    const birth_job *job = context;
    const mor_requests *requests = job->population->pending.batches.data;
    for (size_t batch = begin; batch < end; batch++)
        for (size_t i = 0; i < requests[batch].births; i++)
            job->mother_ids[requests[batch].before + i] = mor_ids(
                job->population)[mor_births_asked(job->population, &requests[batch])[i].mother];
}

static void keep_inside(mor_population *population, size_t row, mor_vec3 from)
{
    const mor_vec3 aim = mor_vec3_at(population, MOR_X, row);
    mor_vec3_put(population, MOR_X, row, mor_space_place(&population->world->space, from, aim));
}

static void apply_edits(mor_birth_data *birth, const mor_edit *edits, size_t count)
{
    const size_t row = birth->view.daughter;
    for (const mor_edit *edit = edits; edit < edits + count; edit++) {
        if (edit->kind == MOR_EDIT_DIVIDE) {
            const mor_division how = {mor_double_of(edit[0].bits), mor_double_of(edit[1].bits),
                                      mor_double_of(edit[2].bits)};
            mor_birth_divide(&birth->view, &how);
            edit += 2;
            continue;
        }
        void *values = mor_column_write(birth->population, (mor_column)edit->column);
        if (edit->kind == MOR_EDIT_ADD)
            ((double *)values)[row] += mor_double_of(edit->bits);
        else if (edit->kind == MOR_EDIT_SET_INT)
            ((uint32_t *)values)[row] = (uint32_t)edit->bits;
        else
            memcpy((uint64_t *)values + row, &edit->bits, sizeof edit->bits);
    }
}

/* Copies the mother into a new row, calls the birth rule, applies the edits, and keeps both inside
 * the walls. kernels_common/cells/births.h takes the same steps on a device. */
static void deliver(mor_population *population, const mor_birth_request *request,
                    const mor_list *edits, size_t row, int thread)
{
    const uint64_t id = mor_ids(population)[row];
    for (int i = MOR_DIAMETER + 1; i < population->column_count; i++)
        if (population->columns[i].at_division == MOR_HALVE_VALUE)
            MOR_WRITE_AS(double, population, i)[request->mother] /= 2;
        else if (population->columns[i].at_division == MOR_RESET_VALUE)
            mor_column_reset(population, i, request->mother, request->mother + 1);
    mor_row_copy(population, row, request->mother);
    MOR_WRITE_AS(uint64_t, population, MOR_ID)[row] = id;
    for (int i = MOR_DIAMETER + 1; i < population->column_count; i++)
        if (population->columns[i].def.reset)
            mor_column_reset(population, i, row, row + 1);
    mor_changes_note(population, request->mother, thread);
    mor_birth_data birth = {
        {request->mother, row, mor_ids(population), mor_column_write(population, MOR_X),
         mor_column_write(population, MOR_Y), mor_column_write(population, MOR_Z),
         mor_column_write(population, MOR_DIAMETER),
         mor_world_random(population->world, id, MOR_STREAM_BIRTH)},
        population};
    const mor_vec3 before = mor_vec3_at(population, MOR_X, row);
    const bool stays = mor_row_is_fixed(population, row);
    if (population->mother)
        MOR_WRITE_AS(uint64_t, population, population->mother)
    [row] = mor_ids(population)[request->mother];
    if (request->rule)
        request->rule(&birth.view, request->context);
    if (request->edits)
        apply_edits(&birth, (const mor_edit *)edits->items.data + request->first_edit,
                    request->edits);
    if (stays)
        mor_vec3_put(population, MOR_X, request->mother, before);
    keep_inside(population, request->mother, before);
    keep_inside(population, row, before);
    for (int axis = 0; axis < 3; axis++)
        mor_moves_along(population, axis)[row] = 0;
    mor_changes_note(population, request->mother, thread);
    mor_changes_note(population, row, thread);
}

static void deliver_batches(void *context, size_t begin, size_t end, int thread)
{
    mor_population *population = context;
    const mor_requests *requests = population->pending.batches.data;
    for (size_t batch = begin; batch < end; batch++)
        for (size_t i = 0; i < requests[batch].births; i++)
            deliver(population, &mor_births_asked(population, &requests[batch])[i],
                    &population->pending.edits[requests[batch].thread],
                    population->count + requests[batch].before + i, thread);
}

mor_status mor_births_commit(mor_population *population)
{
    mor_world *world = population->world;
    mor_requests *requests = population->pending.batches.data;
    const size_t batches = mor_divide_up(population->count, MOR_BATCH_ROWS);
    size_t births = 0;
    for (size_t batch = 0; batch < batches; batch++) {
        requests[batch].before = births;
        births += requests[batch].births;
    }
    size_t global = births;
    MOR_TRY(mor_allreduce_sum(world, &global, "births"));
    if (global == 0)
        return MOR_OK;

    birth_job job = {.population = population};
    uint64_t first_id;
    MOR_TRY(mor_population_reserve(population, population->count + births));
    MOR_TRY(mor_population_take_ids(population, global, &first_id));
    job.mother_ids = mor_sorter_keys(&population->pending.birth_order, births, &world->error);
    if (!job.mother_ids)
        return MOR_ERR_MEMORY;
    mor_team_for(&world->team, batches, births > FEW_BIRTHS ? BATCH_GRAIN : MOR_MAX(batches, 1),
                 list_mothers, &job);
    MOR_TRY(mor_number_keys(world, &population->pending.birth_order, births, first_id,
                            MOR_WRITE_AS(uint64_t, population, MOR_ID) + population->count));
    const mor_pass pass = {"births", .population = population, .writes_in_place = MOR_EVERY_COLUMN};
    mor_pass_run(world, &pass, batches, mor_batches_in_span(population, BATCH_GRAIN),
                 deliver_batches, population);

    mor_rows_resize(population, population->count + births, 0);
    population->births += global;
    population->order.misplaced += births;
    return MOR_OK;
}

/* A refused column has already failed the run, but the rule still needs somewhere to write. */
static void *whole_column(mor_birth *birth, mor_column column, mor_kind kind, const char *call)
{
    mor_population *population = ((mor_birth_data *)birth)->population;
    if (mor_column_check(population, column, kind, call))
        return mor_column_write(population, column);
    mor_buffer *decoy = &population->pending.decoy;
    void *place;
    MOR_CRITICAL(mor_birth_decoy, {
        const mor_status status = mor_buffer_reserve(decoy, population->capacity, sizeof(double),
                                                     &population->world->error);
        place = status == MOR_OK ? decoy->data : birth->diameter;
    });
    return place;
}

double *mor_birth_real(mor_birth *birth, mor_column column)
{
    return whole_column(birth, column, MOR_REAL, __func__);
}

int32_t *mor_birth_int(mor_birth *birth, mor_column column)
{
    return whole_column(birth, column, MOR_INT, __func__);
}

uint64_t *mor_birth_u64(mor_birth *birth, mor_column column)
{
    return whole_column(birth, column, MOR_U64, __func__);
}

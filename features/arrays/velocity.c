/* Records each cell's velocity. Its place at the start of a step is kept in columns, so that it
 * follows the cell through sorts and to other ranks, and her daughters inherit it. */
#include "core/agents/columns.h"
#include "core/agents/grain.h"
#include "features/arrays/biology.h"
#include "host/sim/step_list.h"

static const char *const names[] = {"step_velocity_x", "step_velocity_y", "step_velocity_z",
                                    "step_start_x",    "step_start_y",    "step_start_z"};

bool mor_is_velocity_column(const char *name)
{
    return strcmp(name, names[0]) == 0;
}

/* A cell that is added within a step has a blank start. */
mor_status mor_velocity_wake(mor_biology *biology)
{
    mor_population *cells = biology->sim->cells;
    mor_world *world = cells->world;
    if (biology->velocity)
        return MOR_OK;
    const mor_stage stage = world->stage;
    const mor_column first = cells->column_count;
    world->stage = MOR_DEFINING;
    for (size_t k = 0; k < MOR_COUNT_OF(names); k++)
        mor_column_add(cells, &(mor_column_def){.name = names[k],
                                                .initial = k < 3 ? 0 : MOR_BLANK,
                                                .hidden = true,
                                                .unseen = true});
    world->stage = stage;
    MOR_TRY(mor_error_status(&world->error));
    biology->velocity = first;
    biology->start = first + 3;
    biology->knows_velocity = world->step == 0;
    return MOR_OK;
}

bool mor_biology_knows_velocity(const mor_biology *biology)
{
    return biology && biology->knows_velocity;
}

/* One axis of the record. */
typedef struct axis_job {
    const double *places;
    double *starts, *velocities;
    double period, time;
} axis_job;

static void copy_places(void *context, size_t begin, size_t end, int thread)
{
    const axis_job *job = context;
    memcpy(job->starts + begin, job->places + begin, (end - begin) * sizeof(double));
}

static mor_status note_starts(void *state, const mor_pass *pass)
{
    const mor_biology *biology = state;
    mor_population *cells = biology->sim->cells;
    for (int axis = 0; biology->velocity && axis < cells->world->space.dimensions; axis++)
        mor_team_for(&cells->world->team, cells->count, mor_rows_in_span(cells), copy_places,
                     &(axis_job){mor_positions(cells, axis),
                                 .starts = mor_column_write(cells, biology->start + axis)});
    return mor_error_status(&cells->world->error);
}

/* Across a periodic face, a cell is taken to have gone the shorter way. */
static void divide_moves(void *context, size_t begin, size_t end, int thread)
{
    const axis_job *job = context;
    for (size_t row = begin; row < end; row++) {
        double move = job->starts[row] == MOR_BLANK ? 0 : job->places[row] - job->starts[row];
        if (job->period > 0)
            move -= job->period * rint(move / job->period);
        job->velocities[row] = move / job->time;
    }
}

static mor_status note_velocities(void *state, const mor_pass *pass)
{
    mor_biology *biology = state;
    mor_population *cells = biology->sim->cells;
    mor_world *world = cells->world;
    const bool ends_step = !mor_step_has_parts(world) &&
                           (world->substeps <= 1 || world->step % (uint64_t)world->substeps == 0);
    if (!biology->velocity || !ends_step)
        return MOR_OK;
    for (int axis = 0; axis < world->space.dimensions; axis++)
        mor_team_for(&world->team, cells->count, mor_rows_in_span(cells), divide_moves,
                     &(axis_job){mor_positions(cells, axis),
                                 (double *)mor_column_read(cells, biology->start + axis),
                                 mor_column_write(cells, biology->velocity + axis),
                                 mor_space_period(&world->space, axis), mor_full_step(world)});
    biology->knows_velocity = true;
    return mor_error_status(&world->error);
}

/* The first runs once in a step, and the second after each of its substeps and parts. */
mor_status mor_velocity_add_passes(mor_biology *biology)
{
    static const mor_step_entry entries[] = {{{"starting places", .changes_rows = true},
                                              MOR_PHASE_UNTIMED,
                                              .run = note_starts,
                                              .launch = note_starts},
                                             {{"velocities", .changes_rows = true},
                                              MOR_PHASE_UNTIMED,
                                              .run = note_velocities,
                                              .launch = note_velocities}};
    MOR_TRY(mor_step_insert(biology->sim, "schedule", &entries[0], 1, biology));
    return mor_step_insert(biology->sim, "sort", &entries[1], 1, biology);
}

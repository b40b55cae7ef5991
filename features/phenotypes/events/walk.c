#include "features/phenotypes/events/walk.h"

#include "core/base/numbers.h"
#include "kernels_common/tissue/crawling.h"
#include "kernels_common/tissue/jump.h"

typedef struct vectors {
    double x[MOR_BATCH_ROWS], y[MOR_BATCH_ROWS], z[MOR_BATCH_ROWS];
} vectors;

static mor_vec3 vector_at(const vectors *all, size_t i)
{
    return (mor_vec3){all->x[i], all->y[i], all->z[i]};
}

static void vector_put(vectors *all, size_t i, mor_vec3 value)
{
    all->x[i] = value.x;
    all->y[i] = value.y;
    all->z[i] = value.z;
}

typedef struct walk {
    const mor_batch_view *view;
    const double *speeds;
    mor_maths maths;
    bool has_cues;
    mor_taxis cues[MOR_BATCH_ROWS];
    vectors
        headings; /* at first the headings at the start, and in the end their means over the step */
} walk;

MOR_WIDE static void make_directions(const mor_draws *draws, size_t count, double depth,
                                     vectors *restrict directions)
{
    for (size_t i = 0; i < count; i++) {
        const mor_vec3 drawn =
            mor_direction_from(draws->at[MOR_DRAW_ANGLE][i], draws->at[MOR_DRAW_HEIGHT][i], depth);
        directions->x[i] = drawn.x;
        directions->y[i] = drawn.y;
        directions->z[i] = drawn.z;
    }
}

/* Gives every cell no cue, and finds the biases, when the batch meets its first cue. */
static void open_cues(walk *job, double *biases)
{
    if (job->has_cues)
        return;
    job->has_cues = true;
    mor_batch_view_values(job->view, MOR_BIAS, biases);
    for (size_t i = 0; i < job->view->count; i++)
        job->cues[i] = mor_no_taxis();
}

/* Sums each cell's pull along the gradients of the fields that it follows, and its direction. */
static void find_cues(walk *job)
{
    const mor_batch_view *view = job->view;
    const mor_batch *cells = view->cells;
    double biases[MOR_BATCH_ROWS], responses[MOR_BATCH_ROWS];
    job->has_cues = false;
    for (size_t k = 0; k < view->all->field_count; k++) {
        const uint32_t channel = mor_field_channel(MOR_TAXIS, k);
        if (!mor_batch_view_uses(view, channel))
            continue;
        open_cues(job, biases);
        mor_batch_view_values(view, channel, responses);
        for (size_t i = 0; i < view->count; i++) {
            const double bias = biases[i] * responses[i];
            if (bias == 0 || job->speeds[i] == 0)
                continue;
            const mor_vec3 gradient = mor_batch_sense_gradient(cells, i, view->all->fields[k]);
            mor_taxis_add(job->maths, &job->cues[i], gradient, bias);
        }
    }
    for (const int32_t *type = view->types; type < view->types + view->type_count; type++) {
        const mor_vec3 direction = mor_type_in(view->tissue, *type)->direction;
        if (mor_vec3_is_zero(direction))
            continue;
        open_cues(job, biases);
        for (size_t i = 0; i < view->count; i++)
            if (cells->type[i] == *type)
                mor_taxis_add(job->maths, &job->cues[i], direction, biases[i]);
    }
}

static mor_vec3 steer(const walk *job, size_t i, mor_vec3 direction)
{
    return job->has_cues ? mor_taxis_steer(job->maths, job->cues[i], direction) : direction;
}

/* An entry that turns within the step. */
typedef struct runner {
    size_t i;
    mor_runner run;
} runner;

/* Stores the path and the heading of a cell that has reached the end of the step. */
static void arrive(walk *job, runner cell)
{
    const mor_entry me = mor_entry_at(job->view, cell.i);
    if (mor_takes_few_turns(&cell.run))
        mor_runner_rescale(job->maths, &cell.run,
                           job->has_cues ? job->cues[cell.i] : mor_no_taxis(), me.now->random.flat);
    vector_put(&job->headings, cell.i, cell.run.path);
    mor_keep_heading(&me, cell.run.heading);
}

/* All cells that have yet to reach the end of the step take their next turn together, so that the
 * random numbers and the directions are made in vectorised loops. */
static void take_turns(walk *job, runner *runners, size_t count, mor_draws *draws)
{
    const mor_batch *cells = job->view->cells;
    mor_random random = mor_random_for(&job->view->now, MOR_FOR_TURNS, 0);
    assert(count <= MOR_BATCH_ROWS);
    uint64_t ids[MOR_BATCH_ROWS];
    vectors directions;
    for (; count; random.position++) {
        for (size_t k = 0; k < count; k++)
            ids[k] = cells->id[runners[k].i];
        mor_draws_make(random, ids, count, draws);
        make_directions(draws, count, cells->dimensions == 3, &directions);
        size_t still = 0;
        for (size_t k = 0; k < count; k++) {
            runners[k].run.heading = steer(job, runners[k].i, vector_at(&directions, k));
            if (mor_runner_run(job->maths, &runners[k].run, draws->at[MOR_DRAW_RUN][k]))
                runners[still++] = runners[k];
            else
                arrive(job, runners[k]);
        }
        count = still;
    }
}

/* Lets cells keep their headings from the last step, and follows those that turn within this one. A
 * cell that has no heading yet takes the one that was drawn for this step. */
static void persist(walk *job, mor_draws *draws)
{
    const mor_batch_view *view = job->view;
    double times[MOR_BATCH_ROWS], *kept[3];
    runner runners[MOR_BATCH_ROWS];
    size_t count = 0;
    mor_batch_view_values(view, MOR_PERSISTENCE, times);
    for (int axis = 0; axis < 3; axis++)
        kept[axis] = mor_batch_edit_real(view->cells, view->all->heading + axis);
    for (size_t i = 0; i < view->count; i++) {
        const double persistence = times[i] / view->cells->dt, draw = draws->at[MOR_DRAW_RUN][i];
        const bool persists = persistence > 0 && job->speeds[i] != 0;
        if (persists && (kept[0][i] != 0 || kept[1][i] != 0 || kept[2][i] != 0))
            vector_put(&job->headings, i, (mor_vec3){kept[0][i], kept[1][i], kept[2][i]});
        kept[0][i] = persists ? job->headings.x[i] : 0;
        kept[1][i] = persists ? job->headings.y[i] : 0;
        kept[2][i] = persists ? job->headings.z[i] : 0;
        if (!persists || !mor_may_turn(persistence, draw))
            continue;
        runners[count] = (runner){i, mor_runner_start(persistence, vector_at(&job->headings, i))};
        if (mor_runner_run(job->maths, &runners[count].run, draw))
            count++;
        else
            arrive(job, runners[count]);
    }
    take_turns(job, runners, count, draws);
}

MOR_WIDE static void add_moves(const double *speeds, const double *headings, double dt,
                               size_t count, double *restrict moves)
{
    for (size_t i = 0; i < count; i++)
        moves[i] += speeds[i] * dt * headings[i];
}

void mor_walk_batch(const mor_batch_view *view, const double *speeds, mor_draws *draws)
{
    mor_batch *cells = view->cells;
    const size_t count = view->count;
    walk job;
    job.view = view;
    job.speeds = speeds;
    job.maths = mor_phenotypes_maths(view->all);
    find_cues(&job);
    make_directions(draws, count, cells->dimensions == 3, &job.headings);
    for (size_t i = 0; job.has_cues && i < count; i++)
        vector_put(&job.headings, i, steer(&job, i, vector_at(&job.headings, i)));
    if (view->all->heading)
        persist(&job, draws);
    const mor_moves moves = mor_batch_moves(cells);
    add_moves(job.speeds, job.headings.x, cells->dt, count, moves.x);
    add_moves(job.speeds, job.headings.y, cells->dt, count, moves.y);
    add_moves(job.speeds, job.headings.z, cells->dt, count, moves.z);
}

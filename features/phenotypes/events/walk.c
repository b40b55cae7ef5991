#include "features/phenotypes/events/walk.h"

#include "core/base/numbers.h"
#include "features/phenotypes/events/walker.h"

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

/* Draws directions uniformly on the sphere (`depth` 1) or the circle (`depth` 0), in a loop that
 * can be vectorised. The sine of half the angle is its Taylor series, to within 1e-9. The
 * double-angle formulas give x and y, so the length is 1 despite that error. */
MOR_WIDE static void make_directions(const mor_draws *draws, size_t count, double depth,
                                     vectors *restrict directions)
{
    for (size_t i = 0; i < count; i++) {
        const double t = MOR_PI * (draws->at[MOR_DRAW_ANGLE][i] - 0.5), s = t * t;
        const double tail = 1.0 / 362880 + s * (-1.0 / 39916800 + s * (1.0 / 6227020800));
        const double sine =
            t * (1 + s * (-1.0 / 6 + s * (1.0 / 120 + s * (-1.0 / 5040 + s * tail))));
        const double squared = MOR_MIN(sine * sine, 1);
        const double z = depth * (2 * draws->at[MOR_DRAW_HEIGHT][i] - 1), across = sqrt(1 - z * z);
        directions->x[i] = across * (1 - 2 * squared);
        directions->y[i] = across * 2 * sine * sqrt(1 - squared);
        directions->z[i] = z + 0.0; /* Adding 0 turns the -0 of a flat walk into 0. */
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
        job->cues[i] = MOR_NO_TAXIS;
}

/* Sums each cell's pull along the gradients of the fields that it follows, and its direction. */
static void find_cues(walk *job)
{
    const mor_batch_view *view = job->view;
    const mor_batch *cells = view->cells;
    double biases[MOR_BATCH_ROWS], responses[MOR_BATCH_ROWS];
    job->has_cues = false;
    for (size_t k = 0; k < view->all->field_count; k++) {
        const size_t channel = mor_field_channel(MOR_TAXIS, k);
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
        if (!mor_has_direction(view->all, *type))
            continue;
        open_cues(job, biases);
        for (size_t i = 0; i < view->count; i++)
            if (cells->type[i] == *type)
                mor_taxis_add(job->maths, &job->cues[i], mor_direction_of(view->all, *type),
                              biases[i]);
    }
}

static mor_vec3 steer(const walk *job, size_t i, mor_vec3 direction)
{
    return job->has_cues ? mor_taxis_steer(job->maths, job->cues[i], direction) : direction;
}

static mor_vec3 mean_heading(const walk *job, size_t i)
{
    return job->has_cues ? mor_taxis_mean(job->maths, job->cues[i], job->view->cells->dimensions)
                         : (mor_vec3){0};
}

/* A cell that turns within the step. Its persistence and the time that it has left are in steps. */
typedef struct runner {
    size_t i;
    double persistence, left;
    mor_vec3 heading, path;
} runner;

/* Runs until the next turn or the end of the step, and returns whether it was a turn. */
static bool run(mor_maths maths, runner *cell, double draw)
{
    const double persistence =
        cell->persistence * MOR_MOST_TURNS < 1 ? 1.0 / MOR_FEW_TURNS : cell->persistence;
    const double length = -persistence * mor_log(maths, draw), taken = MOR_MIN(length, cell->left);
    cell->path = mor_vec3_add(cell->path, mor_vec3_scale(cell->heading, taken));
    cell->left -= taken;
    return cell->left > 0;
}

void mor_keep_heading(const mor_batch_view *view, size_t i, mor_vec3 heading)
{
    const double parts[] = {heading.x, heading.y, heading.z};
    for (int axis = 0; view->all->heading && axis < 3; axis++)
        mor_batch_edit_real(view->cells, view->all->heading + axis)[i] = parts[axis];
}

/* Stores the path and the heading of a cell that has reached the end of the step. It rescales the
 * path of one that took only MOR_FEW_TURNS. */
static void arrive(walk *job, runner cell)
{
    if (cell.persistence * MOR_MOST_TURNS < 1) {
        const double scale = mor_scatter_scale(job->maths, cell.persistence);
        cell.path = mor_vec3_add(mor_vec3_scale(cell.path, scale),
                                 mor_vec3_scale(mean_heading(job, cell.i), 1 - scale));
        cell.heading = (mor_vec3){0};
    }
    vector_put(&job->headings, cell.i, cell.path);
    mor_keep_heading(job->view, cell.i, cell.heading);
}

/* All cells that have yet to reach the end of the step take their next turn together, so that the
 * random numbers and the directions are made in vectorised loops. */
static void take_turns(walk *job, runner *runners, size_t count, mor_draws *draws)
{
    const mor_batch *cells = job->view->cells;
    mor_random random = mor_phenotype_random(job->view->all, MOR_FOR_TURNS, 0);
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
            runners[k].heading = steer(job, runners[k].i, vector_at(&directions, k));
            if (run(job->maths, &runners[k], draws->at[MOR_DRAW_RUN][k]))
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
        /* The chance of a turn is below 1 / persistence, so most cells need no logarithm. */
        if (!persists || (1 - draw) * persistence > 1)
            continue;
        runners[count] = (runner){i, persistence, 1, .heading = vector_at(&job->headings, i)};
        if (run(job->maths, &runners[count], draw))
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

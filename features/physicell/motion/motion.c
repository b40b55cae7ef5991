#include "features/physicell/motion/motion.h"

#include "core/agents/requests.h"
#include "core/step/batch.h"
#include "core/step/prepare.h"
#include "features/physicell/motion/motility.h"
#include "kernels_common/physicell/touching.h"

mor_status mor_pc_motion_open(mor_pc_motion *motion, const mor_pc_cells *all)
{
    mor_world *world = all->population->world;
    motion->events = (mor_pc_events){.world = world, .lists = mor_world_lists(world)};
    motion->encounters.springs = &motion->springs;
    MOR_TRY(mor_pc_surroundings_open(&motion->near, all));
    MOR_TRY(mor_pc_springs_open(&motion->springs, &motion->near, &motion->events));
    return mor_error_status(&world->error);
}

void mor_pc_motion_free(mor_pc_motion *motion)
{
    mor_pc_surroundings_free(&motion->near);
    mor_pc_events_free(&motion->events);
    mor_pc_springs_free(&motion->springs);
    mor_pc_strikes_free(&motion->encounters.strikes);
}

mor_status mor_pc_motion_prepare(mor_pc_motion *motion)
{
    MOR_TRY(mor_pass_prepare(motion->events.world));
    MOR_TRY(mor_pc_surroundings_update(&motion->near));
    return mor_pc_attachments_update(&motion->springs.attachments);
}

typedef struct stepping {
    mor_pc_motion *motion;
    double dt;
    bool counts_contacts;
} stepping;

/* What is summed for each row of a span: its velocity apart from its motility, and its squeeze. */
typedef struct sums {
    double at[MOR_PAIR_SUM_REALS][PC_SPAN];
} sums;

static void load_forces(const mor_pc_pairs *pairs, const mor_pc_span *span, sums *own)
{
    if (span->count < PC_SPAN)
        *own = (sums){0};
    pairs->kernel->gather(&pairs->plan, span->begin, span->count, (double *)own, PC_SPAN);
}

/* The draws are made for whole vectors of cells, since the loop over a remainder is far slower. */
static void draw(const mor_population *population, mor_pc_span *span)
{
    enum { WIDEST_VECTOR = 16 };
    const uint64_t *all_ids = mor_ids(population) + span->begin;
    const size_t count = span->drawing->count,
                 padded = mor_divide_up(count, WIDEST_VECTOR) * WIDEST_VECTOR;
    uint64_t ids[PC_SPAN];
    for (size_t k = 0; k < padded; k++)
        ids[k] = all_ids[span->drawing->at[MOR_MIN(k, count - 1)]];
    mor_draws_make(mor_world_random(population->world, 0, PC_TURN_STREAM), ids, padded,
                   &span->draws);
}

/* Takes the roles from cells outside the domain, and lets the wall push those that touch it. */
static void meet_faces(const mor_pc_surroundings *near, mor_pc_span *span, sums *own)
{
    const mor_pc_cells *all = near->all;
    const mor_pc_picked *picked =
        (const mor_pc_picked *)near->near_faces.data + span->begin / PC_SPAN;
    const mor_vec3_columns places = mor_vec3_read(all->population, MOR_X);
    const double *diameters = mor_diameters(all->population) + span->begin;
    for (size_t k = 0; k < picked->count; k++) {
        const size_t i = picked->at[k];
        const mor_vec3 at = mor_vec3_in(places, span->begin + i);
        const double gap = mor_pc_wall_gap(at, near->low, near->high);
        if (gap < 0)
            span->roles[i] = 0;
        if (2 * gap >= diameters[i] || !all->project->has_wall || !(span->roles[i] & PC_MOVES))
            continue;
        const mor_vec3 push =
            mor_pc_wall_push(at, near->low, near->high, diameters[i] / 2, MOR_PC_WALL_REPULSION);
        own->at[0][i] += push.x;
        own->at[1][i] += push.y;
        own->at[2][i] += push.z;
    }
}

/* Moves the cells by the two-step Adams-Bashforth method, from this velocity and the last. */
MOR_WIDE static void move_span(const mor_pc_cells *all, const mor_pc_span *span,
                               const sums *restrict own)
{
    const mor_pc_cell first = {all, span->begin};
    const size_t count = span->count;
    const double dt = span->dt;
    int64_t is_moved[PC_SPAN]; /* as wide as a double, so that the loops vectorise */
    int32_t *restrict has_moved = mor_pc_whole(first, PC_HAS_MOVED);
    for (size_t i = 0; i < count; i++) {
        is_moved[i] = span->roles[i] & PC_MOVES;
        has_moved[i] |= span->roles[i] & PC_MOVES;
    }
    for (int axis = 0; axis < all->project->dimensions; axis++) {
        const double *restrict motility =
            MOR_READ_AS(double, all->population, all->first + PC_MOTILITY + axis) + span->begin;
        double *restrict velocities = mor_pc_real(first, (mor_pc_state)(PC_VELOCITY + axis));
        double *restrict moves = mor_moves_along(all->population, axis) + span->begin;
        for (size_t i = 0; i < count; i++) {
            const double last = velocities[i], velocity = own->at[axis][i] + motility[i];
            moves[i] = is_moved[i] ? mor_pc_move(velocity, last, dt) : 0;
            velocities[i] = is_moved[i] ? velocity : last;
        }
    }
    double *restrict pressures = mor_pc_real(first, PC_PRESSURE);
    for (size_t i = 0; i < count; i++) {
        const double last = pressures[i],
                     pressure = mor_pc_pressure_of(own->at[MOR_PAIR_SUM_SQUEEZE][i]);
        pressures[i] = is_moved[i] ? pressure : last;
    }
}

static void count_contacts(const mor_pc_surroundings *near, mor_pc_cell cell)
{
    if (!mor_pc_clear_contacts(cell))
        return;
    PC_FOR_NEIGHBOURS (row, &near->pairs, cell.row)
        mor_pc_count_contact(cell, (mor_pc_cell){cell.all, row});
}

static void step_rows(void *context, size_t begin, size_t end, int thread)
{
    const stepping *job = context;
    const mor_pc_surroundings *near = &job->motion->near;
    const mor_population *population = near->all->population;
    mor_pc_span span;
    span.begin = begin;
    span.count = end - begin;
    span.dt = job->dt;
    span.thread = thread;
    memcpy(span.roles, (const uint8_t *)near->roles.data + begin, span.count);
    span.drawing = (const mor_pc_drawing *)near->drawing.data + begin / PC_SPAN;
    if (span.drawing->count)
        draw(population, &span);
    sums own;
    load_forces(&near->pairs, &span, &own);
    meet_faces(near, &span, &own);
    mor_pc_springs_pull(&job->motion->springs, begin, own.at);
    mor_pc_motility_turn(near, &span);
    move_span(near->all, &span, &own);
    for (size_t row = begin; job->counts_contacts && row < end; row++)
        if (span.roles[row - begin] & PC_MOVES)
            count_contacts(near, (mor_pc_cell){near->all, row});
    if (span.drawing->actors)
        mor_pc_encounters_draw(&job->motion->encounters, &span);
}

mor_pass mor_pc_motion_pass(const mor_pc_cells *all)
{
    mor_pass pass = {"physicell motion", .requests = MOR_MAY_MOVE};
    mor_column_set *in_place = &pass.writes_in_place;
    mor_column_set_add(in_place, all->first + PC_VELOCITY, 3);
    mor_column_set_add(in_place, all->first + PC_MOTILITY, 3);
    mor_column_set_add(in_place, all->first + PC_PRESSURE, 1);
    mor_column_set_add(in_place, all->first + PC_HAS_MOVED, 1);
    mor_column_set_add(in_place, all->first + PC_DELIVERED, 1);
    if (all->target)
        mor_column_set_add(in_place, all->target, 1);
    for (size_t kind = 0; kind < PC_CONTACT_TYPE + mor_pc_count(all->project, PC_OF_TYPE); kind++)
        if (all->contacts[kind])
            mor_column_set_add(in_place, all->contacts[kind], 1);
    return pass;
}

mor_status mor_pc_motion_step(mor_pc_motion *motion, const mor_pass *pass, double dt,
                              bool counts_contacts)
{
    const mor_pc_cells *all = motion->near.all;
    mor_population *population = all->population;
    mor_world *world = population->world;
    mor_backend *backend = mor_sim_of(world)->backend;
    stepping job = {motion, dt, counts_contacts};
    if (all->target)
        MOR_TRY(
            mor_pc_strikes_reserve(&motion->encounters.strikes, population->count, &world->error));
    mor_pc_pairs_sum(&motion->near.pairs);
    mor_pass_run(world, pass, population->count, PC_SPAN, step_rows, &job);
    population->pending.pushed = true;
    backend->work.agents += population->count;
    backend->work.pairs += motion->near.pairs.list.slices * motion->near.pairs.kernel->search.width;
    return mor_error_status(&world->error);
}

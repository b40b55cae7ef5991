#include "features/physicell/motion/motion.h"

#include "core/agents/requests.h"
#include "core/step/asks.h"
#include "core/step/prepare.h"
#include "features/physicell/motion/encounters.h"
#include "features/physicell/motion/motility.h"

mor_status mor_pc_motion_open(mor_pc_motion *motion, const mor_pc_cells *all)
{
    mor_world *world = all->population->world;
    mor_pc_surroundings_open(&motion->near, all);
    motion->events = (mor_pc_events){.world = world, .lists = mor_world_lists(world)};
    mor_pc_springs_open(&motion->springs, &motion->near, &motion->events);
    return mor_error_status(&world->error);
}

void mor_pc_motion_free(mor_pc_motion *motion)
{
    mor_pc_surroundings_free(&motion->near);
    mor_pc_events_free(&motion->events);
    mor_pc_springs_free(&motion->springs);
}

mor_status mor_pc_motion_prepare(mor_pc_motion *motion)
{
    MOR_TRY(mor_pass_prepare(motion->events.world));
    MOR_TRY(mor_pc_surroundings_update(&motion->near));
    return mor_pc_springs_locate(&motion->springs);
}

typedef struct stepping {
    mor_pc_motion *motion;
    double dt;
    bool counts_contacts, sums_here;
} stepping;

/* This holds a span of rows, with the forces that are summed for each. */
typedef struct span {
    size_t begin, count;
    double sums[MOR_PAIR_SUM_REALS][PC_SPAN];
    double gaps[PC_SPAN];   /* to the nearest face; below 0 outside the domain */
    int64_t moves[PC_SPAN]; /* as wide as a double, so that the loops vectorise */
} span;

MOR_WIDE static void load_span(const mor_pc_surroundings *near, span *restrict own)
{
    const mor_population *population = near->all->population;
    const mor_pc_project *project = near->all->project;
    const size_t count = own->count;
    const void *sums = mor_array_read(near->plan.sums);
    for (size_t k = 0; k < MOR_PAIR_SUM_REALS; k++)
        for (size_t i = 0, first = k * near->plan.stride + own->begin; i < count; i++)
            own->sums[k][i] = mor_real_load(sums, population->world->precision, first + i);
    for (size_t i = 0; i < count; i++)
        own->gaps[i] = INFINITY;
    for (int axis = 0; axis < project->dimensions; axis++) {
        const double *at = mor_positions(population, axis) + own->begin;
        const double min = project->domain.min[axis], max = project->domain.max[axis];
        for (size_t i = 0; i < count; i++)
            own->gaps[i] = MOR_MIN(own->gaps[i], MOR_MIN(at[i] - min, max - at[i]));
    }
    const uint8_t *roles = (const uint8_t *)near->roles.data + own->begin;
    for (size_t i = 0; i < count; i++)
        own->moves[i] = (int64_t)(roles[i] & PC_MOVES) & (int64_t)(own->gaps[i] >= 0);
}

static void push_from_wall(const mor_pc_cells *all, span *own, size_t i, double radius)
{
    mor_vec3 low = mor_box_corner(&all->project->domain, 0),
             high = mor_box_corner(&all->project->domain, 7);
    if (all->project->dimensions == 2) {
        low.z = -INFINITY;
        high.z = INFINITY;
    }
    const mor_vec3 push = mor_pc_wall_push(mor_pc_place((mor_pc_cell){all, own->begin + i}), low,
                                           high, radius, MOR_PC_WALL_REPULSION);
    own->sums[0][i] += push.x;
    own->sums[1][i] += push.y;
    own->sums[2][i] += push.z;
}

static void add_wall_and_springs(const mor_pc_motion *motion, span *own)
{
    const mor_pc_cells *all = motion->near.all;
    const double *diameters = mor_diameters(all->population) + own->begin;
    for (size_t i = 0, count = all->project->has_wall ? own->count : 0; i < count; i++)
        if (__builtin_expect(2 * own->gaps[i] < diameters[i], 0) && own->moves[i])
            push_from_wall(all, own, i, diameters[i] / 2);
    const mor_pc_run *runs = motion->springs.runs.data;
    for (size_t i = 0, count = motion->springs.list.count ? own->count : 0; i < count; i++) {
        if (!runs[own->begin + i].end)
            continue;
        const mor_vec3 pull = mor_pc_springs_pull(&motion->springs, own->begin + i);
        own->sums[0][i] += pull.x;
        own->sums[1][i] += pull.y;
        own->sums[2][i] += pull.z;
    }
}

/* Moves the cells by the two-step Adams-Bashforth method, from this velocity and the last. */
MOR_WIDE static void move_span(const mor_pc_cells *all, const span *restrict own, double dt)
{
    const mor_pc_cell first = {all, own->begin};
    const size_t count = own->count;
    for (int axis = 0; axis < all->project->dimensions; axis++) {
        const double *restrict motility =
            MOR_READ_AS(double, all->population, all->first + PC_MOTILITY + axis) + own->begin;
        double *restrict velocities = mor_pc_real(first, (mor_pc_state)(PC_VELOCITY + axis));
        double *restrict moves = mor_moves_along(all->population, axis) + own->begin;
        for (size_t i = 0; i < count; i++) {
            const double last = velocities[i], velocity = own->sums[axis][i] + motility[i];
            moves[i] = own->moves[i] ? mor_pc_move(velocity, last, dt) : 0;
            velocities[i] = own->moves[i] ? velocity : last;
        }
    }
    double *restrict pressures = mor_pc_real(first, PC_PRESSURE);
    int32_t *restrict has_moved = mor_pc_whole(first, PC_HAS_MOVED);
    for (size_t i = 0; i < count; i++) {
        const double last = pressures[i],
                     pressure = own->sums[MOR_PAIR_SUM_SQUEEZE][i] * (1 / MOR_PRESSURE_SCALE);
        pressures[i] = own->moves[i] ? pressure : last;
        has_moved[i] |= (int32_t)own->moves[i];
    }
}

static void add_contact(mor_pc_cell cell, size_t kind)
{
    if (cell.all->contacts[kind])
        *mor_pc_column_real(cell, cell.all->contacts[kind]) += 1;
}

static void count_contacts(const mor_pc_surroundings *near, mor_pc_cell cell)
{
    bool any = false;
    for (size_t kind = 0; kind < PC_CONTACT_TYPE + mor_pc_count(cell.all->project, PC_OF_TYPE);
         kind++)
        if (cell.all->contacts[kind]) {
            *mor_pc_column_real(cell, cell.all->contacts[kind]) = 0;
            any = true;
        }
    if (!any)
        return;
    MOR_FOR_LISTED (row, &near->list, cell.row) {
        const mor_pc_cell other = {cell.all, row};
        if (!mor_pc_are_neighbours(near, cell.row, row))
            continue;
        add_contact(cell, PC_CONTACT_TYPE + (size_t)mor_pc_type(other));
        add_contact(cell, mor_pc_life_of(other));
        if (mor_pc_life_of(other) != PC_ALIVE)
            add_contact(cell, PC_CONTACT_DEAD);
    }
}

static void step_rows(void *context, size_t begin, size_t end, int thread)
{
    const stepping *job = context;
    const mor_pc_surroundings *near = &job->motion->near;
    span own;
    own.begin = begin;
    own.count = end - begin;
    if (job->sums_here)
        near->kernel->sum(&near->plan, begin, end);
    load_span(near, &own);
    add_wall_and_springs(job->motion, &own);
    mor_pc_motility_turn(near, begin, end, job->dt);
    move_span(near->all, &own, job->dt);
    for (size_t row = begin; job->counts_contacts && row < end; row++)
        if (own.moves[row - begin])
            count_contacts(near, (mor_pc_cell){near->all, row});
    for (size_t row = begin; row < end; row++)
        if (mor_pc_role(near, row) & PC_MEETS && own.gaps[row - begin] >= 0)
            mor_pc_encounters_draw(&job->motion->springs, row, job->dt, thread);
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
    mor_population *population = motion->near.all->population;
    mor_world *world = population->world;
    mor_backend *backend = mor_sim_of(world)->backend;
    bool is_summed = false;
    if (backend->sum_listed)
        MOR_TRY(backend->sum_listed(backend, &motion->near.plan, &is_summed));
    mor_pass_run(world, pass, population->count, PC_SPAN, step_rows,
                 &(stepping){motion, dt, counts_contacts, !is_summed});
    population->pending.pushed = true;
    backend->work.agents += population->count;
    backend->work.pairs += motion->near.list.slices * MOR_LIST_GROUP;
    return mor_error_status(&world->error);
}

#include "features/neurites/forces.h"

#include "core/agents/changes.h"
#include "core/base/numbers.h"
#include "core/step/apply.h"
#include "core/step/commit.h"
#include "features/links/links.h"

#define MOR_SINGLE 0
#include "kernels_common/forces/law.h"

/* Sums are whole numbers of this unit, so that their order cannot matter. */
#define MOR_NEURITE_UNIT 0x1p-36

enum { GRAIN = 4096 };

/* No term counts for more, so that 2^10 of them fit a sum. */
#define LARGEST_TERM 0x1p16

static size_t row_of(const mor_relaxation *job, size_t body)
{
    return job->rows ? job->rows[body] : body;
}

enum { CYLINDERS, SOMATA };

static int64_t *sums_of(const mor_neurites *neurites, int bodies, size_t row)
{
    return (int64_t *)neurites->sums[bodies].data + 3 * row;
}

static void add_to(void *sums, mor_vec3 term)
{
    const double parts[3] = {term.x, term.y, term.z};
    for (int axis = 0; axis < 3; axis++) {
        const int64_t units = (int64_t)rint(
            MOR_MAX(MOR_MIN(parts[axis], LARGEST_TERM), -LARGEST_TERM) / MOR_NEURITE_UNIT);
        if (units)
            atomic_fetch_add_explicit((atomic_int_fast64_t *)sums + axis, units,
                                      memory_order_relaxed);
    }
}

/* Gives a cylinder's end one share of a force, and its mother's end another. */
static void share_out(const mor_relaxation *job, size_t row, mor_vec3 force, double own,
                      double mothers)
{
    const mor_population *cylinders = job->neurites->cylinders;
    const size_t mother = mor_link_rows(cylinders, MOR_MOTHER)[row];
    if (!job->states || job->states[row] & MOR_AWAKE)
        add_to(sums_of(job->neurites, CYLINDERS, row), mor_vec3_scale(force, own));
    if (mother && (!job->states || job->states[mother - 1] & MOR_AWAKE))
        add_to(sums_of(job->neurites, CYLINDERS, mother - 1), mor_vec3_scale(force, mothers));
}

static void pull_springs(void *context, size_t begin, size_t end, int thread)
{
    const mor_relaxation *job = context;
    const mor_population *cylinders = job->neurites->cylinders;
    const mor_neurite_rules *rules = &job->neurites->rules;
    const mor_segments segments = mor_segments_read(cylinders);
    const double *rests = mor_column_read(cylinders, MOR_REST_LENGTH);
    for (size_t body = begin; body < end; body++) {
        const size_t row = row_of(job, body);
        const mor_vec3 axis = mor_axis_in(segments, row);
        const double length = mor_vec3_length(axis), rest = rests[row];
        const double pull = rest > 0 && length > 0
                                ? rules->spring_weight * rules->stiffness * (length - rest) / rest
                                : 0;
        if (fabs(pull) >= MOR_NEURITE_UNIT / 2)
            share_out(job, row, mor_vec3_scale(axis, 1 / length), -pull, MOR_MAX(pull, 0));
    }
}

static void push_apart(void *context, const mor_contact *contact)
{
    const mor_relaxation *job = context;
    const mor_neurite_rules *rules = &job->neurites->rules;
    const bool with_soma =
        contact->bodies[0] >= job->cylinders || contact->bodies[1] >= job->cylinders;
    const double weight = with_soma ? rules->soma_weight : rules->contact_weight;
    for (int side = 0; side < 2; side++) {
        const mor_vec3 force = mor_vec3_scale(
            (mor_vec3){contact->force[0], contact->force[1], contact->force[2]}, side ? -1 : 1);
        const size_t body = contact->bodies[side];
        if (body >= job->cylinders)
            add_to(sums_of(job->neurites, SOMATA, body - job->cylinders), force);
        else
            share_out(job, row_of(job, body), force, weight * contact->along[side],
                      weight * (1 - contact->along[side]));
    }
}

static void make_cylinder_capsules(const mor_relaxation *job, size_t begin, size_t end)
{
    const mor_population *cylinders = job->neurites->cylinders;
    const mor_segments segments = mor_segments_read(cylinders);
    const double *diameters = mor_diameters(cylinders);
    const int32_t *is_root = mor_column_read(cylinders, MOR_IS_ROOT);
    const uint64_t *ids = mor_ids(cylinders), *somata = mor_column_read(cylinders, MOR_SOMA),
                   *mothers = mor_column_read(cylinders, MOR_MOTHER);
    mor_capsule *capsules = job->neurites->capsules.data;
    for (size_t body = begin; body < end; body++) {
        const size_t row = row_of(job, body);
        const mor_vec3 half = mor_vec3_scale(mor_axis_in(segments, row), 0.5);
        const mor_vec3 middle = mor_vec3_subtract(mor_vec3_in(segments.ends, row), half);
        const uint64_t mother = is_root[row] ? somata[row] : mothers[row];
        capsules[body] = (mor_capsule){{middle.x, middle.y, middle.z},
                                       2 * mor_vec3_length(half) + diameters[row],
                                       ids[row],
                                       mother == MOR_NOBODY ? ids[row] : mother,
                                       {half.x, half.y, half.z},
                                       diameters[row] / 2};
    }
}

/* Somata all have one mother, since the cells' own mechanics sees to their contacts. */
static void make_capsules(void *context, size_t begin, size_t end, int thread)
{
    const mor_relaxation *job = context;
    const mor_population *somata = job->neurites->somata;
    mor_capsule *capsules = job->neurites->capsules.data;
    make_cylinder_capsules(job, begin, MOR_MIN(end, job->cylinders));
    for (size_t body = MOR_MAX(begin, job->cylinders); body < end; body++) {
        const mor_change soma = mor_change_at(somata, body - job->cylinders);
        capsules[body] = (mor_capsule){{soma.at[0], soma.at[1], soma.at[2]},
                                       soma.diameter,
                                       mor_ids(somata)[body - job->cylinders],
                                       MOR_NOBODY,
                                       {0},
                                       soma.diameter / 2};
    }
}

static mor_status begin_contacts(mor_relaxation *job, mor_backend *backend)
{
    mor_neurites *neurites = job->neurites;
    const mor_population *cylinders = neurites->cylinders;
    mor_world *world = cylinders->world;
    const size_t bodies = job->cylinders + mor_rows_seen(neurites->somata);
    const double widest =
        fmax(neurites->longest + mor_largest(cylinders), mor_largest(neurites->somata));
    if (widest == 0 || job->cylinders == 0)
        return MOR_OK;
    const mor_points ends = mor_points_seen(cylinders), somata = mor_points_seen(neurites->somata);
    mor_box bounds = mor_box_image(&world->space, &ends.bounds, (int8_t[3]){0}, neurites->longest);
    mor_box_merge(&bounds, &somata.bounds);
    if (world->space.dimensions == 2)
        bounds.min[2] = bounds.max[2] = 0;
    MOR_TRY(mor_space_check_range(&world->space, &bounds, widest, "the longest neurite",
                                  &world->error));
    MOR_TRY(mor_buffer_reserve(&neurites->capsules, bodies, sizeof(mor_capsule), &world->error));
    mor_team_for(&world->team, bodies, GRAIN, make_capsules, job);
    const mor_capsule *capsules = neurites->capsules.data;
    const double typical =
        cylinders->count
            ? (neurites->length_sum + cylinders->statistics.diameter_sum) / (double)cylinders->count
            : widest;
    job->search = (mor_contact_search){
        .world = world,
        .capsules = capsules,
        .middles = {.at = {capsules->middle, capsules->middle + 1, capsules->middle + 2},
                    .stride = sizeof *capsules / sizeof(double),
                    .count = bodies,
                    .bounds = bounds},
        .edge = fmin(fmax(2.5 * typical, widest / 1024), 2 * widest),
        .length_unit = mor_power_above(widest) * 0x1p-24,
        .found = push_apart,
        .context = job};
    return backend->begin_contacts ? backend->begin_contacts(backend, &job->search) : MOR_OK;
}

static void make_moves(void *context, size_t begin, size_t end, int thread)
{
    const mor_relaxation *job = context;
    const mor_neurite_rules *rules = &job->neurites->rules;
    const mor_population *cylinders = job->neurites->cylinders;
    for (size_t body = begin; body < end; body++) {
        const size_t row = row_of(job, body);
        int64_t *sums = sums_of(job->neurites, CYLINDERS, row);
        if (!(sums[0] | sums[1] | sums[2]))
            continue;
        const double length =
            mor_vec3_length((mor_vec3){(double)sums[0], (double)sums[1], (double)sums[2]}) *
            MOR_NEURITE_UNIT;
        const double factor =
            length < rules->threshold ? 0 : MOR_MIN(1, rules->max_step / length) * MOR_NEURITE_UNIT;
        for (int axis = 0; axis < 3; axis++) {
            if (row < cylinders->count)
                mor_moves_along(cylinders, axis)[row] += (double)sums[axis] * factor;
            sums[axis] = 0;
        }
    }
}

/* Somata always count as changes, both where they are and where they were. */
static mor_status list_somata(mor_neurites *neurites, bool as_changes)
{
    mor_error *error = &neurites->somata->world->error;
    mor_list *last = &neurites->last_somata, *changes = &neurites->cylinders->changes.lists[0];
    const size_t count = neurites->somata->count;
    MOR_TRY(mor_buffer_reserve(&last->items, last->count + count, sizeof(mor_change), error));
    mor_change *both = last->items.data;
    for (size_t row = 0; row < count; row++)
        both[last->count + row] = mor_change_at(neurites->somata, row);
    if (as_changes)
        MOR_TRY(mor_list_append(changes, both, last->count + count, sizeof *both, error));
    memmove(both, both + last->count, count * sizeof *both);
    last->count = count;
    return MOR_OK;
}

/* An end feels its own cylinder, its daughters, and whatever touches those. So it is like a cell
 * whose margin is the length of a cylinder. */
static mor_status wake(mor_neurites *neurites, bool skip_static)
{
    mor_population *cylinders = neurites->cylinders;
    mor_force_plan *plan = &neurites->waking;
    const double widest = fmax(cylinders->statistics.largest, neurites->last_widest);
    const bool wanted = skip_static && neurites->somata->count <= cylinders->count / 16;
    const bool known =
        wanted && cylinders->changes.listed &&
        mor_same_doubles(&neurites->rules, &neurites->last_rules, sizeof neurites->rules);
    *plan = (mor_force_plan){
        .cells = cylinders,
        .rules = {.cutoff = INFINITY, .margin = fmax(neurites->longest, neurites->last_longest)},
        .common_diameter = widest};
    plan->common_range = mor_force_reach(plan, widest, widest);
    if (wanted)
        MOR_TRY(list_somata(neurites, known));
    if (known && plan->common_range > 0) {
        MOR_TRY(mor_space_check_range(&cylinders->world->space, &cylinders->statistics.bounds,
                                      plan->common_range, "the longest neurite",
                                      &cylinders->world->error));
        MOR_TRY(mor_sleeping_wake(&neurites->sleeping, plan));
    }
    mor_sleeping_listen(&neurites->sleeping, cylinders, wanted);
    neurites->last_rules = neurites->rules;
    neurites->last_longest = neurites->longest;
    neurites->last_widest = cylinders->statistics.largest;
    return MOR_OK;
}

static mor_status begin_cylinders(mor_neurites *neurites, mor_backend *backend, bool skip_static)
{
    mor_population *cylinders = neurites->cylinders;
    mor_world *world = cylinders->world;
    MOR_TRY(wake(neurites, skip_static && !world->cluster));
    mor_relaxation *job = &neurites->relaxation;
    *job = (mor_relaxation){neurites, .states = neurites->waking.awake};
    if (neurites->waking.idle)
        return MOR_OK;
    job->cylinders = mor_rows_seen(cylinders);
    if (job->states) {
        MOR_TRY(mor_select_flagged(&neurites->needed, world, job->states, cylinders->count));
        job->rows = neurites->needed.rows.data;
        job->cylinders = neurites->needed.count;
    }
    mor_team_for(&world->team, job->cylinders, GRAIN, pull_springs, job);
    return neurites->rules.contact_weight > 0 || neurites->rules.soma_weight > 0
               ? begin_contacts(job, backend)
               : MOR_OK;
}

typedef struct soma_job {
    const mor_neurites *neurites;
    mor_integrator integrator;
} soma_job;

/* A soma moves under its neurites' force as a cell does under any other. */
static void move_somata(void *context, size_t begin, size_t end, int thread)
{
    const soma_job *job = context;
    const mor_population *somata = job->neurites->somata;
    for (size_t row = begin; row < MOR_MIN(end, somata->count); row++) {
        const int64_t *sum = sums_of(job->neurites, SOMATA, row);
        const mor_offset move = mor_move_of(&job->integrator, (mor_force){sum[0], sum[1], sum[2]},
                                            mor_diameters(somata)[row]);
        const double parts[3] = {move.x, move.y, move.z};
        for (int axis = 0; axis < 3; axis++)
            mor_moves_along(somata, axis)[row] += parts[axis];
    }
    memset(sums_of(job->neurites, SOMATA, begin), 0, (end - begin) * 3 * sizeof(int64_t));
}

mor_status mor_neurites_begin_forces(mor_neurites *neurites, mor_backend *backend,
                                     const mor_mechanics *of_cells)
{
    mor_population *cylinders = neurites->cylinders, *somata = neurites->somata;
    mor_world *world = cylinders->world;
    neurites->relaxation.neurites = NULL;
    MOR_TRY(mor_world_synchronise(world));
    if (!neurites->enabled || mor_population_count(cylinders) == 0) {
        mor_sleeping_listen(&neurites->sleeping, cylinders, false);
        return MOR_OK;
    }
    for (int bodies = CYLINDERS; bodies <= SOMATA; bodies++)
        MOR_TRY(mor_buffer_reserve(&neurites->sums[bodies],
                                   mor_rows_seen(bodies == SOMATA ? somata : cylinders),
                                   3 * sizeof(int64_t), &world->error));
    return begin_cylinders(neurites, backend, of_cells->skip_static);
}

mor_status mor_neurites_finish_forces(mor_neurites *neurites, mor_backend *backend,
                                      const mor_mechanics *of_cells)
{
    mor_population *cylinders = neurites->cylinders, *somata = neurites->somata;
    mor_world *world = cylinders->world;
    mor_relaxation *job = &neurites->relaxation;
    if (!job->neurites)
        return MOR_OK;
    if (job->search.world)
        MOR_TRY(backend->find_contacts(backend, &job->search));
    mor_team_for(&world->team, job->cylinders, GRAIN, make_moves, job);
    mor_force_rules rules = of_cells->rules;
    rules.substeps = 1;
    rules.max_step *= of_cells->enabled;
    mor_team_for(&world->team, mor_rows_seen(somata), GRAIN, move_somata,
                 &(soma_job){neurites, mor_integrator_of(&rules, world->dt, MOR_NEURITE_UNIT)});
    if (neurites->is_beside) {
        somata->pending.pushed = cylinders->pending.pushed = true;
        return MOR_OK;
    }
    MOR_TRY(mor_population_move(somata));
    return mor_population_move(cylinders);
}

#include "features/physicell/motion/surroundings.h"

double mor_pc_longest_reach(const mor_pc_cells *all)
{
    const mor_pc_project *project = all->project;
    const size_t channel = project->first_channel[PC_REACH];
    const double farthest = mor_pc_pairs_farthest(MOR_PC_BOX, project->dimensions);
    double ratio = 1;
    for (size_t type = 0; type < mor_pc_count(project, PC_OF_TYPE); type++)
        ratio = fmax(ratio, project->definitions[type].values[channel]);
    return project->varies[channel] ? farthest
                                    : fmin(ratio * mor_largest(all->population), farthest);
}

mor_status mor_pc_surroundings_open(mor_pc_surroundings *near, const mor_pc_cells *all)
{
    const mor_pc_project *project = all->project;
    mor_sim *sim = project->document.sim;
    near->all = all;
    near->low = mor_box_corner(&project->domain, 0);
    near->high = mor_box_corner(&project->domain, 7);
    if (project->dimensions == 2) {
        near->low.z = -INFINITY;
        near->high.z = INFINITY;
    }
    near->changes = near->version = near->rows = UINT64_MAX;
    return mor_pc_pairs_open(&near->pairs, &sim->world, (mor_cpu_kernel)sim->cpu_kernel,
                             project->domain.min, MOR_PC_BOX, project->dimensions);
}

void mor_pc_surroundings_free(mor_pc_surroundings *near)
{
    mor_buffer *buffers[] = {&near->roles,   &near->turns,      &near->appetites,
                             &near->attacks, &near->by_type,    &near->affinities,
                             &near->drawing, &near->near_faces, &near->greatest_of_spans};
    for (size_t i = 0; i < MOR_COUNT_OF(buffers); i++)
        mor_buffer_free(buffers[i]);
    mor_pc_pairs_free(&near->pairs);
}

static mor_status describe_types(mor_pc_surroundings *near)
{
    const mor_pc_project *project = near->all->project;
    const mor_pc_definition *definitions = project->definitions;
    const size_t *first = project->first_channel, types = mor_pc_count(project, PC_OF_TYPE);
    mor_error *error = &near->all->population->world->error;
    MOR_TRY(mor_buffer_reserve(&near->by_type, PC_BEHAVIOURS * types, sizeof(double), error));
    MOR_TRY(mor_buffer_reserve(&near->affinities, types * types, sizeof(double), error));
    double *by_type = near->by_type.data, *affinities = near->affinities.data;
    for (size_t behaviour = 0; behaviour < PC_BEHAVIOURS; behaviour++)
        for (size_t type = 0; type < types; type++) {
            double greatest = -INFINITY;
            for (size_t channel = first[behaviour]; channel < first[behaviour + 1]; channel++)
                if (!near->all->channels[channel])
                    greatest = fmax(greatest, definitions[type].values[channel]);
            by_type[behaviour * types + type] = greatest;
        }
    near->has_own_affinities = false;
    for (size_t type = 0; type < types; type++) {
        near->has_own_affinities |= near->all->channels[first[PC_AFFINITY] + type] != 0;
        for (size_t other = 0; other < types; other++)
            affinities[type * types + other] =
                mor_pc_mutual(definitions[type].values[first[PC_AFFINITY] + other],
                              definitions[other].values[first[PC_AFFINITY] + type]);
    }
    near->has_affinities = mor_pc_can_differ(project, PC_AFFINITY, 1);
    near->may_join = project->has_springs && mor_pc_can_differ(project, PC_ATTACHMENT, 0);
    near->may_part = project->has_springs && mor_pc_can_differ(project, PC_DETACHMENT, 0);
    near->may_consume = false;
    for (mor_pc_behaviour behaviour = PC_EAT_APOPTOTIC; behaviour <= PC_FUSE; behaviour++)
        near->may_consume |= behaviour != PC_ATTACK && mor_pc_can_differ(project, behaviour, 0);
    near->may_meet = near->may_consume || near->all->target;
    near->changes = project->changes;
    return MOR_OK;
}

typedef struct span {
    const mor_pc_surroundings *near;
    size_t begin, count;
} span;

/* Gives each row's value in a behaviour, or its greatest if that has several subjects. */
MOR_WIDE static void values_of(span rows, mor_pc_behaviour behaviour, double *restrict values)
{
    const mor_pc_cells *all = rows.near->all;
    const size_t *first = all->project->first_channel;
    const int32_t *types = MOR_READ_AS(int32_t, all->population, MOR_TYPE) + rows.begin;
    const double *by_type = (const double *)rows.near->by_type.data +
                            behaviour * mor_pc_count(all->project, PC_OF_TYPE);
    for (size_t i = 0; i < rows.count; i++)
        values[i] = by_type[types[i]];
    for (size_t channel = first[behaviour]; channel < first[behaviour + 1]; channel++) {
        if (!all->channels[channel])
            continue;
        const double *own = MOR_READ_AS(double, all->population, all->channels[channel]);
        for (size_t i = 0; i < rows.count; i++)
            values[i] = MOR_MAX(values[i], own[rows.begin + i]);
    }
}

MOR_WIDE static double greatest_of(span rows, mor_pc_behaviour behaviour)
{
    double values[PC_SPAN], greatest = 0;
    values_of(rows, behaviour, values);
#pragma omp simd reduction(max : greatest)
    for (size_t i = 0; i < rows.count; i++)
        greatest = MOR_MAX(values[i], greatest);
    return greatest;
}

static void describe_bodies(mor_pc_surroundings *near, span rows)
{
    const double *diameters = mor_diameters(near->all->population) + rows.begin;
    double reaches[PC_SPAN], repulsions[PC_SPAN], adhesions[PC_SPAN];
    values_of(rows, PC_REACH, reaches);
    values_of(rows, PC_REPULSION, repulsions);
    values_of(rows, PC_ADHESION, adhesions);
    for (size_t i = 0; i < rows.count; i++) {
        const double radius = diameters[i] / 2;
        mor_pc_pairs_describe(&near->pairs, rows.begin + i, radius, radius * reaches[i],
                              repulsions[i], adhesions[i]);
    }
}

static void describe_roles(mor_pc_surroundings *near, span rows)
{
    const mor_pc_cells *all = near->all;
    const int32_t *types = MOR_READ_AS(int32_t, all->population, MOR_TYPE);
    const int32_t *lives = MOR_READ_AS(int32_t, all->population, all->first + PC_LIFE);
    const int32_t *has_moved = MOR_READ_AS(int32_t, all->population, all->first + PC_HAS_MOVED);
    const mor_pc_definition *definitions = all->project->definitions;
    uint8_t *roles = near->roles.data;
    double *turns = near->turns.data, movable[PC_SPAN], persistence[PC_SPAN];
    values_of(rows, PC_MOVABLE, movable);
    values_of(rows, PC_PERSISTENCE, persistence);
    for (size_t i = 0, row = rows.begin; i < rows.count; i++, row++) {
        const uint32_t role =
            mor_pc_role_of(movable[i] > 0.5, has_moved[row] != 0, lives[row] == PC_ALIVE,
                           definitions[types[row]].motile);
        const double rates[2] = {0, mor_pc_turning_rate(persistence[i])};
        roles[row] = (uint8_t)role;
        turns[row] = rates[(role & PC_WALKS) != 0];
    }
}

MOR_WIDE static void describe_rates(mor_pc_surroundings *near, span rows)
{
    double live[PC_SPAN], fusions[PC_SPAN], apoptotic[PC_SPAN], necrotic[PC_SPAN], attack[PC_SPAN];
    values_of(rows, PC_EAT, live);
    values_of(rows, PC_FUSE, fusions);
    values_of(rows, PC_EAT_APOPTOTIC, apoptotic);
    values_of(rows, PC_EAT_NECROTIC, necrotic);
    values_of(rows, PC_ATTACK, attack);
    float *appetites = (float *)near->appetites.data + rows.begin;
    float *attacks = (float *)near->attacks.data + rows.begin;
    for (size_t i = 0; i < rows.count; i++) {
        const double of_living = MOR_MAX(live[i], 0) + MOR_MAX(fusions[i], 0);
        const double of_dead = MOR_MAX(apoptotic[i], necrotic[i]);
        /* The limit keeps a rate finite as a float, and so 0 times it 0. */
        appetites[i] = (float)MOR_MIN(MOR_MAX(of_living, of_dead), FLT_MAX);
        attacks[i] = (float)MOR_MIN(MOR_MAX(attack[i], 0), FLT_MAX);
    }
}

static bool may_act(const mor_pc_surroundings *near, size_t row)
{
    if (!near->may_meet)
        return false;
    const float *appetites = near->appetites.data, *attacks = near->attacks.data;
    const bool meets = mor_pc_role(near, row) & PC_MEETS;
    const bool has_rates = appetites[row] + attacks[row] > 0;
    const bool has_target = mor_pc_target((mor_pc_cell){near->all, row}) != MOR_NOBODY;
    return meets & (has_rates | has_target);
}

static void pick_drawing(mor_pc_surroundings *near, span rows)
{
    const size_t end = MOR_MIN(rows.begin + rows.count, near->all->population->count);
    mor_pc_drawing drawing = {0};
    bool acts[PC_SPAN];
    for (size_t row = rows.begin, i = 0; row < end; row++, i++) {
        acts[i] = may_act(near, row);
        drawing.actors = mor_pc_pick(drawing.at, drawing.actors, i, acts[i]);
    }
    drawing.count = drawing.actors;
    for (size_t row = rows.begin, i = 0; row < end; row++, i++)
        drawing.count = mor_pc_pick(drawing.at, drawing.count, i,
                                    !acts[i] & ((mor_pc_role(near, row) & PC_WALKS) != 0));
    ((mor_pc_drawing *)near->drawing.data)[rows.begin / PC_SPAN] = drawing;
}

static void describe_rows(void *context, size_t begin, size_t end, int thread)
{
    mor_pc_surroundings *near = context;
    const span rows = {near, begin, end - begin};
    describe_bodies(near, rows);
    describe_roles(near, rows);
    if (near->may_meet)
        describe_rates(near, rows);
    pick_drawing(near, rows);
    ((mor_pc_greatest *)near->greatest_of_spans.data)[begin / PC_SPAN] = (mor_pc_greatest){
        .immunogenicity = near->all->target ? greatest_of(rows, PC_IMMUNOGENICITY) : 0,
        .affinity = near->may_join ? greatest_of(rows, PC_AFFINITY) : 0,
        .attachment = near->may_join ? greatest_of(rows, PC_ATTACHMENT) : 0,
        .detachment = near->may_part ? greatest_of(rows, PC_DETACHMENT) : 0};
}

static mor_status describe(mor_pc_surroundings *near)
{
    const mor_population *population = near->all->population;
    mor_world *world = population->world;
    const size_t seen = mor_rows_seen(population), spans = mor_divide_up(seen, PC_SPAN);
    if (near->changes != near->all->project->changes)
        MOR_TRY(describe_types(near));
    MOR_TRY(mor_pc_pairs_resize(&near->pairs, population->count, seen));
    MOR_TRY(mor_buffer_reserve(&near->roles, seen, sizeof(uint8_t), &world->error));
    MOR_TRY(mor_buffer_reserve(&near->turns, seen, sizeof(double), &world->error));
    MOR_TRY(mor_buffer_reserve(&near->appetites, seen, sizeof(float), &world->error));
    MOR_TRY(mor_buffer_reserve(&near->attacks, seen, sizeof(float), &world->error));
    MOR_TRY(mor_buffer_reserve(&near->greatest_of_spans, spans, sizeof(mor_pc_greatest),
                               &world->error));
    MOR_TRY(mor_buffer_reserve(&near->drawing, spans, sizeof(mor_pc_drawing), &world->error));
    MOR_TRY(mor_buffer_reserve(&near->near_faces, spans, sizeof(mor_pc_picked), &world->error));
    mor_team_for(&world->team, seen, PC_SPAN, describe_rows, near);
    mor_pc_greatest all = {0};
    for (size_t i = 0; i < spans; i++) {
        const mor_pc_greatest one = ((const mor_pc_greatest *)near->greatest_of_spans.data)[i];
        all = (mor_pc_greatest){
            MOR_MAX(all.immunogenicity, one.immunogenicity), MOR_MAX(all.affinity, one.affinity),
            MOR_MAX(all.attachment, one.attachment), MOR_MAX(all.detachment, one.detachment)};
    }
    near->greatest = all;
    return MOR_OK;
}

static double affinity_of_cells(const void *context, size_t row, size_t other)
{
    const mor_pc_surroundings *near = context;
    return mor_pc_mutual_affinity((mor_pc_cell){near->all, row}, (mor_pc_cell){near->all, other});
}

static double affinity_of_types(const void *context, size_t row, size_t other)
{
    const mor_pc_surroundings *near = context;
    const int32_t *types = MOR_READ_AS(int32_t, near->all->population, MOR_TYPE);
    const size_t count = mor_pc_count(near->all->project, PC_OF_TYPE);
    return (
        (const double *)near->affinities.data)[(size_t)types[row] * count + (size_t)types[other]];
}

/* While the list of pairs lasts, a cell stays within half the skin of one point, and so within the
 * skin of where it is now. The margin also covers the list's rounding to floats. */
static void pick_near_faces(void *context, size_t begin, size_t end, int thread)
{
    const mor_pc_surroundings *near = context;
    const mor_box *domain = &near->all->project->domain;
    const double margin = 1.001 * near->pairs.list.skin +
                          1e-6 * mor_vec3_length(mor_vec3_subtract(mor_box_corner(domain, 7),
                                                                   mor_box_corner(domain, 0)));
    const mor_vec3_columns at = mor_vec3_read(near->all->population, MOR_X);
    const double *diameters = mor_diameters(near->all->population);
    const mor_vec3 low = near->low, high = near->high;
    mor_pc_picked *picked = (mor_pc_picked *)near->near_faces.data + begin / PC_SPAN;
    size_t count = 0;
    for (size_t row = begin; row < end; row++)
        count = mor_pc_pick(picked->at, count, row - begin,
                            mor_pc_wall_gap(mor_vec3_in(at, row), low, high) <
                                diameters[row] / 2 + margin);
    picked->count = count;
}

static uint64_t version_of_targets(const mor_pc_cells *all)
{
    return all->target ? mor_column_version(all->population, all->target) : 0;
}

/* A cell that finds a target is among those that draw already. */
void mor_pc_surroundings_keep_targets(mor_pc_surroundings *near)
{
    near->targets = version_of_targets(near->all);
}

/* Under MPI the ghosts are new each time, and so is all of this. */
mor_status mor_pc_surroundings_update(mor_pc_surroundings *near)
{
    mor_population *population = near->all->population;
    const uint64_t version = mor_pc_cells_version(near->all),
                   positions = mor_positions_version(population);
    const uint64_t targets = version_of_targets(near->all);
    const bool has_changed =
        version != near->version || targets != near->targets || population->world->cluster;
    if (!has_changed && positions == near->positions)
        return MOR_OK;
    if (has_changed)
        MOR_TRY(describe(near));
    mor_pc_pair_source source = {.at = {mor_positions(population, 0), mor_positions(population, 1),
                                        mor_positions(population, 2)},
                                 .ids = mor_ids(population),
                                 .context = near,
                                 .has_other_rows = near->rows != population->rows.version,
                                 .has_other_affinities = has_changed};
    if (near->has_affinities)
        source.affinity = near->has_own_affinities ? affinity_of_cells : affinity_of_types;
    near->version = version;
    near->positions = positions;
    near->rows = population->rows.version;
    near->targets = targets;
    MOR_TRY(mor_pc_pairs_update(&near->pairs, &source));
    if (has_changed || near->pairs.list.age == 0)
        mor_team_for(&population->world->team, population->count, PC_SPAN, pick_near_faces, near);
    return MOR_OK;
}

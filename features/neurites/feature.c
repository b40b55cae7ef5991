/* Adds neurites to a simulation: their columns, their keys and their hooks. */
#include "core/agents/additions.h"
#include "core/agents/id_index.h"
#include "core/domains/ghosts.h"
#include "core/world/streams.h"
#include "features/links/links.h"
#include "features/neurites/forces.h"
#include "features/neurites/swc.h"
#include "host/sim/file_hooks.h"
#include "host/sim/keys.h"

static mor_sim *sim_of(const mor_neurites *neurites)
{
    return mor_sim_of(neurites->somata->world);
}

static mor_status check_space(void *state)
{
    mor_sim *sim = sim_of(state);
    for (int axis = 0; axis < sim->world.space.dimensions; axis++)
        if (sim->world.space.boundary[axis] == MOR_PERIODIC)
            mor_key_reject(sim, "space.boundary", "neurites cannot cross a periodic face");
    return mor_error_status(&sim->world.error);
}

static mor_status finish_forces(mor_neurites *neurites)
{
    return mor_neurites_finish_forces(neurites, sim_of(neurites)->backend,
                                      &sim_of(neurites)->mechanics);
}

static mor_status before_behaviours(void *state)
{
    mor_neurites *neurites = state;
    MOR_TRY(mor_neurites_begin_forces(neurites, sim_of(state)->backend, &sim_of(state)->mechanics));
    return neurites->is_beside ? MOR_OK : finish_forces(neurites);
}

static mor_status after_behaviours(void *state)
{
    return ((mor_neurites *)state)->is_beside ? finish_forces(state) : MOR_OK;
}

/* The ghosts came before their owners had found their starts. */
static mor_status find_starts(void *state)
{
    mor_ghosts_resend(&sim_of(state)->world);
    return mor_neurites_find_starts(state);
}

static mor_status count_daughters(void *state)
{
    mor_neurites_count_daughters(state);
    return MOR_OK;
}

/* An end feels its daughters, and whatever touches those. */
static void ghost_needs(const void *state, const mor_population *population, mor_ghost_needs *needs)
{
    const mor_neurites *neurites = state;
    if (population != neurites->cylinders && population != neurites->somata)
        return;
    needs->depth = fmax(needs->depth, 0);
    needs->margin +=
        3 * neurites->longest + mor_largest(neurites->cylinders) + mor_largest(neurites->somata);
}

static const mor_file_hooks file_hooks = {
    .suffixes = MOR_SWC_SUFFIXES, .read_agents = mor_swc_read, .write_results = mor_swc_write_all};

static const mor_hooks hooks = {.name = "neurites",
                                .on = {[MOR_ON_KEYS_KNOWN] = check_space,
                                       [MOR_ON_BEFORE_BEHAVIOURS] = before_behaviours,
                                       [MOR_ON_AFTER_BEHAVIOURS] = after_behaviours,
                                       [MOR_ON_SYNCHRONISE] = mor_neurites_update,
                                       [MOR_ON_GHOSTS_DERIVE] = find_starts,
                                       [MOR_ON_EXCHANGED] = count_daughters},
                                .ghost_needs = ghost_needs,
                                .free = mor_neurites_free,
                                .files = &file_hooks};

static void declare_keys(mor_sim *sim, mor_neurites *neurites)
{
    const unsigned size = MOR_KEY_NON_NEGATIVE | MOR_KEY_LIVE;
    mor_neurite_rules *rules = &neurites->rules;
    sim->mechanics.others_use_mass = true; /* It is the drag of a soma that neurites pull. */
    mor_key_bool(sim, &neurites->enabled, "neurites.mechanics", true, MOR_KEY_LIVE,
                 "springs and contacts move neurites");
    mor_key_bool(sim, &neurites->is_beside, "neurites.beside", false, 0,
                 "neurites move together with the behaviours' moves and not before them, so that a "
                 "device can search for contacts meanwhile");
    mor_key_real(sim, &rules->stiffness, "neurites.stiffness", 10, size, "force",
                 "the tension of a cylinder at twice its rest length");
    mor_key_real(sim, &rules->spring_weight, "neurites.spring_weight", 0.01, size, "um/force",
                 "a step's move for each unit of tension");
    mor_key_real(sim, &rules->contact_weight, "neurites.contact_weight", 0.1, size, "",
                 "a step's move for each um of overlap with a cylinder");
    mor_key_real(sim, &rules->soma_weight, "neurites.soma_weight", 1, size, "",
                 "a step's move for each um of overlap with a cell; with contact_weight also at 0, "
                 "nothing touches");
    mor_key_real(sim, &rules->threshold, "neurites.threshold", 0.1, size, "um",
                 "the shortest move that a neurite makes");
    mor_key_real(sim, &rules->max_step, "neurites.max_step", 3, size, "um",
                 "the longest move of a neurite in a step");
}

static void declare_columns(mor_neurites *neurites)
{
    static const mor_column_def columns[] = {{.name = "start_x", .unit = "um"},
                                             {.name = "start_y", .unit = "um"},
                                             {.name = "start_z", .unit = "um"},
                                             {.name = "rest_length", .unit = "um"},
                                             {.name = "daughters", .kind = MOR_INT},
                                             {.name = "is_root", .kind = MOR_INT, .hidden = true},
                                             {.name = "anchor_x", .hidden = true},
                                             {.name = "anchor_y", .hidden = true},
                                             {.name = "anchor_z", .hidden = true}};
    static const char *const types[] = {"undefined", "soma", "axon", "basal", "apical"};
    mor_population *cylinders = neurites->cylinders;
    mor_link_add(cylinders, "mother", cylinders);
    mor_link_add(cylinders, "soma", neurites->somata);
    for (size_t i = 0; i < MOR_COUNT_OF(columns); i++)
        mor_column_add(cylinders, &columns[i]);
    for (int i = MOR_MOTHER; i < cylinders->column_count; i++)
        cylinders->columns[i].affects_forces = true;
    for (size_t i = 0; i < MOR_COUNT_OF(types); i++)
        mor_type_add(cylinders, types[i]);
    neurites->soma_code = mor_column_add(
        neurites->somata,
        &(mor_column_def){
            .name = "swc_type", .kind = MOR_INT, .initial = MOR_SOMA_NEURITE, .hidden = true});
}

mor_population *mor_neurites_add(mor_sim *sim)
{
    const mor_neurites *known = mor_feature_find(&sim->world, &hooks);
    if (known)
        return known->cylinders;
    mor_population *cylinders = mor_population_add(sim, "neurites");
    mor_neurites *neurites = cylinders ? mor_sim_alloc(sim, sizeof *neurites) : NULL;
    static const mor_stream_def forks = {"neurites.forks", MOR_FORK_STREAM};
    if (!neurites || mor_stream_claim(&sim->world, &forks, NULL) != MOR_OK)
        return NULL;
    neurites->cylinders = cylinders;
    cylinders->segment_start = MOR_START_X;
    neurites->somata = sim->cells;
    declare_columns(neurites);
    declare_keys(sim, neurites);
    /* This comes after the links, whose hooks must run first. */
    return mor_feature_add(&sim->world, &hooks, neurites) == MOR_OK ? cylinders : NULL;
}

mor_status mor_neurite_sprout(mor_sim *sim, uint64_t soma, const mor_root *root)
{
    const mor_neurites *neurites = mor_feature_find(&sim->world, &hooks);
    const mor_vec3 direction =
        mor_vec3_unit((mor_vec3){root->direction.x, root->direction.y,
                                 sim->world.space.dimensions == 3 ? root->direction.z : 0});
    const size_t row = neurites ? mor_row_of_id(sim->cells, soma) : MOR_NONE;
    bool found = row < sim->cells->count;
    MOR_TRY(mor_allreduce_any(&sim->world, &found, __func__));
    if (!neurites || !found ||
        !(root->length > 0 && root->diameter > 0 && mor_vec3_length(direction) > 0))
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "%s needs mor_neurites_add(), the id of a cell, and a direction, a length "
                        "and a diameter that are not 0",
                        __func__);
    uint64_t id;
    MOR_TRY(mor_population_take_ids(neurites->cylinders, 1, &id));
    MOR_TRY(mor_rows_add(neurites->cylinders, root->type, row < sim->cells->count, id));
    if (row >= sim->cells->count)
        return MOR_OK;
    const size_t added = neurites->cylinders->count - 1;
    const mor_vec3 start =
        mor_vec3_add(mor_vec3_at(sim->cells, MOR_X, row),
                     mor_vec3_scale(direction, mor_diameters(sim->cells)[row] / 2));
    mor_cylinder_place(neurites->cylinders, added, start,
                       mor_vec3_add(start, mor_vec3_scale(direction, root->length)));
    mor_cylinder_anchor(neurites, added, row);
    MOR_WRITE_AS(double, neurites->cylinders, MOR_DIAMETER)[added] = root->diameter;
    return MOR_OK;
}

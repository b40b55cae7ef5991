/* Neurites in a simulation: their columns and keys, and their part of the step. */
#include "core/base/numbers.h"
#include "core/step/commit.h"
#include "features/neurites/forces.h"
#include "host/sim/sim.h"
#define MOR_SINGLE 0
#include "core/cluster/cluster.h"
#include "features/links/links.h"
#include "kernels_common/law.h"

enum { GRAIN = 8192 };

static void declare_keys(mor_sim *sim, mor_neurites *neurites)
{
    const unsigned size = MOR_KEY_NON_NEGATIVE | MOR_KEY_LIVE;
    mor_neurite_rules *rules = &neurites->rules;
    mor_key_bool(sim, &neurites->enabled, "neurites.mechanics", true, MOR_KEY_LIVE,
                 "springs and contacts move neurites");
    mor_key_real(sim, &rules->stiffness, "neurites.stiffness", 10, size, "force",
                 "the tension of a cylinder at twice its rest length");
    mor_key_real(sim, &rules->spring_weight, "neurites.spring_weight", 0.01, size, "um/force",
                 "a step's move for each unit of tension");
    mor_key_real(sim, &rules->contact_weight, "neurites.contact_weight", 0.1, size, "",
                 "a step's move for each um of overlap with a cylinder");
    mor_key_real(sim, &rules->soma_weight, "neurites.soma_weight", 1, size, "",
                 "the same with a cell; with both at 0, nothing touches");
    mor_key_real(sim, &rules->threshold, "neurites.threshold", 0.1, size, "um",
                 "a shorter move is not made");
    mor_key_real(sim, &rules->max_step, "neurites.max_step", 3, size, "um", "the longest move");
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
    if (sim->world.neurites)
        return sim->world.neurites->cylinders;
    mor_population *cylinders = mor_population_add(sim, "neurites");
    mor_neurites *neurites = cylinders ? mor_sim_alloc(sim, sizeof *neurites) : NULL;
    if (!neurites)
        return NULL;
    neurites->cylinders = neurites->sleeping.plan.cells = cylinders;
    neurites->somata = sim->cells;
    declare_columns(neurites);
    declare_keys(sim, neurites);
    sim->world.neurites = neurites;
    return cylinders;
}

mor_status mor_neurite_sprout(mor_sim *sim, uint64_t soma, const mor_root *root)
{
    const mor_neurites *neurites = sim->world.neurites;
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
    mor_diameters(neurites->cylinders)[added] = root->diameter;
    return MOR_OK;
}

/* A soma moves under its neurites' force as a cell does under any other. */
static void move_somata(void *context, size_t begin, size_t end, int thread)
{
    const mor_law *law = context;
    const mor_population *cells = law->plan->cells;
    for (size_t row = begin; row < end; row++) {
        int64_t sum[3];
        for (int axis = 0; axis < 3; axis++)
            memcpy(&sum[axis], (const double *)cells->move[axis].data + row, sizeof sum[axis]);
        const mor_offset move =
            mor_move_of(law, (mor_force){sum[0], sum[1], sum[2]}, mor_diameters(cells)[row]);
        const double parts[3] = {move.x, move.y, move.z};
        for (int axis = 0; axis < 3; axis++)
            ((double *)cells->move[axis].data)[row] = parts[axis] + 0.0;
    }
}

mor_status mor_sim_relax_neurites(mor_sim *sim)
{
    mor_neurites *neurites = sim->world.neurites;
    MOR_TRY(mor_world_synchronise(&sim->world));
    if (!neurites->enabled || mor_population_count(neurites->cylinders) == 0) {
        mor_mechanics_listen(&neurites->sleeping, false);
        return MOR_OK;
    }
    MOR_TRY(mor_neurite_forces(neurites, sim->backend, sim->mechanics.skip_static));
    mor_force_plan plan = {
        .cells = sim->cells, .rules = sim->mechanics.rules, .force_unit = MOR_NEURITE_UNIT};
    plan.rules.substeps = 1;
    plan.rules.max_step *= sim->mechanics.enabled;
    mor_law law = mor_law_of(&plan);
    mor_team_for(&sim->world.team, sim->cells->count, GRAIN, move_somata, &law);
    MOR_TRY(mor_population_move(sim->cells));
    return mor_population_move(neurites->cylinders);
}

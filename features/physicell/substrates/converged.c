#include "features/physicell/substrates/converged.h"

#include "diffusion/field/source_terms.h"
#include "features/physicell/substrates/exchange.h"

/* The stores go by the value that the voxel has at the start of the step. */
static void exchange(mor_batch *batch, const void *context)
{
    const mor_pc_cells *all = context;
    const mor_pc_project *project = all->project;
    for (size_t substrate = 0; substrate < mor_pc_count(project, PC_OF_SUBSTRATE); substrate++) {
        mor_field *field = all->fields[substrate];
        double *stores =
            all->stores ? mor_batch_edit_real(batch, all->stores + (int)substrate) : NULL;
        for (size_t i = 0; i < batch->count; i++) {
            const mor_pc_cell cell = {all, batch->first + i};
            const mor_pc_flux flux = mor_pc_flux_of(cell, substrate);
            const double supply = flux.supply + flux.net_export;
            if ((flux.clearance == 0 && supply == 0) ||
                !mor_pc_is_inside(project, mor_pc_place(cell)))
                continue;
            if (supply < 0) {
                mor_sim_fail(project->document.sim, MOR_ERR_ARGUMENT,
                             "a '%s' cell exports less than nothing of '%s', which "
                             "physicell.solver = converged cannot do",
                             project->names[PC_OF_TYPE].at[batch->type[i]],
                             project->names[PC_OF_SUBSTRATE].at[substrate]);
                return;
            }
            mor_batch_secrete(batch, i, field, supply * batch->dt);
            mor_batch_take_up(batch, i, field,
                              flux.clearance / (mor_sphere_volume(batch->diameter[i]) + 1e-300));
            if (stores)
                stores[i] += batch->dt *
                             (flux.clearance * mor_field_value(field, mor_pc_place(cell)) - supply);
        }
    }
}

mor_status mor_pc_converged_declare(const mor_pc_cells *all)
{
    const mor_pc_project *project = all->project;
    for (size_t i = 0; i < mor_pc_count(project, PC_OF_SUBSTRATE); i++) {
        all->fields[i]->def.deposit = MOR_DEPOSIT_DURING;
        for (int face = 0; face < PC_FACES; face++)
            if (project->substrates[i].held[face] && project->substrates[i].faces[face] < 0)
                mor_key_reject(project->document.sim, "physicell.solver",
                               "it cannot hold '%s' below 0",
                               project->names[PC_OF_SUBSTRATE].at[i]);
    }
    return mor_behaviour_add(all->population, exchange, all);
}

void mor_pc_converged_hold(const mor_pc_cells *all)
{
    const size_t *size = all->project->voxels;
    const uint32_t used = mor_pc_used_faces(all->project);
    for (size_t i = 0; i < mor_pc_count(all->project, PC_OF_SUBSTRATE); i++) {
        const mor_range own = mor_own_voxels(all->population->world, &all->fields[i]->grid);
        for (size_t voxel = own.first; voxel < own.end; voxel++) {
            const size_t at[3] = {voxel % size[0], voxel / size[0] % size[1],
                                  voxel / size[0] / size[1]};
            double value;
            if (mor_pc_is_held(all, used, i, at, &value))
                mor_field_hold_voxel(all->fields[i], voxel, value);
        }
    }
}

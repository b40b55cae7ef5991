#include "physicell/fields/dirichlet.h"

#include "physicell/engine/engine.h"

namespace morula
{

unsigned long Watched_Flag::changes = 0;

void Dirichlet_Nodes::reset(size_t voxel_count, size_t substrate_count)
{
    if (voxel_count != voxels) {
        is_open.assign(voxel_count, false);
        open_flags.clear();
        nodes.clear();
    }
    voxels = voxel_count;
    substrates = substrate_count;
    usual_activation.resize(substrate_count);
    entries.clear();
    forget_sweeps();
}

Dirichlet_Nodes::Entry Dirichlet_Nodes::get(size_t voxel, size_t substrate) const
{
    return entries.empty() ? Entry{1, -1, usual_activation[substrate]}
                           : entries[voxel * substrates + substrate];
}

void Dirichlet_Nodes::make_entries()
{
    entries.reserve(voxels * substrates);
    for (size_t voxel = 0; voxel < voxels; voxel++)
        for (const bool is_active : usual_activation)
            entries.push_back({1, -1, is_active});
}

void Dirichlet_Nodes::note_new_value(size_t voxel, size_t substrate)
{
    revalued.emplace_back(voxel, substrate);
    must_list |= revalued.size() > entries.size();
}

void Dirichlet_Nodes::activate_everywhere(size_t substrate, bool is_active)
{
    must_list |= usual_activation[substrate] != is_active;
    usual_activation[substrate] = is_active;
    for (size_t voxel = 0; !entries.empty() && voxel < voxels; voxel++)
        activate(voxel, substrate, is_active);
}

bool &Dirichlet_Nodes::open_flag(BioFVM::Cartesian_Mesh &mesh, size_t voxel)
{
    bool &flag = mesh.voxels[voxel].is_Dirichlet.value;
    if (!is_open[voxel])
        open_flags.push_back({static_cast<uint32_t>(voxel), flag});
    is_open[voxel] = true;
    return flag;
}

void Dirichlet_Nodes::forget_sweeps()
{
    have_nodes_changed = must_list = true;
}

void Dirichlet_Nodes::find_nodes(const BioFVM::Cartesian_Mesh &mesh)
{
    for (Open_Flag &flag : open_flags) {
        const bool is_set = mesh.voxels[flag.voxel].is_Dirichlet;
        have_nodes_changed |= is_set != flag.was_set;
        flag.was_set = is_set;
    }
    if (!have_nodes_changed && flag_changes == Watched_Flag::changes)
        return;
    for (const uint32_t voxel : nodes)
        for (size_t substrate = 0; !entries.empty() && substrate < substrates; substrate++)
            at(voxel, substrate).slot = -1;
    nodes.clear();
    for (uint32_t voxel = 0; voxel < voxels; voxel++)
        if (mesh.voxels[voxel].is_Dirichlet)
            nodes.push_back(voxel);
    flag_changes = Watched_Flag::changes;
    have_nodes_changed = false;
    must_list = true;
}

void Dirichlet_Nodes::list_holds(mor_mesh_sweeps *sweeps)
{
    mor_mesh_sweeps_forget_holds(sweeps);
    for (size_t substrate = 0; substrate < substrates; substrate++) {
        int32_t slots = 0;
        for (const uint32_t voxel : nodes) {
            Entry &entry = at(voxel, substrate);
            entry.slot = entry.is_active ? slots++ : -1;
            if (entry.is_active)
                check(mor_mesh_sweeps_hold(sweeps, substrate, voxel, entry.value));
        }
    }
}

void Dirichlet_Nodes::hold(const BioFVM::Cartesian_Mesh &mesh, mor_mesh_sweeps *sweeps)
{
    find_nodes(mesh);
    if (must_list)
        list_holds(sweeps);
    else
        for (const auto &[voxel, substrate] : revalued) {
            const Entry &entry = at(voxel, substrate);
            mor_mesh_sweeps_hold_anew(sweeps, substrate, entry.slot, entry.value);
        }
    revalued.clear();
    must_list = false;
}

} // namespace morula

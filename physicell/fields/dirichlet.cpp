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
    }
    voxels = voxel_count;
    usual_activation.resize(substrate_count);
    entries.clear();
    have_nodes_changed = true;
}

Dirichlet_Nodes::Entry Dirichlet_Nodes::get(size_t voxel, size_t substrate) const
{
    return entries.empty() ? Entry{1, usual_activation[substrate]}
                           : entries[voxel * usual_activation.size() + substrate];
}

Dirichlet_Nodes::Entry &Dirichlet_Nodes::change(size_t voxel, size_t substrate)
{
    if (entries.empty()) {
        entries.reserve(voxels * usual_activation.size());
        for (size_t i = 0; i < voxels; i++)
            for (const bool is_active : usual_activation)
                entries.push_back({1, is_active});
    }
    have_entries_changed = true;
    return entries[voxel * usual_activation.size() + substrate];
}

void Dirichlet_Nodes::activate_everywhere(size_t substrate, bool is_active)
{
    usual_activation[substrate] = is_active;
    for (size_t i = substrate; i < entries.size(); i += usual_activation.size())
        entries[i].is_active = is_active;
    have_entries_changed = true;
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
    have_nodes_changed = true;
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
    nodes.clear();
    for (uint32_t voxel = 0; voxel < voxels; voxel++)
        if (mesh.voxels[voxel].is_Dirichlet)
            nodes.push_back(voxel);
    flag_changes = Watched_Flag::changes;
    have_nodes_changed = false;
    have_entries_changed = true;
}

void Dirichlet_Nodes::hold(const BioFVM::Cartesian_Mesh &mesh, mor_mesh_sweeps *sweeps)
{
    find_nodes(mesh);
    if (!have_entries_changed)
        return;
    mor_mesh_sweeps_forget_holds(sweeps);
    for (const uint32_t voxel : nodes)
        for (size_t substrate = 0; substrate < usual_activation.size(); substrate++)
            if (const Entry entry = get(voxel, substrate); entry.is_active)
                check(mor_mesh_sweeps_hold(sweeps, substrate, voxel, entry.value));
    have_entries_changed = false;
}

} // namespace morula

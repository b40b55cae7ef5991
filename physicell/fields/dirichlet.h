/* The values at which a microenvironment's voxels hold their substrates. Whether a voxel is a node
 * at all is kept in its mesh, where projects look for that. */
#ifndef MOR_PHYSICELL_FIELDS_DIRICHLET_H
#define MOR_PHYSICELL_FIELDS_DIRICHLET_H

#include "physicell/BioFVM/BioFVM_mesh.h"
#include "physicell/fields/sweeps.h"

namespace morula
{

class Dirichlet_Nodes
{
  public:
    struct Entry {
        double value;
        int32_t slot; /* This is its place among the sweeps' held voxels, or -1. */
        bool is_active;
    };

    /* A substrate is activated so in every voxel after a reset. */
    std::vector<bool> usual_activation;

    /* Gives every entry the value 1, and its substrate's usual activation. */
    void reset(size_t voxel_count, size_t substrate_count);

    Entry get(size_t voxel, size_t substrate) const;

    /* Some projects set every node in every step, so these do little where little changes. */
    void set_value(size_t voxel, size_t substrate, double value)
    {
        Entry &entry = at(voxel, substrate);
        if (entry.value != value && entry.slot >= 0 && !must_list)
            note_new_value(voxel, substrate);
        entry.value = value;
    }
    void activate(size_t voxel, size_t substrate, bool is_active)
    {
        Entry &entry = at(voxel, substrate);
        must_list |= entry.is_active != is_active;
        entry.is_active = is_active;
    }
    void activate_everywhere(size_t substrate, bool is_active);

    /* Hands out a voxel's flag as a plain bool, and so has to look at it in every later step. */
    bool &open_flag(BioFVM::Cartesian_Mesh &mesh, size_t voxel);

    /* Gives the sweeps their held voxels, if those have changed or the sweeps are new. */
    void hold(const BioFVM::Cartesian_Mesh &mesh, mor_mesh_sweeps *sweeps);
    void forget_sweeps();

  private:
    size_t voxels = 0, substrates = 0;
    std::vector<Entry> entries; /* Once any is needed, each voxel has one for each substrate. */

    struct Open_Flag {
        uint32_t voxel;
        bool was_set; /* at the last step */
    };
    std::vector<Open_Flag> open_flags;
    std::vector<bool> is_open;

    std::vector<uint32_t> nodes;    /* These were the nodes at the last step, in rising order. */
    unsigned long flag_changes = 0; /* This was the count of Watched_Flag then. */
    bool have_nodes_changed = true;

    /* The sweeps need their held voxels listed anew, or else only the new values of these. */
    bool must_list = true;
    std::vector<std::pair<uint32_t, uint32_t>> revalued; /* Each has a voxel and a substrate. */

    Entry &at(size_t voxel, size_t substrate)
    {
        if (entries.empty())
            make_entries();
        return entries[voxel * substrates + substrate];
    }
    void make_entries();
    void note_new_value(size_t voxel, size_t substrate);
    void list_holds(mor_mesh_sweeps *sweeps);
    void find_nodes(const BioFVM::Cartesian_Mesh &mesh);
};

} // namespace morula

#endif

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
        bool is_active;
    };

    /* A substrate is activated so in every voxel after a reset. */
    std::vector<bool> usual_activation;

    /* Gives every entry the value 1, and its substrate's usual activation. */
    void reset(size_t voxel_count, size_t substrate_count);

    Entry get(size_t voxel, size_t substrate) const;
    Entry &change(size_t voxel, size_t substrate);
    void activate_everywhere(size_t substrate, bool is_active);

    /* Hands out a voxel's flag as a plain bool, and so has to look at it in every later step. */
    bool &open_flag(BioFVM::Cartesian_Mesh &mesh, size_t voxel);

    /* Gives the sweeps their held voxels, if those have changed or the sweeps are new. */
    void hold(const BioFVM::Cartesian_Mesh &mesh, mor_mesh_sweeps *sweeps);
    void forget_sweeps();

  private:
    size_t voxels = 0;
    std::vector<Entry> entries; /* Once any is needed, each voxel has one for each substrate. */

    struct Open_Flag {
        uint32_t voxel;
        bool was_set; /* at the last step */
    };
    std::vector<Open_Flag> open_flags;
    std::vector<bool> is_open;

    std::vector<uint32_t> nodes;    /* These were the nodes at the last step, in rising order. */
    unsigned long flag_changes = 0; /* This was the count of Watched_Flag then. */
    bool have_nodes_changed = true, have_entries_changed = true;

    void find_nodes(const BioFVM::Cartesian_Mesh &mesh);
};

} // namespace morula

#endif

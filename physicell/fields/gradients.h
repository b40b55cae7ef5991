/* The gradients that a project has asked for. It may keep their references, so all of them are
 * renewed whenever PhysiCell would renew every voxel's. The other voxels have none. */
#ifndef MOR_PHYSICELL_FIELDS_GRADIENTS_H
#define MOR_PHYSICELL_FIELDS_GRADIENTS_H

#include "physicell/BioFVM/BioFVM_microenvironment.h"

#include <cstdint>

namespace morula
{

class Gradients
{
  public:
    void reset(size_t voxel_count, size_t substrate_count);

    /* Returns a voxel's gradients, which are found first if they are new, stale or `renewed`. */
    std::vector<BioFVM::gradient> &open(BioFVM::Microenvironment &where, int voxel, bool renewed);

    /* Gives what open() would, but keeps nothing where the gradients are renewed regularly. */
    void read(BioFVM::Microenvironment &where, int voxel, int substrate, double gradient[3]);

    void renew_all(BioFVM::Microenvironment &where);
    void make_stale();

    /* Says that diffusion has taken a step. */
    void fall_behind()
    {
        are_behind = were_all_found && !was_lag_noticed;
    }

  private:
    /* Once any voxel has gradients, these two have an entry for each. */
    std::vector<std::vector<BioFVM::gradient>> rows;
    std::vector<bool> is_fresh;
    std::vector<uint32_t> opened;
    bool were_renewed = false;   /* The project has asked for all, or for all to be forgotten. */
    bool were_all_found = false; /* PhysiCell would have a gradient for each voxel. */
    bool are_behind = false;     /* Those would be of the densities before the last step. */
    bool was_lag_noticed = false;

    void renew(BioFVM::Microenvironment &where, size_t voxel);
};

} // namespace morula

#endif

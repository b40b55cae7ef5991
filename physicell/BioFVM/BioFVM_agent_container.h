/* The base of what keeps track of a microenvironment's agents. By itself it keeps none. */
#ifndef MOR_PHYSICELL_BIOFVM_AGENT_CONTAINER_H
#define MOR_PHYSICELL_BIOFVM_AGENT_CONTAINER_H

#include <vector>

namespace BioFVM
{

class Basic_Agent;
class Microenvironment;

class Agent_Container
{
  public:
    std::vector<std::vector<Basic_Agent *>> agent_grid;

    void initialize(int)
    {
    }
    void register_agent(Basic_Agent *)
    {
    }
    void remove_agent(Basic_Agent *)
    {
    }
    void add_agent_to_outer_voxel(Basic_Agent *)
    {
    }
    void remove_agent_from_voxel(Basic_Agent *, int)
    {
    }
    void add_agent_to_voxel(Basic_Agent *, int)
    {
    }
    void update_all_cells(double)
    {
    }
};

} // namespace BioFVM

#endif

/* Secretion and uptake. The agents that have any are kept in a compact list with their terms, so a
 * step of diffusion touches no agent, but for its store if those are tracked. */
#ifndef MOR_PHYSICELL_FIELDS_EXCHANGE_H
#define MOR_PHYSICELL_FIELDS_EXCHANGE_H

#include "physicell/BioFVM/BioFVM_basic_agent.h"

namespace morula
{

class Exchange
{
  public:
    /* All active agents act, one after another in the order of all_basic_agents. */
    static void step(double dt);

    static void step_one(BioFVM::Basic_Agent &agent, BioFVM::Microenvironment &where, double dt);

    /* Says that an agent is in another voxel than before. */
    static void follow(const BioFVM::Basic_Agent &agent);

  private:
    static void list_agents(double dt);
};

} // namespace morula

#endif

/* Kernel text: takes resident cells through one substep of the mechanics while some of them crawl.
 */
#ifndef MOR_KERNELS_COMMON_TISSUE_SUBSTEP_H
#define MOR_KERNELS_COMMON_TISSUE_SUBSTEP_H

#include "kernels_common/forces/substep.h"
#include "kernels_common/lists/tissue.h"
#include "kernels_common/tissue/walker.h"

/* Most cells rest, and of their walkers only the speed and the drift are set. */
MOR_FN mor_vec3 mor_crawl_for_substep(MOR_GLOBAL mor_walker *stored, mor_cell_motion motion,
                                      MOR_GLOBAL const mor_space *walls, bool turns_if_blocked,
                                      double time)
{
    if (stored->speed == 0)
        return mor_vec3_scale(stored->drift, time);
    mor_walker walker = *stored;
    const mor_vec3 move = mor_walker_substep(&walker, turns_if_blocked, motion.forced, motion.push,
                                             walls, motion.at, time);
    stored->heading = walker.heading;
    stored->until_turn = walker.until_turn;
    stored->random = walker.random;
    return move;
}

MOR_KERNEL void crawl_cells(MOR_GLOBAL mor_walker *walkers, MOR_SUBSTEP_PARAMETERS,
                            const mor_crawl_rules rules)
{
    if (MOR_THREAD >= layout.count)
        return;
    const mor_substep step = MOR_SUBSTEP;
    const mor_cell_motion motion = mor_motion_begin(&step, MOR_THREAD);
    const mor_vec3 crawl =
        mor_crawl_for_substep(walkers + MOR_THREAD, motion, rules.has_walls ? space : 0,
                              rules.turns_if_blocked, shape.time);
    mor_motion_end(&step, MOR_THREAD, motion, crawl);
}

#endif

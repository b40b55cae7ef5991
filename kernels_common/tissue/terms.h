/* Kernel text: what each cell adds to the sums over one type that the advice of `tissue` reads. The
 * includer first defines mor_agent. */
#ifndef MOR_KERNELS_COMMON_TISSUE_TERMS_H
#define MOR_KERNELS_COMMON_TISSUE_TERMS_H

#include "kernels_common/maths/vectors.h"

/* All but the first count only the living cells. */
enum { MOR_OF_DAMAGE, MOR_OF_LIFE, MOR_OF_VOLUME, MOR_OF_DIAMETER, MOR_OF_INVERSE_DIAMETER };

typedef struct mor_type_term {
    int32_t kind, type;
    int32_t dead, damage; /* the numbers of those columns, or 0 */
} mor_type_term;

MOR_MATHS_FN double mor_type_term_of(const mor_agent *agent, mor_type_term term)
{
    if (mor_agent_type(agent) != term.type)
        return 0;
    if (term.kind == MOR_OF_DAMAGE)
        return mor_agent_old_real(agent, term.damage) != 0;
    if (term.dead && mor_agent_old_int(agent, term.dead))
        return 0;
    const double diameter = mor_agent_diameter(agent);
    switch (term.kind) {
    case MOR_OF_VOLUME:
        return mor_sphere_volume(diameter);
    case MOR_OF_DIAMETER:
        return diameter;
    case MOR_OF_INVERSE_DIAMETER:
        return diameter > 0 ? fmin(1 / diameter, 1e100) : 0;
    default:
        return 1;
    }
}

#endif

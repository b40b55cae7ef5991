/* Kernel text: the numbers by which the host and a device know the behaviours, the signals and the
 * states of a PhysiCell project's cells. features/rules/table.c names the first two. */
#ifndef MOR_KERNELS_COMMON_PHYSICELL_MEANINGS_H
#define MOR_KERNELS_COMMON_PHYSICELL_MEANINGS_H

#include "kernels_common/maths/exact.h"

enum { PC_MOST_TYPES = 256, PC_MOST_VARIABLES = 200, PC_MOST_PHASES = 6, PC_FACES = 6 };

typedef enum mor_pc_life { PC_ALIVE, PC_APOPTOTIC, PC_NECROTIC, PC_LIVES } mor_pc_life;

typedef enum mor_pc_taxis {
    PC_NO_TAXIS,
    PC_ONE_GRADIENT,
    PC_GRADIENTS,
    PC_UNIT_GRADIENTS
} mor_pc_taxis;

typedef enum mor_pc_behaviour {
    PC_SECRETION,
    PC_TARGET,
    PC_UPTAKE,
    PC_EXPORT,
    PC_EXIT,
    PC_APOPTOSIS,
    PC_NECROSIS,
    PC_SPEED,
    PC_BIAS,
    PC_PERSISTENCE,
    PC_SENSITIVITY,
    PC_ADHESION,
    PC_REPULSION,
    PC_AFFINITY,
    PC_REACH,
    PC_ELASTICITY,
    PC_ATTACHMENT,
    PC_DETACHMENT,
    PC_MOST_SPRINGS,
    PC_WALL_ADHESION,
    PC_WALL_REPULSION,
    PC_EAT_OTHER_DEAD,
    /* From here to PC_FUSE are the rates at which a cell does something to a neighbour. */
    PC_EAT_APOPTOTIC,
    PC_EAT_NECROTIC,
    PC_EAT,
    PC_ATTACK,
    PC_FUSE,
    PC_ATTACK_DAMAGE,
    PC_ATTACK_DURATION,
    PC_IMMUNOGENICITY,
    PC_TRANSFORM,
    PC_ASYMMETRIC,
    PC_DAMAGE_RATE,
    PC_REPAIR,
    PC_ADDED, /* The subject tells which of a feature's behaviours it is. */
    PC_CUSTOM,
    PC_MOVABLE,
    PC_BEHAVIOURS,
    PC_EAT_DEAD /* This stands for the three rates from PC_EAT_OTHER_DEAD on. */
} mor_pc_behaviour;

typedef enum mor_pc_signal {
    /* The first three are in the order of mor_pc_life. */
    PC_CONTACT_LIVE,
    PC_CONTACT_APOPTOTIC,
    PC_CONTACT_NECROTIC,
    PC_CONTACT_DEAD,
    PC_CONTACT_TYPE,
    PC_CONTACT_NOTHING,
    PC_SENSE_LEVEL,
    PC_SENSE_STORE,
    PC_SENSE_GRADIENT,
    PC_SENSE_PRESSURE,
    PC_SENSE_VOLUME,
    PC_SENSE_DAMAGE,
    PC_SENSE_ATTACK_TIME,
    PC_SENSE_DELIVERED,
    PC_SENSE_ATTACKING,
    PC_SENSE_DEAD,
    PC_SENSE_APOPTOTIC,
    PC_SENSE_NECROTIC,
    PC_SENSE_TIME,
    PC_SENSE_CUSTOM,
    PC_SENSE_ADDED,
    PC_SIGNALS
} mor_pc_signal;

/* The numbers of a project's random streams, which features/physicell/feature.c claims. */
enum {
    PC_TURN_STREAM = 8,
    PC_HEADING_STREAM = 9,
    PC_ENCOUNTER_STREAM = 10,
    PC_SPRING_STREAM = 11,
    PC_DISTRIBUTION_STREAM = 12
};

typedef enum mor_pc_state {
    /* These are halved at a division, and summed in a fusion. */
    PC_VOLUME,
    PC_FLUID,
    PC_NUCLEUS,
    PC_NUCLEAR_SOLID,
    PC_CYTOPLASMIC_SOLID,
    PC_NUCLEAR_TARGET,
    PC_PARTS,
    PC_CALCIFIED = PC_PARTS,
    PC_RUPTURE,
    PC_PHASE_TIME,
    PC_DAMAGE,
    PC_ATTACK_TIME,
    PC_DELIVERED,
    PC_PRESSURE,
    PC_VELOCITY,
    PC_MOTILITY = PC_VELOCITY + 3,
    PC_REALS = PC_MOTILITY + 3,
    /* The rest are whole numbers. */
    PC_PHASE = PC_REALS,
    PC_DEAD, /* the engine's own column of bodies, which a schedule may set */
    PC_LIFE,
    PC_NUCLEI,
    PC_FOUNDER,    /* the type whose rates of turnover it has; -1 until the cell is set up */
    PC_HAS_MOVED,  /* it was movable in some step of mechanics, and so senses its neighbours */
    PC_KNOWN_TYPE, /* the type whose values it has, which differs after a change from outside */
    PC_STATES
} mor_pc_state;

/* Returns the share of a behaviour that is left once a cell has died. */
MOR_MATHS_FN double mor_pc_after_death(mor_pc_behaviour behaviour)
{
    if (behaviour == PC_SECRETION || behaviour == PC_EXPORT)
        return 0;
    return behaviour == PC_UPTAKE ? 0.1 : 1;
}

#endif

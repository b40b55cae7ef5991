/* The numbers by which the two cell models know their signals and behaviours. The table in table.c
 * gives them their names. The order of the behaviours fixes the order of each model's channels,
 * and so of sums and of columns in checkpoints. */
#ifndef MOR_FEATURES_RULES_MEANINGS_H
#define MOR_FEATURES_RULES_MEANINGS_H

#include "kernels_common/tissue/meanings.h"

/* Those of a PhysiCell project, which features/physicell evaluates. */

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

#endif

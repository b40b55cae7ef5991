/* The numbers by which the two cell models know their signals and behaviours. The table in table.c
 * gives them their names. The order of the behaviours fixes the order of each model's channels,
 * and so of sums and of columns in checkpoints. */
#ifndef MOR_FEATURES_RULES_MEANINGS_H
#define MOR_FEATURES_RULES_MEANINGS_H

/* Those of `tissue`, which features/phenotypes evaluates. */

typedef enum mor_tissue_behaviour {
    MOR_CYCLE_ENTRY,
    MOR_APOPTOSIS,
    MOR_NECROSIS,
    MOR_SPEED,
    MOR_BIAS,
    MOR_PERSISTENCE,
    MOR_ADHESION,
    MOR_REPULSION,
    MOR_ATTACK_DAMAGE,
    MOR_ATTACK_DURATION,
    MOR_DAMAGE_RATE,
    MOR_REPAIR_RATE,
    MOR_EAT_APOPTOTIC,
    MOR_EAT_NECROTIC,
    MOR_TAXIS, /* The subject of this and the next two is a field. */
    MOR_SECRETION,
    MOR_UPTAKE,
    MOR_TRANSFORM, /* The subject of this and the next two is a type. */
    MOR_ATTACK,
    MOR_EAT,
    MOR_EAT_DEAD,        /* This stands for both MOR_EAT_APOPTOTIC and MOR_EAT_NECROTIC. */
    MOR_ADDED_BEHAVIOUR, /* The subject tells which of a feature's behaviours it is. */
    MOR_GROWTH,
    MOR_PHASE_EXIT, /* The subject is the number of a phase. */
    MOR_CUSTOM,     /* Once a rule is bound, the subject is a column. */
    MOR_TISSUE_BEHAVIOURS
} mor_tissue_behaviour;

typedef enum mor_tissue_signal {
    MOR_PRESSURE,
    MOR_VOLUME,
    MOR_DAMAGE,
    MOR_DEAD,
    MOR_APOPTOTIC,
    MOR_NECROTIC,
    MOR_TIME,
    MOR_ATTACKING,
    MOR_CONTACT_LIVE,
    MOR_CONTACT_DEAD,
    MOR_CONTACT_APOPTOTIC,
    MOR_CONTACT_NECROTIC,
    MOR_LEVEL,
    MOR_GRADIENT,
    MOR_CONTACT_TYPE,
    MOR_ADDED_SIGNAL,
    MOR_AGE,
    MOR_IN_PHASE,
    MOR_CUSTOM_SIGNAL, /* Once a rule is bound, the subject is a column. */
    MOR_TISSUE_SIGNALS
} mor_tissue_signal;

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

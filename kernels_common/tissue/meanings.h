/* Kernel text: the numbers by which `tissue` knows its behaviours and signals. The table in
 * features/rules/table.c gives them their names. The order of the behaviours fixes the order of the
 * channels, and so of sums and of columns in checkpoints. */
#ifndef MOR_KERNELS_COMMON_TISSUE_MEANINGS_H
#define MOR_KERNELS_COMMON_TISSUE_MEANINGS_H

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

#endif

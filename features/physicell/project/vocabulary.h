/* PhysiCell's behaviours and signals, as rows of two tables. A behaviour's row gives its names in
 * rules, its place in a cell definition and its default. */
#ifndef MOR_FEATURES_PHYSICELL_PROJECT_VOCABULARY_H
#define MOR_FEATURES_PHYSICELL_PROJECT_VOCABULARY_H

#include "host/formats/text/hints.h"

typedef enum mor_pc_subject {
    PC_OF_NOTHING,
    PC_OF_SUBSTRATE,
    PC_OF_TYPE,
    PC_OF_VARIABLE,
    PC_OF_PHASE,
    PC_SUBJECTS
} mor_pc_subject;

/* The names of all substrates, types, custom variables or phases. */
typedef struct mor_pc_names {
    const char **at;
    size_t count;
} mor_pc_names;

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
    PC_CUSTOM,
    PC_MOVABLE,
    PC_BEHAVIOURS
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
    PC_SIGNALS
} mor_pc_signal;

/* Beside the flags of keys: a definition without a parent does not take it from the first one. */
enum { PC_NOT_INHERITED = 1 << 20 };

typedef struct mor_pc_word {
    const char *names; /* as in "a|b *", where * stands for a subject */
    mor_pc_subject of;
    /* The rest is for behaviours. */
    unsigned flags;
    const char *path; /* under <phenotype>, with * after the element that names the subject */
    double fallback;
} mor_pc_word;

extern const mor_pc_word mor_pc_behaviours[PC_BEHAVIOURS], mor_pc_signals[PC_SIGNALS];

typedef struct mor_pc_meaning {
    int word; /* a row of the table; -1 if the text is no name */
    int subject;
} mor_pc_meaning;

/* The place of a name among the names, or -1. */
int mor_pc_name_find(const mor_pc_names *names, const char *name);

/* Finds a text in one of the two tables. If it is not there, `hint` gets a likely name. */
mor_pc_meaning mor_pc_look_up(const mor_pc_word *table, const mor_pc_names subjects[PC_SUBJECTS],
                              const char *text, mor_hint *hint);

/* Writes a word's first name. */
void mor_pc_spell(const mor_pc_word *word, const mor_pc_names subjects[PC_SUBJECTS], size_t subject,
                  char *text, size_t size);

#endif

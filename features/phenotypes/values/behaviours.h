/* The acts of cells, such as to divide or to secrete, as rows of a table. A row gives an act its
 * key, its names in rules, its range and the columns that it needs; keys.c, names.c, binding.c and
 * equipment.c read those. */
#ifndef MOR_FEATURES_PHENOTYPES_VALUES_BEHAVIOURS_H
#define MOR_FEATURES_PHENOTYPES_VALUES_BEHAVIOURS_H

#include <morula/keys.h>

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
    MOR_TAXIS, /* from here, of a field */
    MOR_SECRETION,
    MOR_UPTAKE,
    MOR_TRANSFORM, /* from here, of a type */
    MOR_ATTACK,
    MOR_EAT,
    MOR_ACTS
} mor_tissue_behaviour;

/* Version 2 of PhysiCell's rules has one name for eating both kinds of dead cell. */
enum { MOR_EAT_DEAD = MOR_ACTS };

/* PhysiCell's defaults, at which the force is that of the mechanics keys. */
#define MOR_DEFAULT_ADHESION 0.4
#define MOR_DEFAULT_REPULSION 10.0

/* What an act or a signal is about, if it has a subject. */
typedef enum mor_subject { MOR_OF_NOTHING, MOR_OF_FIELD, MOR_OF_TYPE } mor_subject;

/* What the cells must be equipped with for an act or a signal. */
enum {
    MOR_NEEDS_NECROTIC = 1,
    MOR_NEEDS_DAMAGE = 2,
    MOR_NEEDS_VICTIM = 4,
    MOR_NEEDS_EATING = 8,
    MOR_NEEDS_CONTACTS = 16,
    MOR_NEEDS_LAW = 32,
    MOR_NEEDS_HEADING = 64
};

enum { MOR_MOST_NAMES = 3 };

/* A * in a name stands for the subject. */
typedef struct mor_naming {
    mor_subject of;
    const char *names[MOR_MOST_NAMES];
} mor_naming;

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the order is that of the table. */
typedef struct mor_behaviour_key {
    mor_naming naming;
    const char *leaf; /* of its key, type.NAME.leaf */
    double default_value;
    unsigned flags; /* of that key; they also give the range of its values in rules and tables */
    const char *unit, *help;
    unsigned needs;
} mor_behaviour_key;

extern const mor_behaviour_key mor_behaviour_keys[MOR_EAT_DEAD + 1];

/* Whether an act can take a value, and the words for those that it can. */
bool mor_act_allows(int behaviour, double value);
const char *mor_act_range(int behaviour);

#endif

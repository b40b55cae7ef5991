/* What `tissue` keeps about each of its behaviours, such as division or secretion: its key, its
 * range, and the columns that it needs. Its names in rules are in features/rules/table.c. */
#ifndef MOR_FEATURES_PHENOTYPES_VALUES_BEHAVIOURS_H
#define MOR_FEATURES_PHENOTYPES_VALUES_BEHAVIOURS_H

#include "features/rules/meanings.h"

#include <morula/keys.h>

/* What the cells must be equipped with for a behaviour or a signal; see equipment.h. */
enum {
    MOR_NEEDS_NECROTIC = 1,
    MOR_NEEDS_DAMAGE = 2,
    MOR_NEEDS_VICTIM = 4,
    MOR_NEEDS_EATING = 8,
    MOR_NEEDS_CONTACTS = 16,
    MOR_NEEDS_LAW = 32,
    MOR_NEEDS_HEADING = 64,
    MOR_NEEDS_AGE = 1024,
    MOR_NEEDS_SETTLING = 2048
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the order is that of the table. */
typedef struct mor_behaviour_key {
    const char *leaf; /* The key is type.NAME.leaf. */
    double default_value;
    unsigned flags; /* The key's flags also give the range of values in rules and tables. */
    const char *unit, *help;
    unsigned needs;
} mor_behaviour_key;

/* The rows after MOR_EAT give at most a range, since those behaviours have no key of this form. */
extern const mor_behaviour_key mor_behaviour_keys[MOR_TISSUE_BEHAVIOURS];

/* What the cells must be equipped with for each signal. */
extern const unsigned mor_signal_needs[MOR_TISSUE_SIGNALS];

#endif

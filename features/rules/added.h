/* Lets a feature add signals and behaviours to the table of one simulation. The rules of `tissue`
 * and of a PhysiCell project can then name them.
 *
 * A feature adds its words in `define`. A project binds its rules in mor_physicell_add(), so the
 * words must be there before that call. A name that a model's own word can mean, as through a field
 * that is called the same, keeps that meaning, so a new word never changes what old rules do. */
#ifndef MOR_FEATURES_RULES_ADDED_H
#define MOR_FEATURES_RULES_ADDED_H

#include "features/rules/table.h"
#include "host/sim/sim.h"

#include <assert.h>

/* A signal has either a column or a function. */
typedef struct mor_added_signal {
    const char *name;  /* any text, which is copied */
    mor_column column; /* of the cells, with real or whole numbers */
    /* Gives the signal of one cell at `time`, which is the start of the step, in min. Any thread
     * may call it, and more than once for a cell, so it must change nothing. */
    double (*read)(const mor_population *cells, size_t row, double time, const void *context);
    const void *context;
} mor_added_signal;

/* The cell model keeps each cell's value in the column, where the feature reads it. A living cell
 * whose type has no rule on the behaviour has the base value.
 *
 * `tissue` writes the column in every step, and a mor_behaviour that is added after
 * mor_phenotypes_add() sees that step's values. A dead cell to which no rule applies gets 0. A
 * project writes the column in each step of the phenotype, and such a cell keeps its last value. */
typedef struct mor_added_behaviour {
    const char *name;  /* any text, which is copied */
    mor_column column; /* of the cells, with real numbers, and added by the feature */
    double base;
    unsigned range; /* MOR_KEY_ANY, MOR_KEY_NON_NEGATIVE, MOR_KEY_UNIT or MOR_KEY_FRACTION */
} mor_added_behaviour;

mor_status mor_rules_add_signal(mor_sim *sim, const mor_added_signal *def);
mor_status mor_rules_add_behaviour(mor_sim *sim, const mor_added_behaviour *def);

/* The rest is for the cell models. */

typedef struct mor_added_words {
    const mor_population *cells;
    mor_list signals, behaviours; /* of pointers, in the order added */
    bool is_closed;
} mor_added_words;

/* The words that have been added so far. The result is never NULL. */
const mor_added_words *mor_added_words_of(const mor_sim *sim);

/* The same for a model that binds its rules during `define`. No word can be added afterwards. */
const mor_added_words *mor_added_words_close(mor_sim *sim);

static inline const mor_added_signal *mor_added_signal_at(const mor_added_words *added,
                                                          size_t index)
{
    assert(index < added->signals.count);
    return ((const mor_added_signal *const *)added->signals.items.data)[index];
}

static inline const mor_added_behaviour *mor_added_behaviour_at(const mor_added_words *added,
                                                                size_t index)
{
    assert(index < added->behaviours.count);
    return ((const mor_added_behaviour *const *)added->behaviours.items.data)[index];
}

/* The name of an added signal or behaviour, or NULL after the last. */
const char *mor_added_name(const mor_added_words *added, mor_word_role role, size_t index);

/* The value of an added signal for the cell in a row. */
double mor_added_signal_read(const mor_added_words *added, size_t index, size_t row, double time);

/* Whether a value lies in the range that the flags of a key give, and the words for that range. */
bool mor_range_allows(unsigned flags, double value);
const char *mor_range_text(unsigned flags);

#endif

/* The one table of the words that rules use for signals and behaviours. A row says what its names
 * mean to each of the two cell models. Features add words of their own through added.h. */
#ifndef MOR_FEATURES_RULES_TABLE_H
#define MOR_FEATURES_RULES_TABLE_H

#include "features/rules/meanings.h"

#include <stdbool.h>
#include <stddef.h>

typedef enum mor_cell_model { MOR_TISSUE, MOR_PHYSICELL, MOR_CELL_MODELS } mor_cell_model;

/* What a word stands for in a rule. */
typedef enum mor_word_role { MOR_AS_SIGNAL, MOR_AS_BEHAVIOUR, MOR_AS_TYPE } mor_word_role;

/* What the * in a name stands for. A lookup tries the rows in this order of their subjects. */
typedef enum mor_subject {
    MOR_OF_NOTHING,
    MOR_OF_FIELD,
    MOR_OF_TYPE,
    MOR_OF_VARIABLE,
    MOR_OF_PHASE,
    MOR_OF_ADDED,        /* the name of a signal or a behaviour that a feature has added */
    MOR_OF_NOTHING_ELSE, /* no subject, in a name that gives way to a field or a word like it */
    MOR_SUBJECTS
} mor_subject;

enum { MOR_NO_WORD = -1 };

typedef struct mor_word_row {
    const char *names; /* as in "a|b *"; NULL ends a list of rows */
    mor_subject of;
    int words[MOR_CELL_MODELS]; /* each model's number from meanings.h, or MOR_NO_WORD */
    /* PhysiCell dropped these names after version 2 of its rules. A project still takes them in any
     * case, if no other name fits, and no message suggests them. */
    bool is_obsolete;
} mor_word_row;

/* A word with its subject, such as the uptake of the second field. */
typedef struct mor_word_ref {
    int word;    /* a number from meanings.h, or MOR_NO_WORD */
    int subject; /* 0 if the word has none */
} mor_word_ref;

const mor_word_row *mor_word_rows(mor_word_role role);

/* The first row of a word that the model has, which holds the word's usual name. */
const mor_word_row *mor_word_row_of(mor_cell_model model, mor_word_role role, int word);

/* The name after this one among a row's names, or NULL. */
const char *mor_next_name(const char *names);

/* Writes the first of some names, with a subject in place of its *. */
void mor_name_spell(const char *names, const char *subject, char *text, size_t size);

enum { MOR_MOST_PARTS = 3 };

/* Lists the behaviours for which a word stands, and returns their number. That is 1 but for
 * "phagocytose dead cell", which stands for the eating of each kind of dead cell. */
size_t mor_behaviour_parts(mor_cell_model model, mor_word_ref behaviour,
                           mor_word_ref parts[MOR_MOST_PARTS]);

#endif

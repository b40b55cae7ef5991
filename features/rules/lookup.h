/* Finds the word of the table that a text stands for, in a rule, a key or a table's heading.
 *
 * A PhysiCell project matches exactly, as PhysiCell does. `tissue` matches loosely: an exact name
 * wins, and otherwise a name that differs only in case and punctuation, if there is only one. */
#ifndef MOR_FEATURES_RULES_LOOKUP_H
#define MOR_FEATURES_RULES_LOOKUP_H

#include "features/rules/added.h"
#include "host/formats/text/hints.h"

/* The words that one cell model of a simulation knows. */
typedef struct mor_vocabulary {
    mor_sim *sim;
    mor_cell_model model;
    /* Gives the name of a field, a type, a variable or a phase, and NULL after the last. */
    const char *(*subject_name)(const void *context, mor_subject of, size_t index);
    const void *context;
} mor_vocabulary;

/* A type comes back as the subject. If the text is no name, the word is MOR_NO_WORD and `hint`,
 * unless it is NULL, gets a likely one. */
mor_word_ref mor_word_find(const mor_vocabulary *known, mor_word_role role, const char *text,
                           mor_hint *hint);

/* Whether a text that a model does not know looks like a name of the other model, for any subject.
 */
bool mor_is_other_models_word(mor_cell_model model, mor_word_role role, const char *text);

/* Whether a text has the form of a word with this kind of subject, whatever that subject is. */
bool mor_looks_like_word_of(mor_subject of, mor_word_role role, const char *text);

/* If a text starts like a behaviour that is about a type, as "attack " does, this gives that
 * behaviour and returns the rest of the text. Otherwise it returns NULL. */
const char *mor_type_in_behaviour(mor_cell_model model, const char *text, int *word);

#endif

/* What a project keeps about each behaviour: its place in a cell definition, its range and its
 * default. The names in rules are in features/rules/table.c. */
#ifndef MOR_FEATURES_PHYSICELL_PROJECT_VOCABULARY_H
#define MOR_FEATURES_PHYSICELL_PROJECT_VOCABULARY_H

#include "features/rules/lookup.h"

/* The table's subjects, in PhysiCell's terms. */
typedef mor_subject mor_pc_subject;
#define PC_OF_SUBSTRATE MOR_OF_FIELD
#define PC_OF_TYPE MOR_OF_TYPE
#define PC_OF_VARIABLE MOR_OF_VARIABLE

typedef mor_word_ref mor_pc_meaning;

/* The names of all substrates, types, custom variables or phases. */
typedef struct mor_pc_names {
    const char **at;
    size_t count;
} mor_pc_names;

/* Beside the flags of keys: a definition without a parent does not take it from the first one. */
enum { PC_NOT_INHERITED = 1 << 20 };

typedef struct mor_pc_word {
    unsigned flags;
    const char *path; /* under <phenotype>, with * after the element that names the subject */
    double fallback;
} mor_pc_word;

extern const mor_pc_word mor_pc_behaviours[PC_BEHAVIOURS];

/* What a behaviour is about, such as a substrate. */
static inline mor_subject mor_pc_subject_of(int behaviour)
{
    return mor_word_row_of(MOR_PHYSICELL, MOR_AS_BEHAVIOUR, behaviour)->of;
}

/* What a character of a project's name becomes in the name of a column or a field. */
char mor_pc_plain_character(char character);

/* Whether a name is made of the plain characters of a text. */
bool mor_pc_is_plain_name_of(const char *plain, const char *text);

/* The place of a name among the names, or -1. */
int mor_pc_name_find(const mor_pc_names *names, const char *name);

mor_vocabulary mor_pc_vocabulary(mor_sim *sim, const mor_pc_names subjects[MOR_SUBJECTS]);

/* Finds a behaviour to which a table of cells or a distribution can give values. Obsolete names
 * and the behaviours that features add are for rules alone. */
mor_word_ref mor_pc_find_behaviour(mor_sim *sim, const mor_pc_names subjects[MOR_SUBJECTS],
                                   const char *text, mor_hint *hint);

/* Writes a word's first name. */
void mor_pc_spell(const mor_pc_names subjects[MOR_SUBJECTS], mor_word_role role, mor_word_ref word,
                  char *text, size_t size);

#endif

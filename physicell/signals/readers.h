/* Morula's readers of names, rules, tables of cells and distributions, for a model whose
 * substrates, types and variables are those that the project's code has by now. */
#ifndef MOR_PHYSICELL_SIGNALS_READERS_H
#define MOR_PHYSICELL_SIGNALS_READERS_H

#include <morula/morula.h>

#ifdef __cplusplus
#include <cmath>
extern "C" {
#endif

#include "features/rules/table.h"
#include "kernels_common/tissue/hill.h"

/* In place of a behaviour's word: the total volume. */
enum { MOR_VOLUME_WORD = -2 };

typedef struct mor_read_rule {
    int type;
    mor_word_ref signal, behaviour;
    double base;
    mor_hill_curve curve;
} mor_read_rule;

/* The readers take the model from this, and give it what they read. A type is known by its index.
 */
typedef struct mor_code_model {
    mor_sim *sim;
    struct mor_pc_project *settings; /* or NULL */
    const char **names[MOR_SUBJECTS];
    size_t counts[MOR_SUBJECTS];
    const int *type_ids;

    double (*base)(int type, mor_word_ref behaviour);
    void (*add_rule)(const mor_read_rule *rule);
    void (*add_cell)(int type, const double at[3]);
    void (*set)(size_t cell, mor_word_ref behaviour, double value);
    size_t (*count_cells)(void);
    int (*type_of)(size_t cell);
    mor_random *(*random)(void);
} mor_code_model;

/* Finds a signal or a behaviour. For an unknown one, `hint` may get "; did you mean 'x'?". */
mor_word_ref mor_code_find_word(const mor_code_model *model, mor_word_role role, const char *name,
                                char *hint, size_t size);

/* All of these return NULL, or the reason for a failure. */

/* A number of a file of rules that a key has changed. `place` counts a row's fields from its end.
 */
typedef struct mor_changed_number {
    const char *key, *before, *now;
    size_t line, place;
} mor_changed_number;
typedef void mor_rule_file_visitor(const char *path, const mor_changed_number *changes,
                                   size_t count);

/* Reads the rules that the settings and the keys name, or else sets `*was_read` if that has been
 * done for these settings. `on_file` gets each file. */
const char *mor_code_read_rules(const mor_code_model *model, mor_rule_file_visitor *on_file,
                                bool *was_read);
const char *mor_code_read_rule_file(const mor_code_model *model, const char *path, int version);
const char *mor_code_read_rule_line(const mor_code_model *model, const char *line, int version);

/* Gives the path of the table of cells that the settings or --agents name, or NULL. */
const char *mor_code_find_cells(const mor_code_model *model, const char **path);
const char *mor_code_read_cells(const mor_code_model *model, const char *path);

/* The first draws all distributions of the settings. The second draws those in the text of an
 * <initial_parameter_distributions> for one type. */
const char *mor_code_draw_all(const mor_code_model *model);
const char *mor_code_draw(const mor_code_model *model, int type, const char *xml);

#ifdef __cplusplus
}
#endif

#endif

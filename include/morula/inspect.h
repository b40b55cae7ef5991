/** What a simulation holds, for programs that did not define it. These need it to have started.
 *  Texts last as long as the simulation. */
#ifndef MORULA_INSPECT_H
#define MORULA_INSPECT_H

#include <morula/fields.h>

/** One key, as mor_key_at() describes it. */
typedef struct mor_key_info {
    const char *name, *value; /**< the value is "" if the key is not set */
    const char *unit, *help;  /**< as they were declared */
    bool is_live;             /**< mor_sim_set() can change it between steps */
} mor_key_info;

/** The keys in the order declared. False past the last. */
MOR_API bool mor_key_at(const mor_sim *sim, size_t index, mor_key_info *info);

/** A key's value as it was typed, or its default; NULL if there is no such key. */
MOR_API const char *mor_key_value(mor_sim *sim, const char *name);

/** Reads a number as keys do, such as "4 d", into `unit`. False if it cannot. */
MOR_API bool mor_quantity_parse(const char *text, const char *unit, double *value);

/** The first step that ends at a time, in minutes, or after it. */
MOR_API double mor_sim_step_at(const mor_sim *sim, double time);

/** "cpu", or the backend of the device that the simulation has opened. */
MOR_API const char *mor_sim_backend(const mor_sim *sim);

/** The columns of the series, from `step` on; NULL past the last. */
MOR_API const char *mor_series_heading(const mor_sim *sim, size_t index);

/** The populations of agents, from the cells on; NULL past the last. */
MOR_API mor_population *mor_population_at(const mor_sim *sim, size_t index);
MOR_API const char *mor_population_name(const mor_population *population);

/** One column, as mor_column_describe() describes it. */
typedef struct mor_column_info {
    const char *heading, *unit; /**< its name in tables, and its unit */
    mor_kind kind;              /**< the C type of its values */
    bool is_hidden;             /**< it is left out of the results */
    bool is_text;               /**< from a table; mor_column_text() reads its values */
    bool is_link;               /**< it holds ids, or MOR_NOBODY */
    bool may_be_blank;          /**< from a table; a cell without a value has -DBL_MAX */
} mor_column_info;

/** Columns are numbered from 0. False past the last. mor_type_name() lists the types likewise. */
MOR_API bool mor_column_describe(const mor_population *population, mor_column column,
                                 mor_column_info *info);
/** The text that a value stands for in a column that `is_text`. */
MOR_API const char *mor_column_text(const mor_population *population, mor_column column,
                                    uint64_t value);

/** The name of a value in a column whose values have names, as the phases in `cycle_phase` do.
 *  They are numbered from 0. NULL past the last, and for any other column. */
MOR_API const char *mor_column_label(const mor_population *population, mor_column column,
                                     int32_t value);

/** The number of voxels along x, y and z. */
MOR_API void mor_field_shape(const mor_field *field, size_t size[3]);

/** Draws the simulation as a PNG, for the caller to free(). `options` has the names of `view` keys,
 *  such as "colour", each followed by a value for this picture; and then NULL. All ranks call this,
 * and only the first gets it. */
MOR_API mor_status mor_sim_picture(mor_sim *sim, const char *const *options, char **png,
                                   size_t *bytes);

#endif

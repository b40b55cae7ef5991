/* The hooks by which a feature takes part in tables, checkpoints and results. The readers and
 * writers of those call them. They go in `files` of the feature's mor_hooks (core/world/hooks.h).
 */
#ifndef MOR_HOST_SIM_FILE_HOOKS_H
#define MOR_HOST_SIM_FILE_HOOKS_H

#include "core/world/hooks.h"
#include "host/files/claim.h"

struct mor_archive;
struct mor_results;

/* What a table's heading is to a feature. */
typedef enum mor_heading_use {
    MOR_NOT_MINE,
    MOR_OVERRIDES,  /* a value that single cells may have in place of their type's */
    MOR_UNSUPPORTED /* one that another program would act on */
} mor_heading_use;

/* Any member may be NULL. */
typedef struct mor_file_hooks {
    /* Reads the file of --agents in place of the reader of tables, if its name ends in one of the
     * suffixes, as in ".a|.b". */
    const char *suffixes;
    mor_status (*read_agents)(void *state, const char *path);
    /* A table or a checkpoint has a column of this name, which the feature adds if it is its own.
     */
    void (*claim_column)(void *state, const char *name);
    mor_heading_use (*use_of)(void *state, const char *heading);
    /* A table has filled a row of the cells, and `given` says in which columns. This completes the
     * row and returns NULL, or returns what is wrong with it. */
    const char *(*finish_row)(void *state, size_t row, const bool *given);
    /* Brings the feature's own columns in line with the rest. All ranks call it before a whole
     * column is assigned, and again afterwards, so that edits act in the order given. */
    mor_status (*take_in_edits)(void *state);
    /* Saves or loads, as the archive's mode says, what the feature has beside columns and keys. */
    void (*transfer)(void *state, struct mor_archive *archive);
    /* The first rank has claimed the run's folder. This removes or refuses the feature's own files
     * from an earlier run. */
    mor_status (*take_folder)(void *state, mor_folder *folder, mor_takeover takeover);
    /* Writes whatever files are due at step 0 and after each step. All ranks call it. */
    mor_status (*write_step)(void *state, struct mor_results *results);
    /* Writes files of the final state. All ranks call it. */
    mor_status (*write_results)(void *state, struct mor_results *results);
} mor_file_hooks;

/* Loops over the features that have one of those hooks. */
#define MOR_FOR_FILE_HOOKS(feature, world, hook) \
    MOR_FOR_HOOKS (feature, world, files)        \
        if ((feature).hooks->files->hook)

#endif

/** Populations: agents as columns of values, a row to an agent.
 *
 *  Rows move between steps, so hold an agent by its id, which is never used twice. Nothing may
 *  depend on the order of rows: that is what makes a run repeat on any number of threads.
 *
 *  Under MPI a rank has only some of the rows. Outside behaviours and terms, every rank runs the
 *  model's code and must make the same calls; counts and reductions cover all ranks.
 */
#ifndef MORULA_AGENTS_H
#define MORULA_AGENTS_H

#include <morula/base.h>

#define MOR_NONE SIZE_MAX     /**< no row, or no patch */
#define MOR_NOBODY UINT64_MAX /**< no id */

/** A column of one population. */
typedef int mor_column;
/** Every population of agents starts with these columns: the id, the number of the type, and the
 *  centre and the diameter in um. */
enum { MOR_ID, MOR_TYPE, MOR_X, MOR_Y, MOR_Z, MOR_DIAMETER };

/** The C type of a column's values. */
typedef enum mor_kind {
    MOR_REAL, /**< double, which must stay finite */
    MOR_INT,  /**< int32_t */
    MOR_U64   /**< uint64_t, as ids are */
} mor_kind;

/** A column, for mor_column_add(). Zero is the default of every member but the name. */
typedef struct mor_column_def {
    const char *name; /**< letters, digits and _; it heads the column in agents.csv */
    const char *unit; /**< such as "um"; it is only a label */
    double initial;   /**< of an agent that is added, or loaded from a file without this column */
    mor_kind kind;    /**< MOR_REAL by default */
    bool reset;       /**< a daughter starts at `initial`, not at her mother's value */
    bool hidden;      /**< left out of the results */
    bool unseen; /**< no other agent or patch reads it, so ranks leave it out of their ghosts */
} mor_column_def;

/** The population that every simulation has. Mechanics, `--agents` and agents.csv concern it. */
MOR_API mor_population *mor_sim_cells(mor_sim *sim);

/** A further population, which feels no forces and ends in NAME.csv. Call this in `define`. */
MOR_API mor_population *mor_population_add(mor_sim *sim, const char *name);

/** Adds a column. Call this in `define`. */
MOR_API mor_column mor_column_add(mor_population *population, const mor_column_def *def);

/** The column of that name, or -1. */
MOR_API mor_column mor_column_find(const mor_population *population, const char *name);

/** Stands for all types, where a call takes the number of one. */
enum { MOR_EVERY_TYPE = -1 };

/** Returns the number of the type `name`, making it if it is new. Types count from 0.
 *  In `define` this also declares `type.NAME.count` and `type.NAME.diameter` for the cells. */
MOR_API int32_t mor_type_add(mor_population *population, const char *name);
/** The name of a type, or NULL if there is no such type. */
MOR_API const char *mor_type_name(const mor_population *population, int32_t type);
/** The diameter of new agents of the type, in um; 0 if there is no such type. */
MOR_API double mor_type_diameter(const mor_population *population, int32_t type);

/** The number of agents or patches, and the number of rows of agents that this rank has. */
MOR_API size_t mor_population_count(const mor_population *population);
MOR_API size_t mor_population_rows(const mor_population *population);

/** The id that the next new agent, of any population, will get. */
MOR_API uint64_t mor_sim_next_id(const mor_sim *sim);

/** Adds `count` agents of a type at the origin, with the type's diameter and the next ids.
 *  They are the last rows; mor_population_apply() can finish them. Call this in `populate` or
 * between steps. */
MOR_API mor_status mor_agents_add(mor_population *population, int32_t type, size_t count);

/** The same, but placed uniformly at random between `space.min` and `space.max`. */
MOR_API mor_status mor_agents_scatter(mor_population *population, int32_t type, size_t count);

/** The same, but on a cubic lattice (in 2D, a square one) of `side` along each axis, with x
 * fastest, from `corner` on. */
MOR_API mor_status mor_agents_arrange(mor_population *population, int32_t type, size_t side,
                                      double spacing, mor_vec3 corner);

/** A whole column, by row. Inside a behaviour it holds what the previous step left. The pointer
 *  lasts until agents are added or a step ends. NULL if the column is not of that kind. */
MOR_API const double *mor_column_real(mor_population *population, mor_column column);
MOR_API const int32_t *mor_column_int(mor_population *population, mor_column column);
MOR_API const uint64_t *mor_column_u64(mor_population *population, mor_column column);

/** The same for writing, in `populate` or between steps. Ask again after any call that steps or
 *  measures, which is when values are checked and walls applied. Ids cannot be changed. Inside a
 * behaviour these fail the run and give NULL; use mor_batch_edit_real() there. */
MOR_API double *mor_column_edit_real(mor_population *population, mor_column column);
MOR_API int32_t *mor_column_edit_int(mor_population *population, mor_column column);
MOR_API uint64_t *mor_column_edit_u64(mor_population *population, mor_column column);

#endif

/* A population is a table with a row for each agent or patch. This file holds its parts and its
 * memory; the other files of this folder each look after one part. Nearly all of the engine uses
 * it. */
#ifndef MOR_CORE_AGENTS_POPULATION_H
#define MOR_CORE_AGENTS_POPULATION_H

#include "core/base/array.h"
#include "core/base/dictionary.h"
#include "core/base/words.h"
#include "core/world/order.h"
#include "core/world/point_grid.h"
#include "core/world/world.h"

#include <float.h>

#include <morula/behaviour.h>

enum {
    MOR_RUN_ROWS = 64, /* in Z-order, so many rows mostly lie close together */
    MOR_MAX_COLUMNS = 320,
    MOR_MOST_EXTRA_COLUMNS = 248, /* that a table brings, which leaves room for features */
    MOR_MAX_TYPES = 65536,
    MOR_MAX_TYPE_NAME = 200
};

/* Rows of one process. Sorts and grids number them in 32 bits to halve their traffic. */
#define MOR_MAX_ROWS 4000000000U
#define MOR_DEFAULT_DIAMETER 10.0

/* What a column is, if a table brought it and not the model. Checkpoints hold these letters. */
typedef enum mor_extra {
    MOR_DECLARED = 0,
    MOR_EXTRA_NUMBER = 'n',
    MOR_EXTRA_TEXT = 't',    /* MOR_U64: offsets into `texts` */
    MOR_EXTRA_OVERRIDE = 'o' /* takes the place of its type's value, unless MOR_BLANK */
} mor_extra;

/* How an agent's life ended. Checkpoints hold these numbers. */
typedef enum mor_fate {
    MOR_FATE_ALIVE,
    MOR_FATE_DIED, /* of a cause that its model does not state */
    MOR_FATE_APOPTOSIS,
    MOR_FATE_NECROSIS,
    MOR_FATE_EATEN,
    MOR_FATE_KILLED,
    MOR_FATE_FUSED,
    MOR_FATES
} mor_fate;

#define MOR_BLANK (-DBL_MAX)

/* What a birth does to a column of real numbers, in both cells. */
typedef enum mor_at_division { MOR_COPY_VALUE, MOR_HALVE_VALUE, MOR_RESET_VALUE } mor_at_division;

typedef struct mor_column_data {
    mor_column_def def;
    size_t width;        /* in bytes; 0 for a built-in column that this population lacks */
    const char *heading; /* in results; it may be any text */
    mor_extra extra;
    mor_at_division at_division;
    mor_words texts;
    /* The texts by which tables and Python call the values 0, 1, 2... of a MOR_INT column, or NULL.
     * Any other value is shown as empty. */
    const mor_list *labels;
    bool may_be_empty;   /* an empty field of a table keeps the initial value */
    bool affects_forces; /* so a change wakes the agents around */
    bool holds_ids;      /* of agents, or MOR_NOBODY, which results show as -1 */
    bool optional;       /* a checkpoint may lack it, and it then keeps its initial value */
    bool uncounted;      /* the names of a table's columns are the same with it and without it */
    void *feature;       /* the state of the feature that derives something from it, or NULL */

    /* Only the calls of columns.h touch the rest. */
    mor_array values;
    size_t offset; /* in bytes, of this rank's first patch */
    mor_array next;
    atomic_bool next_ready;
} mor_column_data;

typedef struct mor_type_data {
    const char *name;
    double diameter;
    int64_t count;      /* to place at random at the start */
    bool fixed;         /* see fixed.h */
    bool only_foreseen; /* a schedule names it, but no key and no cell */
    bool is_expected;   /* the program or a feature has said that it may add some */
    bool starts_empty;  /* no agent has it at the start, and nothing is known to make any */
    bool unused;        /* it is also known that the model's own code makes none */
    int32_t rank;       /* among the types, with the unused ones last; it chooses the colour */
} mor_type_data;

/* What the behaviours of one batch have asked for. */
typedef struct mor_requests {
    uint64_t written[MOR_MAX_COLUMNS / 64];
    uint64_t removed[MOR_BATCH_ROWS / 64];
    size_t deaths;
    size_t births, first_birth; /* in the list of `thread` */
    size_t before;              /* a running total over batches, for the commit */
    int thread;
    bool moved;
} mor_requests;

/* The bounds and sizes of some rows. The rounding of the two sums varies with the order of rows, so
 * they may guide only choices that change no result. */
typedef struct mor_statistics {
    mor_box bounds;
    double largest, diameter_sum, travel_sum;
    bool faulty;
} mor_statistics;

typedef struct mor_changes {
    mor_list *lists;     /* of mor_change, for each thread */
    atomic_size_t count; /* about how many are in all lists */
    atomic_bool listed;  /* the lists are complete since forces were last computed */
} mor_changes;

/* A hash table from id to row + 1. */
typedef struct mor_id_index {
    mor_buffer slots;
    size_t size, rows;
    uint64_t layout; /* that the population had when those rows went in */
} mor_id_index;

/* The count and the largest diameter of a population, over all ranks. */
typedef struct mor_global_counts {
    size_t count;
    double largest;
} mor_global_counts;

/* The rank that owns a ghost's agent, and the agent's row there. */
typedef struct mor_home {
    int rank;
    uint32_t row;
} mor_home;

/* See requests.h. */
typedef struct mor_pending {
    mor_array moves[3];
    mor_buffer batches; /* of mor_requests */
    mor_list *births;   /* of mor_birth_request, for each thread */
    mor_list *edits;    /* of mor_edit, for each thread */
    bool pushed;        /* mechanics has added to the moves */
    mor_sorter birth_order;
    mor_buffer holes; /* the rows of the dead */
    mor_buffer decoy; /* handed to a birth rule in place of a column that was refused */
} mor_pending;

/* See rows.h. */
typedef struct mor_row_counters {
    uint64_t version; /* rises when rows come, go or change places */
    uint64_t layout;  /* rises when a row leaves its place */
    bool unchecked;   /* rows were added or edited since the statistics were taken */
    bool unmeasured;  /* a device has changed rows since the batches' statistics were taken */
} mor_row_counters;

/* How much of the Z-order has been lost since the last sort; see zorder.h. */
typedef struct mor_row_order {
    double travel;    /* the mean path, in um */
    size_t misplaced; /* rows that were added, or moved to fill a hole */
    uint64_t sorted_at;
    mor_sorter sorter;
} mor_row_order;

/* The rows after the own ones; see core/domains/ghosts.h. */
typedef struct mor_ghosts {
    size_t count;
    mor_box bounds;
    double depth;
    mor_buffer homes; /* of mor_home, if a feature needs them */
    struct mor_packing *packing;
} mor_ghosts;

/* Where the rows of a population of patches lie: they are cubes that tile the space. */
typedef struct mor_patch_grid {
    double spacing;
    size_t size[3];
} mor_patch_grid;

struct mor_population {
    mor_world *world;
    const char *name;
    size_t count, capacity; /* of this rank's rows */
    mor_global_counts global;
    const mor_patch_grid *grid;   /* NULL for agents */
    const mor_patch_grid *ground; /* the patches that its agents stand on, or NULL */
    size_t first_patch;           /* the number that row 0 has on all ranks */
    /* If agents are segments and not spheres, the first of the three columns of their starts. */
    mor_column segment_start;

    bool has_fixed;   /* some agents may be; see fixed.h */
    mor_column fixed; /* a table's column that says so for single agents, or 0 */
    /* If the lineage is kept: the id of each agent's mother, and its mor_fate. Else 0. */
    mor_column mother, fate;
    mor_column clone; /* the id of the founder that each agent descends from, or 0 if not kept */
    /* The MOR_INT column that is 0 in the living and above 0 in the dead, or 0 if there is none.
     * The feature that adds such a column sets this; mor_column_add() does so for a model. */
    mor_column dead;
    /* The value of `dead` in an agent that the host kills, unless a feature has a `body_steps`
     * hook. With 0, the agent leaves no body. */
    int32_t body_steps;
    /* If such a body stays for an exact time, the column of the minutes by which that falls short
     * of its steps. Else 0. */
    mor_column goes_early;

    int column_count;
    mor_column_data columns[MOR_MAX_COLUMNS];
    mor_list types;              /* of mor_type_data */
    mor_dictionary type_numbers; /* from a type's name to its number, an int32_t */
    /* Lets the host declare the keys of a type that is added in `define`. */
    void (*on_type)(mor_population *population, int32_t type);
    /* If a feature sets this, it does the work of mor_birth_divide(). */
    void (*divide)(mor_population *population, mor_birth *birth, const mor_division *how);
    mor_list behaviours; /* see core/step/behaviours.c */

    mor_row_counters rows;
    mor_pending pending;
    mor_statistics statistics;
    mor_buffer batch_statistics;
    mor_changes changes;
    mor_row_order order;
    mor_id_index index;
    mor_ghosts ghosts;
    /* These two are set while the agents are resident on a device. See device/store/store.h and
     * core/step/reducer.h. */
    struct mor_store *store;
    struct mor_reducer *reducer;

    size_t births, deaths;   /* in the step under way, or the one just finished */
    uint64_t sleeping_steps; /* summed over its agents */
};

mor_population *mor_population_create(mor_world *world, const char *name);
void mor_population_free(mor_population *population);

/* Lists one more column, without memory or checks; mor_column_add() sees to those. */
void mor_population_append_column(mor_population *population, const mor_column_def *def);

/* The type of exactly this name, or -1. */
int32_t mor_type_find(const mor_population *population, const char *name);

/* Makes room for `count` rows in all. */
mor_status mor_population_reserve(mor_population *population, size_t count);

/* The grid of the first population of patches, between whose planes ranks cut space; or NULL. */
const mor_patch_grid *mor_first_grid(const mor_world *world);

static inline bool mor_population_is_spatial(const mor_population *population)
{
    return !population->grid;
}

static inline size_t mor_rows_seen(const mor_population *population)
{
    return population->count + population->ghosts.count;
}

/* The largest diameter on any rank. */
static inline double mor_largest(const mor_population *population)
{
    return population->world->cluster ? population->global.largest : population->statistics.largest;
}

static inline mor_type_data *mor_type_at(const mor_population *population, int32_t type)
{
    return (mor_type_data *)population->types.items.data + type;
}

/* The label of a value in a column, or NULL if it has none. */
static inline const char *mor_label_of(const mor_column_data *column, int32_t value)
{
    return column->labels && (size_t)value < column->labels->count
               ? ((const char *const *)column->labels->items.data)[value]
               : NULL;
}

static inline mor_population *mor_world_population(const mor_world *world, size_t index)
{
    return ((mor_population **)world->populations.items.data)[index];
}

/* The most bytes of a heading, or of a value that is carried along as text. */
enum { MOR_LONGEST_TEXT = 1000 };

#endif

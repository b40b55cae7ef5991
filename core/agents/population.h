/* A population: a table of columns, which drives sorting, births, deaths and output. */
#ifndef MOR_CORE_AGENTS_POPULATION_H
#define MOR_CORE_AGENTS_POPULATION_H

#include "core/base/words.h"
#include "core/world/order.h"
#include "core/world/point_grid.h"
#include "core/world/world.h"

#include <float.h>

#include <morula/behaviour.h>

enum {
    MOR_RUN_ROWS = 64, /* in Z-order, so many rows mostly lie close together */
    MOR_MAX_COLUMNS = 256,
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
    MOR_EXTRA_OVERRIDE = 'o' /* of a value of the cell's type, unless it is MOR_BLANK */
} mor_extra;

#define MOR_BLANK (-DBL_MAX)

typedef struct mor_column_data {
    mor_column_def def;
    size_t width; /* bytes; 0 for a built-in column that this population lacks */
    mor_buffer now;
    mor_buffer whole; /* of all patches; `now` is then this rank's part of it */
    /* Behaviours write to `next`, so that neighbours and forces still read `now`. */
    mor_buffer next;
    atomic_bool next_ready;
    mor_extra extra;
    const char *heading; /* in results; any text */
    mor_words texts;
    bool affects_forces; /* forces depend on it, so a change wakes the agents around */
    /* Of a column of links: */
    mor_population *target;
    mor_buffer link_rows;
    uint64_t link_version;
} mor_column_data;

typedef struct mor_type_data {
    const char *name;
    double diameter;
    int64_t count; /* to place at random at the start */
} mor_type_data;

/* What the behaviours of one batch asked for. */
typedef struct mor_requests {
    uint64_t written[MOR_MAX_COLUMNS / 64];
    uint64_t removed[MOR_BATCH_ROWS / 64];
    size_t deaths;
    size_t births, first_birth; /* in the list of `thread` */
    size_t before;              /* a running total over batches, for the commit */
    int thread;
    bool moved;
} mor_requests;

typedef struct mor_birth_request {
    size_t mother;
    mor_birth_rule rule;
    const void *context;
} mor_birth_request;

typedef struct mor_behaviour_data {
    mor_behaviour run;
    const void *context;
    uint32_t stream;
} mor_behaviour_data;

/* What is known of all rows. Only speed may depend on the two sums, whose rounding varies. */
typedef struct mor_statistics {
    mor_box bounds;
    double largest, diameter_sum, travel_sum;
    bool faulty;
} mor_statistics;

/* A place where an agent moved, changed size, appeared or vanished. */
typedef struct mor_change {
    double at[3], diameter;
} mor_change;

typedef struct mor_changes {
    mor_list *lists;     /* of mor_change, for each thread */
    atomic_size_t count; /* over all lists */
    atomic_bool listed;  /* the lists are complete since forces were last computed */
} mor_changes;

/* A hash table from id to row + 1. */
typedef struct mor_id_index {
    mor_buffer slots;
    size_t size, rows;
    uint64_t layout; /* of the population, when those rows went in */
} mor_id_index;

/* A population on all ranks together. */
typedef struct mor_global_counts {
    size_t count;
    double largest;
} mor_global_counts;

/* Where a ghost's agent is. */
typedef struct mor_home {
    int rank;
    uint32_t row;
} mor_home;

struct mor_population {
    mor_world *world;
    const char *name;
    size_t count, capacity; /* of this rank's rows */
    int column_count;
    mor_column_data columns[MOR_MAX_COLUMNS];
    mor_list types;        /* of mor_type_data */
    mor_buffer type_table; /* a hash table from name to type + 1 */
    mor_list behaviours;   /* of mor_behaviour_data */
    /* Lets the host declare the keys of a type that is added in `define`. */
    void (*on_type)(mor_population *population, int32_t type);

    /* Requests. Between steps the moves are zero, and sorts borrow them as scratch. */
    mor_buffer move[3];
    mor_buffer requests;   /* of mor_requests, for each batch */
    mor_list *birth_lists; /* of mor_birth_request, for each thread */
    bool pushed;           /* mechanics added to the moves */
    mor_sorter birth_order;
    mor_buffer holes;
    size_t births, deaths; /* in the step under way or just finished */

    mor_statistics statistics;
    mor_buffer batch_statistics;
    mor_changes changes;
    bool edited;        /* outside a step, so the survey is stale */
    uint64_t version;   /* rises whenever a position or a row's place changes */
    uint64_t revision;  /* rises whenever any other value or a row's place may have */
    uint64_t layout;    /* rises whenever a row leaves its place */
    mor_id_index index; /* kept only for the target of a link */
    /* Since the last sort: */
    double travel;    /* the mean path, um */
    size_t misplaced; /* rows that were added or moved to fill a hole */
    uint64_t sorted_at;

    bool linked; /* it is the target of a link */
    mor_global_counts global;
    size_t first_patch; /* the number of row 0 */
    size_t ghosts;      /* rows after the own ones; see core/domains/ghosts.h */
    mor_box ghost_bounds;
    double ghost_depth;
    mor_buffer homes; /* of the ghosts, if they can be proposed to */
    struct mor_packing *packing;
};

mor_population *mor_population_create(mor_world *world, const char *name);
void mor_population_free(mor_population *population);

/* Makes room for `count` rows in all. */
mor_status mor_population_reserve(mor_population *population, size_t count);

/* Takes `count` new ids, and returns the first through `first`. */
mor_status mor_population_take_ids(mor_population *population, size_t count, uint64_t *first);

/* Adds rows on this rank alone, with ids that were taken. */
mor_status mor_rows_add(mor_population *population, int32_t type, size_t count, uint64_t first_id);

/* Adds one agent on every rank, as the last row, for mor_rows_keep_share() to share out. */
mor_status mor_row_add_on_all_ranks(mor_population *population, int32_t type);

/* Is due before rows are added or change places. */
void mor_ghosts_drop(mor_population *population);

/* Copies the values of some rows. */
void mor_column_gather(const mor_column_data *column, const uint32_t *rows, size_t count, void *to);

/* Adds a column that a table brings, at any stage. */
mor_column mor_column_add_extra(mor_population *population, const char *heading, mor_extra extra);

/* Gives rows a column's initial value. */
void mor_column_reset(mor_column_data *column, size_t begin, size_t end);

/* The column if it is there and of that kind; else NULL, and a failure that names `call`. */
mor_column_data *mor_column_check(mor_population *population, mor_column column, mor_kind kind,
                                  const char *call);

void mor_population_copy_row(mor_population *population, size_t to, size_t from);

#define MOR_VALUES(type, population, column) ((type *)(population)->columns[column].now.data)

static inline bool mor_population_is_spatial(const mor_population *population)
{
    return population->columns[MOR_X].width > 0;
}

static inline double *mor_positions(const mor_population *population, int axis)
{
    return population->columns[MOR_X + axis].now.data;
}

static inline double *mor_diameters(const mor_population *population)
{
    return population->columns[MOR_DIAMETER].now.data;
}

static inline uint64_t *mor_ids(const mor_population *population)
{
    return population->columns[MOR_ID].now.data;
}

static inline size_t mor_rows_seen(const mor_population *population)
{
    return population->count + population->ghosts;
}

/* The largest diameter on any rank. */
static inline double mor_largest(const mor_population *population)
{
    return population->world->cluster ? population->global.largest : population->statistics.largest;
}

/* Of the batch that holds the row. */
static inline mor_statistics *mor_batch_statistics(const mor_population *population, size_t row)
{
    return (mor_statistics *)population->batch_statistics.data + row / MOR_BATCH_ROWS;
}

static inline mor_change mor_change_at(const mor_population *population, size_t row)
{
    return (mor_change){{mor_positions(population, 0)[row], mor_positions(population, 1)[row],
                         mor_positions(population, 2)[row]},
                        mor_diameters(population)[row]};
}

static inline mor_points mor_population_points(const mor_population *population)
{
    return (mor_points){.at = {mor_positions(population, 0), mor_positions(population, 1),
                               mor_positions(population, 2)},
                        .stride = 1,
                        .count = population->count,
                        .bounds = population->statistics.bounds};
}

/* The same with the ghosts. */
static inline mor_points mor_points_seen(const mor_population *population)
{
    mor_points points = mor_population_points(population);
    points.count += population->ghosts;
    if (population->ghosts)
        mor_box_merge(&points.bounds, &population->ghost_bounds);
    return points;
}

/* The box around the centres of one or more rows. */
mor_box mor_rows_bounds(const mor_population *population, size_t first, size_t count);

static inline mor_type_data *mor_type_at(const mor_population *population, int32_t type)
{
    return (mor_type_data *)population->types.items.data + type;
}

static inline mor_population *mor_world_population(const mor_world *world, size_t index)
{
    return ((mor_population **)world->populations.items.data)[index];
}

static inline bool mor_bit_is_set(const uint64_t *bits, size_t index)
{
    return bits[index / 64] >> index % 64 & 1;
}

static inline void mor_bit_set(uint64_t *bits, size_t index)
{
    bits[index / 64] |= UINT64_C(1) << index % 64;
}

/* Whether a row's removal has been asked for. */
static inline bool mor_row_is_removed(const mor_population *population, size_t row)
{
    const mor_requests *requests = population->requests.data;
    return mor_bit_is_set(requests[row / MOR_BATCH_ROWS].removed, row % MOR_BATCH_ROWS);
}

#endif

/* Access to the columns of a population. All of the engine reads and writes values through these
 * calls, so that no change goes uncounted (see core/base/array.h). */
#ifndef MOR_CORE_AGENTS_COLUMNS_H
#define MOR_CORE_AGENTS_COLUMNS_H

#include "core/agents/population.h"

/* Borrows a column. Row 0 is this rank's first. Whoever writes keeps the population's statistics
 * up to date, as the commit does. */
static inline const void *mor_column_read(const mor_population *population, mor_column column)
{
    assert(column >= 0 && column < population->column_count);
    const mor_column_data *data = &population->columns[column];
    const char *values = mor_array_read(&data->values);
    return data->offset ? values + data->offset : values;
}

static inline void *mor_column_write(mor_population *population, mor_column column)
{
    mor_array_write(&population->columns[column].values);
    return (void *)mor_column_read(population, column);
}

/* Borrows a column for writing between steps. The next synchronisation checks the new values,
 * applies the walls and takes the statistics again. */
static inline void *mor_column_edit(mor_population *population, mor_column column)
{
    assert(population->world->stage != MOR_IN_PASS);
    population->rows.unchecked = true;
    return mor_column_write(population, column);
}

/* The array behind a column, for a device to borrow. */
static inline mor_array *mor_column_array(mor_population *population, mor_column column)
{
    return &population->columns[column].values;
}

/* Reading and writing, but indexed by the number that a patch has on all ranks. */
static inline const void *mor_patches_read(const mor_population *patches, mor_column column)
{
    return mor_array_read(&patches->columns[column].values);
}

static inline void *mor_patches_write(mor_population *patches, mor_column column)
{
    return mor_array_write(&patches->columns[column].values);
}

/* NOLINTBEGIN(bugprone-macro-parentheses): the first argument is a type */
#define MOR_READ_AS(type, population, column) ((const type *)mor_column_read(population, column))
#define MOR_WRITE_AS(type, population, column) ((type *)mor_column_write(population, column))
/* NOLINTEND(bugprone-macro-parentheses) */

static inline const double *mor_positions(const mor_population *population, int axis)
{
    return mor_column_read(population, MOR_X + axis);
}

static inline const double *mor_diameters(const mor_population *population)
{
    return mor_column_read(population, MOR_DIAMETER);
}

static inline const uint64_t *mor_ids(const mor_population *population)
{
    return mor_column_read(population, MOR_ID);
}

/* Three consecutive columns, borrowed once for a whole loop. */
typedef struct mor_vec3_columns {
    const double *x, *y, *z;
} mor_vec3_columns;

static inline mor_vec3_columns mor_vec3_read(const mor_population *population, mor_column x)
{
    return (mor_vec3_columns){mor_column_read(population, x), mor_column_read(population, x + 1),
                              mor_column_read(population, x + 2)};
}

static inline mor_vec3 mor_vec3_in(mor_vec3_columns columns, size_t row)
{
    return (mor_vec3){columns.x[row], columns.y[row], columns.z[row]};
}

/* One row of three consecutive columns. */
static inline mor_vec3 mor_vec3_at(const mor_population *population, mor_column x, size_t row)
{
    return mor_vec3_in(mor_vec3_read(population, x), row);
}

static inline void mor_vec3_put(mor_population *population, mor_column x, size_t row,
                                mor_vec3 value)
{
    MOR_WRITE_AS(double, population, x)[row] = value.x;
    MOR_WRITE_AS(double, population, x + 1)[row] = value.y;
    MOR_WRITE_AS(double, population, x + 2)[row] = value.z;
}

/* Behaviours write to a second copy of a column, so that neighbours and forces still read the
 * first. This borrows it, making it if need be, or gives NULL. */
void *mor_column_write_next(mor_population *population, mor_column column);

static inline const void *mor_column_read_next(const mor_population *population, mor_column column)
{
    assert(population->columns[column].next_ready);
    return mor_array_read(&population->columns[column].next);
}

/* Each of these rises when rows come, go or change places, and also when one column, any position,
 * or any column at all has been written. Call them between passes. */
uint64_t mor_column_version(mor_population *population, mor_column column);
uint64_t mor_positions_version(mor_population *population);
uint64_t mor_population_version(mor_population *population);

/* Makes a column of patches span the whole grid, of which this rank has the rows from
 * `first_patch` on. The other pages take no memory until a halo touches them. */
mor_status mor_column_span_grid(mor_population *patches, mor_column column, size_t count);

/* Takes the values in `buffer`, which has room for the population's capacity, and leaves the old
 * ones there. */
void mor_column_swap(mor_population *population, mor_column column, mor_buffer *buffer);

/* Adds a column that a table brings, at any stage. */
mor_column mor_column_add_extra(mor_population *population, const char *heading, mor_extra extra);

/* The first gives the bits of a column's initial value, and the second gives it to some rows. */
uint64_t mor_column_initial_bits(const mor_column_data *column);
void mor_column_reset(mor_population *population, mor_column index, size_t begin, size_t end);

/* Whether the column is there and of that kind. If not, the run fails with the name of `call`. */
bool mor_column_check(mor_population *population, mor_column column, mor_kind kind,
                      const char *call);

/* Copies the listed items, of 4 or 8 bytes each, into consecutive places. */
void mor_items_gather(void *to, const void *from, size_t width, const uint32_t *rows, size_t count);

/* The centres of this rank's agents, without and with its ghosts. */
static inline mor_points mor_population_points(const mor_population *population)
{
    return (mor_points){.at = {mor_positions(population, 0), mor_positions(population, 1),
                               mor_positions(population, 2)},
                        .stride = 1,
                        .count = population->count,
                        .bounds = population->statistics.bounds};
}

static inline mor_points mor_points_seen(const mor_population *population)
{
    mor_points points = mor_population_points(population);
    points.count += population->ghosts.count;
    if (population->ghosts.count)
        mor_box_merge(&points.bounds, &population->ghosts.bounds);
    return points;
}

#endif

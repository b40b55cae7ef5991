/** Reductions, and the columns of series.csv. Sums are exact, so no order can change them. */
#ifndef MORULA_SERIES_H
#define MORULA_SERIES_H

#include <morula/behaviour.h>

/** Gives one number of a row of the series. It is called between steps. */
typedef double (*mor_measure)(mor_sim *sim, void *context);

/** Adds a column to series.csv, measured at step 0 and after each step, in the order added.
 *  Call this in `define`. `context` must outlive the simulation. */
MOR_API mor_status mor_series_add(mor_sim *sim, const char *name, mor_measure measure,
                                  void *context);

/** The same for a count of what happened in the last step, which `morula converge` then compares as
 *  a rate. Births and deaths are known to be such counts. */
MOR_API mor_status mor_series_add_per_step(mor_sim *sim, const char *name, mor_measure measure,
                                           void *context);

/** Adds the sum of a column, under that column's name. */
MOR_API mor_status mor_series_add_sum(mor_sim *sim, mor_population *population, mor_column column);

/** Gives each entry of a batch its value. `values` starts at zero. The batch is read-only. */
typedef void (*mor_term)(mor_batch *batch, double *values, const void *context);

/** Adds the sum of a term. `context` must outlive the simulation. */
MOR_API mor_status mor_series_add_term(mor_sim *sim, const char *name, mor_population *population,
                                       mor_term term, const void *context);

/** What a reduction gives, over the agents of all ranks. */
typedef struct mor_summary {
    double sum, mean, min, max; /**< all 0 for an empty population */
} mor_summary;

/** These run in parallel. Call them in a measure, an operation or between steps. */
MOR_API mor_summary mor_population_reduce(mor_population *population, mor_term term,
                                          const void *context);
MOR_API mor_summary mor_column_reduce(mor_population *population, mor_column column);

/** How many rows hold `value` in an integer column, such as MOR_TYPE. */
MOR_API size_t mor_column_count(mor_population *population, mor_column column, int32_t value);

/** Counts entries by the whole part of their term, into `counts[0]` to `counts[bins - 1]`. An entry
 *  whose term is outside that range is left out. There can be 65,536 bins. */
MOR_API mor_status mor_population_histogram(mor_population *population, mor_term term,
                                            const void *context, size_t bins, double *counts);

/** A measure whose context is a double. */
MOR_API double mor_measure_value(mor_sim *sim, void *value);

/** Measures for mor_series_add(), whose context is a population. */
MOR_API double mor_measure_count(mor_sim *sim, void *population);
MOR_API double mor_measure_births(mor_sim *sim, void *population); /**< in the last step */
MOR_API double mor_measure_deaths(mor_sim *sim, void *population); /**< in the last step */
MOR_API double mor_measure_volume(mor_sim *sim, void *population); /**< the total */
MOR_API double mor_measure_mean_diameter(mor_sim *sim, void *population);
/** The root mean square distance from the mean position. */
MOR_API double mor_measure_gyration_radius(mor_sim *sim, void *population);

/** Adds the number of agents of a type, under the type's name. */
MOR_API mor_status mor_series_add_count(mor_sim *sim, mor_population *population, int32_t type);

/** Adds `live_TYPE` and `dead_TYPE` after all other series, for each type of cell that can have
 * cells: it has some at the start, or a rule or a schedule makes them. Call this in `define`. */
MOR_API mor_status mor_series_add_census(mor_sim *sim);

#endif

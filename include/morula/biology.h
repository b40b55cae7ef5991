/** What a behaviour needs in order to do what the built-in ones do: deaths that leave a body, the
 *  phase of the cycle, pressure, velocity, the direction of crawling, and sums over neighbours.
 *
 *  Deaths, phases and directions need phenotypes or a PhysiCell project. The requests that kill,
 *  divide along an axis and set a direction are among those of arrays.h. Under MPI every rank makes
 *  the same calls between steps.
 */
#ifndef MORULA_BIOLOGY_H
#define MORULA_BIOLOGY_H

#include <morula/arrays.h>

/** Gives behaviours access to the biology of a simulation's cells. */
typedef struct mor_biology mor_biology;

/** Call this once, in `define`. It costs nothing until it is woken. Returns NULL on failure. */
MOR_API mor_biology *mor_biology_add(mor_sim *sim);

/** What mor_biology_wake() can prepare the cells for. */
typedef enum mor_biology_use {
    MOR_USE_APOPTOSIS, /**< MOR_REQUEST_KILL with this as its subject */
    MOR_USE_NECROSIS,  /**< likewise; it adds the column `necrotic` if cells leave bodies */
    MOR_USE_PRESSURE,  /**< mor_term_pressure() */
    MOR_USE_VELOCITY,  /**< the columns of the velocity, which are filled from the next step on */
    MOR_USE_DIRECTION  /**< mor_term_direction() and MOR_REQUEST_DIRECTION */
} mor_biology_use;

/** Prepares the cells for a use, for the rest of the run. Call this between steps; a second call
 *  does no harm. If the model lacks what the use needs, this returns MOR_ERR_ARGUMENT. */
MOR_API mor_status mor_biology_wake(mor_biology *biology, mor_biology_use use);

/** Says that behaviours may kill cells, so that no notice calls the keys and rules about dead cells
 *  idle. The first such notices come with the start, so call this in `define`. */
MOR_API void mor_biology_expect_kills(mor_biology *biology);

/** The columns that hold the cells' state. Each is 0 if the cells have no such column. */
typedef struct mor_biology_columns {
    mor_column dead;     /**< integers, which are 0 in the living */
    mor_column phase;    /**< integers, which mor_biology_phase_name() names */
    mor_column volume;   /**< um^3; without it, a cell's volume is that of its sphere */
    mor_column pressure; /**< without it, mor_term_pressure() works the pressure out */
    /** The first of three, in um/min: how far a cell moved in the last step, over the length of
     *  that step. A daughter's move counts from where her mother began the step. */
    mor_column velocity;
    mor_column direction; /**< the first of three, which point the way that a cell crawls */
} mor_biology_columns;

/** Returns the columns as they are now. Waking a use may add some. */
MOR_API mor_biology_columns mor_biology_columns_of(const mor_biology *biology);

/** Lists the columns in which cells have values of their own in place of their type's, and which a
 *  change of type therefore sets to `*start`. `place` counts from 0, and past the last column this
 *  returns 0. */
MOR_API mor_column mor_biology_override(const mor_biology *biology, size_t place, double *start);

/** Says whether the columns of the velocity are those of the last step. They hold 0 if
 *  MOR_USE_VELOCITY has been woken only since that step. */
MOR_API bool mor_biology_knows_velocity(const mor_biology *biology);

/** Returns the name of the phase for which a living cell of a type has `number` in the column of
 *  phases, and sets that number. `place` counts from 0 through the type's cycle, and past its last
 *  phase this returns NULL. */
MOR_API const char *mor_biology_phase_name(const mor_biology *biology, int32_t type, size_t place,
                                           int32_t *number);

/** A term that gives each cell the pressure that a rule senses. Its context is a mor_biology. */
MOR_API void mor_term_pressure(mor_batch *batch, double *values, const void *biology);

/** The context of mor_term_direction(). */
typedef struct mor_direction_component {
    const mor_biology *biology; /**< woken for MOR_USE_DIRECTION */
    int axis;                   /**< 0, 1 or 2 */
} mor_direction_component;

/** A term that gives one component of the unit vector along which each cell crawls. The vector is 0
 *  for a cell that is dead, stands still, or has yet to choose a direction. */
MOR_API void mor_term_direction(mor_batch *batch, double *values, const void *component);

/** What each neighbour adds to a sum. A single number is added to the sum's x. */
typedef enum mor_summand {
    MOR_SUM_COUNT,       /**< 1 */
    MOR_SUM_COLUMN,      /**< its value in a column of reals or integers */
    MOR_SUM_OFFSET,      /**< the vector to it, across periodic faces too, in um */
    MOR_SUM_UNIT_OFFSET, /**< that vector with a length of 1, or 0 if it has no length */
    MOR_SUM_VELOCITY,    /**< its velocity; wake MOR_USE_VELOCITY first */
    MOR_SUM_DIRECTION,   /**< its direction of crawling; wake MOR_USE_DIRECTION first */
    MOR_SUM_GIVEN        /**< its vector among the `values` of mor_biology_sum_all() */
} mor_summand;

/** A sum over the other cells whose centres are nearer than a radius. It reads them as the last
 *  step left them, in order of id, so it has the same bytes on any threads and ranks. */
typedef struct mor_neighbour_sum {
    double radius;       /**< um; above 0, and at most half of any periodic width */
    mor_summand summand; /**< what is summed */
    mor_column column;   /**< for MOR_SUM_COLUMN */
    int32_t type;        /**< only neighbours of this type count; -1 stands for all types */
    bool only_living;    /**< dead neighbours do not count */
    bool is_mean;        /**< the sum is divided by the number that count, unless that is 0 */
} mor_neighbour_sum;

enum { MOR_MOST_RADII = 16 /**< that the sums of one step can have between them */ };

/** Announces the sums that behaviours will ask for in the coming steps, in place of those that were
 *  announced before. Call this between steps. */
MOR_API mor_status mor_biology_expect_sums(mor_biology *biology, const mor_neighbour_sum *sums,
                                           size_t count);

/** For a behaviour: gives each cell of the batch its sum. If no sum with that radius and summand
 *  has been announced, this does nothing and returns false. */
MOR_API bool mor_batch_sum_neighbours(mor_batch *batch, const mor_biology *biology,
                                      const mor_neighbour_sum *sum, mor_vec3 *sums);

/** Between steps: gives each of this rank's rows its sum, which need not have been announced.
 *  `values` has a vector for each row, and is NULL unless the summand is MOR_SUM_GIVEN. `chosen` is
 *  NULL, or says for each row whether it counts as a neighbour. */
MOR_API mor_status mor_biology_sum_all(mor_biology *biology, const mor_neighbour_sum *sum,
                                       const mor_vec3 *values, const bool *chosen, mor_vec3 *sums);

#endif

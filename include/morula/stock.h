/** Stock behaviours. Hand one to mor_behaviour_add() with its struct as the context. */
#ifndef MORULA_STOCK_H
#define MORULA_STOCK_H

#include <morula/behaviour.h>

/** The cells that a stock behaviour acts on. */
typedef struct mor_selection {
    int32_t type;    /**< or MOR_EVERY_TYPE */
    mor_column dead; /**< from mor_dead_column(), to pass over dead cells; else 0 */
} mor_selection;

/** The column `dead`, made on first use: 0 in a living cell, else the steps that it has left. */
MOR_API mor_column mor_dead_column(mor_population *population);

typedef struct mor_growth {
    mor_selection who;
    double rate;              /**< um^3/min */
    double division_diameter; /**< a cell at least this wide divides; 0 for none */
    double division_rate;     /**< 1/min: a step's chance of dividing is 1 - exp(-rate * dt) */
} mor_growth;

/** Grows in volume, then divides at most once. */
MOR_API void mor_grow(mor_batch *cells, const void *growth);

typedef struct mor_death {
    mor_selection who;
    double rate;     /**< 1/min */
    double duration; /**< min for which the body stays and shrinks; it needs `who.dead` */
} mor_death;

/** Add this before the others, so that a cell does nothing in the step in which it dies. */
MOR_API void mor_die(mor_batch *cells, const void *death);

typedef struct mor_migration {
    mor_selection who;
    double speed; /**< um/min */
} mor_migration;

/** Moves by speed * dt, in a new random direction each step. */
MOR_API void mor_migrate(mor_batch *cells, const void *migration);

#endif

/** Stock behaviours. Hand one to mor_behaviour_add() with its struct as the context.
 *
 *  A behaviour of your own may also call one, with a rate for each entry of its batch in the array
 *  that the struct has for that. Otherwise leave those arrays NULL.
 *
 *  They draw at most one event and one direction in a step, so keep rate * dt small, and expect the
 *  spread of a random walk to grow with dt. The phenotypes at the end of this file have neither
 * limit.
 */
#ifndef MORULA_STOCK_H
#define MORULA_STOCK_H

#include <morula/fields.h>

/** The cells that a stock behaviour acts on. */
typedef struct mor_selection {
    int32_t type;    /**< or MOR_EVERY_TYPE */
    mor_column dead; /**< from mor_dead_column(), to pass over dead cells; else 0 */
} mor_selection;

/** The column `dead`, made on first use: 0 in a living cell, else the steps that it has left, of
 * those in which mor_die() runs. Counts, tables, pictures and the viewer tell the dead by it. A
 * model may instead add the column itself, with the name `dead`, the kind MOR_INT and the unit
 * "steps". */
MOR_API mor_column mor_dead_column(mor_population *population);

/** The context of mor_grow(). */
typedef struct mor_growth {
    mor_selection who;            /**< the cells that grow */
    double rate;                  /**< um^3/min */
    double division_diameter;     /**< a cell at least this wide divides; 0 for none */
    double division_rate;         /**< 1/min: a step's chance of dividing is 1 - exp(-rate * dt) */
    const double *division_rates; /**< one for each entry, in place of `division_rate`; or NULL */
} mor_growth;

/** Grows in volume, then divides at most once. */
MOR_API void mor_grow(mor_batch *cells, const void *growth);

/** The context of mor_die(). */
typedef struct mor_death {
    mor_selection who;   /**< the cells that may die */
    double rate;         /**< 1/min */
    double duration;     /**< min for which the body stays and shrinks; it needs `who.dead` */
    const double *rates; /**< one for each entry, in place of `rate`; or NULL */
} mor_death;

/** Kills cells at random, at a rate. Add this before the others, so that a cell does nothing in the
 *  step in which it dies. */
MOR_API void mor_die(mor_batch *cells, const void *death);

/** A field that guides a migration. */
typedef struct mor_cue {
    const mor_field *field; /**< whose gradient the cells sense */
    double bias;            /**< from -1 (straight down the gradient) to 1 (straight up it) */
    const double *biases;   /**< one for each entry, in place of `bias`; or NULL */
} mor_cue;

/** The context of mor_migrate(). */
typedef struct mor_migration {
    mor_selection who;    /**< the cells that move */
    double speed;         /**< um/min */
    const mor_cue *cues;  /**< the fields that guide them */
    size_t cue_count;     /**< the length of `cues` */
    const double *speeds; /**< one for each entry, in place of `speed`; or NULL */
} mor_migration;

/** Moves by speed * dt along the sum of bias * unit(gradient) over the cues, plus a new random
 *  direction whose weight is what the sizes of the biases leave of 1. */
MOR_API void mor_migrate(mor_batch *cells, const void *migration);

/** Moves each cell by up to `size` along each axis, uniformly. Its context is that double, in um.
 */
MOR_API void mor_jiggle(mor_batch *cells, const void *size);

/** The context of mor_secrete() and mor_take_up(). */
typedef struct mor_exchange {
    mor_selection who;   /**< the cells that secrete or take up */
    mor_field *field;    /**< the substance */
    double rate;         /**< an amount per min for secretion, and 1/min for uptake */
    const double *rates; /**< one for each entry, in place of `rate`; or NULL */
} mor_exchange;

/** Secretes `rate`, an amount per min. */
MOR_API void mor_secrete(mor_batch *cells, const void *exchange);

/** Takes up at `rate`, per min, over the cell's volume. */
MOR_API void mor_take_up(mor_batch *cells, const void *exchange);

/** Gives the cells all that `tissue` has: the `type.NAME.*` keys, PhysiCell's rules through
 *  `rules.file`, and values for single cells from `--agents`. Call this in `define`, after adding
 * the fields. */
MOR_API mor_status mor_phenotypes_add(mor_sim *sim);

/** A row of `rules.file`, with the same words for types, signals and behaviours. */
typedef struct mor_rule_def {
    const char *type, *signal, *behaviour; /**< as that file names them */
    bool increases;                        /**< otherwise the signal decreases the behaviour */
    double saturation;                     /**< the behaviour's value at a very high signal */
    double half_max;                       /**< the signal that takes it half way there */
    double power;                          /**< of the Hill function */
    bool applies_to_dead;                  /**< the rule acts on dead cells too */
} mor_rule_def;

/** Adds a rule of the model's own, beside those of the user's file. Call this in `define`, after
 *  mor_phenotypes_add(). Its names are checked at the start. */
MOR_API mor_status mor_rule_add(mor_sim *sim, const mor_rule_def *def);

#endif

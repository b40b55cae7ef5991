/** Behaviours: what agents do in a step.
 *
 *  A behaviour is called once per batch of rows, on many threads at once. It writes only its own
 *  rows, through the calls below, and leaves its context unchanged. It sees other agents as the
 *  previous step left them. Moves, births and deaths are requests, met when the step ends.
 */
#ifndef MORULA_BEHAVIOUR_H
#define MORULA_BEHAVIOUR_H

#include <morula/agents.h>
#include <morula/random.h>

enum { MOR_BATCH_ROWS = 1024 }; /**< the most that a batch holds */

/** The consecutive rows that a behaviour is given at once. The arrays have `count` entries and
 *  hold what the previous step left. */
typedef struct mor_batch {
    size_t count;       /**< the number of agents in the batch */
    size_t first;       /**< the row of entry 0 */
    uint64_t step;      /**< the step being taken, from 1; between steps, the last one taken */
    double dt;          /**< min: the length of a step, times the `every` of a declared behaviour */
    const uint64_t *id; /**< each agent's id */
    const int32_t *type;                /**< the number of each agent's type */
    const double *x, *y, *z, *diameter; /**< each agent's centre and size, in um */
    int dimensions;                     /**< of the space: 2 or 3 */
} mor_batch;

/** In a behaviour of a step, the minute at which that step starts. Where `tissue` cuts a step, its
 *  behaviours run for each part, and this and `dt` are those of the part. */
MOR_API double mor_batch_time(const mor_batch *batch);

/** What the agents of a batch do in a step. `context` is the pointer with which it was added. */
typedef void (*mor_behaviour)(mor_batch *batch, const void *context);

/** Each step, a batch goes through its population's behaviours in the order added. A behaviour that
 *  is added this way may read, write, query and request anything, so it keeps the cells on the
 *  host. A declared one, and a MOR_BEHAVIOUR (cell.h), let a device keep them.
 *  Call this in `define`. `context` must outlive the simulation. */
MOR_API mor_status mor_behaviour_add(mor_population *population, mor_behaviour behaviour,
                                     const void *context);

/** The requests that a behaviour can declare, as bits. */
enum {
    MOR_MAY_MOVE = 1, /**< mor_batch_move() and mor_batch_moves() */
    MOR_MAY_SPAWN =
        2, /**< mor_batch_divide(), mor_batch_spawn(), and any call that gives a daughter */
    MOR_MAY_REMOVE = 4,   /**< mor_batch_remove() */
    MOR_MAY_EXCHANGE = 8, /**< mor_batch_secrete(), mor_batch_take_up() and mor_batch_hold() */
    MOR_MAY_CLAIM = 16,   /**< the claims on patches, and mor_batch_add_to_patch() */
    MOR_MAY_PROPOSE = 32  /**< mor_batch_propose() */
};

typedef struct mor_neighbourhood mor_neighbourhood; /**< see neighbours.h */

/** A behaviour with what it touches and how often it runs. Start from mor_behaviour_def_default(),
 *  which declares nothing and runs in every step. */
typedef struct mor_behaviour_def {
    const char *name;    /**< letters, digits and _; errors name the behaviour by it */
    mor_behaviour run;   /**< the function that is called for each batch */
    const void *context; /**< must outlive the simulation */
    /** It runs in the steps whose number is a multiple of this, also after a resume, and its
     * batch's `dt` is that many steps long. It must be 1 with MOR_MAY_EXCHANGE, since an uptake or
     * a hold lasts for one step. */
    uint64_t every;
    /** The columns of its population that it reads. The built-in ones, MOR_ID to MOR_DIAMETER, and
     *  those in `writes` need not be listed. */
    const mor_column *reads;
    size_t read_count; /**< the length of `reads` */
    /** The columns that it edits. What a birth rule writes is covered by MOR_MAY_SPAWN. */
    const mor_column *writes;
    size_t write_count; /**< the length of `writes` */
    /** The neighbourhoods that it queries. One that no behaviour of a step may query is not
     *  searched for them. */
    mor_neighbourhood *const *neighbourhoods;
    size_t neighbourhood_count; /**< the length of `neighbourhoods` */
    unsigned requests;          /**< MOR_MAY_MOVE and the like, joined by | */
    /** With this it must list the built-in columns that it reads too, and its batch's pointers to
     *  the others are NULL. That spares their 44 bytes a cell the way from a device. Random numbers
     *  need MOR_ID; sensing needs MOR_X, which stands for all three, and under
     *  `field.NAME.exchange = volume` the id and the diameter. A neighbourhood, or a request to
     *  exchange, claim or propose, brings all of those with it. */
    bool lists_built_ins;
} mor_behaviour_def;

/** A def that declares nothing and runs in every step. */
MOR_API mor_behaviour_def mor_behaviour_def_default(void);

/** Adds a behaviour as mor_behaviour_add() does, in the same order and with the same random
 *  numbers, and holds it to its declaration. If it reads or edits another column of its batch,
 *  queries another neighbourhood or makes another request, the run stops with MOR_ERR_ARGUMENT and
 *  a message that names the behaviour and what it lacks. That also goes for the stock behaviours
 *  and other calls to which it hands its batch.
 *
 *  While a device keeps the cells, it runs on the host beside the device, and only what it declares
 *  crosses the bus. A birth rule of the model's own brings the cells back to the host.
 *
 *  Call this in `define`. `def`, its name and its lists are copied. */
MOR_API mor_status mor_behaviour_declare(mor_population *population, const mor_behaviour_def *def);

/** Runs one behaviour now and meets its requests. Call this in `populate` or between steps. */
MOR_API mor_status mor_population_apply(mor_population *population, mor_behaviour behaviour,
                                        const void *context);

/** The batch's rows of a column, with all that was written to them before this call. A column of
 *  another kind stops the run; the pointer is safe to use even then. */
MOR_API const double *mor_batch_real(mor_batch *batch, mor_column column);
MOR_API const int32_t *mor_batch_int(mor_batch *batch, mor_column column);
MOR_API const uint64_t *mor_batch_u64(mor_batch *batch, mor_column column);

/** The same for writing. Ids cannot be changed, and positions change by mor_batch_move(). */
MOR_API double *mor_batch_edit_real(mor_batch *batch, mor_column column);
MOR_API int32_t *mor_batch_edit_int(mor_batch *batch, mor_column column);
MOR_API uint64_t *mor_batch_edit_u64(mor_batch *batch, mor_column column);

/** The random numbers of entry `i`, for this behaviour and step. A second call starts the same
 *  sequence again, so ask once and draw many times. */
MOR_API mor_random mor_batch_random(const mor_batch *batch, size_t i);

/** The room that mor_batch_draw() fills. */
typedef struct mor_draws {
    double at[4][MOR_BATCH_ROWS]; /**< `at[k][i]` is number `k` of entry `i` */
} mor_draws;

/** Four more numbers for every entry, several times faster. They are uniform between 0 and 1 in
 *  steps of 2^-32, and never 0, 1/2 or 1. A second call gives the same ones. */
MOR_API void mor_batch_draw(const mor_batch *batch, mor_draws *draws);

/** Adds to the agent's move, in um. Walls apply to the sum of all its moves. */
MOR_API void mor_batch_move(mor_batch *batch, size_t i, mor_vec3 move);

/** The moves that the agents of a batch will make when the step ends. */
typedef struct mor_moves {
    double *x, *y, *z; /**< each entry's move along that axis, in um */
} mor_moves;

/** The moves of all entries, for a loop that adds to them. */
MOR_API mor_moves mor_batch_moves(mor_batch *batch);

/** Removes the agent when the step ends. Her requests for daughters lapse. */
MOR_API void mor_batch_remove(mor_batch *batch, size_t i);

/** How a cell divides. Start from mor_division_default(). */
typedef struct mor_division {
    /** The daughter's volume over the mother's is uniform within this of 1. Default 0.1. */
    double spread;
    /** The centres end `share` * r + `square` * r^2 apart, r being the mother's radius.
     *  Defaults: 0.5, and 0 per um. BioDynaMo has 0 and 1/16. */
    double share, square;
} mor_division;

/** A division with the defaults that its members state. */
MOR_API mor_division mor_division_default(void);

/** Divides the cell when the step ends, in a random direction, keeping the volume and its centre.
 *  `how` must last until then; NULL is the default. In a model with phenotypes both cells restart
 *  their cycle, and with the key division.follows_type they obey their type's keys. */
MOR_API void mor_batch_divide(mor_batch *batch, size_t i, const mor_division *how);

/** Two rows at a birth. The daughter starts as a copy of her mother, with a new id. */
typedef struct mor_birth {
    size_t mother, daughter;      /**< their rows */
    const uint64_t *id;           /**< a whole column */
    double *x, *y, *z, *diameter; /**< whole columns; write these two rows only */
    mor_random random;            /**< the random numbers of this birth */
} mor_birth;

/** Finishes a daughter, and may change her mother; see mor_batch_spawn(). */
typedef void (*mor_birth_rule)(mor_birth *birth, const void *context);

/** Gives the agent a daughter when the step ends, and lets `rule` (or NULL) finish her.
 *  An agent may ask several times. `context` must last until the step ends. */
MOR_API void mor_batch_spawn(mor_batch *batch, size_t i, mor_birth_rule rule, const void *context);

/** For a birth rule: the division that mor_batch_divide() does, and other whole columns. */
MOR_API void mor_birth_divide(mor_birth *birth, const mor_division *how);
MOR_API double *mor_birth_real(mor_birth *birth, mor_column column);
MOR_API int32_t *mor_birth_int(mor_birth *birth, mor_column column);
MOR_API uint64_t *mor_birth_u64(mor_birth *birth, mor_column column);

#endif

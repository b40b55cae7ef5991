/** Whole columns, fields and contacts as arrays, for programs that compute outside the engine.
 *
 *  Call these between steps. Under MPI every rank makes the same calls.
 */
#ifndef MORULA_ARRAYS_H
#define MORULA_ARRAYS_H

#include <morula/fields.h>
#include <morula/neighbours.h>
#include <morula/series.h>

/** Copies some columns of all agents, in order of id. Each array has room for
 *  mor_population_count() values of its column's kind. Every rank gets all of them. */
MOR_API mor_status mor_columns_copy(mor_population *population, size_t count,
                                    const mor_column *columns, void *const *arrays);

/** Copies arrays into columns, for the `agents` that have the highest ids. A value that no column
 * may hold is refused, and then nothing changes. */
MOR_API mor_status mor_columns_assign(mor_population *population, size_t agents, size_t count,
                                      const mor_column *columns, const void *const *arrays);

/** Says that a type will get agents later, so that the series counts it. Call this in `define`. */
MOR_API mor_status mor_type_expect(mor_population *population, const char *name);

/** Whether a table's column with this heading overrides a value of each cell's type, as `apoptosis`
 *  does in `tissue`. Call this in `define`, after the model's own. */
MOR_API bool mor_heading_overrides(mor_sim *sim, const char *heading);

/** Adds a column of reals to the cells that acts as a table's column with this heading does. A
 * cell that changes its type gets the initial value again. Call this in `define`. Returns the
 * column, or -1. */
MOR_API mor_column mor_column_add_override(mor_sim *sim, const char *heading,
                                           const mor_column_def *def);

/** These copy all voxels of a field out, and in. */
MOR_API mor_status mor_field_copy(mor_field *field, double *values);
MOR_API mor_status mor_field_assign(mor_field *field, const double *values);

/** Does what mor_behaviour_add() does, for a behaviour that the program may bring, or take out,
 *  between steps. While `*why_on_host` is NULL it is not called, and the cells may stay on a
 * device. Any other text keeps them on the host, and is the reason that the notice gives. */
MOR_API mor_status mor_behaviour_add_optional(mor_population *population, mor_behaviour behaviour,
                                              const void *context, const char *const *why_on_host);

/** Finds the cells that touch: those that `contact with` counts in a rule. */
typedef struct mor_touching mor_touching;

/** Adds a search for touching cells. It costs nothing until it is woken. Call this in `define`. */
MOR_API mor_touching *mor_touching_add(mor_sim *sim);

/** Wakes the search, or puts it to sleep. While it is awake, behaviours and terms can ask it. */
MOR_API mor_status mor_touching_wake(mor_touching *touching, bool is_awake);

/** Two cells that touch. */
typedef struct mor_touch_pair {
    uint64_t ids[2]; /**< the lower first */
    double distance; /**< between their centres, in um */
} mor_touch_pair;

/** Lists each touching pair once, in order of ids. The list lasts until the next call. */
MOR_API mor_status mor_touching_pairs(mor_touching *touching, const mor_touch_pair **pairs,
                                      size_t *count);

/** The rest works on this rank's rows, in the order of mor_column_real(). This call takes in all
 *  edits, so that the rows then stay as they are until the next edit or step. */
MOR_API mor_status mor_rows_synchronise(mor_population *population);

/** Gives each row the value of a term. */
MOR_API mor_status mor_population_evaluate(mor_population *population, mor_term term,
                                           const void *context, double *values);

/** The next four calls are terms, which behaviours may call too. The context of this one is a
 *  field, and it gives the value in each agent's voxel. */
MOR_API void mor_term_sample(mor_batch *batch, double *values, const void *field);

/** The context of mor_term_gradient(). */
typedef struct mor_gradient_component {
    const mor_field *field; /**< whose gradient is wanted */
    int axis;               /**< 0 for x, 1 for y and 2 for z */
} mor_gradient_component;

/** Gives one component of a field's gradient at each agent, per um. */
MOR_API void mor_term_gradient(mor_batch *batch, double *values, const void *component);

/** The context of mor_term_random(). */
typedef struct mor_draw_key {
    uint64_t step;   /**< the step to which the draw belongs */
    uint16_t number; /**< tells the draws of one step apart */
} mor_draw_key;

/** Gives each agent a random draw from 0 up to 1, which depends only on the seed, the agent's id
 * and the two members of a mor_draw_key. */
MOR_API void mor_term_random(mor_batch *batch, double *values, const void *key);

/** The context of mor_term_touching(). */
typedef struct mor_touch_sum {
    const mor_touching *touching; /**< it must be awake */
    mor_column column; /**< of reals or integers, as the last step left it; -1 counts the cells */
    bool is_mean;      /**< which is 0 for a cell that touches none */
} mor_touch_sum;

/** Gives the sum or the mean of a column over the cells that touch each cell. */
MOR_API void mor_term_touching(mor_batch *batch, double *values, const void *sum);

/** What a request does, and what it has for each row. The last three go with biology.h. */
typedef enum mor_request_kind {
    MOR_REQUEST_WRITE,   /**< a column's new values, in the column's kind */
    MOR_REQUEST_MOVE,    /**< doubles: um along one axis */
    MOR_REQUEST_SECRETE, /**< doubles: amounts of a field */
    MOR_REQUEST_TAKE_UP, /**< doubles: rates at which a field is taken up, per min */
    MOR_REQUEST_DIVIDE,  /**< bools: which cells divide */
    MOR_REQUEST_REMOVE,  /**< bools: which cells go at once, without a body */
    /** Bools: which cells die, as by the model's own death. The subject is MOR_USE_APOPTOSIS or
     *  MOR_USE_NECROSIS. The dead stay as they are, and divisions that were requested lapse. */
    MOR_REQUEST_KILL,
    MOR_REQUEST_DIRECTED_DIVISION, /**< a mor_directed_division */
    /** A mor_vec3 of any length: the direction in which the cell crawls until it next turns. A cell
     *  that is given 0 keeps its own. */
    MOR_REQUEST_DIRECTION,
    /** Bools: which cells get the type that is the subject. Those that had another one drop their
     *  values in the columns of mor_biology_override(), unless this step has changed those. */
    MOR_REQUEST_SET_TYPE,
    /** Doubles: rates, which change nothing. A trace fails if one is negative or not finite. */
    MOR_REQUEST_CHECK_RATE
} mor_request_kind;

/** A division as by MOR_REQUEST_DIVIDE, with a choice of its axis and of the daughter's type. */
typedef struct mor_directed_division {
    mor_vec3 axis; /**< the way that the daughter goes, of any length; 0 leaves it to the model */
    int32_t type;  /**< the daughter's; -1 leaves it to the model */
    bool divides;  /**< whether this cell divides at all */
} mor_directed_division;

/** One request of a behaviour, with a value for each row. */
typedef struct mor_bulk_request {
    mor_request_kind kind; /**< what is asked for */
    int subject;           /**< the column, the axis, the field's place, the death or the type */
    const void *values;    /**< one for each row, of the type that `kind` says */
} mor_bulk_request;

/** Makes one request for every cell of a batch. `request->values` holds one value for each cell, in
 *  the batch's order. A dead body does not divide. */
MOR_API void mor_batch_request(mor_batch *batch, const mor_bulk_request *request);

/** Makes `count` requests for all rows, and meets them at once, as mor_population_apply() does.
 * Each has one value for each of this rank's rows. */
MOR_API mor_status mor_population_request(mor_population *population,
                                          const mor_bulk_request *requests, size_t count);

/** For a behaviour: takes back each new value or move that would stop the run, such as one that is
 *  not finite. Returns the entry of the first, and sets `column`; or returns MOR_NONE. */
MOR_API size_t mor_batch_take_back_faults(mor_batch *batch, mor_column *column);

/* The names below are other spellings of those above, and do the same. */

/** Another name for mor_gradient_component. */
typedef struct mor_slope {
    const mor_field *field; /**< whose gradient is wanted */
    int axis;               /**< 0 for x, 1 for y and 2 for z */
} mor_slope;

/** Another name for mor_draw_key. */
typedef struct mor_lot {
    uint64_t step;   /**< the step to which the draw belongs */
    uint16_t number; /**< tells the draws of one step apart */
} mor_lot;

/** Another name for mor_request_kind. */
typedef enum mor_deed {
    MOR_DEED_WRITE = MOR_REQUEST_WRITE,     /**< sets a column */
    MOR_DEED_MOVE = MOR_REQUEST_MOVE,       /**< moves along an axis */
    MOR_DEED_SECRETE = MOR_REQUEST_SECRETE, /**< secretes into a field */
    MOR_DEED_TAKE_UP = MOR_REQUEST_TAKE_UP, /**< takes up from a field */
    MOR_DEED_DIVIDE = MOR_REQUEST_DIVIDE,   /**< divides */
    MOR_DEED_REMOVE = MOR_REQUEST_REMOVE    /**< removes */
} mor_deed;

/** Another name for mor_bulk_request. */
typedef struct mor_deeds {
    mor_deed deed;      /**< what is asked for */
    int subject;        /**< the column, the axis, or the field's place in the order added */
    const void *values; /**< one for each row */
} mor_deeds;

/** Another name for mor_rows_synchronise(). */
MOR_API mor_status mor_rows_settle(mor_population *population);
/** Another name for mor_term_gradient(). */
MOR_API void mor_term_slope(mor_batch *batch, double *values, const void *slope);
/** Another name for mor_term_random(). */
MOR_API void mor_term_lot(mor_batch *batch, double *values, const void *lot);
/** Another name for mor_batch_request(). */
MOR_API void mor_batch_do(mor_batch *batch, const mor_deeds *deeds);
/** Another name for mor_population_request(). */
MOR_API mor_status mor_population_do(mor_population *population, const mor_deeds *deeds,
                                     size_t count);

#endif

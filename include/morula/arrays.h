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

/** Adds a column of reals to the cells that acts as a table's column with this heading does. Call
 *  this in `define`. Returns the column, or -1. */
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

/** Call this in `define`. It costs nothing until it is woken. */
MOR_API mor_touching *mor_touching_add(mor_sim *sim);

/** While it is awake, behaviours and terms can ask it. */
MOR_API mor_status mor_touching_wake(mor_touching *touching, bool is_awake);

typedef struct mor_touch_pair {
    uint64_t ids[2]; /**< the lower first */
    double distance;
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

typedef struct mor_gradient_component {
    const mor_field *field;
    int axis;
} mor_gradient_component;

/** Gives one component of a field's gradient at each agent, per um. */
MOR_API void mor_term_gradient(mor_batch *batch, double *values, const void *component);

typedef struct mor_draw_key {
    uint64_t step;
    uint16_t number;
} mor_draw_key;

/** Gives each agent a random draw from 0 up to 1, which depends only on the seed, the agent's id
 * and the two members of a mor_draw_key. */
MOR_API void mor_term_random(mor_batch *batch, double *values, const void *key);

typedef struct mor_touch_sum {
    const mor_touching *touching;
    mor_column column; /**< of reals or integers, as the last step left it; -1 counts the cells */
    bool is_mean;      /**< which is 0 for a cell that touches none */
} mor_touch_sum;

/** Gives the sum or the mean of a column over the cells that touch each cell. */
MOR_API void mor_term_touching(mor_batch *batch, double *values, const void *sum);

typedef enum mor_request_kind {
    MOR_REQUEST_WRITE, /**< `values` has the column's kind */
    MOR_REQUEST_MOVE,  /**< doubles, as are those below */
    MOR_REQUEST_SECRETE,
    MOR_REQUEST_TAKE_UP,
    MOR_REQUEST_DIVIDE, /**< bools, as are those below */
    MOR_REQUEST_REMOVE
} mor_request_kind;

/** One request of a behaviour, with a value for each row. */
typedef struct mor_bulk_request {
    mor_request_kind kind;
    int subject; /**< the column, the axis, or the field's place in the order added */
    const void *values;
} mor_bulk_request;

/** Makes one request (a write, move, secretion, uptake, division or removal) for every cell of a
 *  batch. `request->values` holds one value for each cell, in the batch's order. A dead body
 *  does not divide. */
MOR_API void mor_batch_request(mor_batch *batch, const mor_bulk_request *request);

/** Makes `count` requests for all rows, and meets them at once, as mor_population_apply() does.
 * Each has one value for each of this rank's rows. */
MOR_API mor_status mor_population_request(mor_population *population,
                                          const mor_bulk_request *requests, size_t count);

/** For a behaviour: takes back each new value or move that would stop the run, such as one that is
 *  not finite. Returns the entry of the first, and sets `column`; or returns MOR_NONE. */
MOR_API size_t mor_batch_take_back_faults(mor_batch *batch, mor_column *column);

/** The names below are other spellings of those above, and do the same. */

typedef struct mor_slope {
    const mor_field *field;
    int axis;
} mor_slope;

typedef struct mor_lot {
    uint64_t step;
    uint16_t number;
} mor_lot;

typedef enum mor_deed {
    MOR_DEED_WRITE = MOR_REQUEST_WRITE,
    MOR_DEED_MOVE = MOR_REQUEST_MOVE,
    MOR_DEED_SECRETE = MOR_REQUEST_SECRETE,
    MOR_DEED_TAKE_UP = MOR_REQUEST_TAKE_UP,
    MOR_DEED_DIVIDE = MOR_REQUEST_DIVIDE,
    MOR_DEED_REMOVE = MOR_REQUEST_REMOVE
} mor_deed;

typedef struct mor_deeds {
    mor_deed deed;
    int subject;
    const void *values;
} mor_deeds;

/** mor_rows_synchronise() */
MOR_API mor_status mor_rows_settle(mor_population *population);
/** mor_term_gradient() */
MOR_API void mor_term_slope(mor_batch *batch, double *values, const void *slope);
/** mor_term_random() */
MOR_API void mor_term_lot(mor_batch *batch, double *values, const void *lot);
/** mor_batch_request() */
MOR_API void mor_batch_do(mor_batch *batch, const mor_deeds *deeds);
/** mor_population_request() */
MOR_API mor_status mor_population_do(mor_population *population, const mor_deeds *deeds,
                                     size_t count);

#endif

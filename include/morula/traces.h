/** Behaviours that a program gives as formulas, between steps. They run within the step, wherever
 *  the cells are, with the same bytes on the CPU and on a device. Python's `device=True` is one. */
#ifndef MORULA_TRACES_H
#define MORULA_TRACES_H

#include <morula/arrays.h>

/** The length of a trace's `numbers`. */
enum { MOR_TRACE_NUMBERS = 63 };

/** What a node stands for. The comments say what its `of[0]` is. */
typedef enum mor_trace_kind {
    MOR_TRACE_OPERATION,    /**< an earlier node, as are the other operands */
    MOR_TRACE_CONSTANT,     /**< unused: the node is its `value` */
    MOR_TRACE_NUMBER,       /**< a place in the trace's `numbers` */
    MOR_TRACE_TIME,         /**< unused: the node is the time, in min */
    MOR_TRACE_DT,           /**< unused: the node is the step's length, in min */
    MOR_TRACE_COLUMN,       /**< the column, which is read with this step's earlier writes */
    MOR_TRACE_OLD_REAL,     /**< a column of reals, which is read without those writes */
    MOR_TRACE_SAMPLE,       /**< the field's place in the order added, as for the gradients */
    MOR_TRACE_GRADIENT_X,   /**< the field whose gradient along x is read */
    MOR_TRACE_GRADIENT_Y,   /**< the same along y */
    MOR_TRACE_GRADIENT_Z,   /**< the same along z */
    MOR_TRACE_RANDOM,       /**< the `number` of a mor_draw_key */
    MOR_TRACE_TOUCHING_SUM, /**< the `column` of a mor_touch_sum, as for the mean */
    MOR_TRACE_TOUCHING_MEAN /**< the column whose mean over the touching cells is read */
} mor_trace_kind;

/** One value in the formulas of a trace. */
typedef struct mor_trace_node {
    /** A function of formulas, `negative`, `and`, `or`, `not`, or one of + - * / < <= ==. `min` and
     *  `max` have two operands. */
    const char *operation;
    double value;        /**< of a constant */
    mor_trace_kind kind; /**< what the node stands for */
    int32_t of[3];       /**< its operands, or its subject; see mor_trace_kind */
} mor_trace_node;

/** A mor_bulk_request whose values are those of a node. */
typedef struct mor_trace_request {
    mor_request_kind kind; /**< what is asked for */
    int subject;           /**< as in mor_bulk_request */
    int32_t node;          /**< a place in the trace's `nodes` */
} mor_trace_request;

/** A behaviour as formulas, for mor_traced_set(). */
typedef struct mor_trace_def {
    const char *name;                  /**< by which messages call it */
    const mor_trace_node *nodes;       /**< each comes after its operands */
    size_t node_count;                 /**< the length of `nodes` */
    const mor_trace_request *requests; /**< what the cells do */
    size_t request_count;              /**< the length of `requests` */
    /** MOR_TRACE_NUMBERS of them. They are read at each step, so they must outlive the trace. */
    const double *numbers;
    const mor_touching *touching; /**< It must be awake if a node needs it. */
} mor_trace_def;

/** The place of a trace among the behaviours, from mor_traced_add(). */
typedef struct mor_traced mor_traced;

/** Does what mor_behaviour_add_optional() does, and returns a place for a trace, or NULL. While
 *  that has one, it runs in place of `behaviour`, and `*why_on_host` must be the empty text. */
MOR_API mor_traced *mor_traced_add(mor_sim *sim, mor_behaviour behaviour, const void *context,
                                   const char *const *why_on_host);

/** Compiles a trace in place of the last one. NULL leaves none. A request whose value no cell can
 *  have, such as NaN, stops the run. */
MOR_API mor_status mor_traced_set(mor_traced *traced, const mor_trace_def *trace);

#endif

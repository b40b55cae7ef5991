/* A trace of morula/traces.h as a program, which traced.c runs on the host and traced_on_device.c
 * on resident cells. */
#ifndef MOR_FEATURES_ARRAYS_TRACED_H
#define MOR_FEATURES_ARRAYS_TRACED_H

#include "core/step/launcher.h"
#include "core/world/streams.h"
#include "device/store/neighbour_lists.h"
#include "features/one_cell/formulas.h"

#include <morula/traces.h>

/* The stream of mor_term_random(). */
extern const mor_stream_def mor_term_draws;

struct mor_traced {
    mor_formula_kernel kernel;
    mor_behaviour behaviour;
    const void *context;
    bool has_trace;
    unsigned forms;  /* A device has compiled so many traces since the place was empty. */
    uint64_t deaths; /* a hash of the values that its kernel gives the cells that it kills */
    char title[100];
    /* It has an output for each request. The last is 0, or 1 more than the place of a request whose
     * value is not sound. */
    mor_formula_program program;
    mor_list inputs, requests; /* of mor_trace_node and mor_trace_request */
    const double *numbers;
    const mor_touching *touching; /* NULL unless an input needs it */
    mor_buffer *rooms;            /* for each thread */
    mor_device_lists lists;
    struct mor_traced *next;
};

static inline const mor_trace_node *mor_traced_input(const mor_traced *own, size_t index)
{
    return (const mor_trace_node *)own->inputs.items.data + index;
}

static inline const mor_trace_request *mor_traced_request(const mor_traced *own, size_t index)
{
    return (const mor_trace_request *)own->requests.items.data + index;
}

/* Fills the program, the inputs and the requests, which must be empty. */
mor_status mor_trace_compile(mor_traced *own, const mor_trace_def *trace);

extern const mor_launcher mor_traced_launcher;

/* Asks a device for the cells that mor_term_touching() sums. */
mor_list_request mor_touching_request(const mor_touching *touching);

#endif

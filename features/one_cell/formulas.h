/* Runs programs of core/formula on resident cells. Their owner prints statements, which become the
 * body of a behaviour for one cell. Those see `self`, with the calls of kernels_common/own_cell,
 * and the numbers k->at[], which may change from one launch to the next. Setting
 * self->state->has_fault leaves the step, and the rest of the run, to the host. */
#ifndef MOR_FEATURES_ONE_CELL_FORMULAS_H
#define MOR_FEATURES_ONE_CELL_FORMULAS_H

#include "core/formula/program.h"
#include "device/store/store.h"
#include "features/one_cell/program.h"
#include "host/sim/sim.h"
#include "kernels_common/lists/own_cell.h"

enum { MOR_KERNEL_NUMBERS = MOR_CELL_PARAMETER_BYTES / sizeof(double) - 1 };

typedef struct mor_formula_kernel {
    mor_sim *sim;
    const char *title; /* such as "the cells' equations" */
    void (*print)(FILE *file, const void *context);
    const void *context;
    size_t instructions; /* of all its programs */
    /* The rest starts as zeros. */
    const mor_device *device; /* which has the kernel */
    mor_kernel_id kernel;
    char reason[MOR_TEXT_REASON_SIZE];
} mor_formula_kernel;

/* Compiles the kernel if need be. It gives NULL, or the reason why the cells stay on the host. */
const char *mor_formula_kernel_compile(mor_formula_kernel *own);

/* Claims the word of the faults and `words` more, and gives the shape of a launch. */
mor_text_shape mor_formula_kernel_shape(const mor_formula_kernel *own, uint32_t stream, double dt,
                                        uint32_t words);

static inline void mor_shape_put_number(mor_text_shape *shape, size_t index, double value)
{
    shape->parameters.at[index] = mor_bits_of(value);
}

/* Queues the kernel, unless the last attempt had a fault; `fault` then becomes the reason why the
 * host takes over. `lists` are those of the touching cells, or NULL. */
mor_status mor_formula_kernel_launch(const mor_formula_kernel *own, const mor_text_shape *shape,
                                     const mor_device_memory *lists, const char *fault);

/* These print expressions: a column with this step's writes, and a call of
 * mor_self_sum_touching(). */
void mor_print_column(FILE *file, const mor_population *cells, mor_column column);
void mor_print_touching(FILE *file, const mor_population *cells, mor_column column, int how);

#endif

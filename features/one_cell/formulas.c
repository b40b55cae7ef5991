#include "features/one_cell/formulas.h"

#include "features/one_cell/on_device.h"

#include <stdlib.h>

/* A device's compiler would take minutes for more. */
enum { MOST_INSTRUCTIONS = 30000 };

/* Writes the macros that kernels_common/own_cell/run.h describes. */
static void write_macros(FILE *file, const void *body)
{
    fprintf(file,
            "#define MOR_SINGLE 0\n#define MOR_OWN_COLUMNS(X)\n#define MOR_OWN_FIELDS 0\n"
            "#define MOR_OWN_NEIGHBOURHOODS 0\n#define MOR_OWN_IS_TERM 0\n"
            "#define MOR_OWN_PARAMETER_BYTES %d\n#define MOR_OWN_PARAMETERS double at[%d];\n"
            "#define MOR_OWN_TEXT %s\n",
            MOR_CELL_PARAMETER_BYTES, MOR_KERNEL_NUMBERS, (const char *)body);
}

const char *mor_formula_kernel_compile(mor_formula_kernel *own)
{
    mor_device *device = own->sim->backend->device;
    if (own->device == device)
        return NULL;
    if (own->instructions > MOST_INSTRUCTIONS)
        snprintf(own->reason, sizeof own->reason,
                 "%zu operations, in %s, are too many for one kernel", own->instructions,
                 own->title);
    if (own->reason[0])
        return own->reason;
    /* A failure that is on record already must not be taken for the compiler's, and forgotten. */
    if (mor_error_status(device->error) != MOR_OK)
        return device->error->message;
    char *body = mor_macro_text(own->print, own->context, device->error);
    if (body &&
        mor_own_cell_compile(device, own->title, write_macros, body, &own->kernel) == MOR_OK)
        own->device = device;
    free(body);
    if (own->device == device)
        return NULL;
    mor_error failure = {0};
    mor_device_forget_failure(device, &failure);
    snprintf(own->reason, sizeof own->reason, "the device cannot load %s (%.300s)", own->title,
             failure.message);
    return own->reason;
}

mor_text_shape mor_formula_kernel_shape(const mor_formula_kernel *own, uint32_t stream, double dt,
                                        uint32_t words)
{
    mor_text_shape shape = mor_own_cell_shape(&own->sim->world, stream, dt);
    shape.word = mor_store_claim(own->sim->cells->store, own, 1 + words);
    return shape;
}

mor_status mor_formula_kernel_launch(const mor_formula_kernel *own, const mor_text_shape *shape,
                                     const mor_device_memory *lists, const char *fault)
{
    mor_sim *sim = own->sim;
    const mor_store *store = sim->cells->store;
    if (store->attempt > 0 && mor_store_word(store, shape->word) > 0)
        sim->residence.objection = fault;
    else if (store->shape.count > 0)
        mor_own_cell_launch(sim, own->kernel, mor_field_count(sim) > 0, &lists, lists != NULL,
                            shape);
    return mor_error_status(store->device->error);
}

void mor_print_column(FILE *file, const mor_population *cells, mor_column column)
{
    static const char *const calls[] = {[MOR_REAL] = "mor_agent_real",
                                        [MOR_INT] = "(double)mor_agent_int",
                                        [MOR_U64] = "(double)(int64_t)mor_agent_u64"};
    fprintf(file, "%s(&self->agent, %d)", calls[cells->columns[column].def.kind], column);
}

void mor_print_touching(FILE *file, const mor_population *cells, mor_column column, int how)
{
    if (column >= 0 && cells->columns[column].def.kind == MOR_INT)
        how |= MOR_TOUCHING_WHOLES;
    fprintf(file, "mor_self_sum_touching(self, %d, %d)", column, how);
}

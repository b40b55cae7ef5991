/* Has a device compile a user's text for one cell, or says why it cannot. */
#ifndef MOR_FEATURES_ONE_CELL_PROGRAM_H
#define MOR_FEATURES_ONE_CELL_PROGRAM_H

#include "device/queue.h"
#include "features/one_cell/text.h"

#include <stdio.h>

enum { MOR_TEXT_REASON_SIZE = 600 };

/* It starts as zeros. */
typedef struct mor_text_program {
    const mor_device *device; /* This has compiled the text, or is NULL. */
    mor_kernel_id kernel;
    char reason[MOR_TEXT_REASON_SIZE]; /* This says why no device can, or is "". */
} mor_text_program;

/* Compiles the text, unless that has been tried. Gives NULL if the device can run it, and else the
 * reason with its remedy. A text that does not compile does not fail the run. */
const char *mor_text_compile(mor_text_program *program, const mor_bound_text *bound,
                             mor_device *device);

/* Compiles kernels_common/own_cell/run.h after the macros that `write` gives. */
mor_status mor_own_cell_compile(mor_device *device, const char *title,
                                void (*write)(FILE *file, const void *context), const void *context,
                                mor_kernel_id *kernel);

#endif

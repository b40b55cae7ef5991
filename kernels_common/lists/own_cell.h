/* The kernel that runs a user's text for one cell (include/morula/cell.h), and its arguments. */
#ifndef MOR_KERNELS_COMMON_LISTS_OWN_CELL_H
#define MOR_KERNELS_COMMON_LISTS_OWN_CELL_H

#include "include/morula/cell_members.h"
#include "kernels_common/kernel_list.h"
#include "kernels_common/maths/random.h"

/* Each text is a program of its own, so the kernel's number comes from mor_device_compile(). */
#define MOR_OWN_CELL_KERNELS(X) X(run_own_text)

/* The bytes of the user's struct. OpenCL does not allow a bool in a kernel's arguments. */
typedef struct mor_parameter_words {
    uint64_t at[MOR_CELL_PARAMETER_BYTES / 8];
} mor_parameter_words;

typedef struct mor_text_shape {
    mor_parameter_words parameters;
    mor_random random; /* Each cell puts its id in this as the subject. */
    uint64_t step;
    double dt, time;
    uint32_t fields[MOR_CELL_FIELDS]; /* These are the numbers of the def's fields. */
    /* A behaviour counts the places that no list has in this word of the report. A term puts its
     * values in the plane of this number. */
    uint32_t word;
    uint32_t spare;
} mor_text_shape;

/* The bits that say how formulas sum a column over the touching cells. */
enum { MOR_TOUCHING_MEAN = 1, MOR_TOUCHING_LIVING = 2, MOR_TOUCHING_WHOLES = 4 };

/* The words of the report for an input that features/equations/pace.h watches. Its sums are whole
 * numbers of MOR_PACE_UNIT, on a scale of MOR_PACE_ROOM times its greatest size so far. */
enum { MOR_PACE_PRODUCTS, MOR_PACE_CHANGES, MOR_PACE_PEAK, MOR_PACE_WORDS };
#define MOR_PACE_UNIT (1.0 / 1073741824)
#define MOR_PACE_ROOM 16

/* Its columns start at this, which is half the lowest double. */
#define MOR_NO_READING (-1.7976931348623157e308 / 2)

#endif

#include "device/programs.h"

#include "kernels_common/lists/contacts.h"
#include "kernels_common/lists/exchange.h"
#include "kernels_common/lists/own_cell.h"
#include "kernels_common/lists/physicell.h"
#include "kernels_common/lists/solver.h"
#include "kernels_common/lists/store.h"
#include "kernels_common/lists/substeps.h"
#include "kernels_common/lists/sweeps.h"
#include "kernels_common/lists/tissue.h"

#define NAME_OF(kernel) #kernel,
#define LIST_NAMES(name, NAME)                                                             \
    static const char *const name##_kernels[] = {MOR_##NAME##_KERNELS(NAME_OF) NULL};      \
    _Static_assert(sizeof name##_kernels <= MOR_MOST_KERNELS * sizeof(char *), "too many " \
                                                                               "kernels");
MOR_PROGRAMS(LIST_NAMES)

mor_program_def mor_program_def_of(int program, mor_precision precision)
{
#define NAMES_OF(name, NAME) name##_kernels,
    static const char *const *const kernels[] = {MOR_PROGRAMS(NAMES_OF)};
#define FLAG_OF(name) [MOR_PROGRAM_##name] = true,
    static const bool has_floats[MOR_PROGRAM_COUNT] = {MOR_PROGRAMS_ALSO_IN_FLOAT(FLAG_OF)};
    return (mor_program_def){.program = program,
                             .precision = has_floats[program] ? precision : MOR_DOUBLE,
                             .subject = "the kernel text",
                             .kernels = kernels[program]};
}

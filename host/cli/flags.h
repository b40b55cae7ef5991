/* What the command lines of the models and of `morula` share. */
#ifndef MOR_CLI_FLAGS_H
#define MOR_CLI_FLAGS_H

#include "core/error.h"

#include <popt.h>

enum { MOR_EXIT_FAILURE = 1, MOR_EXIT_USAGE = 2, MOR_EXIT_SIGNAL = 128 };

/* Explains a code below -1 from poptGetNextOpt(), or an argument that was left over. */
mor_status mor_flags_check(poptContext parser, int code, const struct poptOption *options,
                           mor_error *error);

/* Prints a failure, if there is one and a `program`, and gives the exit status for it. */
int mor_exit_status(const char *program, const mor_error *error);

#endif

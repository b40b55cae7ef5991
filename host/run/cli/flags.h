/* The parsing of flags and the exit statuses, which the command lines of the models and of
 * `morula` share. */
#ifndef MOR_HOST_RUN_CLI_FLAGS_H
#define MOR_HOST_RUN_CLI_FLAGS_H

#include "core/world/world.h"

#include <popt.h>

enum { MOR_EXIT_FAILURE = 1, MOR_EXIT_USAGE = 2, MOR_EXIT_SIGNAL = 128 };

#define MOR_FLAG(name, flag, value, help)                    \
    {                                                        \
        name, '\0', POPT_ARG_STRING, NULL, flag, help, value \
    }
#define MOR_SWITCH(name, letter, flag, help)                \
    {                                                       \
        name, letter, POPT_ARG_NONE, NULL, flag, help, NULL \
    }

/* Gives a parser, or fails and gives NULL. */
poptContext mor_flags_open(int argc, const char **argv, const struct poptOption *options,
                           mor_error *error);

/* Explains a code below -1 from poptGetNextOpt(), or an argument that was left over. */
mor_status mor_flags_check(poptContext parser, int code, const struct poptOption *options,
                           mor_error *error);

mor_status mor_flags_take_port(const char *text, uint16_t *port, mor_error *error);

/* Prints a failure, if there is one and a `program`, and gives the exit status for it. */
int mor_exit_status(const char *program, const mor_error *error);

/* The same for all ranks at once, of which one speaks. `signal` is 0 unless one stopped this rank.
 */
int mor_exit_together(const char *program, mor_world *world, int signal);

#endif

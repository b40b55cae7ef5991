#include "host/cli/flags.h"

#include "core/cluster/cluster.h"
#include "host/text/text.h"

#include <stdio.h>
#include <string.h>

poptContext mor_flags_open(int argc, const char **argv, const struct poptOption *options,
                           mor_error *error)
{
    poptContext parser = poptGetContext(NULL, argc, argv, options, POPT_CONTEXT_NO_EXEC);
    if (!parser)
        mor_report(error, MOR_ERR_MEMORY, "not enough memory for the flags");
    return parser;
}

mor_status mor_flags_check(poptContext parser, int code, const struct poptOption *options,
                           mor_error *error)
{
    if (code == -1 && poptPeekArg(parser))
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "'%s' is not a flag; see --help",
                        poptPeekArg(parser));
    if (code >= -1)
        return MOR_OK;
    const char *flag = poptBadOption(parser, POPT_BADOPTION_NOALIAS);
    if (code != POPT_ERROR_BADOPT)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "%s: %s", flag, poptStrerror(code));
    char typed[64];
    const char *bare = flag + strspn(flag, "-");
    snprintf(typed, sizeof typed, "%.*s", (int)strcspn(bare, "="), bare);
    const char *nearest = options->longName;
    for (; options->longName; options++)
        if (mor_edit_distance(typed, options->longName) < mor_edit_distance(typed, nearest))
            nearest = options->longName;
    return MOR_FAIL(error, MOR_ERR_ARGUMENT, "unknown flag '%s'; did you mean '--%s'? See --help",
                    flag, nearest);
}

int mor_exit_status(const char *program, const mor_error *error)
{
    const mor_status status = mor_error_status(error);
    if (status == MOR_OK)
        return 0;
    if (program)
        fprintf(stderr, "%s: %s\n", program, error->message);
    return status == MOR_ERR_ARGUMENT ? MOR_EXIT_USAGE : MOR_EXIT_FAILURE;
}

int mor_exit_together(const char *program, mor_world *world, int signal)
{
    mor_reduction last = {.highest = {signal}};
    mor_allreduce(world, &last, "the end of the run");
    const int status = mor_exit_status(mor_rank(world) ? NULL : program,
                                       world->cluster ? &world->cluster->failure : &world->error);
    return status == 0 && last.highest[0] > 0 ? MOR_EXIT_SIGNAL + (int)last.highest[0] : status;
}

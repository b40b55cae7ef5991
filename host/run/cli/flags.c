#include "host/run/cli/flags.h"

#include "core/cluster/cluster.h"
#include "host/formats/text/hints.h"
#include "host/formats/text/number.h"
#include "host/formats/text/terminal.h"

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
    mor_hint hint = {.typed = typed};
    for (; options->longName; options++) {
        char whole[64];
        snprintf(whole, sizeof whole, "--%s", options->longName);
        if (mor_is_likely_slip(typed, options->longName) ||
            (strlen(typed) > 2 && strstr(whole, typed) == whole + 2))
            mor_hint_take(&hint, whole, mor_edit_distance(typed, options->longName));
    }
    return MOR_FAIL(error, MOR_ERR_ARGUMENT, "unknown flag '%s'%s See --help", flag,
                    *hint.text ? hint.text : ".");
}

mor_status mor_flags_take_port(const char *text, uint16_t *port, mor_error *error)
{
    bool negative;
    uint64_t number;
    if (!mor_parse_whole(text, '.', &negative, &number) || negative || number > UINT16_MAX)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "--serve '%.80s': expected a port from 0 to 65535",
                        text);
    *port = (uint16_t)number;
    return MOR_OK;
}

int mor_exit_status(const char *program, const mor_error *error)
{
    const mor_status status = mor_error_status(error);
    if (status == MOR_OK)
        return 0;
    if (program)
        mor_print_line(stderr, "%s: %s", program, error->message);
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

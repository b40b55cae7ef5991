#include "host/tools/many_runs.h"

#include "core/base/numbers.h"
#include "core/cluster/cluster.h"
#include "host/formats/text/number.h"
#include "host/formats/text/terminal.h"
#include "host/formats/text/text.h"
#include "host/sim/cluster/agreement.h"
#include "host/sim/cluster/launch.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

enum { MOST_JOBS = 4096, LOCK_TRIES = 50, LOCK_PAUSE = 100000 /* us */ };

typedef struct request {
    const mor_runs_command *command;
    const char *name;
    uint64_t numbers[MOR_RUNS_JOBS + 1];
    const char *out;
    bool helped;
} request;

static mor_status take_flag(mor_sweep *sweep, request *asked, int flag, char *value)
{
    static const uint64_t most[] = {[MOR_RUNS_SEEDS] = MOR_MOST_RUNS,
                                    [MOR_RUNS_FIRST_SEED] = INT64_MAX,
                                    [MOR_RUNS_JOBS] = MOST_JOBS};
    mor_error *error = &sweep->world.error;
    const unsigned least = flag != MOR_RUNS_FIRST_SEED;
    bool negative;
    if (flag >= MOR_RUNS_OWN)
        return asked->command->take_flag(asked->command->context, sweep, flag, value);
    if (flag <= MOR_RUNS_JOBS &&
        (!mor_parse_whole(value, '.', &negative, &asked->numbers[flag]) || negative ||
         asked->numbers[flag] < least || asked->numbers[flag] > most[flag]))
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                        "--%s '%.80s': expected a whole number, %u to %llu",
                        asked->command->options[flag - MOR_RUNS_SEEDS].longName, value, least,
                        (unsigned long long)most[flag]);
    if (flag == MOR_RUNS_OUT)
        asked->out = mor_arena_copy(&sweep->world.arena, value, error);
    sweep->force |= flag == MOR_RUNS_FORCE;
    sweep->quiet |= flag == MOR_RUNS_QUIET;
    asked->helped |= flag == MOR_RUNS_HELP;
    return mor_error_status(error);
}

static mor_status check_model_flags(mor_sweep *sweep)
{
    for (const char *const *flag = sweep->flags; *flag; flag++) {
        const int index = mor_word_index("--seed|--out|--resume|--paused|--print-config|--help",
                                         *flag, strcspn(*flag, "="));
        if (index >= 0 || strncmp(*flag, "run.seed=", 9) == 0)
            return MOR_FAIL(&sweep->world.error, MOR_ERR_ARGUMENT,
                            "'%.80s' cannot go to the runs of a sweep%s", *flag,
                            index <= 0 ? "; use --seeds and --first-seed" : "");
    }
    return MOR_OK;
}

static mor_status read_request(mor_sweep *sweep, request *asked, poptContext parser)
{
    mor_error *error = &sweep->world.error;
    int code;
    while ((code = poptGetNextOpt(parser)) > 0) {
        char *value = poptGetOptArg(parser);
        const mor_status status = take_flag(sweep, asked, code, value);
        free(value);
        MOR_TRY(status);
    }
    if (asked->helped) {
        poptSetOtherOptionHelp(parser, "MODEL --out DIR [OPTION...] [-- FLAG...]");
        if (!mor_launch_is_echo("morula"))
            poptPrintHelp(parser, stdout, 0);
        return MOR_OK;
    }
    const char *program = poptGetArg(parser);
    MOR_TRY(mor_flags_check(parser, code, asked->command->options, error));
    if (!program || !asked->out)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "%s needs %s; see 'morula %s --help'", asked->name,
                        program ? "--out DIR" : "a model's program", asked->name);
    sweep->jobs = asked->numbers[MOR_RUNS_JOBS];
    MOR_TRY(check_model_flags(sweep));
    MOR_TRY(mor_sweep_find_program(sweep, program));
    uint64_t *seeds = &asked->numbers[MOR_RUNS_SEEDS];
    if (asked->command->plan)
        MOR_TRY(asked->command->plan(asked->command->context, sweep, seeds));
    return mor_plan_finish(&sweep->plan, asked->numbers[MOR_RUNS_FIRST_SEED], *seeds);
}

/* The runs inherit the lock, so those of a killed sweep hold it until their checkpoints are safe.
 */
static mor_status lock_folder(mor_sweep *sweep)
{
    const char *path = sweep->folder.path;
    const int folder = open(path, O_RDONLY | O_DIRECTORY);
    if (folder < 0 || strlen(path) > PATH_MAX - 4 * MOR_POINT_NAME_SIZE)
        return MOR_FAIL(&sweep->world.error, MOR_ERR_ARGUMENT, "--out '%.200s': %s", path,
                        strerror(folder < 0 ? errno : ENAMETOOLONG));
    for (int tries = 0; flock(folder, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK; tries++) {
        if (tries == LOCK_TRIES)
            return MOR_FAIL(&sweep->world.error, MOR_ERR_ARGUMENT,
                            "another sweep, or a run of it, is writing to '%s'", path);
        usleep(LOCK_PAUSE);
    }
    return MOR_OK;
}

static mor_status conclude(mor_sweep *sweep, const mor_runs_command *command)
{
    MOR_TRY(mor_sweep_survey(sweep, false));
    MOR_TRY(mor_sweep_summarise(sweep));
    MOR_TRY(mor_sweep_tell_notices(sweep));
    const size_t count = sweep->plan.count;
    size_t counts[MOR_RUN_DONE + 1] = {0};
    for (size_t run = 0; run < count; run++)
        counts[sweep->states[run]]++;
    const size_t left = count - counts[MOR_RUN_DONE] - counts[MOR_RUN_FAILED];
    if (!sweep->quiet)
        mor_print_line(stderr, "%zu of %zu runs are done; see %s/summary.csv%s",
                       counts[MOR_RUN_DONE], count, sweep->folder.path,
                       counts[MOR_RUN_DONE] ? " and plots/ beside it" : "");
    if (!sweep->quiet && left)
        mor_print_line(stderr, "To go on, give the same command again");
    if (counts[MOR_RUN_DONE] == count && command->conclude)
        return command->conclude(command->context, sweep);
    if (sweep->signal || counts[MOR_RUN_DONE] == count)
        return MOR_OK;
    return MOR_FAIL(&sweep->world.error,
                    sweep->refused == count ? MOR_ERR_ARGUMENT : MOR_ERR_OUTPUT,
                    "%zu of %zu runs %s; summary.csv says which", count - counts[MOR_RUN_DONE],
                    count, left ? "did not finish" : "failed");
}

static mor_status sweep_in(mor_sweep *sweep, const request *asked, const sigset_t *blocked)
{
    mor_world *world = &sweep->world;
    const bool leads = mor_rank(world) == 0;
    sweep->states = mor_arena_alloc(&world->arena, sweep->plan.count, &world->error);
    MOR_TRY(sweep->states ? mor_folder_make(&sweep->folder, asked->out, &world->error)
                          : MOR_ERR_MEMORY);
    mor_folder_pin(&sweep->folder);
    if (leads) {
        MOR_TRY(lock_folder(sweep));
        MOR_TRY(mor_sweep_survey(sweep, !sweep->force));
    }
    MOR_TRY(mor_broadcast(world, sweep->states, sweep->plan.count, "the runs to make"));
    MOR_TRY(mor_sweep_work(sweep, blocked));
    mor_reduction reduced = {.highest = {sweep->signal}, .totals = {sweep->refused}};
    MOR_TRY(mor_allreduce(world, &reduced, "the last run"));
    sweep->signal = (int)reduced.highest[0];
    sweep->refused = reduced.totals[0];
    return leads ? conclude(sweep, asked->command) : MOR_OK;
}

static mor_status compare_ranks(mor_sweep *sweep, int argc, const char **argv)
{
    mor_words terms = {0};
    for (int i = 0, place = 1; i < argc; i++) {
        if (strncmp(argv[i], "--jobs", 6) == 0) { /* which each machine may choose for itself */
            i += !strchr(argv[i], '=');
            continue;
        }
        char name[32];
        snprintf(name, sizeof name, "argument %d", place++);
        mor_terms_add(&sweep->world, &terms, name, argv[i]);
    }
    return mor_ranks_agree(&sweep->world, &terms);
}

static bool asks_for_help(int argc, const char **argv)
{
    for (int i = 1; i < argc; i++)
        if (strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0)
            return true;
    return false;
}

int mor_runs_main(int argc, const char **argv, const mor_runs_command *command)
{
    static mor_sweep sweep;
    static const mor_cluster_rules rules = {0};
    mor_world *world = &sweep.world;
    sweep.plan.arena = &world->arena;
    sweep.plan.error = &world->error;
    int own = 1;
    while (own < argc && strcmp(argv[own], "--") != 0)
        own++;
    sweep.flags = argv + MOR_MIN(own + 1, argc);
    sigset_t blocked;
    mor_sweep_block_signals(&blocked);
    request asked = {command, argv[0], .numbers = {[MOR_RUNS_FIRST_SEED] = 1}};
    poptContext parser = mor_flags_open(own, argv, command->options, &world->error);
    const mor_network *network = asks_for_help(own, argv) ? NULL : mor_launch_join(world, &rules);
    if (mor_error_status(&world->error) == MOR_OK && compare_ranks(&sweep, argc, argv) == MOR_OK &&
        read_request(&sweep, &asked, parser) == MOR_OK && !asked.helped)
        sweep_in(&sweep, &asked, &blocked);
    const int status = mor_exit_together("morula", world, sweep.signal);
    poptFreeContext(parser);
    mor_folder_unpin(&sweep.folder);
    mor_plan_free(&sweep.plan);
    mor_buffer_free(&sweep.command);
    mor_cluster_free(world);
    mor_arena_free(&world->arena);
    if (network)
        network->close();
    return status;
}

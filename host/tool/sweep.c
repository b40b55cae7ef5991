#include "host/tool/commands.h"

#include "core/base/numbers.h"
#include "core/cluster/cluster.h"
#include "host/cli/flags.h"
#include "host/cluster/launch.h"
#include "host/sweep/sweep.h"
#include "host/text/number.h"
#include "host/text/text.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

enum flag { SEEDS = 1, FIRST_SEED, JOBS, VARY, TABLE, OUT, FORCE, QUIET, HELP };
enum { MOST_JOBS = 4096, LOCK_TRIES = 50, LOCK_PAUSE = 100000 /* us */ };

static const struct poptOption options[] = {
    MOR_FLAG("seeds", SEEDS, "N", "runs of each setting (default 1)"),
    MOR_FLAG("first-seed", FIRST_SEED, "N", "default 1"),
    MOR_FLAG("jobs", JOBS, "N", "runs at a time on each rank (default: one a core)"),
    MOR_FLAG("vary", VARY, "KEY=A,B,...", "or KEY=lin:FROM:TO:COUNT, or KEY=log:FROM:TO:COUNT"),
    MOR_FLAG("table", TABLE, "FILE", "a column for each key, and a row for each setting"),
    MOR_FLAG("out", OUT, "DIR", "for the results; the same command goes on there"),
    MOR_SWITCH("force", '\0', FORCE, "replaces runs that other flags or files made"),
    MOR_SWITCH("quiet", '\0', QUIET, "prints only failures"),
    MOR_SWITCH("help", 'h', HELP, "prints this"),
    POPT_TABLEEND};

typedef struct request {
    uint64_t numbers[JOBS + 1];
    const char *out;
    bool helped;
} request;

static mor_status take_flag(mor_sweep *sweep, request *asked, enum flag flag, char *value)
{
    static const uint64_t most[] = {
        [SEEDS] = MOR_MOST_RUNS, [FIRST_SEED] = INT64_MAX, [JOBS] = MOST_JOBS};
    mor_error *error = &sweep->world.error;
    bool negative;
    if (flag <= JOBS &&
        (!mor_parse_whole(value, '.', &negative, &asked->numbers[flag]) || negative ||
         asked->numbers[flag] < (flag != FIRST_SEED) || asked->numbers[flag] > most[flag]))
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                        "--%s '%.80s': expected a whole number, %d to %llu",
                        options[flag - SEEDS].longName, value, flag != FIRST_SEED,
                        (unsigned long long)most[flag]);
    if (flag == VARY)
        return mor_plan_vary(&sweep->plan, value);
    if (flag == TABLE)
        return mor_plan_read(&sweep->plan, value);
    if (flag == OUT)
        asked->out = mor_arena_copy(&sweep->world.arena, value, error);
    sweep->force |= flag == FORCE;
    sweep->quiet |= flag == QUIET;
    asked->helped |= flag == HELP;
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
        const mor_status status = take_flag(sweep, asked, (enum flag)code, value);
        free(value);
        MOR_TRY(status);
    }
    if (asked->helped) {
        poptSetOtherOptionHelp(parser, "MODEL --out DIR [OPTION...] [-- FLAG...]");
        if (mor_rank(&sweep->world) == 0)
            poptPrintHelp(parser, stdout, 0);
        return MOR_OK;
    }
    const char *program = poptGetArg(parser);
    MOR_TRY(mor_flags_check(parser, code, options, error));
    if (!program || !asked->out)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "sweep needs %s; see 'morula sweep --help'",
                        program ? "--out DIR" : "a model's program");
    sweep->jobs = asked->numbers[JOBS];
    MOR_TRY(check_model_flags(sweep));
    MOR_TRY(mor_sweep_find_program(sweep, program));
    return mor_plan_finish(&sweep->plan, asked->numbers[FIRST_SEED], asked->numbers[SEEDS]);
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

static mor_status conclude(mor_sweep *sweep)
{
    MOR_TRY(mor_sweep_survey(sweep, false));
    MOR_TRY(mor_sweep_summarise(sweep));
    const size_t count = sweep->plan.count;
    size_t counts[MOR_RUN_DONE + 1] = {0};
    for (size_t run = 0; run < count; run++)
        counts[sweep->states[run]]++;
    const size_t left = count - counts[MOR_RUN_DONE] - counts[MOR_RUN_FAILED];
    if (!sweep->quiet)
        fprintf(stderr, "%zu of %zu runs are done; see %s/summary.csv%s\n%s", counts[MOR_RUN_DONE],
                count, sweep->folder.path, counts[MOR_RUN_DONE] ? " and plots/ beside it" : "",
                left ? "To go on, give the same command again\n" : "");
    if (sweep->signal || counts[MOR_RUN_DONE] == count)
        return MOR_OK;
    return MOR_FAIL(&sweep->world.error,
                    sweep->refused == count ? MOR_ERR_ARGUMENT : MOR_ERR_OUTPUT,
                    "%zu of %zu runs %s; summary.csv says which", count - counts[MOR_RUN_DONE],
                    count, left ? "did not finish" : "failed");
}

static mor_status sweep_in(mor_sweep *sweep, const char *out, const sigset_t *blocked)
{
    mor_world *world = &sweep->world;
    const bool leads = mor_rank(world) == 0;
    sweep->states = mor_arena_alloc(&world->arena, sweep->plan.count, &world->error);
    MOR_TRY(sweep->states ? mor_folder_make(&sweep->folder, out, &world->error) : MOR_ERR_MEMORY);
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
    return leads ? conclude(sweep) : MOR_OK;
}

int mor_command_sweep(int argc, const char **argv)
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
    request asked = {.numbers = {[FIRST_SEED] = 1}};
    poptContext parser = mor_flags_open(own, argv, options, &world->error);
    const mor_network *network = mor_launch_join(world, &rules);
    if (mor_error_status(&world->error) == MOR_OK &&
        read_request(&sweep, &asked, parser) == MOR_OK && !asked.helped)
        sweep_in(&sweep, asked.out, &blocked);
    const int status = mor_exit_together("morula", world, sweep.signal);
    poptFreeContext(parser);
    mor_plan_free(&sweep.plan);
    mor_buffer_free(&sweep.command);
    mor_cluster_free(world);
    mor_arena_free(&world->arena);
    if (network)
        network->close();
    return status;
}

/* The command line of every model. Most flags are short for a key. */
#include "core/base/numbers.h"
#include "host/run/cli/flags.h"
#include "host/run/cli/signals.h"
#include "host/run/start.h"
#include "host/sim/cluster/agreement.h"
#include "host/sim/cluster/launch.h"
#include "host/sim/settings/config.h"
#include "host/sim/sim.h"

#include "host/formats/text/text.h"

#include <errno.h>
#include <stdlib.h>

enum flag {
    BACKEND = 1,
    DEVICE,
    PRECISION,
    THREADS,
    STEPS,
    UNTIL,
    SEED,
    AGENTS,
    CHECKPOINT_EVERY,
    SNAPSHOT_EVERY,
    RENDER_EVERY,
    REPLAY,
    NO_OVERLAP,
    SERVE,
    SERVE_HOST,
    PAUSED,
    RESUME,
    CONFIG,
    SET,
    OUT,
    FORCE,
    PROFILE,
    QUIET,
    PRINT_CONFIG,
    HELP,
    VERSION
};

static const char *const key_flags[][2] = {
    [BACKEND] = {"--backend", "run.backend"},
    [DEVICE] = {"--device", "run.device"},
    [PRECISION] = {"--precision", "run.precision"},
    [THREADS] = {"--threads", "run.threads"},
    [STEPS] = {"--steps", "run.steps"},
    [UNTIL] = {"--until", "run.until"},
    [SEED] = {"--seed", "run.seed"},
    [AGENTS] = {"--agents", "input.agents"},
    [CHECKPOINT_EVERY] = {"--checkpoint-every", "checkpoint.every"},
    [SNAPSHOT_EVERY] = {"--snapshot-every", "snapshot.every"},
    [RENDER_EVERY] = {"--render-every", "render.every"},
    [REPLAY] = {"--replay", "steering.file"},
    [NO_OVERLAP] = {"--no-overlap", "run.overlap"}};

static const struct poptOption options[] = {
    MOR_FLAG("agents", AGENTS, "FILE", "a table of the starting cells"),
    MOR_FLAG("steps", STEPS, "N", "the step to stop at; 0 only loads and writes"),
    MOR_FLAG("until", UNTIL, "TIME", "the time to stop at, such as \"4 d\""),
    MOR_FLAG("seed", SEED, "N", "of all random numbers (default 1)"),
    MOR_FLAG("config", CONFIG, "FILE", "an INI file of keys"),
    MOR_FLAG("set", SET, "KEY=VALUE", "sets a key, and wins over --config"),
    MOR_SWITCH("print-config", '\0', PRINT_CONFIG, "prints every key with its unit and help"),
    MOR_FLAG("out", OUT, "DIR", "for the results (default: new, under runs/)"),
    MOR_SWITCH("force", '\0', FORCE, "replaces a run that DIR holds"),
    MOR_FLAG("snapshot-every", SNAPSHOT_EVERY, "N", "writes VTK files, listed in run.pvd"),
    MOR_FLAG("checkpoint-every", CHECKPOINT_EVERY, "N",
             "writes checkpoint.h5, and also at the end"),
    MOR_FLAG("resume", RESUME, "DIR", "goes on from the checkpoint in DIR"),
    MOR_FLAG("render-every", RENDER_EVERY, "N", "writes PNG frames"),
    MOR_FLAG("serve", SERVE, "PORT", "shows the run in a browser; 0 takes a free port"),
    MOR_FLAG("serve-host", SERVE_HOST, "ADDRESS", "to listen on (default 127.0.0.1)"),
    MOR_SWITCH("paused", '\0', PAUSED, "waits for the browser before the first step"),
    MOR_FLAG("replay", REPLAY, "FILE", "makes the changes of a schedule or a steering.csv"),
    MOR_FLAG("backend", BACKEND, "NAME", "auto (a GPU, else cpu), cpu, opencl or cuda"),
    MOR_FLAG("device", DEVICE, "N", "its number in 'morula devices'"),
    MOR_FLAG("precision", PRECISION, "NAME", "double (default) or float"),
    MOR_FLAG("threads", THREADS, "N", "default: OMP_NUM_THREADS, else all cores"),
    MOR_SWITCH("no-overlap", '\0', NO_OVERLAP, "runs the device and the behaviours in turn"),
    MOR_SWITCH("profile", '\0', PROFILE, "times each phase, and writes trace.json"),
    MOR_SWITCH("quiet", '\0', QUIET, "prints nothing but notices and errors"),
    MOR_SWITCH("help", 'h', HELP, "prints this"),
    MOR_SWITCH("version", '\0', VERSION, "prints the version"),
    POPT_TABLEEND};

/* The one piece of state outside a simulation: a handler can be given no other. */
static volatile sig_atomic_t caught_signal;

static void on_signal(int number)
{
    caught_signal = number;
}

static mor_status set_key(mor_sim *sim, char *assignment)
{
    char *equals = strchr(assignment, '=');
    if (!equals || equals == assignment)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "--set '%s': expected KEY=VALUE",
                        assignment);
    *equals = '\0';
    return mor_settings_put(&sim->settings, mor_trim(assignment), mor_trim(equals + 1),
                            (mor_origin){MOR_FROM_USER, "--set", 0});
}

static mor_status take_flag(mor_sim *sim, enum flag flag, char *value, mor_run_def *def)
{
    if (flag <= NO_OVERLAP)
        return mor_settings_put(&sim->settings, key_flags[flag][1], value ? value : "false",
                                (mor_origin){MOR_FROM_USER, key_flags[flag][0], 0});
    if (flag == CONFIG)
        return mor_config_read(&sim->settings, value);
    if (flag == SET)
        return set_key(sim, value);
    if (flag == OUT)
        def->folder = mor_key_name(sim, "%s", value);
    if (flag == SERVE)
        MOR_TRY(mor_flags_take_port(value, &def->port, &sim->world.error));
    if (flag == SERVE_HOST)
        def->host = mor_key_name(sim, "%s", value);
    def->serve |= flag == SERVE;
    def->paused |= flag == PAUSED;
    def->force |= flag == FORCE;
    def->profile |= flag == PROFILE;
    def->quiet |= flag == QUIET;
    return mor_error_status(&sim->world.error);
}

/* What the flags ask for, beyond the keys. */
typedef struct request {
    mor_run_def def;
    const char *file_key; /* that a first argument without a flag sets, or NULL */
    const char *resumed;
    int shown; /* HELP, VERSION or PRINT_CONFIG, in place of a run; or 0 */
} request;

static mor_status read_request(mor_sim *sim, poptContext parser, request *asked)
{
    int code;
    while ((code = poptGetNextOpt(parser)) > 0 && code < HELP) {
        char *value = poptGetOptArg(parser);
        const mor_status status = take_flag(sim, (enum flag)code, value, &asked->def);
        asked->resumed = code == RESUME ? mor_key_name(sim, "%s", value) : asked->resumed;
        free(value);
        MOR_TRY(status);
        asked->shown = code == PRINT_CONFIG ? code : asked->shown;
    }
    asked->shown = code >= HELP ? code : asked->shown;
    if (code == -1 && asked->file_key && poptPeekArg(parser))
        MOR_TRY(mor_settings_put(&sim->settings, asked->file_key, poptGetArg(parser),
                                 (mor_origin){.rank = MOR_FROM_USER}));
    return code >= HELP ? MOR_OK : mor_flags_check(parser, code, options, &sim->world.error);
}

static mor_status run(mor_sim *sim, request *asked, const mor_signals *signals)
{
    mor_world *world = &sim->world;
    mor_run_def *def = &asked->def;
    if (!def->serve && (def->paused || def->host))
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT,
                        "--paused and --serve-host need --serve PORT");
    mor_words terms = {0};
    mor_terms_add(world, &terms, "the model", sim->model.name);
    mor_terms_add(world, &terms, "--out", def->folder);
    mor_terms_add(world, &terms, "--resume", asked->resumed);
    MOR_TRY(mor_ranks_agree(world, &terms));
    if (asked->resumed)
        MOR_TRY(mor_sim_resume(sim, asked->resumed));
    sim->profile.tracing = def->profile;
    MOR_TRY(mor_sim_start(sim));
    /* OpenCL's compiler installs handlers of its own, so ours go in after the start. */
    mor_signals_catch(signals, on_signal);
    def->stop = &caught_signal;
    return mor_sim_run(sim, def);
}

static void show(mor_sim *sim, poptContext parser, const request *asked)
{
    if (asked->shown == VERSION) {
        printf("morula %s\n", MOR_VERSION);
    } else if (asked->shown == HELP) {
        printf("%s: %s\n\n", sim->model.name,
               sim->model.about ? sim->model.about : "a morula model");
        if (asked->file_key)
            poptSetOtherOptionHelp(parser, "[FILE] [OPTION...]");
        poptPrintHelp(parser, stdout, 0);
    } else if ((!asked->resumed || mor_sim_resume(sim, asked->resumed) == MOR_OK) &&
               mor_sim_define(sim) == MOR_OK) {
        printf("# %s, on morula %s. Load this with --config.\n", sim->model.name, MOR_VERSION);
        mor_config_print(&sim->settings, stdout);
    }
    if ((fflush(stdout) != 0 || ferror(stdout)) && errno != EPIPE)
        mor_sim_fail(sim, MOR_ERR_OUTPUT, "cannot write to standard output");
}

int mor_main(int argc, char **argv, const mor_model *model)
{
    return mor_main_with_file(argc, argv, model, NULL);
}

int mor_main_with_file(int argc, char **argv, const mor_model *model, const char *key)
{
    mor_sim *sim = mor_sim_create(model);
    if (!sim) {
        fprintf(stderr, "%s\n", mor_sim_error(NULL));
        return MOR_EXIT_FAILURE;
    }
    caught_signal = 0;
    mor_world *world = &sim->world;
    mor_signals signals;
    mor_signals_begin(&signals);
    request asked = {.file_key = key};
    poptContext parser = mor_flags_open(argc, (const char **)(void *)argv, options, &world->error);
    if (parser)
        read_request(sim, parser, &asked);
    /* What only prints does not wait for other ranks, since a script may ask it of one alone. */
    const mor_network *network = asked.shown ? NULL : mor_launch_join(world, &sim->cluster_rules);
    if (mor_rank(world) > 0)
        mor_sim_on_notice(sim, NULL, NULL);
    if (mor_error_status(&world->error) == MOR_OK && !asked.shown)
        run(sim, &asked, &signals);
    else if (mor_error_status(&world->error) == MOR_OK && !mor_launch_is_echo(argv[0]))
        show(sim, parser, &asked);
    const int status = mor_exit_together(sim->model.name, world, caught_signal);
    poptFreeContext(parser);
    mor_sim_destroy(sim);
    if (network)
        mor_ranks_leave();
    mor_signals_end(&signals);
    return status;
}

#include "host/run/cli/model_flags.h"

#include "host/formats/text/text.h"
#include "host/run/start.h"
#include "host/sim/settings/config.h"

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
    MOR_FLAG("seed", SEED, "N", "the seed of all random numbers (default 1)"),
    MOR_FLAG("config", CONFIG, "FILE", "an INI file of keys"),
    MOR_FLAG("set", SET, "KEY=VALUE", "sets a key, and wins over --config"),
    MOR_SWITCH("print-config", '\0', PRINT_CONFIG, "prints every key with its unit and help"),
    MOR_FLAG("out", OUT, "DIR", "the folder for the results (default: a new one under runs/)"),
    MOR_SWITCH("force", '\0', FORCE, "replaces a run that DIR holds"),
    MOR_FLAG("snapshot-every", SNAPSHOT_EVERY, "N", "writes VTK files, listed in run.pvd"),
    MOR_FLAG("checkpoint-every", CHECKPOINT_EVERY, "N",
             "writes checkpoint.h5, and also at the end"),
    MOR_FLAG("resume", RESUME, "DIR", "goes on from the checkpoint in DIR"),
    MOR_FLAG("render-every", RENDER_EVERY, "N", "writes PNG frames"),
    MOR_FLAG("serve", SERVE, "PORT", "shows the run in a browser; 0 takes a free port"),
    MOR_FLAG("serve-host", SERVE_HOST, "ADDRESS", "the address to listen on (default 127.0.0.1)"),
    MOR_SWITCH("paused", '\0', PAUSED, "waits for the browser before the first step"),
    MOR_FLAG("replay", REPLAY, "FILE", "makes the changes of a schedule or a steering.csv"),
    MOR_FLAG("backend", BACKEND, "NAME", "auto (a GPU, else cpu), cpu, opencl or cuda"),
    MOR_FLAG("device", DEVICE, "N", "the device's number in 'morula devices'"),
    MOR_FLAG("precision", PRECISION, "NAME", "double (default) or float"),
    MOR_FLAG("threads", THREADS, "N", "CPU threads (default: OMP_NUM_THREADS, else all cores)"),
    MOR_SWITCH("no-overlap", '\0', NO_OVERLAP, "runs the device and the behaviours in turn"),
    MOR_SWITCH("profile", '\0', PROFILE, "times phases, estimates scaling, writes trace.json"),
    MOR_SWITCH("quiet", '\0', QUIET, "prints nothing but notices and errors"),
    MOR_SWITCH("help", 'h', HELP, "prints this"),
    MOR_SWITCH("version", '\0', VERSION, "prints the version"),
    POPT_TABLEEND};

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

static mor_status read_flags(mor_sim *sim, poptContext parser, mor_model_flags *asked)
{
    int code;
    while ((code = poptGetNextOpt(parser)) > 0 && code < HELP) {
        char *value = poptGetOptArg(parser);
        const mor_status status = take_flag(sim, (enum flag)code, value, &asked->def);
        asked->resumed = code == RESUME ? mor_key_name(sim, "%s", value) : asked->resumed;
        free(value);
        MOR_TRY(status);
        asked->shown = code == PRINT_CONFIG ? MOR_SHOW_CONFIG : asked->shown;
    }
    if (code >= HELP)
        asked->shown = code == HELP ? MOR_SHOW_HELP : MOR_SHOW_VERSION;
    if (code == -1 && asked->file_key && poptPeekArg(parser))
        MOR_TRY(mor_settings_put(&sim->settings, asked->file_key, poptGetArg(parser),
                                 (mor_origin){.rank = MOR_FROM_USER}));
    return code >= HELP ? MOR_OK : mor_flags_check(parser, code, options, &sim->world.error);
}

mor_status mor_model_flags_read(mor_sim *sim, int argc, char **argv, mor_model_flags *asked)
{
    mor_error *error = &sim->world.error;
    const mor_run_def *def = &asked->def;
    asked->parser = mor_flags_open(argc, (const char **)(void *)argv, options, error);
    if (!asked->parser)
        return MOR_ERR_MEMORY;
    MOR_TRY(read_flags(sim, asked->parser, asked));
    if (!asked->shown && !def->serve && (def->paused || def->host))
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "--paused and --serve-host need --serve PORT");
    return MOR_OK;
}

void mor_model_flags_show(mor_sim *sim, const mor_model_flags *asked)
{
    if (asked->shown == MOR_SHOW_VERSION) {
        printf("morula %s\n", MOR_VERSION);
    } else if (asked->shown == MOR_SHOW_HELP) {
        printf("%s: %s\n\n", sim->model.name,
               sim->model.about ? sim->model.about : "a morula model");
        if (asked->file_key)
            poptSetOtherOptionHelp(asked->parser, "[FILE] [OPTION...]");
        poptPrintHelp(asked->parser, stdout, 0);
    } else if ((!asked->resumed || mor_sim_resume(sim, asked->resumed) == MOR_OK) &&
               mor_sim_define(sim) == MOR_OK) {
        printf("# %s, on morula %s. Load this with --config.\n", sim->model.name, MOR_VERSION);
        mor_config_print(&sim->settings, stdout);
    }
    if ((fflush(stdout) != 0 || ferror(stdout)) && errno != EPIPE)
        mor_sim_fail(sim, MOR_ERR_OUTPUT, "cannot write to standard output");
}

int mor_model_flag_length(const char *word)
{
    if (strncmp(word, "--", 2) != 0)
        return 0;
    const char *name = word + 2;
    const size_t length = strcspn(name, "=");
    for (const struct poptOption *option = options; option->longName; option++)
        if (strlen(option->longName) == length && strncmp(option->longName, name, length) == 0)
            return option->argInfo == POPT_ARG_STRING && !name[length] ? 2 : 1;
    return 0;
}

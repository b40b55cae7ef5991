/* The command line of every model. */
#include "host/run/cli/model_flags.h"
#include "host/run/cli/signals.h"
#include "host/sim/cluster/agreement.h"
#include "host/sim/cluster/launch.h"

/* The one piece of state outside a simulation: a handler can be given no other. */
static volatile sig_atomic_t caught_signal;

static void on_signal(int number)
{
    caught_signal = number;
}

static mor_status run(mor_sim *sim, mor_model_flags *asked, const mor_signals *signals)
{
    mor_world *world = &sim->world;
    mor_run_def *def = &asked->def;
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
    mor_model_flags asked = {.file_key = key};
    mor_model_flags_read(sim, argc, argv, &asked);
    /* What only prints does not wait for other ranks, since a script may ask it of one alone. */
    const mor_network *network = asked.shown ? NULL : mor_launch_join(world, &sim->cluster_rules);
    if (mor_rank(world) > 0)
        mor_sim_on_notice(sim, NULL, NULL);
    if (mor_error_status(&world->error) == MOR_OK && !asked.shown)
        run(sim, &asked, &signals);
    else if (mor_error_status(&world->error) == MOR_OK && !mor_launch_is_echo(argv[0]))
        mor_model_flags_show(sim, &asked);
    const int status = mor_exit_together(sim->model.name, world, caught_signal);
    poptFreeContext(asked.parser);
    mor_sim_destroy(sim);
    if (network)
        mor_ranks_leave();
    mor_signals_end(&signals);
    return status;
}

/* `morula view`: plays a finished run's snapshots on the viewer's page. */
#include "host/tools/commands.h"

#include "host/formats/text/number.h"
#include "host/formats/text/table.h"
#include "host/run/cli/flags.h"
#include "host/run/cli/signals.h"
#include "host/sim/experiment/census.h"
#include "host/sim/series.h"
#include "host/tools/playback/playback.h"
#include "host/view/viewer/describe.h"
#include "host/view/viewer/request_queue.h"
#include "host/view/viewer/server.h"

#include <stdlib.h>

enum { SERVE = 1, SERVE_HOST, HELP };

static const struct poptOption options[] = {
    MOR_FLAG("serve", SERVE, "PORT", "the port to listen on (default: a free one)"),
    MOR_FLAG("serve-host", SERVE_HOST, "ADDRESS", "the address to listen on (default 127.0.0.1)"),
    MOR_SWITCH("help", 'h', HELP, "prints this"), POPT_TABLEEND};

static volatile sig_atomic_t stopping;

static void on_signal(int number)
{
    stopping = number;
}

static mor_status read_series(mor_run_job *job, mor_table *table, const char *folder)
{
    mor_sim *sim = job->sim;
    mor_error *error = &sim->world.error;
    const char *path = mor_key_name(sim, "%s/series.csv", folder);
    MOR_TRY(path ? mor_table_open(table, path, error) : MOR_ERR_MEMORY);
    const size_t columns =
        mor_table_next(table) ? MOR_MIN(table->count, MOR_SERIES_OWN + MOR_MOST_SERIES) : 0;
    table->settled = true;
    for (size_t i = MOR_SERIES_OWN; i < columns; i++) {
        const mor_series_data series = {.name = mor_key_name(sim, "%s", table->fields[i])};
        MOR_TRY(mor_list_append(&sim->series, &series, 1, sizeof series, error));
    }
    while (columns >= MOR_SERIES_OWN && mor_table_next(table) && table->count >= columns) {
        double row[MOR_SERIES_OWN + MOR_MOST_SERIES];
        for (size_t i = 0; i < columns; i++)
            if (i >= MOR_SERIES_OWN && !*table->fields[i])
                row[i] = NAN;
            else
                MOR_TRY(mor_table_number(table, i, mor_series_name(sim, i), &row[i]));
        MOR_TRY(mor_trace_add(&job->trace, row[MOR_SERIES_TIME], row, NULL, columns, error));
    }
    return mor_error_status(error);
}

/* Where the series counts types, only those and any with cells at either end are listed. The scale
 * is that of the end, so that growth shows. */
static mor_status survey(mor_playback *all)
{
    mor_sim *sim = all->sim;
    const size_t ends[] = {0, all->times.count - 1};
    for (size_t i = 0; i < MOR_COUNT_OF(ends); i++) {
        MOR_TRY(mor_playback_require(all, ends[i], "type"));
        for (size_t row = 0; row < sim->cells->count; row++)
            mor_type_at(sim->cells, MOR_READ_AS(int32_t, sim->cells, MOR_TYPE)[row])->count = 1;
    }
    bool counted = false;
    for (size_t i = 0; i < sim->series.count; i++)
        for (int32_t type = 0; (size_t)type < sim->cells->types.count; type++) {
            const char *name = mor_series_name(sim, MOR_SERIES_OWN + i);
            if (strncmp(name, "live_", 5) != 0 ||
                strcmp(name + 5, mor_type_name(sim->cells, type)) != 0)
                continue;
            mor_type_at(sim->cells, type)->count = 1;
            counted = true;
        }
    MOR_TRY(mor_types_survey(sim, sim->cells->types.count, counted));
    mor_scene scene;
    MOR_TRY(mor_scene_set(&scene, sim, &sim->view, NULL, 1));
    if (!scene.framed && sim->view.span == 0)
        sim->view.span = scene.height / scene.camera.scale * sim->view.zoom;
    return MOR_OK;
}

static mor_status open_run(mor_run_job *job, mor_playback *all, const char *folder)
{
    mor_sim *sim = job->sim;
    mor_table table = {0};
    if (mor_playback_open(all, sim, folder) == MOR_OK && read_series(job, &table, folder) == MOR_OK)
        survey(all);
    mor_table_close(&table);
    return mor_error_status(&sim->world.error);
}

static mor_status answer(mor_run_job *job, mor_playback *all, mor_call *call)
{
    const mor_ask ask = call->request.ask;
    if (ask >= MOR_ASK_PAUSE) {
        call->status = 400;
        call->text = strdup("this run has ended, so it can only be watched");
    } else if ((ask == MOR_ASK_FRAME || ask == MOR_ASK_PICK) &&
               mor_playback_show(all, call->request.snapshot, call->request.view.colour) !=
                   MOR_OK) {
        call->status = 400;
        call->text = strdup(all->error.message);
    } else if (ask == MOR_ASK_MODEL) {
        call->status = 200;
        call->text = mor_describe_model(job, all->times.items.data, all->times.count);
    } else {
        return mor_request_answer(job, call);
    }
    return MOR_OK;
}

static mor_status serve(mor_run_job *job, mor_playback *all, const mor_signals *signals)
{
    MOR_TRY(mor_server_open(&job->queue.server, job->sim, job->def));
    mor_signals_catch(signals, on_signal);
    mor_server_announce(job->queue.server);
    mor_status status = MOR_OK;
    while (!stopping && status == MOR_OK) {
        mor_call *call = mor_server_take(job->queue.server, true, 0.1);
        if (!call)
            continue;
        status = answer(job, all, call);
        mor_server_answer(job->queue.server, call);
    }
    return status;
}

/* Gives the run's folder; or NULL after --help or a failure. */
static const char *read_flags(mor_sim *sim, poptContext parser, mor_run_def *def)
{
    int code;
    while ((code = poptGetNextOpt(parser)) > 0 && code != HELP) {
        char *value = poptGetOptArg(parser);
        if (code == SERVE)
            mor_flags_take_port(value, &def->port, &sim->world.error);
        else
            def->host = mor_key_name(sim, "%s", value);
        free(value);
    }
    if (code == HELP) {
        poptSetOtherOptionHelp(parser, "DIR [OPTION...]");
        poptPrintHelp(parser, stdout, 0);
        return NULL;
    }
    const char *folder = poptGetArg(parser);
    if (mor_flags_check(parser, code, options, &sim->world.error) == MOR_OK && !folder)
        mor_sim_fail(sim, MOR_ERR_ARGUMENT,
                     "view needs the folder of a run; see 'morula view --help'");
    return mor_error_status(&sim->world.error) == MOR_OK ? folder : NULL;
}

int mor_command_view(int argc, const char **argv)
{
    const mor_model model = mor_playback_model();
    mor_sim *sim = mor_sim_create(&model);
    if (!sim)
        return MOR_EXIT_FAILURE;
    mor_signals signals;
    mor_signals_begin(&signals);
    mor_sim_on_notice(sim, NULL, NULL);
    mor_run_def def = {.serve = true};
    mor_run_job job = {
        .sim = sim, .def = &def, .queue.paused = true, .checkpoint_step = UINT64_MAX};
    poptContext parser = mor_flags_open(argc, argv, options, &sim->world.error);
    const char *folder = parser ? read_flags(sim, parser, &def) : NULL;
    snprintf(job.folder.path, sizeof job.folder.path, "%s", folder ? folder : "");
    if (folder && open_run(&job, mor_sim_state(sim), folder) == MOR_OK)
        serve(&job, mor_sim_state(sim), &signals);
    mor_server_close(job.queue.server);
    const int status = mor_exit_status("morula", &sim->world.error);
    mor_playback_free(mor_sim_state(sim));
    mor_buffer_free(&job.trace.values);
    mor_buffer_free(&job.canvas);
    poptFreeContext(parser);
    mor_sim_destroy(sim);
    return status;
}

/* A whole run: steps, with their results in a folder. */
#include "host/run/run.h"

#include "core/base/scaling.h"
#include "host/files/claim.h"
#include "host/formats/text/terminal.h"
#include "host/io/output/progress.h"
#include "host/run/start.h"
#include "host/run/step.h"
#include "host/sim/backends.h"
#include "host/sim/file_hooks.h"
#include "host/sim/series.h"
#include "host/sim/steering/plan_file.h"
#include "host/sim/steering/schedule.h"
#include "host/view/viewer/report.h"
#include "host/view/viewer/request_queue.h"
#include "host/view/viewer/server.h"

#include <stdlib.h>
#include <sys/stat.h>

#define FLUSH_SECONDS 1.0

static mor_status write_row(mor_run_job *job)
{
    MOR_TRY(mor_series_write_row(job->sim, job->folder.series, &job->trace));
    job->row_step = job->sim->world.step;
    if (!job->folder.series)
        return MOR_OK;
    if (mor_seconds() - job->flushed > FLUSH_SECONDS) {
        MOR_TRY(mor_folder_expect_kept(&job->folder));
        fflush(job->folder.series);
        job->flushed = mor_seconds();
    }
    return mor_folder_check(&job->folder, job->folder.series, "series.csv");
}

static bool is_due(const mor_sim *sim, int64_t interval)
{
    return interval > 0 && sim->world.step % (uint64_t)interval == 0;
}

/* A run that goes on from here would not have this row, so no checkpoint holds it. */
static mor_status write_last_row(mor_run_job *job)
{
    if (job->row_step == job->sim->world.step)
        return MOR_OK;
    job->has_last_row = true;
    job->lasting_bytes = job->folder.series ? (size_t)MOR_MAX(ftello(job->folder.series), 0) : 0;
    return write_row(job);
}

static mor_status record_series(mor_run_job *job)
{
    mor_sim *sim = job->sim;
    if (is_due(sim, sim->series_interval))
        MOR_TIMED(&sim->profile, MOR_PHASE_SERIES, write_row(job));
    else if (sim->world.step == (uint64_t)sim->last_step)
        MOR_TIMED(&sim->profile, MOR_PHASE_SERIES, write_last_row(job));
    return MOR_OK;
}

bool mor_run_looks_at_step(const mor_sim *sim)
{
    return is_due(sim, sim->series_interval) || sim->world.step == (uint64_t)sim->last_step ||
           is_due(sim, sim->snapshot_interval) || is_due(sim, sim->render_interval) ||
           (sim->write_report && mor_report_wants_still(sim));
}

mor_status mor_run_record_step(mor_run_job *job)
{
    mor_sim *sim = job->sim;
    mor_scaling_book(sim->world.team.scaling, "series");
    const mor_status status = record_series(job);
    mor_scaling_book(sim->world.team.scaling, NULL);
    mor_scaling_settle(sim->world.team.scaling);
    MOR_TRY(status);
    if (sim->write_report)
        MOR_TIMED(&sim->profile, MOR_PHASE_OUTPUT, mor_report_follow(job));
    if (is_due(sim, sim->snapshot_interval))
        MOR_TIMED(&sim->profile, MOR_PHASE_OUTPUT, mor_snapshots_take(&job->snapshots));
    if (is_due(sim, sim->render_interval))
        MOR_TIMED(&sim->profile, MOR_PHASE_OUTPUT, mor_frame_write(job));
    MOR_FOR_FILE_HOOKS (feature, &sim->world, write_step)
        MOR_TIMED(&sim->profile, MOR_PHASE_OUTPUT,
                  feature.hooks->files->write_step(feature.state, &job->results));
    if (is_due(sim, sim->checkpoint_interval))
        MOR_TIMED(&sim->profile, MOR_PHASE_OUTPUT, mor_run_checkpoint(job));
    return MOR_OK;
}

static mor_status begin_series(mor_run_job *job)
{
    FILE *series = job->folder.series;
    const mor_words *earlier = &job->history.series;
    if (earlier->bytes == 0) {
        if (series)
            mor_series_write_header(job->sim, series);
        return mor_run_record_step(job);
    }
    mor_series_file_restore(job);
    for (const char *line = earlier->text.data, *end = line + earlier->bytes, *next;
         (next = memchr(line, '\n', (size_t)(end - line))); line = next + 1)
        MOR_TRY(mor_series_trace_line(job->sim, &job->trace, line, (size_t)(next - line)));
    job->row_step =
        job->trace.seen ? (uint64_t)mor_trace_last(&job->trace, MOR_SERIES_STEP) : UINT64_MAX;
    return mor_snapshots_finish(&job->snapshots);
}

mor_status mor_run_between_steps(mor_run_job *job)
{
    mor_sim *sim = job->sim;
    MOR_TRY(mor_schedule_catch_up(sim));
    MOR_TRY(mor_run_log_steering(job));
    MOR_TRY(mor_run_check_for_stop(job));
    if (job->def->serve && sim->world.step < (uint64_t)sim->last_step)
        MOR_TIMED(&sim->profile, MOR_PHASE_VIEWER, mor_requests_serve(job));
    return MOR_OK;
}

mor_status mor_run_begin(mor_run_job *job)
{
    MOR_TRY(mor_results_note(&job->results, "series.csv"));
    /* Written first too, so that a run that is killed still has its settings and seed. */
    MOR_TRY(mor_results_write(&job->results, "run.json", mor_record_write, &job->record, false));
    if (job->queue.server)
        mor_server_announce(job->queue.server);
    MOR_TRY(begin_series(job));
    return mor_run_between_steps(job);
}

mor_status mor_run_step(mor_run_job *job)
{
    MOR_TRY(mor_sim_take_step(job->sim));
    return mor_run_record_step(job);
}

static mor_status take_steps(mor_run_job *job, mor_progress *progress)
{
    mor_sim *sim = job->sim;
    mor_plan_file_notice_late_rows(sim);
    if (job->def->profile)
        MOR_TRY(mor_scaling_begin(&sim->world.team.scaling, sim->world.team.threads,
                                  &sim->world.error));
    MOR_TRY(mor_run_begin(job));
    while (sim->world.step < (uint64_t)sim->last_step && !job->stopping) {
        MOR_TRY(mor_run_step(job));
        mor_progress_update(progress, sim);
        MOR_TRY(mor_run_between_steps(job));
    }
    return MOR_OK;
}

mor_status mor_run_write_results(mor_run_job *job)
{
    mor_sim *sim = job->sim;
    MOR_TIMED(&sim->profile, MOR_PHASE_SERIES, write_last_row(job));
    const bool wanted = sim->checkpoint_interval > 0 || sim->resumption || job->stopping;
    if (wanted && !sim->why_only_watched &&
        (job->checkpoint_step != sim->world.step || job->needs_checkpoint))
        MOR_TIMED(&sim->profile, MOR_PHASE_OUTPUT, mor_run_checkpoint(job));
    MOR_TRY(mor_backends_review(sim));
    MOR_TIMED(&sim->profile, MOR_PHASE_OUTPUT, mor_results_write_state(&job->results));
    MOR_TIMED(&sim->profile, MOR_PHASE_OUTPUT, mor_snapshots_finish(&job->snapshots));
    if (sim->write_report)
        MOR_TIMED(&sim->profile, MOR_PHASE_OUTPUT, mor_report_write(job));
    if (job->def->profile)
        MOR_TRY(mor_results_write(&job->results, "trace.json", mor_profile_write_trace,
                                  &sim->profile, false));
    /* The record may say that the run is done only once all else is on the disk. */
    MOR_TIMED(&sim->profile, MOR_PHASE_OUTPUT, mor_folder_sync(&job->folder));
    return mor_record_gather(&job->record, &sim->world);
}

static void print_summary(const mor_run_job *job)
{
    const mor_sim *sim = job->sim;
    const double seconds =
        sim->profile.seconds[MOR_PHASE_STEPS] + sim->profile.seconds[MOR_PHASE_SERIES];
    char ranks[32] = "";
    if (sim->world.cluster)
        snprintf(ranks, sizeof ranks, "%d ranks of ", mor_ranks(&sim->world));
    const mor_backend *backend = mor_sim_main_backend(sim);
    char jobs[100] = "";
    if (backend->device)
        snprintf(jobs, sizeof jobs, "; on the device: %s",
                 mor_device_job_done(sim, 0) ? "" : "nothing");
    for (size_t i = 0; mor_device_job_done(sim, i); i++)
        snprintf(jobs + strlen(jobs), sizeof jobs - strlen(jobs), "%s%s", i ? ", " : "",
                 mor_device_job_done(sim, i));
    const bool stopped = sim->world.step < (uint64_t)sim->last_step;
    mor_print_line(
        stderr, "%s: %s%llu steps in %.3g s, ending with %zu agents (%s, %s, %s, %s%d thread%s)%s",
        sim->model.name, stopped ? "stopped after " : "", (unsigned long long)sim->world.step,
        seconds, mor_sim_agent_count(sim), backend->name,
        backend->device ? backend->device_name : backend->instruction_set,
        mor_precision_name(sim->world.precision), ranks, sim->world.team.threads,
        sim->world.team.threads > 1 ? "s" : "", jobs);
    mor_print_line(stderr, "Results are in %s", job->folder.path);
    if (sim->write_report)
        mor_print_line(stderr, "Its report is %s/report.html", job->folder.path);
    if (stopped && !sim->why_only_watched)
        mor_print_line(stderr, "To go on: --resume %s", job->folder.path);
}

static bool is_same_folder(const char *a, const char *b)
{
    struct stat first, second;
    return a && b && stat(a, &first) == 0 && stat(b, &second) == 0 &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

/* The first rank claims the folder. The others may have started in another working directory. */
static mor_status claim_folder(mor_run_job *job, const char *path, mor_takeover takeover)
{
    mor_world *world = &job->sim->world;
    mor_folder *folder = &job->folder;
    char whole[PATH_MAX] = "";
    if (mor_rank(world) == 0) {
        MOR_TRY(path ? mor_folder_make(folder, path, &world->error)
                     : mor_folder_make_new(folder, job->sim->model.name, &world->error));
        MOR_TRY(mor_folder_claim(folder, takeover));
        MOR_FOR_FILE_HOOKS (feature, world, take_folder)
            MOR_TRY(feature.hooks->files->take_folder(feature.state, folder, takeover));
        if (!realpath(folder->path, whole))
            snprintf(whole, sizeof whole, "%s", folder->path);
    }
    MOR_TRY(mor_broadcast(world, whole, sizeof whole, "the run's folder"));
    if (mor_rank(world) > 0) {
        mor_folder_make(folder, whole, &(mor_error){0}); /* it may never need to write there */
        folder->error = &world->error;
        mor_folder_pin(folder);
    }
    return MOR_OK;
}

/* A resumed run takes over its history. In another folder it leaves the earlier snapshots behind.
 */
static mor_status open_folder(mor_run_job *job)
{
    mor_sim *sim = job->sim;
    const char *path = job->def->folder      ? job->def->folder
                       : sim->resumed_folder ? sim->resumed_folder
                                             : sim->usual_folder;
    mor_world *world = &sim->world;
    const bool goes_on = is_same_folder(path, sim->resumed_folder);
    job->folder.error = &world->error;
    job->results = (mor_results){sim, &job->folder, &job->record.files};
    job->queue.paused = job->def->paused;
    if (job->def->serve && mor_rank(world) == 0)
        MOR_TRY(mor_server_open(&job->queue.server, sim, job->def));
    const mor_takeover afresh = job->def->force ? MOR_REPLACE_RUN : MOR_REFUSE_RUN;
    MOR_TRY(claim_folder(job, path, goes_on ? MOR_CONTINUE_RUN : afresh));
    if (sim->resumption) {
        job->history = sim->resumption->history;
        job->history.snapshots.count *= goes_on;
        sim->resumption->history = (mor_history){0};
    }
    job->snapshots =
        (mor_snapshots){.sim = sim, .folder = &job->folder, .steps = &job->history.snapshots};
    job->checkpoint_step = job->row_step = UINT64_MAX;
    return MOR_OK;
}

mor_status mor_run_take_folder(mor_run_job *job)
{
    const mor_status status = open_folder(job);
    if (status != MOR_OK) {
        mor_server_close(job->queue.server);
        mor_folder_release(&job->folder);
    }
    return status;
}

void mor_run_write_record(mor_run_job *job, mor_status status)
{
    const mor_sim *sim = job->sim;
    const bool is_short = job->is_unsaved || sim->world.step < (uint64_t)sim->last_step;
    job->record.status = status != MOR_OK ? "failed" : is_short ? "stopped" : "done";
    job->record.reason = status != MOR_OK ? mor_sim_error(sim) : NULL;
    if (mor_rank(&sim->world) == 0 &&
        mor_folder_write(&job->folder, "run.json", mor_record_write, &job->record) == MOR_OK)
        mor_folder_sync(&job->folder);
}

void mor_run_release(mor_run_job *job)
{
    mor_server_close(job->queue.server);
    mor_snapshots_free(&job->snapshots);
    mor_buffer_free(&job->trace.values);
    mor_buffer_free(&job->canvas);
    mor_buffer_free(&job->stills.text);
    mor_history_free(&job->history);
    mor_folder_follow(&job->folder);
    mor_folder_release(&job->folder);
    mor_buffer_free(&job->record.files.items);
}

mor_status mor_run_end(mor_run_job *job, mor_status status)
{
    mor_sim *sim = job->sim;
    mor_server_close(job->queue.server);
    if (status == MOR_OK)
        status = mor_run_write_results(job);
    mor_snapshots_free(&job->snapshots);
    job->snapshots = (mor_snapshots){0};
    mor_run_write_record(job, status);
    mor_run_release(job);
    const bool speaks = mor_rank(&sim->world) == 0;
    status = mor_error_status(&sim->world.error);
    if (status == MOR_OK && speaks && job->def->profile) {
        mor_profile_print(&sim->profile, sim->world.step, stderr);
        mor_profile_print_scaling(&sim->profile, &sim->world.team, stderr);
    }
    if (status == MOR_OK && speaks && !job->def->quiet)
        print_summary(job);
    return status;
}

mor_status mor_sim_run(mor_sim *sim, const mor_run_def *def)
{
    MOR_TRY(mor_sim_enter(sim, __func__));
    static const mor_run_def defaults = {0};
    mor_run_job job = {
        .sim = sim, .def = def ? def : &defaults, .record = {.sim = sim, .status = "running"}};
    sim->profile.tracing = job.def->profile;
    /* The input is read and checked before the folder is touched. */
    mor_status status = mor_sim_ensure_started(sim);
    if (status != MOR_OK)
        return mor_sim_leave(sim, status);
    status = mor_run_take_folder(&job);
    if (status != MOR_OK) {
        mor_sim_leave(sim, MOR_OK); /* another folder may do */
        return status;
    }
    mor_progress progress = mor_progress_begin(sim, job.def->quiet);
    status = take_steps(&job, &progress);
    mor_progress_end(&progress);
    return mor_sim_leave(sim, mor_run_end(&job, status));
}

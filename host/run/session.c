/* A run that stays open between the calls of a program. */
#include "core/step/commit.h"
#include "host/run/run.h"
#include "host/run/start.h"
#include "host/sim/cluster/launch.h"
#include "host/sim/series.h"
#include "host/view/viewer/request_queue.h"
#include "host/view/viewer/server.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

typedef struct mor_session {
    mor_run_job job;
    mor_run_def def;
    mor_list values;    /* of the series */
    size_t first_files; /* that the record listed before any results */
    bool is_saved;      /* the record on the disk says so */
} mor_session;

static mor_status enter(mor_sim *sim, const char *call)
{
    MOR_TRY(mor_sim_enter(sim, call));
    sim->busy = sim->session != NULL;
    return sim->session ? MOR_OK
                        : MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                                   "%s: call mor_session_open() first", call);
}

/* For a failure that leaves the state as it was. */
static mor_status leave_sound(mor_sim *sim, mor_status status)
{
    mor_sim_leave(sim, sim->world.cluster && status != MOR_ERR_ARGUMENT ? status : MOR_OK);
    return status;
}

static mor_status write_memo(mor_session *self, size_t offset, const char *text)
{
    mor_words *memo = &self->job.history.memo;
    mor_error *error = &self->job.sim->world.error;
    const size_t length = memo->bytes ? memo->bytes - 1 : 0;
    if (!text || offset > length)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                        "a memo of %zu bytes needs a text, and an offset up to that", length);
    MOR_TRY(mor_buffer_reserve(&memo->text, offset + strlen(text) + 1, 1, error));
    memo->bytes = offset;
    return mor_words_add(memo, text, error);
}

/* The memo comes before the first row, since a checkpoint may be due with that. */
static mor_status open_session(mor_sim *sim, const mor_run_def *def, const char *memo,
                               const char *call)
{
    MOR_TRY(mor_sim_enter(sim, call));
    if (sim->session)
        return leave_sound(sim, MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                                         "%s: a session is open already", call));
    mor_session *self =
        mor_sim_ensure_started(sim) == MOR_OK ? mor_sim_alloc(sim, sizeof *self) : NULL;
    if (!self)
        return mor_sim_leave(sim, mor_error_status(&sim->world.error));
    self->def = (mor_run_def){def ? def->folder : NULL, def && def->force, .quiet = true};
    self->job = (mor_run_job){.sim = sim,
                              .def = &self->def,
                              .record = {.sim = sim, .status = "running"},
                              .trace = {.all = &self->values}};
    mor_status status = mor_run_take_folder(&self->job);
    self->def.folder = NULL;
    if (status != MOR_OK)
        return leave_sound(sim, status);
    sim->session = self;
    if (memo)
        status = write_memo(self, 0, memo);
    if (status == MOR_OK)
        status = mor_run_begin(&self->job);
    self->first_files = self->job.record.files.count;
    return mor_sim_leave(sim, status);
}

mor_status mor_session_open(mor_sim *sim, const mor_run_def *def)
{
    return open_session(sim, def, NULL, __func__);
}

mor_status mor_session_open_with_memo(mor_sim *sim, const mor_run_def *def, const char *memo)
{
    return open_session(sim, def, memo, __func__);
}

mor_status mor_session_write_memo(mor_sim *sim, size_t offset, const char *text)
{
    MOR_TRY(enter(sim, __func__));
    sim->busy = false;
    return write_memo(sim->session, offset, text);
}

mor_status mor_session_set_end(mor_sim *sim, uint64_t step)
{
    MOR_TRY(mor_sim_enter(sim, __func__));
    sim->busy = false;
    MOR_TRY(mor_world_expect(&sim->world, MOR_BETWEEN_STEPS, __func__));
    if (step < sim->world.step || step > MOR_MAX_STEPS)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "a run that is at step %" PRIu64 " can end from there to step %u, not at "
                        "%" PRIu64,
                        sim->world.step, MOR_MAX_STEPS, step);
    const char *text = mor_key_name(sim, "%" PRIu64, step);
    if (!text)
        return MOR_ERR_MEMORY;
    mor_settings_find(&sim->settings, "run.steps")->value = text;
    sim->last_step = (int64_t)step;
    return MOR_OK;
}

/* An unbroken run would not have the row that only ended the series. */
static mor_status take_back_last_row(mor_session *self)
{
    mor_run_job *job = &self->job;
    if (!job->has_last_row)
        return MOR_OK;
    FILE *series = job->folder.series;
    if (series &&
        (fflush(series) != 0 || ftruncate(fileno(series), (off_t)job->lasting_bytes) != 0 ||
         fseeko(series, 0, SEEK_END) != 0))
        return mor_folder_fail(&job->folder, "series.csv");
    self->values.count -= job->trace.columns;
    job->lasting_bytes = 0;
    job->has_last_row = false;
    return MOR_OK;
}

static bool is_paused(const mor_run_job *job)
{
    return job->queue.paused && !job->queue.stepping;
}

static mor_status go_on(mor_session *self, uint64_t steps)
{
    mor_run_job *job = &self->job;
    const mor_sim *sim = job->sim;
    if (is_paused(job) || steps == 0)
        return mor_run_between_steps(job);
    for (; steps > 0 && sim->world.step < (uint64_t)sim->last_step; steps--) {
        MOR_TRY(take_back_last_row(self));
        /* If the program is killed from here on, its record must not say that the run is done. */
        if (self->is_saved)
            mor_run_write_record(job, MOR_OK);
        MOR_TRY(mor_error_status(&sim->world.error));
        self->is_saved = job->queue.stepping = false;
        MOR_TRY(mor_run_step(job));
        MOR_TRY(mor_run_between_steps(job));
        if (job->stopping || job->is_late || is_paused(job))
            break;
    }
    return MOR_OK;
}

mor_status mor_session_continue(mor_sim *sim, uint64_t steps, double seconds,
                                mor_session_state *state)
{
    MOR_TRY(enter(sim, __func__));
    mor_run_job *job = &sim->session->job;
    job->deadline = mor_seconds() + seconds;
    job->is_late = job->stopping = false;
    const mor_status status = go_on(sim->session, steps);
    job->queue.paused &= !job->stopping;
    *state = job->stopping    ? MOR_SESSION_STOPPED
             : is_paused(job) ? MOR_SESSION_PAUSED
                              : MOR_SESSION_RUNNING;
    return mor_sim_leave(sim, status);
}

mor_status mor_session_save(mor_sim *sim)
{
    MOR_TRY(enter(sim, __func__));
    mor_session *self = sim->session;
    self->job.record.files.count = self->first_files;
    self->job.needs_checkpoint = true; /* The program may have changed the state since the last. */
    mor_status status = mor_world_synchronise(&sim->world);
    if (status == MOR_OK)
        status = mor_run_write_results(&self->job);
    mor_run_write_record(&self->job, status);
    self->is_saved = true;
    return leave_sound(sim, mor_error_status(&sim->world.error));
}

mor_status mor_session_checkpoint(mor_sim *sim)
{
    MOR_TRY(enter(sim, __func__));
    mor_run_job *job = &sim->session->job;
    job->stopping = true;
    mor_status status = mor_world_synchronise(&sim->world);
    if (status == MOR_OK)
        status = mor_run_checkpoint(job);
    job->stopping = false;
    return leave_sound(sim, status);
}

const char *mor_session_folder(const mor_sim *sim)
{
    return sim->session ? sim->session->job.folder.path : NULL;
}

/* Gives each row that the session holds a blank value for the series that was added last. */
static mor_status widen_rows(mor_session *self)
{
    mor_trace *trace = &self->job.trace;
    const size_t columns = mor_series_columns(self->job.sim);
    mor_list narrow = self->values;
    self->values = (mor_list){0};
    trace->seen = 0;
    double row[MOR_SERIES_OWN + MOR_MOST_SERIES];
    row[columns - 1] = NAN;
    mor_status status = MOR_OK;
    for (size_t end = columns - 1; end <= narrow.count && status == MOR_OK; end += columns - 1) {
        memcpy(row, (const double *)narrow.items.data + end - (columns - 1),
               (columns - 1) * sizeof *row);
        status = mor_trace_add(trace, row[MOR_SERIES_TIME], row, NULL, columns,
                               &self->job.sim->world.error);
    }
    mor_buffer_free(&narrow.items);
    return status;
}

mor_status mor_session_add_series(mor_sim *sim, const char *name, mor_measure measure,
                                  void *context)
{
    MOR_TRY(mor_sim_enter(sim, __func__));
    if (!sim->started || !name || !measure)
        return leave_sound(sim, MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                                         "%s needs a simulation that has started, a name and a "
                                         "measure",
                                         __func__));
    const size_t columns = mor_series_columns(sim);
    mor_status status = mor_series_put_for_session(sim, name, measure, context);
    if (status != MOR_OK || !sim->session || mor_series_columns(sim) == columns)
        return leave_sound(sim, status);
    status = widen_rows(sim->session);
    if (status == MOR_OK)
        status = mor_series_file_widen(&sim->session->job);
    return mor_sim_leave(sim, status);
}

const double *mor_session_series(const mor_sim *sim, size_t *rows)
{
    const mor_list *values = sim->session ? &sim->session->values : &(mor_list){0};
    *rows = values->count / mor_series_columns(sim);
    return values->items.data;
}

mor_status mor_session_serve(mor_sim *sim, const char *host, uint16_t port, const char **address)
{
    MOR_TRY(enter(sim, __func__));
    mor_session *self = sim->session;
    mor_server **server = &self->job.queue.server;
    self->def.host = self->def.serve || !host ? self->def.host : mor_key_name(sim, "%s", host);
    self->def.port = port;
    if (!*server && mor_rank(&sim->world) == 0 &&
        mor_server_open(server, sim, &self->def) != MOR_OK) {
        mor_server_close(*server);
        *server = NULL;
    }
    mor_allreduce(&sim->world, NULL, "the viewer");
    self->def.serve = mor_error_status(&sim->world.error) == MOR_OK;
    *address = *server ? mor_server_address(*server) : "";
    mor_sim_leave(sim, sim->world.cluster ? mor_error_status(&sim->world.error) : MOR_OK);
    return mor_error_status(&sim->world.error);
}

mor_status mor_session_answer(mor_sim *sim)
{
    MOR_TRY(enter(sim, __func__));
    mor_run_job *job = &sim->session->job;
    job->deadline = mor_seconds();
    job->is_late = job->stopping = false;
    mor_status status = mor_world_synchronise(&sim->world);
    if (status == MOR_OK && sim->session->def.serve)
        status = mor_requests_serve(job);
    return mor_sim_leave(sim, status);
}

void mor_session_close(mor_sim *sim)
{
    mor_session *self = sim->session;
    if (!self)
        return;
    mor_snapshots_free(&self->job.snapshots);
    self->job.snapshots = (mor_snapshots){0};
    /* Results that were not saved do not match the series, so the run does not count as done. */
    self->job.is_unsaved = !self->is_saved;
    if (!self->is_saved)
        mor_run_write_record(&self->job,
                             sim->world.broken ? mor_error_status(&sim->world.error) : MOR_OK);
    mor_run_release(&self->job);
    mor_buffer_free(&self->values.items);
}

bool mor_sim_recover(mor_sim *sim)
{
    if (sim->world.broken)
        mor_allreduce(&sim->world, NULL, "a failure");
    else
        mor_error_clear(&sim->world.error);
    return !sim->world.broken;
}

mor_status mor_sim_join_ranks(mor_sim *sim)
{
    MOR_TRY(mor_world_expect(&sim->world, MOR_CREATED, __func__));
    if (!sim->world.cluster)
        mor_launch_join(&sim->world, &sim->cluster_rules);
    return mor_error_status(&sim->world.error);
}

int mor_sim_rank(const mor_sim *sim)
{
    return mor_rank(&sim->world);
}

mor_status mor_sim_any_rank(mor_sim *sim, bool *flag)
{
    return mor_allreduce_any(&sim->world, flag, "a program's flag");
}

/* A whole run: steps, with their results in a folder. */
#include "core/lattice.h"
#include "host/checkpoint.h"
#include "host/io/agents.h"
#include "host/io/folder.h"
#include "host/io/npy.h"
#include "host/io/record.h"
#include "host/io/swc.h"
#include "host/progress.h"
#include "host/series.h"
#include "host/snapshots.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define FLUSH_SECONDS 1.0

typedef struct run {
    mor_sim *sim;
    const mor_run_def *def;
    mor_folder folder;
    mor_record record;
    double flushed;
    mor_history history;
    mor_snapshots snapshots;
    uint64_t saved_step; /* of the last checkpoint; UINT64_MAX for none */
} run;

static mor_status note_file(run *job, const char *name)
{
    const char **slot =
        name ? mor_list_push(&job->record.files, sizeof *slot, &job->sim->world.error) : NULL;
    if (slot)
        *slot = name;
    return slot ? MOR_OK : MOR_ERR_MEMORY;
}

static mor_status write_file(run *job, const char *name, mor_file_writer write, void *context)
{
    MOR_TRY(note_file(job, name));
    return mor_folder_write(&job->folder, name, write, context);
}

static mor_status write_row(run *job)
{
    MOR_TRY(mor_series_write_row(job->sim, job->folder.series));
    if (mor_seconds() - job->flushed > FLUSH_SECONDS) {
        fflush(job->folder.series);
        job->flushed = mor_seconds();
    }
    return mor_folder_check(&job->folder, job->folder.series, "series.csv");
}

/* It holds the series so far, and so needs nothing else from its folder. */
static mor_status write_checkpoint(run *job)
{
    mor_sim *sim = job->sim;
    mor_words *text = &job->history.series;
    FILE *series = job->folder.series;
    MOR_TRY(mor_snapshots_finish(&job->snapshots));
    fflush(series);
    MOR_TRY(mor_folder_check(&job->folder, series, "series.csv"));
    const size_t length = (size_t)MOR_MAX(ftello(series), 0);
    MOR_TRY(mor_buffer_reserve(&text->text, length, 1, &sim->world.error));
    for (ssize_t got; text->bytes < length; text->bytes += (size_t)got)
        if ((got = pread(fileno(series), (char *)text->text.data + text->bytes,
                         length - text->bytes, (off_t)text->bytes)) <= 0)
            return MOR_FAIL(&sim->world.error, MOR_ERR_OUTPUT,
                            "cannot read back '%s/series.csv': %s", job->folder.path,
                            got ? strerror(errno) : "it was cut short");
    char path[sizeof job->folder.path + sizeof MOR_CHECKPOINT_NAME];
    snprintf(path, sizeof path, "%s/" MOR_CHECKPOINT_NAME, job->folder.path);
    job->saved_step = sim->world.step;
    return mor_checkpoint_write(sim, path, &job->history);
}

static bool is_due(const mor_sim *sim, int64_t interval)
{
    return interval > 0 && sim->world.step % (uint64_t)interval == 0;
}

static mor_status record_step(run *job)
{
    mor_sim *sim = job->sim;
    MOR_TIMED(&sim->profile, MOR_PHASE_SERIES, write_row(job));
    if (is_due(sim, sim->snapshot_interval))
        MOR_TIMED(&sim->profile, MOR_PHASE_OUTPUT, mor_snapshots_take(&job->snapshots));
    if (is_due(sim, sim->checkpoint_interval))
        MOR_TIMED(&sim->profile, MOR_PHASE_OUTPUT, write_checkpoint(job));
    return MOR_OK;
}

static mor_status take_steps(run *job, mor_progress *progress)
{
    mor_sim *sim = job->sim;
    if (job->history.series.bytes) {
        fwrite(job->history.series.text.data, 1, job->history.series.bytes, job->folder.series);
        MOR_TRY(mor_snapshots_finish(&job->snapshots));
    } else {
        mor_series_write_header(sim, job->folder.series);
        MOR_TRY(record_step(job));
    }
    while (sim->world.step < (uint64_t)sim->last_step && !(job->def->stop && *job->def->stop)) {
        MOR_TRY(mor_sim_take_step(sim));
        MOR_TRY(record_step(job));
        mor_progress_update(progress, sim);
    }
    const bool wanted =
        sim->checkpoint_interval > 0 || sim->resumption || (job->def->stop && *job->def->stop);
    if (wanted && job->saved_step != sim->world.step)
        MOR_TIMED(&sim->profile, MOR_PHASE_OUTPUT, write_checkpoint(job));
    fflush(job->folder.series);
    return mor_folder_check(&job->folder, job->folder.series, "series.csv");
}

static mor_status write_population(void *population, FILE *file)
{
    return mor_agents_write(population, file);
}

static mor_status write_patches(run *job, const mor_lattice *lattice)
{
    const mor_population *patches = lattice->patches;
    for (int i = MOR_DIAMETER + 1; i < patches->column_count; i++)
        if (!patches->columns[i].def.hidden)
            MOR_TRY(write_file(
                job,
                mor_key_name(job->sim, "%s.%s.npy", patches->name, patches->columns[i].def.name),
                mor_npy_write_column, &(mor_npy_column){&patches->columns[i], lattice->size}));
    return MOR_OK;
}

static mor_status write_neurons(run *job, const mor_neurites *neurites)
{
    mor_forest forest;
    mor_status status = mor_forest_build(&forest, neurites);
    for (; status == MOR_OK && forest.soma < neurites->somata->count; forest.soma++)
        if (((const uint32_t *)forest.first_root.data)[forest.soma])
            status =
                write_file(job,
                           mor_key_name(job->sim, "neuron_%llu.swc",
                                        (unsigned long long)mor_ids(neurites->somata)[forest.soma]),
                           mor_swc_write, &forest);
    mor_forest_free(&forest);
    return status;
}

static mor_status write_state(run *job)
{
    mor_sim *sim = job->sim;
    for (size_t i = 0; sim->write_fields && i < sim->diffusion.fields.count; i++) {
        mor_field *field = mor_field_at(&sim->diffusion, i);
        MOR_TRY(write_file(job, mor_key_name(sim, "%s.npy", field->def.name), mor_npy_write_field,
                           field));
    }
    for (size_t i = 0; sim->write_fields && i < sim->world.lattices.count; i++)
        MOR_TRY(write_patches(job, ((mor_lattice **)sim->world.lattices.items.data)[i]));
    for (size_t i = 0; sim->write_agents && i < sim->world.populations.count; i++) {
        mor_population *population = mor_world_population(&sim->world, i);
        const char *name =
            mor_key_name(sim, "%s.csv", population == sim->cells ? "agents" : population->name);
        if (mor_population_is_spatial(population))
            MOR_TRY(write_file(job, name, write_population, population));
    }
    return sim->write_agents && sim->world.neurites ? write_neurons(job, sim->world.neurites)
                                                    : MOR_OK;
}

static mor_status run_in_folder(run *job)
{
    mor_sim *sim = job->sim;
    MOR_TRY(note_file(job, "series.csv"));
    /* Written first too, so that a run that is killed still has its settings and seed. */
    MOR_TRY(write_file(job, "run.json", mor_record_write, &job->record));
    mor_progress progress = mor_progress_begin(sim, job->def->quiet);
    const mor_status status = take_steps(job, &progress);
    mor_progress_end(&progress);
    MOR_TRY(status);
    MOR_TIMED(&sim->profile, MOR_PHASE_OUTPUT, write_state(job));
    MOR_TIMED(&sim->profile, MOR_PHASE_OUTPUT, mor_snapshots_finish(&job->snapshots));
    return job->def->profile ? write_file(job, "trace.json", mor_profile_write_trace, &sim->profile)
                             : MOR_OK;
}

static void print_summary(const run *job)
{
    const mor_sim *sim = job->sim;
    const double seconds =
        sim->profile.seconds[MOR_PHASE_STEPS] + sim->profile.seconds[MOR_PHASE_SERIES];
    fprintf(stderr,
            "%s: %s%llu steps in %.3g s, ending with %zu agents (%s, %s, %s, %d thread%s)\nResults "
            "are in %s\n",
            sim->model.name, sim->world.step < (uint64_t)sim->last_step ? "stopped after " : "",
            (unsigned long long)sim->world.step, seconds, mor_sim_agent_count(sim),
            sim->backend->name,
            sim->backend->device ? sim->backend->device_name : sim->backend->instruction_set,
            sim->world.precision == MOR_FLOAT ? "float" : "double", sim->world.team.threads,
            sim->world.team.threads > 1 ? "s" : "", job->folder.path);
    if (sim->world.step < (uint64_t)sim->last_step)
        fprintf(stderr, "To go on: --resume %s\n", job->folder.path);
}

static bool is_same_folder(const char *a, const char *b)
{
    struct stat first, second;
    return a && b && stat(a, &first) == 0 && stat(b, &second) == 0 &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

/* A resumed run takes over its history. In another folder it leaves the earlier snapshots behind.
 */
static mor_status open_folder(run *job)
{
    mor_sim *sim = job->sim;
    const char *path = job->def->folder ? job->def->folder : sim->resumed_folder;
    const bool goes_on = is_same_folder(path, sim->resumed_folder);
    MOR_TRY(mor_folder_open(&job->folder, path, sim->model.name,
                            goes_on           ? MOR_CONTINUE_RUN
                            : job->def->force ? MOR_REPLACE_RUN
                                              : MOR_REFUSE_RUN,
                            &sim->world.error));
    if (sim->resumption) {
        job->history = sim->resumption->history;
        job->history.snapshots.count *= goes_on;
        sim->resumption->history = (mor_history){0};
    }
    job->snapshots =
        (mor_snapshots){.sim = sim, .path = job->folder.path, .steps = &job->history.snapshots};
    job->saved_step = UINT64_MAX;
    return MOR_OK;
}

mor_status mor_sim_run(mor_sim *sim, const mor_run_def *def)
{
    MOR_TRY(mor_sim_enter(sim, __func__));
    static const mor_run_def defaults = {0};
    run job = {
        .sim = sim, .def = def ? def : &defaults, .record = {.sim = sim, .status = "running"}};
    sim->profile.tracing = job.def->profile;
    /* The input is read and checked before the folder is touched. */
    mor_status status = mor_sim_ensure_started(sim);
    if (status != MOR_OK)
        return mor_sim_leave(sim, status);
    status = open_folder(&job);
    if (status != MOR_OK) {
        mor_sim_leave(sim, MOR_OK); /* another folder may do */
        return status;
    }
    status = run_in_folder(&job);
    mor_snapshots_free(&job.snapshots);
    mor_buffer_free(&job.history.series.text);
    mor_buffer_free(&job.history.snapshots.items);
    job.record.status = status != MOR_OK                             ? "failed"
                        : sim->world.step < (uint64_t)sim->last_step ? "stopped"
                                                                     : "done";
    job.record.reason = status != MOR_OK ? mor_sim_error(sim) : NULL;
    mor_folder_write(&job.folder, "run.json", mor_record_write, &job.record);
    mor_folder_close(&job.folder);
    mor_buffer_free(&job.record.files.items);
    status = mor_error_status(&sim->world.error);
    if (status == MOR_OK && job.def->profile)
        mor_profile_print(&sim->profile, sim->world.step, stderr);
    if (status == MOR_OK && !job.def->quiet)
        print_summary(&job);
    return mor_sim_leave(sim, status);
}

#include "host/run/job/job.h"

#include "host/files/disk.h"
#include "host/sim/steering/steering.h"

/* The longest that rows of steering.csv stay unsynchronised while the run goes on. */
#define SYNC_SECONDS 5.0

/* New rows reach the file at once, so that a kill loses none. Waiting for the disk guards them
 * against a crash of the machine too, but is too slow for a schedule that acts in every step. */
static mor_status write_steering(mor_run_job *job, bool syncs)
{
    const mor_steering *steering = &job->sim->steering;
    if (!job->folder.series)
        job->logged = job->synced = steering->past.bytes;
    if ((syncs ? job->synced : job->logged) == steering->past.bytes)
        return MOR_OK;
    FILE *file = mor_folder_append(&job->folder, "steering.csv");
    if (!file)
        return MOR_ERR_OUTPUT;
    mor_steering_write(steering, file, &job->logged);
    const bool is_written = syncs ? mor_disk_sync_stream(file) : fflush(file) == 0 && !ferror(file);
    const mor_status status = is_written ? MOR_OK : mor_folder_fail(&job->folder, "steering.csv");
    fclose(file);
    if (syncs) {
        job->synced = job->logged;
        job->sync_time = mor_seconds();
    }
    return status;
}

mor_status mor_run_checkpoint(mor_run_job *job)
{
    const mor_sim *sim = job->sim;
    const bool last = job->stopping || sim->world.step >= (uint64_t)sim->last_step;
    MOR_TRY(mor_snapshots_wait(&job->snapshots));
    MOR_TRY(mor_series_file_read_back(job));
    MOR_TRY(mor_history_note_session_series(&job->history, job->sim));
    MOR_TRY(write_steering(job, true));
    job->checkpoint_step = sim->world.step;
    job->needs_checkpoint = !last;
    return mor_checkpoint_write(job->sim, &job->folder, &job->history, last);
}

/* A signal may reach the ranks in different steps, or only one of them. */
mor_status mor_run_check_for_stop(mor_run_job *job)
{
    job->stopping |= job->def->stop && *job->def->stop;
    mor_reduction any = {
        .totals = {job->stopping, job->deadline > 0 && mor_seconds() >= job->deadline}};
    MOR_TRY(mor_allreduce(&job->sim->world, &any, "the end of a step"));
    job->stopping = any.totals[0] > 0;
    job->is_late = any.totals[1] > 0;
    return MOR_OK;
}

mor_status mor_run_log_steering(mor_run_job *job)
{
    const mor_sim *sim = job->sim;
    if (job->logged != sim->steering.past.bytes)
        job->checkpoint_step = UINT64_MAX;
    if (job->synced == sim->steering.past.bytes)
        return MOR_OK;
    const bool is_ending = job->stopping || sim->world.step >= (uint64_t)sim->last_step;
    return write_steering(job, is_ending || mor_seconds() >= job->sync_time + SYNC_SECONDS);
}

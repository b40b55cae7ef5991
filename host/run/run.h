/* The stages of a run. mor_sim_run() goes through them once, and a session as it is asked. */
#ifndef MOR_HOST_RUN_RUN_H
#define MOR_HOST_RUN_RUN_H

#include "host/run/job/job.h"

/* A failure to take the folder leaves the simulation as it was, and needs no release. */
mor_status mor_run_take_folder(mor_run_job *job);
mor_status mor_run_begin(mor_run_job *job);
mor_status mor_run_step(mor_run_job *job);

/* A step ends with the first, which writes what is due. The second tells whether any of the
 * engine's own results are. */
mor_status mor_run_record_step(mor_run_job *job);
bool mor_run_looks_at_step(const mor_sim *sim);

/* Makes the changes that are due, and answers the viewer. */
mor_status mor_run_between_steps(mor_run_job *job);
mor_status mor_run_write_results(mor_run_job *job);

/* Writes run.json, which says how the run has ended. */
void mor_run_write_record(mor_run_job *job, mor_status status);
void mor_run_release(mor_run_job *job);

/* Does those three after steps that have ended with `status`, and prints the closing lines. */
mor_status mor_run_end(mor_run_job *job, mor_status status);

/* mor_sim_destroy() calls this. */
void mor_session_close(mor_sim *sim);

#endif

/* Answers the viewer's requests, between steps. */
#ifndef MOR_HOST_VIEWER_REQUEST_QUEUE_H
#define MOR_HOST_VIEWER_REQUEST_QUEUE_H

#include "host/job/job.h"

/* All ranks call this. While the run is paused it does not return. */
mor_status mor_requests_serve(mor_run_job *job);

/* As JSON to free(): what does not change during a run, and what does. */
char *mor_describe_model(const mor_run_job *job);
char *mor_describe_state(const mor_run_job *job);

#endif

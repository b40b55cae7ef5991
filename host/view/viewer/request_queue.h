/* Answers the viewer's queued requests. The run's loop calls it between steps. */
#ifndef MOR_HOST_VIEW_VIEWER_REQUEST_QUEUE_H
#define MOR_HOST_VIEW_VIEWER_REQUEST_QUEUE_H

#include "host/run/job/job.h"

/* All ranks call this. While the run is paused it does not return. */
mor_status mor_requests_serve(mor_run_job *job);

/* Answers one call. All ranks call this. */
struct mor_call;
mor_status mor_request_answer(mor_run_job *job, struct mor_call *call);

#endif

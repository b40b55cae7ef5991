/* What the page is told of a run, for the queue of requests to answer with. */
#ifndef MOR_HOST_VIEW_VIEWER_DESCRIBE_H
#define MOR_HOST_VIEW_VIEWER_DESCRIBE_H

#include "host/run/job/job.h"

/* As JSON to free(): what does not change during a run, and what does. */
char *mor_describe_model(const mor_run_job *job, const double *times,
                         size_t time_count); /* of snapshots, in playback */
char *mor_describe_state(const mor_run_job *job);

#endif

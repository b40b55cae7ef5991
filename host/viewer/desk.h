/* Answers the viewer's requests, between steps. */
#ifndef MOR_VIEWER_DESK_H
#define MOR_VIEWER_DESK_H

#include "host/run.h"

/* All ranks call this. While the run is paused it does not return. */
mor_status mor_desk_attend(mor_running *job);

/* As JSON to free(): what does not change during a run, and what does. */
char *mor_describe_model(const mor_running *job);
char *mor_describe_state(const mor_running *job);

#endif

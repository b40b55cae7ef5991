/* A project's code is compiled without OpenMP. That is right for a parallel loop, but a parallel
 * region that splits its work by the thread's number would do only the first thread's share. */
#ifndef MOR_HOST_TOOLS_MAKE_REGIONS_H
#define MOR_HOST_TOOLS_MAKE_REGIONS_H

#include "host/tools/make/job.h"

/* Adds the place of each such region in a file to `split`. One that may be such, but that also has
 * work which OpenMP shares out, goes to `doubtful`. */
void mor_find_split_regions(mor_make_job *job, const char *path, mor_texts *split,
                            mor_texts *doubtful);

#endif

/* What `morula make` looks for before it compiles: parts of the model that would be lost. */
#ifndef MOR_HOST_TOOLS_MAKE_CHECKS_H
#define MOR_HOST_TOOLS_MAKE_CHECKS_H

#include "host/tools/make/job.h"

/* Both fail, unless the job is forced, and then they give a notice. The first looks at the copy of
 * PhysiCell that the project ships or lies in. The second looks for add-ons in the settings, and
 * adds to the compiler's `flags` the macro of each that morula has. */
mor_status mor_make_check_core(mor_make_job *job);
mor_status mor_make_check_settings(mor_make_job *job, mor_texts *flags);

/* Does the same for OpenMP's parallel regions, in those of the files that are not in `passed`, to
 * which it adds them. */
mor_status mor_make_check_regions(mor_make_job *job, const mor_texts *files, mor_texts *passed);

#endif

/* Reads what GCC, Clang or the linker printed, to say in a sentence what the project lacks. */
#ifndef MOR_HOST_TOOLS_MAKE_DIAGNOSIS_H
#define MOR_HOST_TOOLS_MAKE_DIAGNOSIS_H

#include "host/tools/make/job.h"

/* Adds the names that the compiler found ambiguous, and says whether any of them is new. */
bool mor_find_ambiguous_names(mor_make_job *job, const char *output, mor_texts *names);

/* Prints the compiler's own lines, or the first of them. */
void mor_show_output(mor_make_job *job, const char *output);

/* Names the add-ons, headers and names that are missing, then shows the output, and fails. */
mor_status mor_explain_failure(mor_make_job *job, const char *output);

#endif

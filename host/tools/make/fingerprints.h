/* Tells PhysiCell's own code from edits of it. A fingerprint is the CRC-32 of one definition's
 * tokens, so comments, directives, spacing and line ends do not count; nor do statements that only
 * print. fingerprints.txt has those of every version, and those of the names of files and
 * variables. */
#ifndef MOR_HOST_TOOLS_MAKE_FINGERPRINTS_H
#define MOR_HOST_TOOLS_MAKE_FINGERPRINTS_H

#include "host/tools/make/job.h"

/* Whether some version has a file of this name in core, modules or BioFVM, in whatever case. */
bool mor_is_physicell_file(const char *path);

#define MOR_NEW_VARIABLE "the new variable "

/* Adds the names of a file's functions and variables that are in no version as they are here. */
void mor_find_edits(mor_make_job *job, const char *path, mor_texts *names);

/* Prints the fingerprints of a file and of its name, for scripts/fingerprints.py. */
void mor_print_fingerprints(mor_make_job *job, const char *path);

#endif

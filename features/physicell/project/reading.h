/* Reads a whole project, from its files or from a checkpoint. */
#ifndef MOR_FEATURES_PHYSICELL_PROJECT_READING_H
#define MOR_FEATURES_PHYSICELL_PROJECT_READING_H

#include "features/physicell/project/project.h"

/* Reads the file that the key physicell.settings names, and those that it names in turn. */
mor_status mor_pc_project_read(mor_pc_project *project, mor_sim *sim);

/* For a project whose own code runs, this reads all but what concerns its cells. The code may
 * define substrates, types and variables before it asks for those parts. */
mor_status mor_pc_project_begin(mor_pc_project *project, mor_sim *sim, const char *path);
/* Readies the document for its copy in the output, once it is known which keys are live. */
mor_status mor_pc_ready_copy(mor_pc_project *project);

void mor_pc_project_free(mor_pc_project *project);
void mor_pc_sources_transfer(mor_pc_sources *sources, struct mor_archive *archive);

/* In place of a channel: a column of the cells' table that is one of the first four, and one
 * that names no behaviour. */
#define PC_PLACE_CHANNEL (SIZE_MAX - 1)
#define PC_NO_CHANNEL (SIZE_MAX - 2)

size_t mor_pc_heading_channel(const mor_pc_project *project, const char *heading);

#endif

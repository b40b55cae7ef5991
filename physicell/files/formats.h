/* Morula's readers and writers, for the library's files. The engine's private headers are C alone,
 * so the C++ reaches them through these calls. A failure is the simulation's. */
#ifndef MOR_PHYSICELL_FILES_FORMATS_H
#define MOR_PHYSICELL_FILES_FORMATS_H

#include <morula/morula.h>
#include <stdio.h>

#ifdef __cplusplus
extern "C" {
#endif

#include "features/physicell/output/save_index.h"

/* Writes a file whole or not at all, and makes its folder if need be. */
mor_status mor_program_write_file(mor_sim *sim, const char *folder, const char *name,
                                  mor_status (*write)(void *context, FILE *file), void *context);

/* Lists PhysiCell's own labels, and returns their number. The list needs the room given here. */
enum { MOR_PROGRAM_LABEL_ROOM = 400 };
size_t mor_program_list_labels(size_t substrates, size_t types, mor_pc_label *list);

/* Hands over each row of a table: its fields, and their values unless it is a header. A header is a
 * first row that starts with no number. */
typedef struct mor_program_row {
    char *const *fields;
    const double *values;
    size_t count, line;
} mor_program_row;
mor_status mor_program_read_table(mor_sim *sim, const char *path,
                                  void (*take)(void *context, const mor_program_row *row),
                                  void *context);

#ifdef __cplusplus
}
#endif

#endif

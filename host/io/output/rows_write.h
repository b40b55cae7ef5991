/* Writes a record for each agent, in order of id, whatever the threads and ranks. The writers of
 * tables call it with their own formats. */
#ifndef MOR_HOST_IO_OUTPUT_ROWS_WRITE_H
#define MOR_HOST_IO_OUTPUT_ROWS_WRITE_H

#include "core/agents/population.h"

#include <stdio.h>

/* Adds a row's record to a list of bytes. It runs on many threads, as a term does. */
typedef mor_status (*mor_row_format)(const void *context, size_t row, mor_list *out);

/* Room for so many more bytes in that list, or NULL. The format then counts those it has used. */
char *mor_record_room(mor_list *out, size_t bytes, mor_error *error);

/* All ranks call this, and the first has the file. */
mor_status mor_rows_write(mor_population *population, FILE *file, mor_row_format format,
                          const void *context);

/* The same for a format that reads most of the columns, which are then fetched ahead of it. */
mor_status mor_rows_write_whole(mor_population *population, FILE *file, mor_row_format format,
                                const void *context);

#endif

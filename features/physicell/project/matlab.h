/* The header of a MATLAB file of level 4 that holds one matrix of doubles, which then follow column
 * by column. PhysiCell's fields and cells are saved so. */
#ifndef MOR_FEATURES_PHYSICELL_PROJECT_MATLAB_H
#define MOR_FEATURES_PHYSICELL_PROJECT_MATLAB_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

/* A type of 0 stands for little-endian doubles. */
typedef struct mor_matlab_header {
    uint32_t type, rows, columns, is_complex, name_bytes;
} mor_matlab_header;

static inline void mor_matlab_write_header(FILE *file, const char *name, size_t rows,
                                           size_t columns)
{
    const mor_matlab_header header = {0, (uint32_t)rows, (uint32_t)columns, 0,
                                      (uint32_t)strlen(name) + 1};
    fwrite(&header, sizeof header, 1, file);
    fwrite(name, 1, header.name_bytes, file);
}

static inline bool mor_matlab_read_header(FILE *file, size_t *rows, size_t *columns)
{
    mor_matlab_header header;
    if (fread(&header, sizeof header, 1, file) != 1 || header.type || header.is_complex ||
        header.name_bytes > 4096)
        return false;
    *rows = header.rows;
    *columns = header.columns;
    return fseek(file, header.name_bytes, SEEK_CUR) == 0;
}

#endif

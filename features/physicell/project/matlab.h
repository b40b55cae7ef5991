/* The header of a MATLAB file of level 4 that holds one matrix of numbers, which then follow column
 * by column. PhysiCell's fields and cells are saved so. */
#ifndef MOR_FEATURES_PHYSICELL_PROJECT_MATLAB_H
#define MOR_FEATURES_PHYSICELL_PROJECT_MATLAB_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

/* These are the types of little-endian numbers. */
enum {
    MOR_MATLAB_DOUBLE = 0,
    MOR_MATLAB_FLOAT = 10,
    MOR_MATLAB_INT32 = 20,
    MOR_MATLAB_INT16 = 30,
    MOR_MATLAB_UINT16 = 40,
    MOR_MATLAB_UINT8 = 50
};

typedef struct mor_matlab_header {
    uint32_t type, rows, columns, is_complex, name_bytes;
} mor_matlab_header;

static inline void mor_matlab_write_header(FILE *file, const char *name, size_t rows,
                                           size_t columns)
{
    const mor_matlab_header header = {MOR_MATLAB_DOUBLE, (uint32_t)rows, (uint32_t)columns, 0,
                                      (uint32_t)strlen(name) + 1};
    fwrite(&header, sizeof header, 1, file);
    fwrite(name, 1, header.name_bytes, file);
}

static inline bool mor_matlab_read_header(FILE *file, mor_matlab_header *header)
{
    return fread(header, sizeof *header, 1, file) == 1 && header->type <= MOR_MATLAB_UINT8 &&
           header->type % 10 == 0 && !header->is_complex && header->name_bytes <= 4096 &&
           fseek(file, header->name_bytes, SEEK_CUR) == 0;
}

static inline size_t mor_matlab_number_size(const mor_matlab_header *header)
{
    static const size_t sizes[] = {8, 4, 4, 2, 2, 1};
    return sizes[header->type / 10];
}

static inline double mor_matlab_number(const mor_matlab_header *header, const void *numbers,
                                       size_t index)
{
    switch (header->type) {
    case MOR_MATLAB_FLOAT:
        return ((const float *)numbers)[index];
    case MOR_MATLAB_INT32:
        return ((const int32_t *)numbers)[index];
    case MOR_MATLAB_INT16:
        return ((const int16_t *)numbers)[index];
    case MOR_MATLAB_UINT16:
        return ((const uint16_t *)numbers)[index];
    case MOR_MATLAB_UINT8:
        return ((const uint8_t *)numbers)[index];
    default:
        return ((const double *)numbers)[index];
    }
}

#endif

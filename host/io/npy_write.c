#include "host/io/npy.h"

#include "core/numbers.h"

enum { HEADER_BYTES = 128, CHUNK = 4096 };

static void write_header(FILE *file, const char *type, const size_t size[3])
{
    char text[HEADER_BYTES];
    snprintf(
        text, sizeof text, "{'descr': '%c%s', 'fortran_order': False, 'shape': (%zu, %zu, %zu), }",
        __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? '<' : '>', type, size[2], size[1], size[0]);
    fprintf(file, "\x93NUMPY%c%c%c%c%-*s\n", 1, 0, HEADER_BYTES - 10, 0, HEADER_BYTES - 11, text);
}

/* What lies below an FFT's floor is written as 0. The rest makes up for it, so the total is right.
 */
static double scale_for_floor(const mor_field *field)
{
    if (field->floor == 0 || field->lowest < 0)
        return 1;
    double visible = 0;
    for (size_t voxel = 0; voxel < field->grid.voxels; voxel++)
        visible += mor_field_voxel_value(field, voxel);
    return fabs(field->sum - visible) < 1e-3 * visible ? field->sum / visible : 1;
}

mor_status mor_npy_write_field(void *context, FILE *file)
{
    const mor_field *field = context;
    const mor_precision precision = field->step.precision;
    const double scale = precision == MOR_FLOAT ? scale_for_floor(field) : 1;
    write_header(file, precision == MOR_FLOAT ? "f4" : "f8", field->grid.size);
    for (size_t first = 0; first < field->grid.voxels; first += CHUNK) {
        const size_t count = MOR_MIN(field->grid.voxels - first, CHUNK);
        double values[CHUNK];
        float narrow[CHUNK];
        mor_field_read(field, first, count, values);
        for (size_t i = 0; precision == MOR_FLOAT && i < count; i++)
            narrow[i] = (float)(values[i] * scale);
        fwrite(precision == MOR_FLOAT ? (void *)narrow : (void *)values, mor_real_size(precision),
               count, file);
    }
    return MOR_OK;
}

mor_status mor_npy_write_column(void *context, FILE *file)
{
    static const char *const types[] = {[MOR_REAL] = "f8", [MOR_INT] = "i4", [MOR_U64] = "u8"};
    const mor_npy_column *job = context;
    write_header(file, types[job->column->def.kind], job->size);
    fwrite(job->column->now.data, job->column->width, job->size[0] * job->size[1] * job->size[2],
           file);
    return MOR_OK;
}

#include "host/io/output/npy_write.h"

#include "core/base/numbers.h"

enum { HEADER_BYTES = 128, CHUNK = 4096, ROUND = 128 * CHUNK };

typedef struct array {
    mor_world *world;
    const char *type;
    const size_t *size;
    size_t width;
    void (*fill)(const struct array *all, size_t first, size_t count, void *to);
    const void *source;
    double scale;
} array;

static void write_header(FILE *file, const char *type, const size_t size[3])
{
    char text[HEADER_BYTES];
    snprintf(
        text, sizeof text, "{'descr': '%c%s', 'fortran_order': False, 'shape': (%zu, %zu, %zu), }",
        __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? '<' : '>', type, size[2], size[1], size[0]);
    fprintf(file, "\x93NUMPY%c%c%c%c%-*s\n", 1, 0, HEADER_BYTES - 10, 0, HEADER_BYTES - 11, text);
}

/* The first rank writes the slabs of all, a round at a time. */
static mor_status write_array(const array *all, FILE *file)
{
    mor_world *world = all->world;
    const mor_slabs shape = mor_slabs_of(all->size, world->space.dimensions);
    const mor_range own = mor_own_items(world, shape);
    if (file)
        write_header(file, all->type, all->size);
    for (size_t round = 0; round < shape.planes * shape.pitch; round += ROUND) {
        const size_t end = MOR_MIN(round + ROUND, own.end);
        for (size_t first = MOR_MAX(round, own.first); first < end; first += CHUNK) {
            const size_t count = MOR_MIN(end - first, CHUNK);
            double values[CHUNK];
            all->fill(all, first, count, values);
            if (file)
                fwrite(values, all->width, count, file);
            else
                mor_exchange_pack(world, 0, values, count * all->width);
        }
        if (!world->cluster)
            continue;
        MOR_TRY(mor_exchange_run(world, "the writing of an array"));
        for (int rank = 1; file && rank < mor_ranks(world); rank++) {
            const mor_list *in = &world->cluster->peers[rank].in;
            if (in->count)
                fwrite(in->items.data, 1, in->count, file);
        }
    }
    return MOR_OK;
}

/* What lies below an FFT's floor is written as 0. The rest makes up for it, so the total is right.
 */
static double scale_for_floor(const mor_field *field)
{
    if (field->floor == 0 || field->lowest < 0)
        return 1;
    const mor_range own = mor_own_voxels(field->world, &field->grid);
    mor_reduction all = {0};
    for (size_t first = own.first; first < own.end; first += CHUNK) {
        double values[CHUNK];
        mor_field_read_held(field, first, MOR_MIN(own.end - first, CHUNK), values);
        mor_sum_add(&all.sum, values, MOR_MIN(own.end - first, CHUNK));
    }
    mor_allreduce(field->world, &all, "the writing of a field");
    const double visible = mor_sum_value(&all.sum);
    return fabs(field->sum - visible) < 1e-3 * visible ? field->sum / visible : 1;
}

static void fill_from_field(const array *all, size_t first, size_t count, void *to)
{
    const mor_field *field = all->source;
    double values[CHUNK];
    mor_field_read_held(field, first, count, values);
    for (size_t i = 0; i < count; i++)
        mor_real_store(to, field->step.precision, i, values[i] * all->scale);
}

mor_status mor_npy_write_field(void *context, FILE *file)
{
    const mor_field *field = context;
    const bool narrow = field->step.precision == MOR_FLOAT;
    return write_array(&(array){field->world, narrow ? "f4" : "f8", field->grid.size,
                                mor_real_size(field->step.precision), fill_from_field, field,
                                narrow ? scale_for_floor(field) : 1},
                       file);
}

static void fill_from_column(const array *all, size_t first, size_t count, void *to)
{
    memcpy(to, (const char *)all->source + first * all->width, count * all->width);
}

mor_status mor_npy_write_column(void *context, FILE *file)
{
    static const char *const types[] = {[MOR_REAL] = "f8", [MOR_INT] = "i4", [MOR_U64] = "u8"};
    const mor_npy_column *job = context;
    const mor_population *patches = job->patches;
    const mor_column_data *column = &patches->columns[job->column];
    return write_array(&(array){patches->world, types[column->def.kind], patches->grid->size,
                                column->width, fill_from_column,
                                mor_patches_read(patches, job->column), 1},
                       file);
}

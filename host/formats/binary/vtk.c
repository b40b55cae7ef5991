#include "host/formats/binary/vtk.h"

#include "core/base/numbers.h"
#include "host/formats/text/markup.h"
#include "host/formats/text/number.h"

#include <inttypes.h>
#include <lz4.h>

enum { BLOCK = 1 << 18, MOST_ARRAYS = 1024 };

typedef struct writer {
    const mor_vtk_part *part;
    FILE *file;
    uint64_t offsets[MOST_ARRAYS]; /* of each array, and then of the two that make cells */
    mor_buffer sizes, packed, plain;
} writer;

void *mor_vtk_add(mor_vtk_part *part, mor_vtk_array array)
{
    array.offset = mor_divide_up(part->bytes, sizeof(double)) * sizeof(double);
    mor_vtk_array *added =
        mor_buffer_reserve(&part->data, array.offset + array.bytes, 1, part->error) == MOR_OK
            ? mor_list_push(&part->arrays, sizeof array, part->error)
            : NULL;
    if (!added)
        return NULL;
    *added = array;
    part->bytes = array.offset + array.bytes;
    return (char *)part->data.data + array.offset;
}

static void open_tag(FILE *file, const mor_vtk_array *array)
{
    fprintf(file, "%s type=\"%s\" Name=\"",
            strcmp(array->type, "String") == 0 ? "Array" : "DataArray", array->type);
    mor_markup_write(file, array->name);
    if (array->role == MOR_VTK_LABELS)
        fprintf(file, "\" NumberOfTuples=\"%zu", array->count);
    fprintf(file, "\" NumberOfComponents=\"%d\"", array->role == MOR_VTK_PLACES ? 3 : 1);
}

/* Offsets have a fixed width, so that the header can be written again once they are known. */
static void write_tag(const writer *out, const mor_vtk_array *array, size_t index)
{
    fputc('<', out->file);
    open_tag(out->file, array);
    fprintf(out->file, " format=\"appended\" offset=\"%020" PRIu64 "\"/>\n", out->offsets[index]);
}

static void write_tags(const writer *out, mor_vtk_role role, const char *element)
{
    const mor_vtk_array *arrays = out->part->arrays.items.data;
    fprintf(out->file, "<%s>\n", element);
    for (size_t i = 0; i < out->part->arrays.count; i++)
        if (arrays[i].role == role)
            write_tag(out, &arrays[i], i);
    fprintf(out->file, "</%s>\n", element);
}

static void write_extent(FILE *file, const mor_vtk_part *part, mor_range planes)
{
    if (part->size[2])
        fprintf(file, "Extent=\"0 %zu 0 %zu %zu %zu\"", part->size[0], part->size[1], planes.first,
                planes.end);
    else
        fprintf(file, "Extent=\"0 %zu %zu %zu 0 0\"", part->size[0], planes.first, planes.end);
}

static void open_image(FILE *file, const char *element, const mor_vtk_part *part, mor_range planes)
{
    char numbers[4][MOR_NUMBER_SIZE];
    for (int k = 0; k < 4; k++)
        mor_format_real(numbers[k], k < 3 ? part->origin[k] : part->spacing);
    fprintf(file, "<%s Whole", element);
    write_extent(file, part, planes);
    fprintf(file, " Origin=\"%s %s %s\" Spacing=\"%s %s %s\">\n", numbers[0], numbers[1],
            numbers[2], numbers[3], numbers[3], numbers[3]);
}

static void write_image_header(const writer *out)
{
    open_image(out->file, "ImageData", out->part, out->part->planes);
    fputs("<Piece ", out->file);
    write_extent(out->file, out->part, out->part->planes);
    fputs(">\n", out->file);
    write_tags(out, MOR_VTK_VALUES, "CellData");
}

static void write_poly_header(const writer *out)
{
    const mor_vtk_part *part = out->part;
    const bool lines = part->shape == MOR_VTK_LINES;
    const char *cells = lines ? "Lines" : "Verts";
    fputs("<PolyData>\n", out->file);
    write_tags(out, MOR_VTK_LABELS, "FieldData");
    fprintf(out->file, "<Piece NumberOfPoints=\"%zu\" NumberOf%s=\"%zu\">\n", part->count << lines,
            cells, part->count);
    write_tags(out, MOR_VTK_VALUES, lines ? "CellData" : "PointData");
    write_tags(out, MOR_VTK_PLACES, "Points");
    fprintf(out->file, "<%s>\n", cells);
    write_tag(out, &(mor_vtk_array){.name = "connectivity", .type = "Int64"}, part->arrays.count);
    write_tag(out, &(mor_vtk_array){.name = "offsets", .type = "Int64"}, part->arrays.count + 1);
    fprintf(out->file, "</%s>\n", cells);
}

static void write_header(const writer *out)
{
    const char *kind = out->part->shape == MOR_VTK_IMAGE ? "ImageData" : "PolyData";
    fprintf(out->file,
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"%s\" version=\"1.0\" byte_order=\"%sEndian\" "
            "header_type=\"UInt64\" compressor=\"vtkLZ4DataCompressor\">\n",
            kind, __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? "Little" : "Big");
    (out->part->shape == MOR_VTK_IMAGE ? write_image_header : write_poly_header)(out);
    fprintf(out->file, "</Piece>\n</%s>\n<AppendedData encoding=\"raw\">\n_", kind);
}

/* Without `data`, the array counts from `first` in steps of `stride`. */
static mor_status write_blocks(writer *out, const char *data, size_t bytes, int64_t first,
                               int64_t stride)
{
    const size_t blocks = mor_divide_up(bytes, BLOCK);
    MOR_TRY(mor_buffer_reserve(&out->sizes, blocks + 3, sizeof(uint64_t), out->part->error));
    uint64_t *sizes = out->sizes.data;
    sizes[0] = blocks;
    sizes[1] = BLOCK;
    sizes[2] = bytes % BLOCK;
    const off_t start = ftello(out->file);
    fwrite(sizes, sizeof *sizes, blocks + 3, out->file);
    for (size_t block = 0; block < blocks && !ferror(out->file); block++) {
        const size_t length = MOR_MIN(bytes - block * BLOCK, BLOCK);
        for (size_t i = 0; !data && i < length / sizeof first; i++, first += stride)
            ((int64_t *)out->plain.data)[i] = first;
        sizes[3 + block] =
            (uint64_t)LZ4_compress_default(data ? data + block * BLOCK : out->plain.data,
                                           out->packed.data, (int)length, LZ4_COMPRESSBOUND(BLOCK));
        fwrite(out->packed.data, 1, sizes[3 + block], out->file);
    }
    fseeko(out->file, start, SEEK_SET);
    fwrite(sizes, sizeof *sizes, blocks + 3, out->file);
    fseeko(out->file, 0, SEEK_END);
    return MOR_OK;
}

static mor_status write_all(writer *out)
{
    const mor_vtk_part *part = out->part;
    const mor_vtk_array *arrays = part->arrays.items.data;
    MOR_TRY(mor_buffer_reserve(&out->packed, LZ4_COMPRESSBOUND(BLOCK), 1, part->error));
    MOR_TRY(mor_buffer_reserve(&out->plain, BLOCK, 1, part->error));
    write_header(out);
    const off_t start = ftello(out->file);
    const size_t count = part->arrays.count, ends = part->shape == MOR_VTK_LINES ? 2 : 1;
    for (size_t i = 0; i < count + (part->shape == MOR_VTK_IMAGE ? 0 : 2); i++) {
        out->offsets[i] = (uint64_t)(ftello(out->file) - start);
        MOR_TRY(i < count    ? write_blocks(out, (const char *)part->data.data + arrays[i].offset,
                                            arrays[i].bytes, 0, 0)
                : i == count ? write_blocks(out, NULL, ends * part->count * sizeof(int64_t), 0, 1)
                             : write_blocks(out, NULL, part->count * sizeof(int64_t), (int64_t)ends,
                                            (int64_t)ends));
    }
    fputs("\n</AppendedData>\n</VTKFile>\n", out->file);
    fseeko(out->file, 0, SEEK_SET);
    write_header(out);
    return MOR_OK;
}

mor_status mor_vtk_write(void *context, FILE *file)
{
    writer out = {.part = context, .file = file};
    const mor_status status = write_all(&out);
    mor_buffer_free(&out.sizes);
    mor_buffer_free(&out.packed);
    mor_buffer_free(&out.plain);
    return status;
}

static void write_joint_tags(const mor_vtk_part *part, mor_vtk_role role, const char *element,
                             FILE *file)
{
    const mor_vtk_array *arrays = part->arrays.items.data;
    fprintf(file, "<%s>\n", element);
    for (const mor_vtk_array *array = arrays; array < arrays + part->arrays.count; array++) {
        if (array->role != role)
            continue;
        fputs("<P", file);
        open_tag(file, array);
        fputs("/>\n", file);
    }
    fprintf(file, "</%s>\n", element);
}

void mor_vtk_write_joint(const mor_vtk_part *part, const mor_world *world, const char *stem,
                         FILE *file)
{
    const bool image = part->shape == MOR_VTK_IMAGE;
    const char *kind = image ? "PImageData" : "PPolyData";
    const size_t planes = part->size[2] ? part->size[2] : part->size[1];
    fprintf(file, "<?xml version=\"1.0\"?>\n<VTKFile type=\"%s\" version=\"1.0\">\n", kind);
    if (image)
        open_image(file, kind, part, (mor_range){0, planes});
    else
        fputs("<PPolyData>\n", file);
    write_joint_tags(part, MOR_VTK_VALUES,
                     part->shape == MOR_VTK_POINTS ? "PPointData" : "PCellData", file);
    if (!image)
        write_joint_tags(part, MOR_VTK_PLACES, "PPoints", file);
    for (int rank = 0; rank < mor_ranks(world); rank++) {
        const mor_range slab = mor_slab_of(world, planes, rank);
        if (image && slab.first == slab.end)
            continue;
        fputs("<Piece ", file);
        if (image)
            write_extent(file, part, slab);
        fprintf(file, " Source=\"%s_%d.%s\"/>\n", stem, rank, mor_vtk_suffix(part));
    }
    fprintf(file, "</%s>\n</VTKFile>\n", kind);
}

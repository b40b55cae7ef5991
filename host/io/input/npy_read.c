#include "host/io/input/npy_read.h"

#include "core/base/numbers.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

enum { LONGEST_HEADER = 16384, MOST_AXES = 8, CHUNK = 4096 };

typedef struct array {
    char kind; /* f, i, u or b */
    size_t width;
    bool big_endian, fortran;
    int axes;
    size_t shape[MOST_AXES];
} array;

static bool refuse(char *reason, const char *format, ...) MOR_PRINTF(2, 3);

static bool refuse(char *reason, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason, MOR_REASON_SIZE, format, arguments);
    va_end(arguments);
    return false;
}

/* What follows `'key':` in the header, which is a Python dictionary; or "". */
static const char *value_of(const char *header, const char *key)
{
    const char *at = strstr(header, key);
    at = at ? strchr(at, ':') : NULL;
    return at ? at + 1 + strspn(at + 1, " ") : "";
}

static bool parse_header(const char *header, array *out, char *reason)
{
    const char *type = value_of(header, "descr");
    const char *order = value_of(header, "fortran_order");
    const char *at = value_of(header, "shape");
    if (!*type || *at != '(' || (strncmp(order, "True", 4) != 0 && strncmp(order, "False", 5) != 0))
        return refuse(reason, "its header is damaged");
    *out = (array){.fortran = *order == 'T'};
    if (strnlen(type, 5) == 5 && strchr("'\"", type[0]) && strchr("<>|=", type[1]) &&
        type[4] == type[0]) {
        out->big_endian =
            type[1] == '>' || (type[1] == '=' && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__);
        out->kind = type[2];
        out->width = strchr("1248", type[3]) ? (size_t)(type[3] - '0') : 0;
    }
    if (!out->width || !strchr("fiub", out->kind) || (out->kind == 'f' && out->width == 1))
        return refuse(reason, "it holds %.*s, not floats or integers of up to 64 bits",
                      (int)MOR_MIN(strcspn(type, ","), 20), type);
    for (at++; *(at += strspn(at, " ,L")) != ')'; out->axes++) {
        char *end;
        if (out->axes == MOST_AXES || *at < '0' || *at > '9')
            return refuse(reason, "its shape is damaged, or has over %d axes", MOST_AXES);
        out->shape[out->axes] = strtoull(at, &end, 10);
        at = end;
    }
    return true;
}

static bool read_header(FILE *file, array *out, char *reason)
{
    unsigned char lead[12] = {0};
    if (fread(lead, 1, 10, file) != 10 || memcmp(lead, "\x93NUMPY", 6) != 0)
        return refuse(reason, "%s",
                      memcmp(lead, "PK", 2)
                          ? "it is not a .npy file; write one with numpy.save"
                          : "it is a .npz archive; write one array with numpy.save");
    if (lead[6] < 1 || lead[6] > 3 || (lead[6] > 1 && fread(lead + 10, 1, 2, file) != 2))
        return refuse(reason, "its format version %d is not known", lead[6]);
    const size_t length =
        lead[8] | (size_t)lead[9] << 8 | (size_t)lead[10] << 16 | (size_t)lead[11] << 24;
    char header[LONGEST_HEADER + 1];
    if (length > LONGEST_HEADER || fread(header, 1, length, file) != length)
        return refuse(reason, "its header is cut short, or longer than %d bytes", LONGEST_HEADER);
    header[length] = '\0';
    return parse_header(header, out, reason);
}

static bool check_shape(const array *in, const size_t size[3], size_t components, char *reason)
{
    const int spatial = in->axes - (components > 1);
    bool fits = spatial == 3 || (spatial == 2 && size[2] == 1);
    char shape[MOST_AXES * 24] = "";
    for (int axis = 0; axis < in->axes; axis++) {
        fits = fits && in->shape[axis] == (axis < spatial ? size[spatial - 1 - axis] : components);
        snprintf(shape + strlen(shape), sizeof shape - strlen(shape), "%s%zu", axis ? ", " : "",
                 in->shape[axis]);
    }
    if (!fits && components > 1)
        return refuse(reason,
                      "its shape is (%.80s), but must be (nz, ny, nx, %zu) = (%zu, %zu, %zu, %zu)",
                      shape, components, size[2], size[1], size[0], components);
    return fits ||
           refuse(reason, "its shape is (%.80s), but the field's is (nz, ny, nx) = (%zu, %zu, %zu)",
                  shape, size[2], size[1], size[0]);
}

static double half_float(uint64_t bits)
{
    const int exponent = (int)(bits >> 10 & 31);
    const double size = exponent == 31 ? NAN
                                       : ldexp((double)((bits & 1023) + (exponent ? 1024 : 0)),
                                               MOR_MAX(exponent, 1) - 25);
    return bits >> 15 ? -size : size;
}

static double decode(const array *in, const unsigned char *bytes)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < in->width; i++)
        bits = bits << 8 | bytes[in->big_endian ? i : in->width - 1 - i];
    const uint64_t sign = UINT64_C(1) << (8 * in->width - 1) % 64;
    if (in->kind != 'f')
        return in->kind == 'i' ? (double)(int64_t)((bits ^ sign) - sign) : (double)bits;
    double wide;
    float narrow;
    memcpy(&wide, &bits, sizeof wide);
    memcpy(&narrow, &(uint32_t){(uint32_t)bits}, sizeof narrow);
    return in->width == 8 ? wide : in->width == 4 ? narrow : half_float(bits);
}

/* The values go to the one of these that is not NULL. */
typedef struct destination {
    mor_field *field;
    float *pixels;
    double *map;
    size_t components;
} destination;

static bool read_values(FILE *file, const array *in, const size_t size[3], destination to,
                        char *reason)
{
    const size_t voxels = size[0] * size[1] * size[2], components = MOR_MAX(to.components, 1);
    unsigned char chunk[CHUNK * sizeof(double)];
    for (size_t first = 0; first < voxels * components; first += CHUNK) {
        const size_t count = MOR_MIN(voxels * components - first, CHUNK);
        if (fread(chunk, in->width, count, file) != count)
            return refuse(reason, "it is cut short");
        for (size_t i = first; i < first + count; i++) {
            const size_t voxel = in->fortran
                                     ? (i % size[2] * size[1] + i / size[2] % size[1]) * size[0] +
                                           i / size[2] / size[1] % size[0]
                                     : i / components;
            const double value = decode(in, chunk + (i - first) * in->width);
            if (!isfinite(value))
                return refuse(reason, "its value at [%zu, %zu, %zu] is not finite",
                              voxel / size[0] / size[1], voxel / size[0] % size[1],
                              voxel % size[0]);
            if (to.pixels)
                to.pixels[voxel] = mor_raster_value(value);
            else if (to.map)
                to.map[in->fortran ? voxel * components + i / voxels : i] = value;
            else if (to.field)
                mor_field_put(to.field, voxel, value);
        }
    }
    return fgetc(file) == EOF ||
           refuse(reason, "it holds more than one array, or stray bytes at its end");
}

static bool read_voxels(const char *path, const size_t size[3], destination to, char *reason)
{
    FILE *file = fopen(path, "rbe");
    if (!file)
        return refuse(reason, "cannot read it: %s", strerror(errno));
    array in = {.width = 1};
    const bool read = read_header(file, &in, reason) &&
                      check_shape(&in, size, to.components, reason) &&
                      read_values(file, &in, size, to, reason);
    fclose(file);
    return read;
}

bool mor_npy_read_field(mor_field *field, const char *path, char reason[MOR_REASON_SIZE])
{
    return read_voxels(path, field->grid.size, (destination){.field = field}, reason);
}

bool mor_npy_read_map(const char *path, const size_t size[3], size_t components, double *values,
                      char reason[MOR_REASON_SIZE])
{
    return read_voxels(path, size, (destination){.map = values, .components = components}, reason);
}

static bool make_room(const array *in, mor_raster *raster, char *reason)
{
    size_t *size = raster->size;
    double count = 1;
    for (int axis = 0; axis < 3; axis++) {
        size[axis] = axis < in->axes ? in->shape[in->axes - 1 - axis] : 1;
        count *= (double)size[axis];
    }
    if (in->axes < 2 || in->axes > 3 || count < 1 || count > MOR_MOST_MASK_PIXELS)
        return refuse(reason, "a mask has the shape (ny, nx) or (nz, ny, nx), and 1 to %d pixels",
                      MOR_MOST_MASK_PIXELS);
    return mor_raster_reserve(raster, &(mor_error){0}) == MOR_OK ||
           refuse(reason, "there is not enough memory for it");
}

bool mor_npy_read_raster(const char *path, mor_raster *raster, char reason[MOR_REASON_SIZE])
{
    FILE *file = fopen(path, "rbe");
    if (!file)
        return refuse(reason, "cannot read it: %s", strerror(errno));
    array in = {.width = 1};
    const bool read =
        read_header(file, &in, reason) && make_room(&in, raster, reason) &&
        read_values(file, &in, raster->size, (destination){.pixels = raster->values.data}, reason);
    fclose(file);
    return read;
}

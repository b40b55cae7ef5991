#include "host/formats/binary/archive.h"

#include "host/files/disk.h"
#include "host/formats/binary/checksum.h"

#include <errno.h>
#include <fcntl.h>
#include <hdf5.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { ROOM_AN_ARRAY = 2048, ROOM_A_FILE = 16384, NAME_SIZE = 1024 };

/* After a failed write or a damaged file, HDF5's own clean-up at exit may crash or complain. So it
 * is run from here, and only if nothing failed. */
static atomic_bool has_failed;
static pthread_once_t arranged = PTHREAD_ONCE_INIT;

static void close_library(void)
{
    if (!has_failed)
        H5close();
}

static void arrange_exit(void)
{
    if (H5dont_atexit() >= 0)
        atexit(close_library);
}

/* HDF5 may have been built without a lock of its own. It must not print its failures either. */
static pthread_mutex_t library = PTHREAD_MUTEX_INITIALIZER;
#define WITH_HDF5(...)                         \
    do {                                       \
        pthread_once(&arranged, arrange_exit); \
        pthread_mutex_lock(&library);          \
        H5E_BEGIN_TRY                          \
        {                                      \
            __VA_ARGS__;                       \
        }                                      \
        H5E_END_TRY                            \
        pthread_mutex_unlock(&library);        \
    } while (0)

static const size_t widths[] = {
    [MOR_BYTES] = 1, [MOR_I32] = 4, [MOR_U32] = 4, [MOR_WORDS64] = 8, [MOR_F32] = 4, [MOR_F64] = 8};

size_t mor_element_width(mor_element element)
{
    return widths[element];
}

static hid_t type_of(mor_element element)
{
    const hid_t types[] = {[MOR_BYTES] = H5T_NATIVE_UINT8, [MOR_I32] = H5T_NATIVE_INT32,
                           [MOR_U32] = H5T_NATIVE_UINT32,  [MOR_WORDS64] = H5T_NATIVE_UINT64,
                           [MOR_F32] = H5T_NATIVE_FLOAT,   [MOR_F64] = H5T_NATIVE_DOUBLE};
    return types[element];
}

static bool is_sound(const mor_archive *archive)
{
    return mor_error_status(archive->error) == MOR_OK;
}

static mor_status fail_to_write(mor_archive *archive, int cause)
{
    return MOR_FAIL(archive->error, MOR_ERR_OUTPUT,
                    "cannot write '%s': %s; any earlier checkpoint is still whole", archive->path,
                    strerror(cause ? cause : EIO));
}

void mor_archive_refuse(mor_archive *archive, const char *format, ...)
{
    char reason[MOR_MESSAGE_SIZE / 2];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason, sizeof reason, format, arguments);
    va_end(arguments);
    mor_report(archive->error, MOR_ERR_ARGUMENT, "%s does not fit this model: %s", archive->path,
               reason);
}

void mor_archive_enter(mor_archive *archive, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(archive->group, sizeof archive->group, format, arguments);
    va_end(arguments);
}

static const char *name_in(const mor_archive *archive, const char *name, char whole[NAME_SIZE])
{
    snprintf(whole, NAME_SIZE, "%s/%.400s", archive->group, name);
    return whole;
}

static hssize_t count_of(hid_t file, const char *name)
{
    const hid_t array = H5Dopen2(file, name, H5P_DEFAULT), space = H5Dget_space(array);
    const hssize_t count = H5Sget_simple_extent_npoints(space);
    H5Sclose(space);
    H5Dclose(array);
    return count;
}

size_t mor_archive_count(mor_archive *archive, const char *name, size_t count)
{
    if (archive->mode != MOR_READ)
        return count;
    char whole[NAME_SIZE];
    hssize_t found = 0;
    if (is_sound(archive))
        WITH_HDF5(found = count_of(archive->file, name_in(archive, name, whole)));
    if (found < 0)
        mor_archive_refuse(archive, "it has no %s", whole);
    return found < 0 ? 0 : (size_t)found;
}

static bool select_slice(hid_t space, size_t first, size_t count)
{
    hsize_t shape[3], start[3] = {0};
    const int axes = H5Sget_simple_extent_ndims(space);
    if (axes < 1 || axes > 3 || H5Sget_simple_extent_dims(space, shape, NULL) < 0)
        return false;
    const int axis = axes == 3 && shape[0] == 1;
    hsize_t pitch = 1;
    for (int inner = axis + 1; inner < axes; inner++)
        pitch *= shape[inner];
    if (pitch == 0 || first % pitch || count % pitch)
        return false;
    start[axis] = first / pitch;
    shape[axis] = count / pitch;
    return H5Sselect_hyperslab(space, H5S_SELECT_SET, start, NULL, shape, NULL) >= 0;
}

static bool read_array(hid_t file, const char *name, mor_element element, void *data, size_t first,
                       size_t count)
{
    const hid_t array = H5Dopen2(file, name, H5P_DEFAULT), type = H5Dget_type(array);
    const hid_t space = H5Dget_space(array), line = H5Screate_simple(1, &(hsize_t){count}, NULL);
    const bool whole = first == 0 && H5Sget_simple_extent_npoints(space) == (hssize_t)count;
    const bool read =
        H5Tget_class(type) == H5Tget_class(type_of(element)) &&
        H5Tget_size(type) == widths[element] && (whole || select_slice(space, first, count)) &&
        H5Dread(array, type_of(element), whole ? H5S_ALL : line, space, H5P_DEFAULT, data) >= 0;
    H5Sclose(line);
    H5Sclose(space);
    H5Tclose(type);
    H5Dclose(array);
    return read;
}

void mor_archive_slice(mor_archive *archive, const char *name, mor_element element, void *data,
                       size_t first, size_t count)
{
    char whole[NAME_SIZE];
    name_in(archive, name, whole);
    if (mor_archive_count(archive, name, 0) < first + count)
        mor_archive_refuse(archive, "its %s has another size", whole);
    bool done = true;
    if (is_sound(archive) && count > 0)
        WITH_HDF5(done = read_array(archive->file, whole, element, data, first, count));
    if (!done)
        mor_archive_refuse(archive, "its %s holds another kind of number", whole);
}

bool mor_archive_has(mor_archive *archive, const char *name)
{
    char whole[NAME_SIZE];
    bool found = false;
    WITH_HDF5(found = count_of(archive->file, name_in(archive, name, whole)) >= 0);
    return found;
}

bool mor_archive_words_if_any(mor_archive *archive, const char *name, mor_words *words)
{
    const bool any = archive->mode == MOR_READ ? mor_archive_has(archive, name) : words->bytes > 0;
    if (any)
        mor_archive_words(archive, name, words);
    return any;
}

static bool write_array(hid_t file, const char *name, mor_element element, const void *data,
                        size_t count, const size_t *size)
{
    const hsize_t shape[3] = {size ? size[2] : count, size ? size[1] : 0, size ? size[0] : 0};
    const hid_t space = H5Screate_simple(size ? 3 : 1, shape, NULL),
                links = H5Pcreate(H5P_LINK_CREATE);
    H5Pset_create_intermediate_group(links, 1);
    const hid_t array =
        H5Dcreate2(file, name, type_of(element), space, links, H5P_DEFAULT, H5P_DEFAULT);
    const bool written =
        count == 0 || H5Dwrite(array, type_of(element), H5S_ALL, H5S_ALL, H5P_DEFAULT, data) >= 0;
    H5Pclose(links);
    H5Sclose(space);
    return H5Dclose(array) >= 0 && written;
}

void mor_archive_array(mor_archive *archive, const char *name, mor_element element, void *data,
                       size_t count, const size_t *size)
{
    char whole[NAME_SIZE];
    name_in(archive, name, whole);
    archive->bytes += count * widths[element] + ROOM_AN_ARRAY;
    if (mor_archive_count(archive, name, count) != count)
        mor_archive_refuse(archive, "its %s has another size", whole);
    bool done = true;
    if (archive->mode == MOR_WRITE && is_sound(archive))
        WITH_HDF5(done = write_array(archive->file, whole, element, data, count, size));
    if (archive->mode == MOR_READ)
        mor_archive_slice(archive, name, element, data, 0, count);
    if (!done)
        fail_to_write(archive, errno);
}

void mor_archive_buffer(mor_archive *archive, const char *name, mor_element element,
                        mor_buffer *buffer, size_t *count)
{
    const size_t found = mor_archive_count(archive, name, *count);
    if (archive->mode == MOR_READ &&
        mor_buffer_reserve(buffer, found + 1, widths[element], archive->error) != MOR_OK)
        return;
    *count = found;
    mor_archive_array(archive, name, element, buffer->data, found, NULL);
}

/* Metadata has checksums of its own from the format of 1.8 on. Cluster file systems refuse locks.
 */
static hid_t open_file(const char *path, bool create)
{
    const hid_t making = H5Pcreate(H5P_FILE_CREATE), access = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_userblock(making, MOR_CHECKSUM_BYTES);
    H5Pset_libver_bounds(access, H5F_LIBVER_V18, create ? H5F_LIBVER_V18 : H5F_LIBVER_LATEST);
    H5Pset_file_locking(access, false, true);
    const hid_t file = create ? H5Fcreate(path, H5F_ACC_TRUNC, making, access)
                              : H5Fopen(path, H5F_ACC_RDONLY, access);
    H5Pclose(making);
    H5Pclose(access);
    return file;
}

static bool write_version(hid_t file, int32_t version)
{
    const hid_t space = H5Screate(H5S_SCALAR);
    const hid_t attribute = H5Acreate2(file, "morula_checkpoint_version", H5T_NATIVE_INT32, space,
                                       H5P_DEFAULT, H5P_DEFAULT);
    const bool written = H5Awrite(attribute, H5T_NATIVE_INT32, &version) >= 0;
    H5Aclose(attribute);
    H5Sclose(space);
    return written;
}

static int32_t read_version(hid_t file)
{
    int32_t version = 0;
    const hid_t attribute = H5Aopen(file, "morula_checkpoint_version", H5P_DEFAULT),
                space = H5Aget_space(attribute);
    if (H5Sget_simple_extent_npoints(space) == 1)
        H5Aread(attribute, H5T_NATIVE_INT32, &version);
    H5Sclose(space);
    H5Aclose(attribute);
    return version;
}

static bool close_file(mor_archive *archive)
{
    bool closed = true;
    if (archive->file > 0)
        WITH_HDF5(closed = H5Fclose(archive->file) >= 0);
    if (archive->file && (!closed || !is_sound(archive)))
        has_failed = true;
    archive->file = 0;
    return closed;
}

void mor_archive_close(mor_archive *archive)
{
    close_file(archive);
}

static mor_status write_sealed(mor_archive *archive, int file, const char *partial,
                               void (*describe)(mor_archive *, void *), void *context)
{
    describe(archive, context);
    /* HDF5 cannot close a file that ran out of room, so the room is tried first. */
    const int cause = posix_fallocate(file, 0, (off_t)(archive->bytes + ROOM_A_FILE));
    if (cause && cause != EINVAL && cause != EOPNOTSUPP)
        return fail_to_write(archive, cause);
    bool made = false;
    WITH_HDF5(archive->file = open_file(partial, true),
              made = write_version(archive->file, archive->version));
    if (!made)
        fail_to_write(archive, errno);
    archive->mode = MOR_WRITE;
    describe(archive, context);
    if (!close_file(archive) || !mor_checksum_write(file) || !mor_disk_sync(file))
        return fail_to_write(archive, errno);
    return mor_error_status(archive->error);
}

mor_status mor_archive_write(const mor_folder *folder, const char *name,
                             void (*describe)(mor_archive *archive, void *context), void *context)
{
    mor_archive archive = {
        .mode = MOR_MEASURE, .error = folder->error, .version = MOR_ARCHIVE_PLAIN};
    char path[MOR_FILE_PATH_SIZE], partial[MOR_FILE_PATH_SIZE + 8];
    snprintf(archive.path, sizeof archive.path, "%s/%.255s", folder->path, name);
    snprintf(partial, sizeof partial, "%s.part", mor_folder_reach(folder, name, path));
    const int file = open(partial, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (file < 0)
        return errno == ENOENT ? mor_folder_fail(folder, name) : fail_to_write(&archive, errno);
    if (write_sealed(&archive, file, partial, describe, context) == MOR_OK &&
        (rename(partial, path) != 0 || !mor_disk_sync_name(path)))
        fail_to_write(&archive, errno);
    close(file);
    unlink(partial);
    return mor_error_status(archive.error);
}

mor_status mor_archive_open(mor_archive *archive, const char *path, mor_error *error)
{
    *archive = (mor_archive){.mode = MOR_READ, .error = error};
    snprintf(archive->path, sizeof archive->path, "%s", path);
    const int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    const mor_checksum_state checksum =
        file < 0 ? MOR_CHECKSUM_UNREADABLE : mor_checksum_check(file);
    if (checksum == MOR_CHECKSUM_UNREADABLE)
        mor_report(error, MOR_ERR_ARGUMENT, "cannot read '%s': %s", path, strerror(errno));
    if (file >= 0)
        close(file);
    MOR_TRY(mor_error_status(error));
    if (checksum == MOR_CHECKSUM_CUT)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                        "%s is truncated: it is shorter than when it was written", path);
    int32_t version = 0;
    WITH_HDF5(archive->file = open_file(path, false), version = read_version(archive->file));
    if (version > MOR_ARCHIVE_NEWEST)
        return MOR_FAIL(
            error, MOR_ERR_ARGUMENT,
            "%s is from a newer morula: its format is version %d, and this one reads up to %d",
            path, version, MOR_ARCHIVE_NEWEST);
    if (checksum == MOR_CHECKSUM_MISSING && version < 1)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "%s is not a morula checkpoint", path);
    if (checksum != MOR_CHECKSUM_WHOLE || version < 1)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "%s is damaged: its checksum does not match",
                        path);
    return MOR_OK;
}

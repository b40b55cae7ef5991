#include "core/base/array.h"

#include "core/base/scaling.h"

#include <string.h>

void mor_array_fetch(mor_array *array)
{
    if (atomic_load_explicit(&array->fetched, memory_order_acquire))
        return;
    MOR_CRITICAL(mor_array_fetch, {
        if (!atomic_load_explicit(&array->fetched, memory_order_relaxed)) {
            array->fetch(array->fetch_context, array->data);
            atomic_store_explicit(&array->fetched, true, memory_order_release);
        }
    });
}

mor_status mor_array_reserve(mor_array *array, size_t count, size_t size, bool sparse,
                             mor_error *error)
{
    assert(array->data == array->storage.data);
    MOR_TRY((sparse ? mor_buffer_reserve_sparse : mor_buffer_reserve)(&array->storage, count, size,
                                                                      error));
    array->data = array->storage.data;
    return MOR_OK;
}

void mor_array_swap(mor_array *array, mor_buffer *buffer)
{
    assert(array->data == array->storage.data);
    mor_array_write(array);
    mor_buffer_swap(&array->storage, buffer);
    array->data = array->storage.data;
}

void mor_array_point_at(mor_array *array, void *data)
{
    assert(!array->storage.data);
    array->fetch = NULL;
    array->data = data;
    mor_array_write(array);
}

mor_status mor_array_take_back(mor_array *array, size_t bytes, mor_error *error)
{
    const void *values = mor_array_read(array);
    array->fetch = NULL;
    if (values == array->storage.data)
        return MOR_OK;
    MOR_TRY(mor_buffer_reserve(&array->storage, bytes, 1, error));
    array->data = memcpy(array->storage.data, values, bytes);
    return mor_error_status(error);
}

void mor_array_free(mor_array *array)
{
    mor_buffer_free(&array->storage);
    array->data = NULL;
    array->fetch = NULL;
}

void mor_array_discard(mor_array *array)
{
    mor_array_overwrite(array);
    mor_buffer_discard(&array->storage);
}

void mor_array_changed_on_device(mor_array *array, mor_array_fetcher fetch, void *context)
{
    array->version++;
    array->fetch = fetch;
    array->fetch_context = context;
    atomic_store(&array->fetched, false);
}

#include "device/copies.h"

#include <stdlib.h>

/* A thread stages this many bytes of the host's values at a time. */
enum { GRAIN_BYTES = 1 << 17 };

mor_array_view mor_column_view(mor_population *population, mor_column column, bool narrows)
{
    assert(mor_population_is_spatial(population));
    mor_array_view view = {.count = mor_rows_seen(population),
                           .width = population->columns[column].width,
                           .narrows = narrows,
                           .epoch = population->rows.version};
    for (int plane = 0; plane < (column == MOR_X ? 3 : 1); plane++)
        view.planes[plane] = mor_column_array(population, column + plane);
    return view;
}

static size_t plane_count(const mor_array_view *view)
{
    size_t count = 0;
    while (count < MOR_COUNT_OF(view->planes) && view->planes[count])
        count++;
    return count;
}

static size_t plane_bytes(const mor_array_view *view)
{
    return view->count * (view->narrows ? sizeof(float) : view->width);
}

/* The version of a view is the sum of its epoch and its planes' versions, and is never 0. No term
 * ever falls, so the sum rises whenever one of them does. */
static uint64_t version_of(const mor_array_view *view)
{
    uint64_t version = 1 + view->epoch;
    for (size_t plane = 0; plane < plane_count(view); plane++)
        version += mor_array_version(view->planes[plane]);
    return version;
}

bool mor_device_copy_is_current(mor_device_copy *copy)
{
    return copy->version == version_of(&copy->view);
}

void mor_device_copy_agrees(mor_device_copy *copy)
{
    copy->version = version_of(&copy->view);
    copy->twin_is_equal = false;
}

void mor_device_copy_changed(mor_device_copy *copy, mor_array_fetcher fetch, void *context)
{
    for (size_t plane = 0; plane < plane_count(&copy->view); plane++)
        mor_array_changed_on_device(copy->view.planes[plane], fetch, context);
    mor_device_copy_agrees(copy);
}

/* Brings down the plane whose values lie at `values`. A behaviour may call for it while another
 * thread feeds the device, hence the lock. */
static void fetch_plane(void *context, void *values)
{
    mor_device_copy *copy = context;
    mor_device *device = copy->device;
    const mor_array_view *view = &copy->view;
    const size_t bytes = plane_bytes(view);
    size_t plane = 0;
    while (mor_array_peek(view->planes[plane]) != values) {
        plane++;
        assert(plane < plane_count(view));
    }
    char *twin = (char *)copy->memory.pinned.host + plane * bytes;
    mor_device_lock(device);
    mor_device_choose_queue(device, view->queue);
    mor_device_download(device, twin, &copy->memory.on, plane * bytes, bytes);
    mor_device_choose_queue(device, MOR_AGENT_QUEUE);
    if (mor_device_wait(device) == MOR_OK)
        memcpy((char *)values + view->first * view->width, twin, bytes);
    mor_device_unlock(device);
}

typedef struct staging {
    const mor_device_copy *copy;
    const char *from;
    char *to;
    atomic_bool differs;
} staging;

/* Rounds doubles to floats, and says whether that changed `to`. It compares bits, since NaNs and
 * the sign of zero must reach the device too. */
MOR_WIDE static bool narrow(uint32_t *restrict to, const double *restrict from, size_t count)
{
    uint32_t differences = 0;
    for (size_t i = 0; i < count; i++) {
        const float value = (float)from[i];
        uint32_t bits;
        memcpy(&bits, &value, sizeof bits);
        differences |= bits ^ to[i];
        to[i] = bits;
    }
    return differences != 0;
}

static void stage_span(void *context, size_t begin, size_t end, int thread)
{
    staging *job = context;
    const mor_array_view *view = &job->copy->view;
    const size_t offset = begin * view->width, bytes = (end - begin) * view->width;
    bool differs = !job->copy->twin_is_equal;
    if (view->narrows) {
        differs |= narrow((uint32_t *)(void *)job->to + begin,
                          (const double *)(const void *)job->from + begin, end - begin);
    } else if (differs || memcmp(job->to + offset, job->from + offset, bytes) != 0) {
        memcpy(job->to + offset, job->from + offset, bytes);
        differs = true;
    }
    if (differs)
        atomic_store_explicit(&job->differs, true, memory_order_relaxed);
}

/* Fills the twin with the host's values, and marks it for sending if they may differ from the
 * device's. */
static void stage(mor_device_copy *copy)
{
    const mor_array_view *view = &copy->view;
    bool is_in_twin = false;
    for (size_t plane = 0; view->count > 0 && plane < plane_count(view); plane++) {
        const char *values = mor_array_read(view->planes[plane]);
        staging job = {copy, values + view->first * view->width,
                       (char *)copy->memory.pinned.host + plane * plane_bytes(view), false};
        /* An array may keep its values in the twin itself, and then there is nothing to compare. */
        is_in_twin = job.from == job.to;
        if (!is_in_twin)
            mor_team_for(copy->team, view->count, GRAIN_BYTES / view->width, stage_span, &job);
        copy->is_staged |= is_in_twin || job.differs;
    }
    copy->version = version_of(view);
    copy->twin_is_equal = !is_in_twin;
}

/* An array may have several copies, such as one in double and one narrowed. Each copy is on two
 * lists: its first plane's and its device's. */
static mor_device_copy *find_or_add(mor_device *device, const mor_array_view *view)
{
    mor_device_copy **first = &view->planes[0]->copies;
    for (mor_device_copy *copy = *first; copy; copy = copy->next_of_array)
        if (copy->device == device && copy->view.narrows == view->narrows &&
            plane_count(&copy->view) == plane_count(view))
            return copy;
    mor_device_copy *copy = calloc(1, sizeof *copy);
    if (!copy)
        return NULL;
    *copy = (mor_device_copy){
        .device = device, .view = *view, .next_of_array = *first, .next_of_device = device->copies};
    return *first = device->copies = copy;
}

mor_status mor_device_borrow(mor_device *device, mor_team *team, mor_array_view view,
                             mor_access access, mor_device_copy **out)
{
    view.narrows &= device->precision == MOR_FLOAT;
    assert(!view.narrows || (view.width == sizeof(double) && access == MOR_TO_READ));
    mor_device_copy *copy = *out = find_or_add(device, &view);
    if (!copy)
        return MOR_FAIL(device->error, MOR_ERR_MEMORY, "not enough memory for a device's copy");
    assert(copy->view.width == view.width && copy->view.queue == view.queue);
    if (copy->view.first != view.first || copy->view.count != view.count) {
        /* The device may have newer values in the old shape, which are about to be dropped. */
        for (size_t plane = 0; access != MOR_TO_OVERWRITE && plane < plane_count(&view); plane++)
            mor_array_read(view.planes[plane]);
        copy->version = 0;
        copy->twin_is_equal = false;
    }
    copy->team = team;
    copy->view = view;
    MOR_TRY(mor_device_array_reserve(device, &copy->memory, plane_count(&view) * plane_bytes(&view),
                                     true));
    if (access == MOR_TO_OVERWRITE)
        copy->is_staged = false;
    else if (!mor_device_copy_is_current(copy))
        stage(copy);
    if (access != MOR_TO_READ)
        mor_device_copy_changed(copy, fetch_plane, copy);
    return mor_error_status(device->error);
}

mor_status mor_device_read_column(mor_device *device, mor_population *population, mor_column column,
                                  bool narrows, const mor_device_memory **out)
{
    mor_device_copy *copy;
    MOR_TRY(mor_device_borrow(device, &population->world->team,
                              mor_column_view(population, column, narrows), MOR_TO_READ, &copy));
    *out = &copy->memory.on;
    return MOR_OK;
}

void mor_device_copies_send(mor_device *device, mor_queue queue)
{
    for (mor_device_copy *copy = device->copies; copy; copy = copy->next_of_device)
        if (copy->is_staged && copy->view.queue == queue) {
            mor_device_array_upload(device, &copy->memory);
            copy->is_staged = false;
        }
}

static void release(mor_device_copy *copy)
{
    mor_device_copy **link = &copy->view.planes[0]->copies;
    while (*link != copy)
        link = &(*link)->next_of_array;
    *link = copy->next_of_array;
    for (size_t plane = 0; plane < plane_count(&copy->view); plane++)
        mor_array_forget_device(copy->view.planes[plane], copy);
    mor_device_arrays_release(copy->device, &copy->memory, 1);
    free(copy);
}

void mor_device_copies_release(mor_device *device, mor_queue queue)
{
    for (mor_device_copy **link = &device->copies; *link;) {
        mor_device_copy *copy = *link;
        if (copy->view.queue == queue) {
            *link = copy->next_of_device;
            release(copy);
        } else {
            link = &copy->next_of_device;
        }
    }
}

#include "device/mirrors.h"

enum { GRAIN = 16384 };

typedef struct mirror {
    mor_population *population;
    mor_column column;
    bool narrows, is_filled;
    uint64_t version; /* + 1 */
    size_t rows;
    mor_device_array array;
} mirror;

static mirror *mirror_at(const mor_mirrors *mirrors, size_t index)
{
    return ((mirror **)mirrors->all.items.data)[index];
}

static size_t width_of(const mirror *self)
{
    return self->narrows ? sizeof(float) : self->population->columns[self->column].width;
}

static int planes_of(const mirror *self)
{
    return self->column == MOR_X ? 3 : 1;
}

MOR_WIDE static void fill(void *context, size_t begin, size_t end, int thread)
{
    const mirror *self = context;
    const size_t width = width_of(self);
    for (int plane = 0; plane < planes_of(self); plane++) {
        const void *from = mor_column_read(self->population, self->column + plane);
        void *to = (char *)self->array.pinned.host + (size_t)plane * self->rows * width;
        if (self->narrows)
            for (size_t row = begin; row < end; row++)
                ((float *)to)[row] = (float)((const double *)from)[row];
        else
            memcpy((char *)to + begin * width, (const char *)from + begin * width,
                   (end - begin) * width);
    }
}

mor_status mor_mirror_of(mor_mirrors *mirrors, mor_population *population, mor_column column,
                         bool narrows, const mor_device_memory **out)
{
    mor_world *world = population->world;
    narrows &= mirrors->device->precision == MOR_FLOAT;
    mirror *self = NULL;
    for (size_t i = 0; i < mirrors->all.count && !self; i++) {
        mirror *other = mirror_at(mirrors, i);
        if (other->population == population && other->column == column && other->narrows == narrows)
            self = other;
    }
    if (!self && !(self = mor_world_new(world, &mirrors->all, sizeof *self)))
        return MOR_ERR_MEMORY;
    *out = &self->array.on;
    const uint64_t version = 1 + (column == MOR_X ? mor_positions_version(population)
                                                  : mor_column_version(population, column));
    if (self->version == version && self->rows == mor_rows_seen(population))
        return MOR_OK;
    *self = (mirror){population, column, narrows, .rows = mor_rows_seen(population),
                     .array = self->array};
    MOR_TRY(mor_device_array_reserve(mirrors->device, &self->array,
                                     (size_t)planes_of(self) * self->rows * width_of(self), true));
    mor_team_for(&world->team, self->rows, GRAIN, fill, self);
    self->version = version;
    self->is_filled = true;
    return MOR_OK;
}

void mor_mirrors_send(mor_mirrors *mirrors)
{
    for (size_t i = 0; i < mirrors->all.count; i++) {
        mirror *self = mirror_at(mirrors, i);
        if (self->is_filled)
            mor_device_array_upload(mirrors->device, &self->array);
        self->is_filled = false;
    }
}

void mor_mirrors_free(mor_mirrors *mirrors)
{
    for (size_t i = 0; i < mirrors->all.count; i++)
        mor_device_arrays_release(mirrors->device, &mirror_at(mirrors, i)->array, 1);
    mor_buffer_free(&mirrors->all.items);
    mirrors->all.count = 0;
}

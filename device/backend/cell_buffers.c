#include "device/backend/cell_buffers.h"

#include "device/store/store.h"

/* Gives the column that a buffer holds, or 0 if it will not be read. */
static mor_column column_in(int buffer, const mor_cell_layout *layout,
                            const mor_mechanics *mechanics, const mor_population *cells)
{
    const mor_column columns[MOR_TABLE_BUFFER] = {
        [MOR_POSITION_BUFFER] = MOR_X,
        [MOR_DIAMETER_BUFFER] = MOR_DIAMETER,
        [MOR_TYPE_BUFFER] = layout->classes || layout->has_fixed ? MOR_TYPE : 0,
        [MOR_DEAD_BUFFER] = layout->has_dead ? cells->dead : 0,
        [MOR_ADHESION_BUFFER] = layout->classes ? mechanics->factors.adhesion : 0,
        [MOR_REPULSION_BUFFER] = layout->classes ? mechanics->factors.repulsion : 0,
        [MOR_FIXED_BUFFER] = layout->has_fixed_column ? cells->fixed : 0};
    return columns[buffer];
}

static void put_byte(mor_cell_buffers *self, size_t place, uint8_t value)
{
    uint8_t *bytes = self->table.pinned.host;
    self->has_table = self->has_table && bytes[place] == value;
    bytes[place] = value;
}

/* The table seldom changes, and is sent only when it does. */
static mor_status send_table(mor_cell_buffers *self, mor_device *device,
                             const mor_force_factors *factors, const mor_population *cells)
{
    const size_t classes = self->layout.classes, types = self->layout.types;
    const size_t first = classes * classes * sizeof(double), bytes = first + 2 * types;
    self->has_table &= bytes == self->table.bytes;
    MOR_TRY(mor_device_array_reserve(device, &self->table, bytes, true));
    if (first &&
        !(self->has_table && memcmp(self->table.pinned.host, factors->affinities, first) == 0)) {
        memcpy(self->table.pinned.host, factors->affinities, first);
        self->has_table = false;
    }
    for (size_t type = 0; type < types; type++) {
        put_byte(self, first + type, (uint8_t)mor_class_of(factors, (int32_t)type));
        put_byte(self, first + types + type, mor_type_at(cells, (int32_t)type)->fixed);
    }
    if (!self->has_table)
        mor_device_array_upload(device, &self->table);
    self->has_table = mor_error_status(device->error) == MOR_OK;
    return mor_error_status(device->error);
}

void mor_cell_buffers_locate(mor_cell_buffers *self, const mor_mechanics *mechanics,
                             const mor_population *cells)
{
    const mor_store *store = cells->store;
    self->layout.pitch = store->shape.capacity;
    for (int i = 0; i < MOR_TABLE_BUFFER; i++) {
        self->of[i] = &store->planes;
        self->layout.starts[i] =
            (uint64_t)column_in(i, &self->layout, mechanics, cells) * store->shape.capacity;
    }
}

mor_status mor_cell_buffers_borrow(mor_cell_buffers *self, mor_device *device,
                                   const mor_mechanics *mechanics, mor_population *cells,
                                   unsigned reads)
{
    MOR_TRY(mor_device_check_count(device, cells->count));
    const bool has_fixed = reads & MOR_READS_FIXED && cells->has_fixed;
    self->layout = (mor_cell_layout){
        .rules = mor_rules_in_force(mechanics, mor_largest(cells)),
        .pitch = mor_rows_seen(cells),
        .count = (uint32_t)cells->count,
        .dimensions = (uint32_t)cells->world->space.dimensions,
        .types = (uint32_t)cells->types.count,
        .classes = reads & MOR_READS_FACTORS ? (uint32_t)mechanics->factors.classes : 0,
        .has_dead = reads & MOR_READS_DEAD && cells->dead,
        .has_fixed = has_fixed,
        .has_fixed_column = has_fixed && cells->fixed,
        .is_single = device->precision == MOR_FLOAT};
    MOR_TRY(send_table(self, device, &mechanics->factors, cells));
    /* A kernel needs some buffer for each argument, even for one that it will not read. */
    for (int i = 0; i < MOR_CELL_BUFFER_COUNT; i++)
        self->of[i] = &self->table.on;
    if (cells->store) {
        mor_cell_buffers_locate(self, mechanics, cells);
        return MOR_OK;
    }
    for (int i = 0; i < MOR_TABLE_BUFFER; i++) {
        const mor_column column = column_in(i, &self->layout, mechanics, cells);
        if (column)
            MOR_TRY(mor_device_read_column(device, cells, column, false, &self->of[i]));
    }
    return MOR_OK;
}

mor_grid_columns mor_cell_buffers_columns(const mor_cell_buffers *self)
{
    return (mor_grid_columns){self->of[MOR_POSITION_BUFFER], self->of[MOR_DIAMETER_BUFFER],
                              self->layout.starts[MOR_POSITION_BUFFER], self->layout.pitch,
                              self->layout.starts[MOR_DIAMETER_BUFFER]};
}

void mor_cell_buffers_release(mor_cell_buffers *self, mor_device *device)
{
    mor_device_arrays_release(device, &self->table, 1);
    self->has_table = false;
}

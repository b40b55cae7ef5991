#include "features/physicell/resident/tables.h"

#include "kernels_common/physicell/device/tables.h"

static_assert(sizeof(mor_column) == sizeof(int32_t), "columns are copied as they are");

/* Fills the pinned twin from its start, and notes whether that has changed any byte of it. */
typedef struct writer {
    char *next;
    bool has_changed;
} writer;

static void put(writer *out, const void *from, size_t bytes)
{
    if (out->has_changed || memcmp(out->next, from, bytes) != 0) {
        memcpy(out->next, from, bytes);
        out->has_changed = true;
    }
    out->next += bytes;
}

/* The table is cleared first, since its padding is compared too. */
static void describe_project(const mor_pc_cells *all, mor_pc_project_table *table)
{
    const mor_pc_project *project = all->project;
    memset(table, 0, sizeof *table);
    memcpy(table->domain.min, project->domain.min, sizeof table->domain.min);
    memcpy(table->domain.max, project->domain.max, sizeof table->domain.max);
    table->dimensions = project->dimensions;
    table->has_wall = project->has_wall;
    table->has_springs = project->has_springs;
    table->first = all->first;
    table->stores = all->stores;
    table->target = all->target;
    table->eaten_fate = MOR_FATE_EATEN;
    table->fused_fate = MOR_FATE_FUSED;
    table->substrates = (uint32_t)mor_pc_count(project, PC_OF_SUBSTRATE);
    table->types = (uint32_t)mor_pc_count(project, PC_OF_TYPE);
    table->variables = (uint32_t)mor_pc_count(project, PC_OF_VARIABLE);
    for (size_t i = 0; i <= PC_BEHAVIOURS; i++)
        table->first_channel[i] = (uint32_t)project->first_channel[i];

    const size_t channels = project->first_channel[PC_BEHAVIOURS];
    table->values_at = (uint32_t)(sizeof *table + table->types * sizeof(mor_pc_type_table));
    table->channels_at = table->values_at + (uint32_t)(table->types * channels * sizeof(double));
    table->contacts_at = table->channels_at + (uint32_t)(channels * sizeof(mor_column));
}

static void put_type(writer *out, const mor_pc_definition *type, size_t variables)
{
    mor_pc_type_table table = {.taxis_direction = type->taxis_direction,
                               .taxis = (int32_t)type->taxis,
                               .taxis_substrate = type->taxis_substrate,
                               .motile = type->motile,
                               .flat = type->flat};
    for (size_t i = 0; i < variables; i++)
        table.conserved[i] = type->conserved[i];
    put(out, &table, sizeof table);
}

mor_status mor_pc_tables_send(mor_pc_tables *tables, const mor_pc_cells *all)
{
    const mor_pc_definition *types = all->project->definitions;
    mor_pc_project_table head;
    describe_project(all, &head);
    const size_t channels = head.first_channel[PC_BEHAVIOURS];
    const size_t contact_bytes = (PC_CONTACT_TYPE + (size_t)head.types) * sizeof(mor_column);

    writer out = {.has_changed = !tables->memory.pinned.handle};
    tables->store = all->population->store;
    MOR_TRY(mor_device_array_reserve(tables->store->device, &tables->memory,
                                     head.contacts_at + contact_bytes, true));
    out.next = tables->memory.pinned.host;
    put(&out, &head, sizeof head);
    for (size_t type = 0; type < head.types; type++)
        put_type(&out, &types[type], head.variables);
    for (size_t type = 0; type < head.types; type++)
        put(&out, types[type].values, channels * sizeof(double));
    put(&out, all->channels, channels * sizeof(mor_column));
    put(&out, all->contacts, contact_bytes);

    if (out.has_changed)
        mor_device_array_upload(tables->store->device, &tables->memory);
    tables->sendings += out.has_changed;
    return MOR_OK;
}

void mor_pc_tables_release(mor_pc_tables *tables)
{
    if (tables->store)
        mor_device_arrays_release(tables->store->device, &tables->memory, 1);
}

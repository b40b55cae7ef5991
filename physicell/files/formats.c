#include "physicell/files/formats.h"

#include "features/physicell/output/labels.h"
#include "host/files/folder.h"
#include "host/formats/text/table.h"
#include "host/sim/decoding.h"

mor_status mor_program_write_file(mor_sim *sim, const char *folder, const char *name,
                                  mor_status (*write)(void *context, FILE *file), void *context)
{
    mor_folder place;
    MOR_TRY(mor_folder_make(&place, folder, &sim->world.error));
    return mor_folder_write(&place, name, write, context);
}

size_t mor_program_list_labels(size_t substrates, size_t types, mor_pc_label *list)
{
    static_assert((int)MOR_PROGRAM_LABEL_ROOM >= (int)PC_MOST_LABELS, "the list has room");
    return mor_pc_standard_labels(substrates, types, list);
}

static mor_status read_rows(mor_table *table, mor_buffer *values,
                            void (*take)(void *context, const mor_program_row *row), void *context)
{
    for (bool is_first = true; mor_table_next(table); is_first = false) {
        const bool is_header = is_first && !mor_table_is_number(table, 0);
        table->settled = true;
        MOR_TRY(mor_buffer_reserve(values, table->count, sizeof(double), table->text.error));
        for (size_t i = 0; !is_header && i < table->count; i++) {
            char column[32];
            snprintf(column, sizeof column, "%zu", i + 1);
            MOR_TRY(mor_table_number(table, i, column, (double *)values->data + i));
        }
        take(context, &(mor_program_row){table->fields, is_header ? NULL : values->data,
                                         table->count, table->text.line});
    }
    return mor_error_status(table->text.error);
}

mor_status mor_program_read_table(mor_sim *sim, const char *path,
                                  void (*take)(void *context, const mor_program_row *row),
                                  void *context)
{
    mor_table table;
    mor_buffer values = {0};
    mor_status status = mor_table_open_as(&table, path, mor_input_decoding(sim), &sim->world.error);
    if (status == MOR_OK)
        status = read_rows(&table, &values, take, context);
    mor_table_close(&table);
    mor_buffer_free(&values);
    return status;
}

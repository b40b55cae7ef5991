#include "features/physicell/project/cell_table.h"

#include "core/base/numbers.h"

#include <morula/agents.h>

enum { MOST_TITLE_ROWS = 100 };

int mor_pc_heading_place(const char *heading)
{
    const int found = mor_word_index("x|y|z|type|cell type|cell_type|celltype|type name", heading,
                                     strlen(heading));
    return MOR_MIN(found, PC_TABLE_TYPE);
}

/* PhysiCell goes by position, so the fourth column is the type whatever its heading. */
static bool take_header(mor_pc_cell_table *cells)
{
    const mor_table *table = &cells->table;
    size_t *places = cells->places;
    for (size_t k = 0; k < PC_TABLE_PLACES; k++)
        places[k] = MOR_NONE;
    for (size_t i = table->count; i-- > 0;)
        if (mor_pc_heading_place(table->fields[i]) >= 0)
            places[mor_pc_heading_place(table->fields[i])] = i;
    if (places[PC_TABLE_TYPE] == MOR_NONE && places[2] == 2 && table->count > PC_TABLE_TYPE)
        places[PC_TABLE_TYPE] = PC_TABLE_TYPE;
    return places[0] != MOR_NONE && places[1] != MOR_NONE && places[PC_TABLE_TYPE] != MOR_NONE;
}

static mor_status keep_header(mor_pc_cell_table *cells)
{
    mor_table *table = &cells->table;
    mor_error *error = table->text.error;
    const size_t count = table->count, width = table->width;
    mor_words headings = {0};
    for (size_t i = 0; i < count; i++)
        mor_words_add(&headings, i == cells->places[PC_TABLE_TYPE] ? "type" : table->fields[i],
                      error);
    for (size_t k = 0; k < PC_TABLE_PLACES; k++)
        mor_words_add(&cells->written,
                      cells->places[k] < count ? table->fields[cells->places[k]] : "", error);
    table->settled = true;
    cells->has_row = mor_table_next(table);
    const bool named = cells->has_row && mor_table_has_row_name(table, count, width);
    for (size_t k = 0; named && k < PC_TABLE_PLACES; k++)
        cells->places[k] += cells->places[k] != MOR_NONE;
    if (named)
        mor_words_add(&cells->headings, "", error);
    mor_buffer_append(&cells->headings.text, &cells->headings.bytes, headings.text.data,
                      headings.bytes, 1, error);
    mor_buffer_free(&headings.text);
    return mor_error_status(error);
}

mor_status mor_pc_cell_table_open(mor_pc_cell_table *cells, const char *path, mor_decoding decoding,
                                  mor_error *error)
{
    mor_table *table = &cells->table;
    *cells = (mor_pc_cell_table){0};
    MOR_TRY(mor_table_open_as(table, path, decoding, error));
    table->comment = "//";
    int rows = 0;
    for (; rows < MOST_TITLE_ROWS && mor_table_next(table); rows++) {
        if (take_header(cells))
            return keep_header(cells);
        if (mor_table_count_numbers(table) < 3)
            continue;
        if (table->count != PC_TABLE_PLACES || mor_table_count_numbers(table) != PC_TABLE_PLACES)
            break;
        for (size_t k = 0; k < PC_TABLE_PLACES; k++)
            cells->places[k] = k;
        cells->has_row = table->settled = true;
        return MOR_OK;
    }
    MOR_TRY(mor_error_status(error));
    return rows == 0 && table->count == 0
               ? MOR_OK
               : mor_text_fail(
                     &table->text,
                     "expected a header x,y,z,type, or else rows of x, y, z and a type's ID");
}

void mor_pc_cell_table_close(mor_pc_cell_table *cells)
{
    mor_table_close(&cells->table);
    mor_buffer_free(&cells->headings.text);
    mor_buffer_free(&cells->written.text);
}

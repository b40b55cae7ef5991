#include "host/io/input/substrate.h"

#include "core/agents/population.h"
#include "host/formats/text/dialects.h"
#include "host/formats/text/table.h"
#include "host/sim/decoding.h"

enum { VALUE = 3, MOST_TITLE_ROWS = 100 };

typedef struct reader {
    mor_field *field;
    const char *heading; /* the heading of the field's column */
    mor_table table;
    size_t fields[VALUE + 1]; /* the columns of x, y, z and the value, or MOR_NONE */
    size_t width;
    double scales[3];
    mor_buffer seen; /* a bit for each voxel */
} reader;

/* Returns whether the row is the header. */
static bool take_header(reader *in)
{
    mor_table *table = &in->table;
    const size_t skip = table->separator == ' ' && strcmp(table->fields[0], "#") == 0;
    in->width = table->count - skip;
    for (int k = 0; k <= VALUE; k++)
        in->fields[k] = MOR_NONE;
    for (size_t i = skip; i < table->count; i++) {
        const mor_heading heading = mor_heading_parse(table->fields[i]);
        const int axis = mor_word_index("x|y|z", heading.name, strlen(heading.name));
        const bool is_axis = axis >= 0;
        if (!is_axis && !mor_same_name(heading.name, in->heading) &&
            !mor_same_name(table->fields[i], in->heading))
            continue;
        const int k = is_axis ? axis : VALUE;
        if (in->fields[k] != MOR_NONE)
            mor_text_fail(&table->text, "there are two columns '%.80s'", table->fields[i]);
        in->fields[k] = i - skip;
        if (is_axis && (in->scales[k] = mor_heading_scale(&heading, 1)) <= 0)
            mor_text_fail(&table->text, "column '%.80s' is not in um, nm, mm, cm or m",
                          table->fields[i]);
    }
    return in->fields[0] != MOR_NONE && in->fields[1] != MOR_NONE;
}

/* Leaves the table at its first row of voxels, if there is one. */
static mor_status find_rows(reader *in, bool *has_rows)
{
    mor_table *table = &in->table;
    const char *name = in->heading;
    for (int row = 0; row < MOST_TITLE_ROWS && mor_table_next(table); row++) {
        if (take_header(in)) {
            if (in->fields[VALUE] == MOR_NONE)
                return mor_text_fail(&table->text, "the header has no column '%s'", name);
            const size_t header_width = table->width;
            table->settled = true;
            *has_rows = mor_table_next(table);
            const bool named = *has_rows && mor_table_has_row_name(table, in->width, header_width);
            for (int k = 0; k <= VALUE; k++)
                in->fields[k] += named && in->fields[k] != MOR_NONE;
            in->width += named;
            return mor_error_status(table->text.error);
        }
        if (table->count == VALUE + 1 && mor_table_count_numbers(table) == table->count) {
            for (size_t k = 0; k <= VALUE; k++)
                in->fields[k] = k;
            *has_rows = table->settled = true;
            return MOR_OK;
        }
        if (mor_table_count_numbers(table) == table->count)
            break;
    }
    if (table->text.line == 0)
        return MOR_FAIL(table->text.error, MOR_ERR_ARGUMENT, "%s is empty", table->text.path);
    return mor_text_fail(&table->text,
                         "expected a header x,y,z,%s, or else four numbers in each row", name);
}

static mor_status read_row(reader *in)
{
    mor_table *table = &in->table;
    mor_field *field = in->field;
    const mor_space *space = &field->world->space;
    if (table->count != in->width)
        return mor_text_fail(&table->text, "the row has %zu fields, not %zu", table->count,
                             in->width);
    double values[VALUE + 1] = {0};
    for (int k = 0; k <= VALUE; k++) {
        const char *name = k < VALUE ? mor_meaning_name((mor_meaning)k) : in->heading;
        if (in->fields[k] != MOR_NONE)
            MOR_TRY(mor_table_number(table, in->fields[k], name, &values[k]));
        values[k] *= k < VALUE ? in->scales[k] : 1;
        if (k < space->dimensions &&
            !(values[k] >= space->box.min[k] && values[k] <= space->box.max[k]))
            return mor_text_fail(&table->text, "%s = %g um lies outside space.min to space.max",
                                 name, values[k]);
    }
    const size_t voxel = mor_field_voxel_at(field, (mor_vec3){values[0], values[1], values[2]});
    if (mor_bit_is_set(in->seen.data, voxel))
        return mor_text_fail(
            &table->text,
            "(%g, %g, %g) lies in the voxel of an earlier row; is field.%s.spacing the table's?",
            values[0], values[1], values[2], field->def.name);
    mor_bit_set(in->seen.data, voxel);
    mor_field_put(field, voxel, values[VALUE]);
    return MOR_OK;
}

static mor_status read_table(reader *in, const char *path)
{
    mor_field *field = in->field;
    mor_error *error = &field->world->error;
    bool more = false;
    MOR_TRY(
        mor_table_open_as(&in->table, path, mor_input_decoding(mor_sim_of(field->world)), error));
    MOR_TRY(mor_buffer_reserve(&in->seen, field->grid.voxels / 64 + 1, sizeof(uint64_t), error));
    MOR_TRY(find_rows(in, &more));
    for (; more; more = mor_table_next(&in->table))
        if (!mor_table_is_comment(&in->table))
            MOR_TRY(read_row(in));
    MOR_TRY(mor_error_status(error));
    for (size_t voxel = 0; voxel < field->grid.voxels; voxel++)
        if (!mor_bit_is_set(in->seen.data, voxel)) {
            const mor_vec3 at =
                mor_cube_centre(&field->world->space, field->def.spacing, field->grid.size, voxel);
            return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                            "%s has no row for the voxel at (%g, %g, %g) of field '%s'", path, at.x,
                            at.y, at.z, field->def.name);
        }
    return mor_field_adopt(field, path);
}

mor_status mor_substrate_read(mor_field *field, const char *path, const char *heading)
{
    reader in = {.field = field, .heading = heading, .scales = {1, 1, 1}};
    const mor_status status = read_table(&in, path);
    mor_table_close(&in.table);
    mor_buffer_free(&in.seen);
    return status;
}

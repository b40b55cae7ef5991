#include "features/physicell/substrates/initial.h"

#include "features/physicell/project/matlab.h"
#include "host/formats/text/heading.h"
#include "host/formats/text/reading.h"
#include "host/formats/text/table.h"
#include "host/io/input/substrate.h"
#include "host/sim/decoding.h"
#include "host/sim/idle.h"
#include "host/sim/keys.h"
#include "host/sim/notices.h"

#include <errno.h>

static double nothing(mor_vec3 at, const void *context)
{
    return 0;
}

/* Marks the substrates that the header names. A file without a header must have them all. */
static mor_status read_header(const mor_pc_project *project, mor_table *table, bool *named)
{
    const mor_pc_names *names = &project->names[PC_OF_SUBSTRATE];
    mor_sim *sim = project->document.sim;
    bool found = false;
    MOR_TRY(mor_table_open_as(table, project->substrates_path, mor_input_decoding(sim),
                              &sim->world.error));
    while (!found && mor_table_next(table) && mor_table_count_numbers(table) < 3)
        for (size_t i = 0; i < table->count; i++)
            found |= mor_is_one_of("y", table->fields[i]);
    for (size_t k = 0; k < names->count; k++)
        named[k] = !found;
    if (!found && names->count > 1)
        return mor_text_fail(&table->text,
                             "expected a header of x, y, z and the substrates' names");
    for (size_t i = 0; found && i < table->count; i++) {
        bool known = !*table->fields[i] || mor_is_one_of("x|y|z", table->fields[i]);
        for (size_t k = 0; k < names->count; k++)
            if (mor_same_name(table->fields[i], names->at[k]))
                known = named[k] = true;
        if (!known)
            mor_notice_idle_column(sim, project->substrates_path, table->fields[i],
                                   "it names no substrate");
    }
    return mor_error_status(&sim->world.error);
}

static mor_status load_table(const mor_pc_cells *all)
{
    const mor_pc_project *project = all->project;
    bool named[MOR_MAX_FIELDS] = {0};
    mor_table table;
    const mor_status status = read_header(project, &table, named);
    mor_table_close(&table);
    MOR_TRY(status);
    for (size_t i = 0; i < mor_pc_count(project, PC_OF_SUBSTRATE); i++) {
        const char *name = project->names[PC_OF_SUBSTRATE].at[i];
        MOR_TRY(named[i] ? mor_substrate_read(all->fields[i], project->substrates_path, name)
                         : mor_field_fill(all->fields[i], nothing, NULL));
        if (!named[i] && project->substrates[i].initial != 0)
            mor_notice(project->document.sim,
                       "%s has no column '%s', so as in PhysiCell that starts at 0, not at %g",
                       project->substrates_path, name, project->substrates[i].initial);
    }
    return MOR_OK;
}

/* A matrix in a file of level 4, whose numbers lie column by column. */
typedef struct matrix {
    mor_matlab_header header;
    mor_buffer numbers;
    bool has_voxel_rows;
} matrix;

static double entry_of(const matrix *in, size_t voxel, size_t quantity)
{
    const size_t rows = in->header.rows;
    return mor_matlab_number(&in->header, in->numbers.data,
                             in->has_voxel_rows ? voxel + quantity * rows
                                                : quantity + voxel * rows);
}

/* PhysiCell reads a row for each voxel, with x, y, z and each substrate. It saves a column for
 * each, with the voxel's volume after z. Both are taken, and the first wins if the matrix is
 * square. */
static const char *read_matrix(const mor_pc_cells *all, FILE *file, matrix *in, uint64_t *seen)
{
    const size_t count = mor_pc_count(all->project, PC_OF_SUBSTRATE),
                 voxels = all->fields[0]->grid.voxels;
    if (!mor_matlab_read_header(file, &in->header))
        return "it is no MATLAB file of level 4 with a matrix of real numbers; save it with -v4";
    const size_t rows = in->header.rows, columns = in->header.columns,
                 size = mor_matlab_number_size(&in->header);
    in->has_voxel_rows = rows == voxels && columns == 3 + count;
    if (!in->has_voxel_rows && (columns != voxels || (rows != 3 + count && rows != 4 + count)))
        return mor_key_name(all->project->document.sim,
                            "its matrix is %zu by %zu, but must be %zu by %zu: a row for each "
                            "voxel, with x, y, z and each substrate",
                            rows, columns, voxels, 3 + count);
    if (mor_buffer_reserve(&in->numbers, rows * columns, size, &all->population->world->error))
        return "there is no memory for it";
    if (fread(in->numbers.data, size, rows * columns, file) != rows * columns)
        return "it is cut short";
    const size_t first = (in->has_voxel_rows ? columns : rows) - count;
    for (size_t k = 0; k < voxels; k++) {
        const mor_vec3 at = {entry_of(in, k, 0), entry_of(in, k, 1), entry_of(in, k, 2)};
        const size_t voxel = mor_field_voxel_at(all->fields[0], at);
        if (mor_bit_is_set(seen, voxel))
            return "two of its points lie in one voxel; is it of another domain?";
        mor_bit_set(seen, voxel);
        for (size_t i = 0; i < count; i++)
            mor_field_put(all->fields[i], voxel, entry_of(in, k, first + i));
    }
    return NULL;
}

static mor_status load_matrix(const mor_pc_cells *all)
{
    mor_error *error = &all->population->world->error;
    const char *path = all->project->substrates_path;
    mor_buffer seen = {0};
    MOR_TRY(
        mor_buffer_reserve(&seen, all->fields[0]->grid.voxels / 64 + 1, sizeof(uint64_t), error));
    mor_reading_note(path);
    FILE *file = fopen(path, "re");
    matrix in = {0};
    const char *fault = file ? read_matrix(all, file, &in, seen.data) : strerror(errno);
    if (file)
        fclose(file);
    mor_buffer_free(&in.numbers);
    mor_buffer_free(&seen);
    if (fault)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "cannot read '%s': %s", path, fault);
    for (size_t i = 0; i < mor_pc_count(all->project, PC_OF_SUBSTRATE); i++)
        MOR_TRY(mor_field_adopt(all->fields[i], path));
    return MOR_OK;
}

mor_status mor_pc_substrates_load(const mor_pc_cells *all)
{
    return !all->project->substrates_path        ? MOR_OK
           : all->project->substrates_are_matlab ? load_matrix(all)
                                                 : load_table(all);
}

/* Copies the state into the parts of a snapshot, so that the run can go on while they are written.
 */
#include "host/io/output/snapshots.h"

#include "core/agents/zorder.h"

enum { GRAIN = 16384 };

typedef struct copying {
    const mor_population *population;
    const uint64_t *rows; /* in order of id; NULL for patches */
    const mor_column_data *column;
    const void *values; /* of that column */
    const mor_field *field;
    size_t ends;  /* places of an agent */
    size_t first; /* voxel */
    void *to;
} copying;

static void copy_places(void *context, size_t begin, size_t end, int thread)
{
    const copying *job = context;
    for (size_t i = begin; i < end; i++)
        for (size_t k = 0; k < job->ends; k++)
            ((mor_vec3 *)job->to)[i * job->ends + k] = mor_vec3_at(
                job->population, k + 1 < job->ends ? job->population->segment_start : MOR_X,
                job->rows[i]);
}

static void copy_values(void *context, size_t begin, size_t end, int thread)
{
    const copying *job = context;
    const mor_column_data *column = job->column;
    for (size_t i = begin; i < end; i++) {
        const size_t row = job->rows ? job->rows[i] : i;
        if (column->width == 4)
            ((int32_t *)job->to)[i] = ((const int32_t *)job->values)[row];
        else if (column->extra == MOR_EXTRA_OVERRIDE &&
                 ((const double *)job->values)[row] == MOR_BLANK)
            ((double *)job->to)[i] = NAN;
        else
            memcpy((double *)job->to + i, (const double *)job->values + row, sizeof(double));
    }
}

static void copy_texts(mor_vtk_part *part, const copying *job)
{
    const mor_column_data *column = job->column;
    const uint64_t *offsets = job->values;
    size_t bytes = 0;
    for (size_t row = 0; row < part->count; row++)
        bytes += strlen(mor_words_at(&column->texts, offsets[row])) + 1;
    char *to = mor_vtk_add(
        part, (mor_vtk_array){.name = column->heading, .type = "String", .bytes = bytes});
    for (size_t i = 0; to && i < part->count; i++)
        to = stpcpy(to, mor_words_at(&column->texts, offsets[job->rows[i]])) + 1;
}

static void copy_columns(mor_vtk_part *part, copying job)
{
    static const char *const types[] = {
        [MOR_REAL] = "Float64", [MOR_INT] = "Int32", [MOR_U64] = "UInt64"};
    for (int i = 0; i < job.population->column_count; i++) {
        const mor_column_data *column = job.column = &job.population->columns[i];
        if (!column->width || column->def.hidden || (i >= MOR_X && i <= MOR_Z))
            continue;
        job.values = mor_column_read(job.population, i);
        /* As a signed number, a link to nobody is -1. */
        const mor_vtk_array array = {.name = column->heading,
                                     .type = column->holds_ids ? "Int64" : types[column->def.kind],
                                     .bytes = part->count * column->width};
        if (column->extra == MOR_EXTRA_TEXT && job.rows)
            copy_texts(part, &job);
        else if ((job.to = mor_vtk_add(part, array)))
            mor_team_for(&job.population->world->team, part->count, GRAIN, copy_values, &job);
    }
}

static void copy_type_names(mor_vtk_part *part, const mor_population *population)
{
    mor_vtk_array array = {.name = "type_names",
                           .type = "String",
                           .role = MOR_VTK_LABELS,
                           .count = population->types.count};
    for (int32_t type = 0; (size_t)type < array.count; type++)
        array.bytes += strlen(mor_type_name(population, type)) + 1;
    char *to = array.count ? mor_vtk_add(part, array) : NULL;
    for (int32_t type = 0; to && (size_t)type < array.count; type++)
        to = stpcpy(to, mor_type_name(population, type)) + 1;
}

static void copy_agents(mor_vtk_part *part, mor_sim *sim, mor_population *population)
{
    const bool lines = population->segment_start != 0;
    part->name = population == sim->cells ? "agents" : population->name;
    part->shape = lines ? MOR_VTK_LINES : MOR_VTK_POINTS;
    part->count = population->count;
    copying job = {
        .population = population, .rows = mor_rows_by_id(population), .ends = lines ? 2 : 1};
    job.to = mor_vtk_add(part, (mor_vtk_array){.name = "position",
                                               .type = "Float64",
                                               .role = MOR_VTK_PLACES,
                                               .bytes = part->count * job.ends * sizeof(mor_vec3)});
    if (job.rows && job.to) {
        mor_team_for(&sim->world.team, part->count, GRAIN, copy_places, &job);
        copy_columns(part, job);
        copy_type_names(part, population);
    }
    mor_zorder_release(population);
}

static void shape_image(mor_vtk_part *part, const mor_world *world, const size_t size[3],
                        double spacing)
{
    const mor_space *space = &world->space;
    const mor_range own = mor_own_items(world, mor_slabs_of(size, space->dimensions));
    part->shape = MOR_VTK_IMAGE;
    part->count = own.end - own.first;
    part->planes = mor_slab_of(world, size[space->dimensions - 1], mor_rank(world));
    part->spacing = spacing;
    for (int axis = 0; axis < 3; axis++) {
        part->size[axis] = axis < space->dimensions ? size[axis] : 0;
        part->origin[axis] = space->box.min[axis];
    }
}

static void copy_voxels(void *context, size_t begin, size_t end, int thread)
{
    const copying *job = context;
    double values[GRAIN];
    mor_field_read_held(job->field, job->first + begin, end - begin, values);
    for (size_t i = begin; i < end; i++)
        mor_real_store(job->to, job->field->step.precision, i, values[i - begin]);
}

static void copy_field(mor_vtk_part *part, const mor_field *field)
{
    const mor_precision precision = field->step.precision;
    shape_image(part, field->world, field->grid.size, field->def.spacing);
    copying job = {.field = field,
                   .first = mor_own_voxels(field->world, &field->grid).first,
                   .to = mor_vtk_add(
                       part, (mor_vtk_array){.name = field->def.name,
                                             .type = precision == MOR_FLOAT ? "Float32" : "Float64",
                                             .bytes = part->count * mor_real_size(precision)})};
    if (job.to)
        mor_team_for(&field->world->team, part->count, GRAIN, copy_voxels, &job);
}

size_t mor_snapshot_part_count(const mor_sim *sim)
{
    return sim->world.populations.count + mor_field_count(sim);
}

mor_status mor_snapshot_copy(mor_sim *sim, mor_vtk_part *parts)
{
    mor_world *world = &sim->world;
    for (size_t i = 0; i < mor_snapshot_part_count(sim); i++) {
        parts[i].arrays.count = parts[i].bytes = 0;
        parts[i].error = &world->error;
    }
    for (size_t i = 0; i < world->populations.count; i++) {
        mor_population *population = mor_world_population(world, i);
        if (mor_population_is_spatial(population)) {
            copy_agents(&parts[i], sim, population);
            continue;
        }
        parts[i].name = population->name;
        shape_image(&parts[i], world, population->grid->size, population->grid->spacing);
        copy_columns(&parts[i], (copying){.population = population});
    }
    for (size_t i = 0; i < mor_field_count(sim); i++) {
        mor_vtk_part *part = &parts[world->populations.count + i];
        /* A field may share its name with a lattice, and a name has no dot. */
        part->name = part->name
                         ? part->name
                         : mor_key_name(sim, "field.%s", mor_field_name(mor_field_get(sim, i)));
        copy_field(part, mor_field_get(sim, i));
    }
    return mor_error_status(&world->error);
}

#include "features/physicell/output/multicellds.h"

#include "core/base/format.h"
#include "features/physicell/cells/intracellular.h"
#include "features/physicell/intracellular/physiboss.h"
#include "features/physicell/output/labels.h"
#include "features/physicell/project/matlab.h"
#include "features/physicell/substrates/sweeps.h"
#include "host/formats/text/number.h"
#include "host/io/output/rows_write.h"

typedef struct saving {
    const mor_pc_motion *motion;
    const mor_pc_cells *all;
    const char *stem;
    size_t label_rows;
    int part;
} saving;

/* A piece of the matrix is put together at a time, from a run of each field's voxels. */
static void write_voxels(const mor_pc_cells *all, FILE *file, const char *name, size_t substrates)
{
    enum { PIECE = 8192 };
    const mor_field *first = all->fields[0];
    const size_t rows = 4 + substrates, voxels = first->grid.voxels;
    const double volume = mor_field_voxel_volume(first);
    mor_matlab_write_header(file, name, rows, voxels);
    for (size_t done = 0, count; done < voxels; done += count) {
        double piece[PIECE], values[PIECE / 4];
        count = MOR_MIN(voxels - done, PIECE / rows);
        for (size_t k = 0; k < count; k++) {
            const mor_vec3 at = mor_cube_centre(&first->world->space, first->def.spacing,
                                                first->grid.size, done + k);
            memcpy(piece + k * rows, (double[]){at.x, at.y, at.z, volume}, 4 * sizeof *piece);
        }
        for (size_t i = 0; i < substrates; i++) {
            mor_field_read_held(all->fields[i], done, count, values);
            for (size_t k = 0; k < count; k++)
                piece[k * rows + 4 + i] = values[k];
        }
        fwrite(piece, sizeof *piece, count * rows, file);
    }
}

mor_status mor_pc_mesh_write(void *cells, FILE *file)
{
    write_voxels(cells, file, "mesh", 0);
    return MOR_OK;
}

static mor_status format_cell(const void *context, size_t row, mor_list *out)
{
    const saving *job = context;
    const size_t bytes = job->label_rows * sizeof(double);
    char *column = mor_record_room(out, bytes, &job->all->population->world->error);
    if (!column)
        return MOR_ERR_MEMORY;
    mor_pc_labels_fill((mor_pc_cell){job->all, row}, column);
    out->count += bytes;
    return MOR_OK;
}

static mor_status add_id(const saving *job, mor_list *out, uint64_t id, const char *after)
{
    char *text =
        mor_record_room(out, (size_t)2 * MOR_NUMBER_SIZE, &job->all->population->world->error);
    if (!text)
        return MOR_ERR_MEMORY;
    out->count += (size_t)(stpcpy(text + mor_format_whole(text, id), after) - text);
    return MOR_OK;
}

static mor_status format_links(const void *context, size_t row, mor_list *out)
{
    const saving *job = context;
    const mor_pc_surroundings *near = &job->motion->near;
    const mor_pc_springs *springs = &job->motion->springs;
    const uint64_t *ids = mor_ids(job->all->population);
    MOR_TRY(add_id(job, out, ids[row], ": "));
    const size_t start = out->count;
    if (job->part == PC_SAVE_NEIGHBOURS)
        PC_FOR_NEIGHBOURS (other, &near->pairs, row)
            MOR_TRY(add_id(job, out, ids[other], ","));
    if (job->part == PC_SAVE_SPRINGS)
        for (mor_pc_run run = mor_pc_attachments_of(&springs->attachments, row);
             run.first != run.end; run.first++)
            MOR_TRY(add_id(job, out, run.first->ids.to, ","));
    out->count -= out->count > start;
    ((char *)out->items.data)[out->count++] = '\n';
    return MOR_OK;
}

static mor_status format_state(const void *context, size_t row, mor_list *out)
{
    const saving *job = context;
    double record[PC_NODES_END];
    const mor_pc_model *network = mor_pc_network_of((mor_pc_cell){job->all, row}, record);
    if (!network)
        return MOR_OK;
    MOR_TRY(add_id(job, out, mor_ids(job->all->population)[row], ","));
    const size_t length = mor_pc_state_name(network, record, NULL);
    char *text = mor_record_room(out, length + 1, &job->all->population->world->error);
    if (!text)
        return MOR_ERR_MEMORY;
    text[mor_pc_state_name(network, record, text)] = '\n';
    out->count += length + 1;
    return MOR_OK;
}

static void find_coordinates(const mor_pc_project *project, double *next, mor_pc_save_index *index)
{
    for (int axis = 0; axis < 3; axis++) {
        const double min = index->box[axis] = project->domain.min[axis];
        index->box[3 + axis] = project->domain.max[axis];
        index->voxels[axis] = project->voxels[axis];
        index->coordinates[axis] = next;
        for (size_t i = 0; i < project->voxels[axis]; i++)
            *next++ = axis < project->dimensions ? min + ((double)i + 0.5) * project->spacing : 0;
    }
}

static mor_status write_index(const saving *job, FILE *file)
{
    const mor_pc_project *project = job->all->project;
    const size_t *voxels = project->voxels;
    mor_pc_saved_substrate substrates[MOR_MAX_FIELDS];
    mor_pc_saved_type types[PC_MOST_TYPES];
    mor_pc_label labels[PC_MOST_LABELS];
    mor_pc_save_index index = {job->stem,
                               PC_MESH_FILE,
                               mor_round_to_decimal(mor_sim_time(project->document.sim)),
                               .substrates = substrates,
                               .types = types,
                               .labels = labels,
                               .substrate_count = mor_pc_count(project, PC_OF_SUBSTRATE),
                               .type_count = mor_pc_count(project, PC_OF_TYPE),
                               .label_count = mor_pc_labels_list(job->all, labels),
                               .has_states = mor_pc_any_network(project->models)};
    for (size_t i = 0; i < index.substrate_count; i++) {
        const mor_field_def *def = &job->all->fields[i]->def;
        substrates[i] =
            (mor_pc_saved_substrate){project->names[PC_OF_SUBSTRATE].at[i],
                                     project->substrates[i].unit, def->diffusion, def->decay};
    }
    for (size_t i = 0; i < index.type_count; i++)
        types[i] = (mor_pc_saved_type){project->names[PC_OF_TYPE].at[i], (int)i};
    mor_buffer coordinates = {0};
    MOR_TRY(mor_buffer_reserve(&coordinates, voxels[0] + voxels[1] + voxels[2], sizeof(double),
                               &job->all->population->world->error));
    find_coordinates(project, coordinates.data, &index);
    mor_pc_save_index_write(&index, file);
    mor_buffer_free(&coordinates);
    return MOR_OK;
}

static mor_status write_part(void *context, FILE *file)
{
    const saving *job = context;
    const mor_pc_project *project = job->all->project;
    mor_population *population = job->all->population;
    if (file && job->part == PC_SAVE_FIELDS)
        write_voxels(job->all, file, "multiscale_microenvironment",
                     mor_pc_count(project, PC_OF_SUBSTRATE));
    if (file && job->part == PC_SAVE_INDEX)
        MOR_TRY(write_index(job, file));
    if (file && job->part == PC_SAVE_CELLS)
        mor_matlab_write_header(file, "cells", job->label_rows, mor_population_count(population));
    if (job->part == PC_SAVE_CELLS)
        return mor_rows_write_whole(population, file, format_cell, job);
    if (file && job->part == PC_SAVE_STATES)
        fputs(PC_STATES_HEADING, file);
    if (job->part == PC_SAVE_STATES)
        return mor_rows_write(population, file, format_state, job);
    if (job->part == PC_SAVE_FIELDS || job->part == PC_SAVE_INDEX)
        return MOR_OK;
    return mor_rows_write(population, file, format_links, job);
}

static int part_after(const saving *job, int part)
{
    const bool skips = part + 1 == PC_SAVE_STATES && !mor_pc_any_network(job->all->project->models);
    return part + 1 + skips;
}

static mor_status write_next_part(void *context, FILE *file)
{
    saving *job = context;
    const mor_status status = write_part(job, file);
    job->part = part_after(job, job->part);
    return status;
}

mor_status mor_pc_save(mor_pc_motion *motion, mor_folder *folder, const char *stem)
{
    saving job = {motion, motion->near.all, stem, mor_pc_label_rows(motion->near.all),
                  PC_SAVE_FIELDS};
    const bool writes = mor_rank(motion->events.world) == 0;
    MOR_TRY(mor_pc_motion_prepare(motion));
    mor_pc_pairs_sum(&motion->near.pairs);
    for (size_t i = 0; i < mor_pc_count(job.all->project, PC_OF_SUBSTRATE); i++)
        MOR_TRY(mor_field_fetch_whole(job.all->fields[i], writes));
    static_assert((int)PC_SAVE_FILES <= (int)MOR_MOST_GROUPED, "a save is one group of files");
    char texts[PC_SAVE_FILES][NAME_MAX];
    const char *names[PC_SAVE_FILES];
    size_t count = 0;
    for (int part = 0; part < PC_SAVE_FILES; part = part_after(&job, part)) {
        mor_format(texts[part], NAME_MAX, "%s%s", stem, mor_pc_save_suffixes[part]);
        names[count++] = texts[part];
    }
    if (writes)
        return mor_folder_write_group(folder, names, count, write_next_part, &job);
    while (job.part < PC_SAVE_FILES)
        MOR_TRY(write_next_part(&job, NULL));
    return MOR_OK;
}

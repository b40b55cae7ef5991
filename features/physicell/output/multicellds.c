#include "features/physicell/output/multicellds.h"

#include "core/base/format.h"
#include "features/physicell/output/labels.h"
#include "features/physicell/project/matlab.h"
#include "features/physicell/substrates/splitting.h"
#include "host/formats/text/markup.h"
#include "host/formats/text/number.h"
#include "host/io/output/rows_write.h"

enum { FIELDS, CELLS, NEIGHBOURS, ATTACHED, SPRINGS, INDEX };

const char *const mor_pc_save_suffixes[PC_SAVE_FILES] = {
    "_microenvironment0.mat",           "_cells.mat",
    "_cell_neighbor_graph.txt",         "_attached_cells_graph.txt",
    "_spring_attached_cells_graph.txt", ".xml"};

typedef struct saving {
    const mor_pc_motion *motion;
    const mor_pc_cells *all;
    const char *stem;
    int part;
} saving;

static void write_voxels(const mor_pc_cells *all, FILE *file, const char *name, size_t substrates)
{
    const mor_field *first = all->fields[0];
    mor_matlab_write_header(file, name, 4 + substrates, first->grid.voxels);
    for (size_t voxel = 0; voxel < first->grid.voxels; voxel++) {
        const mor_vec3 at =
            mor_cube_centre(&first->world->space, first->def.spacing, first->grid.size, voxel);
        double column[4 + MOR_MAX_FIELDS];
        memcpy(column, (double[]){at.x, at.y, at.z, mor_field_voxel_volume(first)},
               4 * sizeof *column);
        for (size_t i = 0; i < substrates; i++)
            mor_field_read_held(all->fields[i], voxel, 1, &column[4 + i]);
        fwrite(column, sizeof *column, 4 + substrates, file);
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
    const size_t bytes = mor_pc_label_rows(job->all->project) * sizeof(double);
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
    if (job->part == NEIGHBOURS)
        MOR_FOR_LISTED (other, &near->list, row)
            if (mor_pc_are_neighbours(near, row, other))
                MOR_TRY(add_id(job, out, ids[other], ","));
    for (mor_pc_run run = mor_pc_springs_of(springs, row);
         job->part == SPRINGS && run.first < run.end; run.first++)
        MOR_TRY(
            add_id(job, out, ((const mor_pc_spring *)springs->list.items.data)[run.first].to, ","));
    out->count -= out->count > start;
    ((char *)out->items.data)[out->count++] = '\n';
    return MOR_OK;
}

static void write_number(FILE *file, const char *before, double value, const char *after)
{
    char text[MOR_NUMBER_SIZE];
    mor_format_real(text, value);
    fprintf(file, "%s%s%s", before, text, after);
}

static void write_mesh(const mor_pc_project *project, FILE *file)
{
    const mor_box *box = &project->domain;
    fputs("<mesh type=\"Cartesian\" uniform=\"true\" regular=\"true\" units=\"micron\">\n"
          "<bounding_box type=\"axis-aligned\" units=\"micron\">",
          file);
    for (int k = 0; k < 6; k++)
        write_number(file, k ? " " : "", (k < 3 ? box->min : box->max)[k % 3], "");
    fputs("</bounding_box>\n", file);
    for (int axis = 0; axis < 3; axis++) {
        fprintf(file, "<%c_coordinates delimiter=\" \">", "xyz"[axis]);
        for (size_t i = 0; i < project->voxels[axis]; i++)
            write_number(file, i ? " " : "",
                         axis < project->dimensions
                             ? box->min[axis] + ((double)i + 0.5) * project->spacing
                             : 0,
                         "");
        fprintf(file, "</%c_coordinates>\n", "xyz"[axis]);
    }
    fputs("<voxels type=\"matlab\"><filename>" PC_MESH_FILE "</filename></voxels>\n</mesh>\n",
          file);
}

static void write_variables(const mor_pc_cells *all, FILE *file)
{
    const mor_pc_project *project = all->project;
    fputs("<variables>\n", file);
    for (size_t i = 0; i < mor_pc_count(project, PC_OF_SUBSTRATE); i++) {
        fputs("<variable name=\"", file);
        mor_markup_write(file, project->names[PC_OF_SUBSTRATE].at[i]);
        fputs("\" units=\"", file);
        mor_markup_write(file, project->substrates[i].unit ? project->substrates[i].unit
                                                           : "dimensionless");
        fprintf(file, "\" ID=\"%zu\"><physical_parameter_set><conditions/>\n", i);
        write_number(file, "<diffusion_coefficient units=\"micron^2/min\">",
                     all->fields[i]->def.diffusion, "</diffusion_coefficient>\n");
        write_number(file, "<decay_rate units=\"1/min\">", all->fields[i]->def.decay,
                     "</decay_rate>\n</physical_parameter_set></variable>\n");
    }
    fputs("</variables>\n", file);
}

static void write_population(const saving *job, FILE *file)
{
    static const char *const graphs[] = {
        [NEIGHBOURS] = "neighbor_graph", "attached_cells_graph", "spring_attached_cells_graph"};
    const mor_pc_project *project = job->all->project;
    fputs(
        "<simplified_data type=\"matlab\" source=\"PhysiCell\" data_version=\"2\">\n<cell_types>\n",
        file);
    for (size_t i = 0; i < mor_pc_count(project, PC_OF_TYPE); i++) {
        fprintf(file, "<type ID=\"%zu\" type=\"%zu\">", i, i);
        mor_markup_write(file, project->names[PC_OF_TYPE].at[i]);
        fputs("</type>\n", file);
    }
    fputs("</cell_types>\n<labels>\n", file);
    mor_pc_labels_write(project, file);
    fprintf(file, "</labels>\n<filename>%s%s</filename>\n</simplified_data>\n", job->stem,
            mor_pc_save_suffixes[CELLS]);
    for (int part = NEIGHBOURS; part <= SPRINGS; part++)
        fprintf(file,
                "<%s type=\"text\" source=\"PhysiCell\" "
                "data_version=\"2\"><filename>%s%s</filename></%s>\n",
                graphs[part], job->stem, mor_pc_save_suffixes[part], graphs[part]);
}

/* Readers need a date and a run time. They are constants, so that the same run gives the same
 * bytes. */
static void write_index(const saving *job, FILE *file)
{
    const mor_pc_project *project = job->all->project;
    fputs("<?xml version=\"1.0\"?>\n<MultiCellDS version=\"2\" "
          "type=\"snapshot/simulation\">\n<metadata>\n"
          "<software><name>morula</name><version>" MOR_VERSION "</version></software>\n",
          file);
    write_number(file, "<current_time units=\"min\">",
                 mor_round_to_decimal(mor_sim_time(project->document.sim)), "</current_time>\n");
    fputs("<current_runtime "
          "units=\"sec\">0</current_runtime>\n<created>1970-01-01T00:00:00Z</created>\n"
          "<last_modified>1970-01-01T00:00:00Z</last_modified>\n</"
          "metadata>\n<microenvironment>\n<domain name=\"microenvironment\">\n",
          file);
    write_mesh(project, file);
    write_variables(job->all, file);
    fprintf(
        file,
        "<data type=\"matlab\"><filename>%s%s</filename></data>\n</domain>\n</microenvironment>\n"
        "<cellular_information><cell_populations><cell_population type=\"individual\"><custom>\n",
        job->stem, mor_pc_save_suffixes[FIELDS]);
    write_population(job, file);
    fputs("</custom></cell_population></cell_populations></cellular_information>\n</MultiCellDS>\n",
          file);
}

static mor_status write_part(void *context, FILE *file)
{
    const saving *job = context;
    const mor_pc_project *project = job->all->project;
    mor_population *population = job->all->population;
    if (file && job->part == FIELDS)
        write_voxels(job->all, file, "multiscale_microenvironment",
                     mor_pc_count(project, PC_OF_SUBSTRATE));
    if (file && job->part == INDEX)
        write_index(job, file);
    if (file && job->part == CELLS)
        mor_matlab_write_header(file, "cells", mor_pc_label_rows(project),
                                mor_population_count(population));
    return job->part == FIELDS || job->part == INDEX
               ? MOR_OK
               : mor_rows_write(population, file, job->part == CELLS ? format_cell : format_links,
                                job);
}

mor_status mor_pc_save(mor_pc_motion *motion, mor_folder *folder, const char *stem)
{
    saving job = {motion, motion->near.all, stem, FIELDS};
    const bool writes = mor_rank(motion->events.world) == 0;
    MOR_TRY(mor_pc_motion_prepare(motion));
    for (size_t i = 0; i < mor_pc_count(job.all->project, PC_OF_SUBSTRATE); i++)
        MOR_TRY(mor_field_fetch_whole(job.all->fields[i], writes));
    for (; job.part < PC_SAVE_FILES; job.part++) {
        char name[NAME_MAX];
        mor_format(name, sizeof name, "%s%s", stem, mor_pc_save_suffixes[job.part]);
        MOR_TRY(writes ? mor_folder_write(folder, name, write_part, &job) : write_part(&job, NULL));
    }
    return MOR_OK;
}

#include "features/physicell/output/pictures.h"

#include "core/base/format.h"
#include "features/physicell/substrates/sweeps.h"
#include "features/physicell/svg/svg.h"
#include "host/formats/text/markup.h"
#include "host/io/output/rows_write.h"

#define FONT "Arial"
#define INK "black"

typedef struct drawing {
    const mor_pc_cells *all;
    mor_svg_picture picture;
    mor_words types;               /* their names, as markup */
    size_t offsets[PC_MOST_TYPES]; /* of those */
} drawing;

static mor_status format_cell(const void *context, size_t row, mor_list *out)
{
    const drawing *job = context;
    const mor_pc_cell cell = {job->all, row};
    mor_population *population = job->all->population;
    const double *corner = job->all->project->domain.min;
    const mor_vec3 at = mor_pc_place(cell);
    const double radius = mor_svg_section(mor_diameters(population)[row] / 2, at.z);
    if (radius == 0)
        return MOR_OK;
    const char *type = mor_words_at(&job->types, job->offsets[mor_pc_type(cell)]);
    char *start =
        mor_record_room(out, strlen(type) + (size_t)4 * MOR_SVG_ROOM, &population->world->error);
    if (!start)
        return MOR_ERR_MEMORY;
    const char *colour = mor_svg_cell_colour(
        mor_pc_type(cell), mor_pc_course(cell)->phases[(int)mor_pc_get(cell, PC_PHASE)].code);
    const double x = at.x - corner[0], y = at.y - corner[1];
    const double nucleus = mor_svg_section(
        mor_diameter_of(population->world->maths, mor_pc_get(cell, PC_NUCLEUS)) / 2, at.z);
    char *end = start + mor_svg_format_cell(start, mor_ids(population)[row], type,
                                            mor_pc_life_of(cell) != PC_ALIVE);
    end += mor_svg_format_circle(end, x, y, radius, 0.5, INK, colour);
    if (nucleus > 0)
        end += mor_svg_format_circle(end, x, y, nucleus, 0.5, colour, colour);
    out->count += (size_t)(stpcpy(end, MOR_SVG_CELL_END) - start);
    return MOR_OK;
}

static mor_status write_picture(void *context, FILE *file)
{
    const drawing *job = context;
    if (file)
        mor_svg_picture_begin(file, &job->picture);
    MOR_TRY(mor_rows_write(job->all->population, file, format_cell, job));
    if (file)
        mor_svg_picture_end(file, &job->picture);
    return MOR_OK;
}

static void paint(const mor_svg_substrate *substrate, double value, char colour[MOR_SVG_WORD_SIZE])
{
    mor_svg_map_colour(substrate->context, value, substrate->least, substrate->most, colour);
}

/* Reads the plane of voxels at z = 0. */
static mor_status read_plane(const mor_pc_cells *all, mor_buffer *values, mor_svg_substrate *plane)
{
    const mor_pc_project *project = all->project;
    const mor_pc_pictures *asked = &project->pictures;
    const size_t count = project->voxels[0] * project->voxels[1];
    const size_t layer =
        mor_svg_layer_at(-project->domain.min[2], project->spacing, project->voxels[2]);
    MOR_TRY(mor_buffer_reserve(values, count, sizeof(double), &all->population->world->error));
    mor_field_read_held(all->fields[asked->substrate], layer * count, count, values->data);
    *plane = (mor_svg_substrate){.name = project->names[PC_OF_SUBSTRATE].at[asked->substrate],
                                 .values = values->data,
                                 .columns = project->voxels[0],
                                 .rows = project->voxels[1],
                                 .width = project->spacing,
                                 .height = project->spacing,
                                 .least = asked->least,
                                 .most = asked->most,
                                 .paint = paint,
                                 .context = asked->colour_map};
    if (!asked->has_limits)
        mor_svg_span_values(plane);
    return MOR_OK;
}

static mor_status escape_types(drawing *job)
{
    const mor_pc_names *names = &job->all->project->names[PC_OF_TYPE];
    for (size_t type = 0; type < names->count; type++) {
        char markup[MOR_MARKUP_GROWTH * MOR_MAX_TYPE_NAME];
        mor_markup_format(markup, names->at[type]);
        job->offsets[type] = job->types.bytes;
        MOR_TRY(mor_words_add(&job->types, markup, &job->all->population->world->error));
    }
    return MOR_OK;
}

mor_status mor_pc_picture_write(const mor_pc_cells *all, mor_folder *folder, const char *name)
{
    const mor_pc_project *project = all->project;
    const bool writes = mor_rank(all->population->world) == 0;
    const int substrate = project->pictures.substrate;
    if (substrate >= 0)
        MOR_TRY(mor_field_fetch_whole(all->fields[substrate], writes));
    char count[MOR_SVG_WORD_SIZE];
    mor_format(count, sizeof count, "%llu agents",
               (unsigned long long)mor_population_count(all->population));
    mor_svg_substrate plane = {0};
    mor_buffer values = {0};
    drawing job = {.all = all,
                   .picture = {.width = project->domain.max[0] - project->domain.min[0],
                               .height = project->domain.max[1] - project->domain.min[1],
                               .time = mor_sim_time(project->document.sim),
                               .count = count,
                               .font = FONT,
                               .ink = INK,
                               .unit = "&#956;m",
                               .substrate = substrate >= 0 ? &plane : NULL}};
    job.picture.bar_length = job.picture.width >= 500 ? 200 : 20;
    mor_status status = escape_types(&job);
    if (status == MOR_OK && writes && substrate >= 0)
        status = read_plane(all, &values, &plane);
    if (status == MOR_OK)
        status = writes ? mor_folder_write(folder, name, write_picture, &job)
                        : write_picture(&job, NULL);
    mor_buffer_free(&values);
    mor_buffer_free(&job.types.text);
    return status;
}

static mor_status write_legend(void *context, FILE *file)
{
    const mor_pc_names *types = context;
    mor_svg_legend_open(file, types->count);
    for (size_t type = 0; type < types->count; type++) {
        char circle[2 * MOR_SVG_ROOM];
        double centre[2];
        mor_svg_legend_centre(type, centre);
        const char *colour = mor_svg_cell_colour((int)type, 0);
        mor_svg_format_circle(circle, centre[0], centre[1], MOR_SVG_LEGEND_RADIUS, 1, INK, colour);
        fputs(circle, file);
        mor_svg_format_circle(circle, centre[0], centre[1], MOR_SVG_LEGEND_RADIUS / 2, 1, colour,
                              colour);
        fputs(circle, file);
        mor_svg_legend_label(file, type, types->at[type], FONT, INK);
    }
    fputs(MOR_SVG_END, file);
    return MOR_OK;
}

mor_status mor_pc_legend_write(const mor_pc_cells *all, mor_folder *folder, const char *name)
{
    if (mor_rank(all->population->world) != 0)
        return MOR_OK;
    return mor_folder_write(folder, name, write_legend, (void *)&all->project->names[PC_OF_TYPE]);
}

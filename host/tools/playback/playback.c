#include "host/tools/playback/playback.h"

#include "core/agents/additions.h"
#include "core/agents/rows.h"
#include "host/files/folder.h"
#include "host/formats/text/number.h"
#include "host/formats/text/terminal.h"
#include "host/formats/text/text.h"
#include "host/sim/notices.h"
#include "host/tools/playback/clones.h"
#include "host/view/film/still.h"
#include "host/view/picture/scene.h"

#include <stdlib.h>
#include <unistd.h>

/* A part of a snapshot is a population, or an image, each of whose arrays is kept as a field. */
typedef struct part {
    const char *name;
    mor_population *population;
    size_t first_field;
    size_t filled;               /* the number of voxels that the pieces have filled so far */
    bool holds[MOR_MAX_COLUMNS]; /* whether the snapshot that is loaded has given a column its
                                    values */
} part;

typedef mor_status (*piece_reader)(mor_playback *all, part *own);

/* Calls `read` with each piece of a part in `all->piece`, or with the first alone. */
static mor_status read_pieces(mor_playback *all, size_t snapshot, size_t index, piece_reader read,
                              bool only_first)
{
    const char *name = ((const char **)all->files.items.data)[snapshot * all->parts.count + index];
    part *own = (part *)all->parts.items.data + index;
    if (!mor_has_suffix(name, ".pvtp|.pvti")) {
        MOR_TRY(mor_vtk_load(&all->piece, all->folder, name));
        return read(all, own);
    }
    MOR_TRY(mor_vtk_load(&all->joint, all->folder, name));
    for (const mor_xml *tag = NULL; (tag = mor_vtk_find(&all->joint, "Piece", tag));) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, MOR_SNAPSHOT_FOLDER "/%s", mor_vtk_attribute(tag, "Source"));
        MOR_TRY(mor_vtk_load(&all->piece, all->folder, path));
        MOR_TRY(read(all, own));
        if (only_first)
            break;
    }
    return MOR_OK;
}

/* Returns the next array of values. The arrays of the geometry come after them all. */
static const mor_xml *next_array(const mor_playback *all, const mor_xml *last)
{
    const mor_xml *array = mor_vtk_find(&all->piece, "DataArray", last);
    const bool is_geometry = array && array->parent && strcmp(array->parent->tag, "Points") == 0;
    return is_geometry ? NULL : array;
}

static mor_status define_image(mor_playback *all, part *own)
{
    const double spacing =
        strtod(mor_vtk_attribute(mor_vtk_find(&all->piece, "ImageData", NULL), "Spacing"), NULL);
    own->first_field = mor_field_count(all->sim);
    for (const mor_xml *tag = NULL; (tag = next_array(all, tag));) {
        const char *text = mor_vtk_attribute(tag, "Name");
        const char *name = strncmp(own->name, "field.", 6) == 0
                               ? mor_key_name(all->sim, "%s", text)
                               : mor_key_name(all->sim, "%s.%s", own->name, text);
        mor_playback_add_layer(all->sim, name, spacing);
    }
    return MOR_OK;
}

static mor_status define_types(mor_playback *all, mor_population *population)
{
    const mor_xml *tag = mor_vtk_find(&all->piece, "Array", NULL);
    while (tag && strcmp(mor_vtk_attribute(tag, "Name"), "type_names") != 0)
        tag = mor_vtk_find(&all->piece, "Array", tag);
    mor_words names = {0};
    const mor_status status =
        tag ? mor_vtk_unpack(&all->piece, tag, &names.text, &names.bytes) : MOR_OK;
    for (size_t offset = 0; status == MOR_OK && offset < names.bytes;)
        mor_type_add(population, mor_words_next(&names, &offset));
    mor_buffer_free(&names.text);
    return status;
}

static mor_status define_part(mor_playback *all, part *own)
{
    if (mor_vtk_find(&all->piece, "ImageData", NULL))
        return define_image(all, own);
    if (!own->population)
        own->population = strcmp(own->name, "agents") == 0
                              ? all->sim->cells
                              : mor_population_add(all->sim, own->name);
    mor_population *population = own->population;
    if (!population)
        return mor_vtk_refuse(&all->piece);
    if (mor_vtk_find(&all->piece, "Lines", NULL) && !population->segment_start)
        mor_playback_add_segments(all->sim, population);
    for (const mor_xml *tag = NULL; (tag = next_array(all, tag));) {
        const char *name = mor_vtk_attribute(tag, "Name");
        if (strcmp(name, "dead") == 0 && strcmp(mor_vtk_attribute(tag, "type"), "Int32") == 0)
            mor_dead_column(population);
        else if (mor_column_find(population, name) >= 0 || mor_colour_column(population, name) >= 0)
            continue;
        else if (strcmp(name, "clone") == 0 && population == all->sim->cells && all->means_clones)
            mor_playback_add_clones(all->sim);
        else
            mor_column_add_extra(population, name, MOR_EXTRA_NUMBER);
    }
    return define_types(all, population);
}

/* A run may gain types, and so the last snapshot has them all. A population may gain and lose
 * columns, but the fields and the lattices stay the same. */
static mor_status define_parts(mor_playback *all)
{
    for (size_t i = 0; i < all->parts.count; i++) {
        MOR_TRY(read_pieces(all, all->times.count - 1, i, define_part, true));
        if (((const part *)all->parts.items.data)[i].population)
            MOR_TRY(read_pieces(all, 0, i, define_part, true));
    }
    return MOR_OK;
}

static void define(mor_sim *sim, void *state)
{
    mor_playback *all = state;
    if (define_parts(all) != MOR_OK)
        mor_sim_fail(sim, mor_error_status(&all->error), "%s", all->error.message);
    else if (all->lineage && mor_colour_column(sim->cells, "clone") < 0)
        mor_playback_add_clones(sim);
}

mor_model mor_playback_model(void)
{
    return (mor_model){.name = "playback", .state_size = sizeof(mor_playback), .define = define};
}

/* Leaves an array in `all->values` as doubles. It widens the items in place, from the last to the
 * first, so that none is overwritten before it is read. */
static mor_status read_numbers(mor_playback *all, const mor_xml *tag, size_t *count)
{
    const char *type = mor_vtk_attribute(tag, "type");
    const int kind = mor_word_index("Int32|Float32|Int64|UInt64|Float64", type, strlen(type));
    if (kind < 0)
        return mor_vtk_refuse(&all->piece);
    MOR_TRY(mor_vtk_unpack(&all->piece, tag, &all->values, count));
    const size_t width = kind < 2 ? 4 : 8;
    *count /= width;
    MOR_TRY(mor_buffer_reserve(&all->values, *count, sizeof(double), &all->error));
    for (size_t i = kind < 4 ? *count : 0; i-- > 0;) {
        union {
            int32_t small;
            float single;
            int64_t whole;
        } item = {.whole = 0};
        memcpy(&item, (const char *)all->values.data + i * width, width);
        ((double *)all->values.data)[i] = kind == 0   ? item.small
                                          : kind == 1 ? (double)item.single
                                                      : (double)item.whole;
    }
    return MOR_OK;
}

/* The ranks' pieces follow each other in the order of the voxels. */
static mor_status read_image(mor_playback *all, part *own)
{
    size_t index = own->first_field, count = 0;
    for (const mor_xml *tag = NULL; (tag = next_array(all, tag)); index++) {
        mor_field *field = mor_field_get(all->sim, index);
        MOR_TRY(read_numbers(all, tag, &count));
        if (!field || own->filled + count > field->grid.voxels)
            return mor_vtk_refuse(&all->piece);
        field->lowest = -INFINITY;
        for (size_t i = 0; i < count; i++)
            mor_field_put(field, own->filled + i, ((const double *)all->values.data)[i]);
    }
    own->filled += count;
    return MOR_OK;
}

static bool store_column(mor_population *population, mor_column column, size_t first,
                         const double *values)
{
    const mor_kind kind = population->columns[column].def.kind;
    void *to = mor_column_edit(population, column);
    for (size_t row = first; row < population->count; row++) {
        const double value = values[row - first];
        const double most = column == MOR_TYPE ? (double)population->types.count
                            : kind == MOR_INT  ? 0x1p31
                                               : 0x1p64;
        if ((kind != MOR_REAL || column == MOR_DIAMETER) && !(value >= 0 && value < most))
            return false;
        if (kind == MOR_REAL)
            ((double *)to)[row] = isfinite(value) ? value : MOR_BLANK;
        else if (kind == MOR_INT)
            ((int32_t *)to)[row] = (int32_t)value;
        else
            ((uint64_t *)to)[row] = (uint64_t)value;
    }
    return true;
}

static mor_status read_agents(mor_playback *all, part *own)
{
    mor_population *population = own->population;
    const mor_xml *points = mor_vtk_find(&all->piece, "Points", NULL);
    const size_t first = population->count, ends = population->segment_start ? 2 : 1;
    size_t count = 0;
    MOR_TRY(
        read_numbers(all, points ? mor_vtk_find(&all->piece, "DataArray", points) : NULL, &count));
    const size_t agents = count / 3 / ends;
    for (size_t i = 0; i < count; i++)
        if (!isfinite(((const double *)all->values.data)[i]))
            return mor_vtk_refuse(&all->piece);
    if (agents && mor_rows_add(population, 0, agents, 0) != MOR_OK)
        return mor_vtk_refuse(&all->piece);
    for (size_t i = 0; i < agents * ends; i++)
        mor_vec3_put(population, i % ends + 1 < ends ? population->segment_start : MOR_X,
                     first + i / ends, ((const mor_vec3 *)all->values.data)[i]);
    for (const mor_xml *tag = NULL; (tag = next_array(all, tag));) {
        const mor_column column = mor_colour_column(population, mor_vtk_attribute(tag, "Name"));
        MOR_TRY(read_numbers(all, tag, &count));
        if (column < 0) /* Neither the first snapshot nor the last has it. */
            continue;
        if (count != agents || !store_column(population, column, first, all->values.data))
            return mor_vtk_refuse(&all->piece);
        own->holds[column] = true;
    }
    return MOR_OK;
}

static void blank_absent_columns(const part *own)
{
    mor_population *population = own->population;
    for (int i = 0; i < population->column_count; i++) {
        if (own->holds[i])
            continue;
        if (i == mor_clone_column(population))
            mor_founders_put(&(mor_list){0}, population);
        for (size_t row = 0;
             population->columns[i].extra == MOR_EXTRA_NUMBER && row < population->count; row++)
            MOR_WRITE_AS(double, population, i)[row] = MOR_BLANK;
    }
}

static mor_status load(mor_playback *all, size_t snapshot)
{
    all->shown = MOR_NONE;
    for (size_t i = 0; i < all->parts.count; i++) {
        part *own = (part *)all->parts.items.data + i;
        own->filled = 0;
        memset(own->holds, 0, sizeof own->holds);
        if (own->population)
            mor_playback_clear(own->population);
        MOR_TRY(read_pieces(all, snapshot, i, own->population ? read_agents : read_image, false));
        if (own->population)
            blank_absent_columns(own);
    }
    all->sim->world.step = (uint64_t)fmin(
        mor_step_at(all->sim, ((const double *)all->times.items.data)[snapshot]), MOR_MAX_STEPS);
    all->shown = snapshot;
    return MOR_OK;
}

/* If a snapshot lacks the column that colours it, this finds its values, or says that there are
 * none. */
static mor_status complete_colour(mor_playback *all, part *own, const char *colour)
{
    mor_population *population = own->population;
    const mor_column column = population ? mor_colour_column(population, colour) : -1;
    if (column < 0 || own->holds[column])
        return MOR_OK;
    const bool is_clone = column == mor_clone_column(population);
    if (is_clone && all->lineage) {
        if (all->founders.count == 0)
            MOR_TRY(mor_founders_read(&all->founders, all->lineage, &all->error));
        mor_founders_put(&all->founders, population);
        own->holds[column] = true;
    } else if (is_clone || population->columns[column].extra == MOR_EXTRA_NUMBER) {
        mor_notice(all->sim, "some snapshots have no column '%s', so their cells are pale grey",
                   colour);
    }
    return MOR_OK;
}

mor_status mor_playback_show(mor_playback *all, size_t snapshot, const char *colour)
{
    mor_error_clear(&all->error);
    if (snapshot >= all->times.count)
        return MOR_FAIL(&all->error, MOR_ERR_ARGUMENT, "there are %zu snapshots, counted from 0",
                        all->times.count);
    if (snapshot != all->shown)
        MOR_TRY(load(all, snapshot));
    for (size_t i = 0; i < all->parts.count; i++)
        MOR_TRY(complete_colour(all, (part *)all->parts.items.data + i, colour));
    return MOR_OK;
}

mor_status mor_playback_require(mor_playback *all, size_t snapshot, const char *colour)
{
    if (mor_playback_show(all, snapshot, colour) == MOR_OK)
        return MOR_OK;
    return MOR_FAIL(&all->sim->world.error, mor_error_status(&all->error), "%s",
                    all->error.message);
}

static mor_status read_list(mor_playback *all)
{
    mor_sim *sim = all->sim;
    MOR_TRY(mor_vtk_load(&all->joint, all->folder, "run.pvd"));
    for (const mor_xml *tag = NULL; (tag = mor_vtk_find(&all->joint, "DataSet", tag));) {
        double time;
        if (!mor_parse_real(mor_vtk_attribute(tag, "timestep"), '.', &time))
            return mor_vtk_refuse(&all->joint);
        if (strcmp(mor_vtk_attribute(tag, "part"), "0") == 0)
            MOR_TRY(mor_list_append(&all->times, &time, 1, sizeof time, &all->error));
        const part own = {.name = mor_key_name(sim, "%s", mor_vtk_attribute(tag, "name"))};
        const char *file = mor_key_name(sim, "%s", mor_vtk_attribute(tag, "file"));
        if (!own.name || !file)
            return mor_vtk_refuse(&all->joint);
        if (all->times.count == 1)
            MOR_TRY(mor_list_append(&all->parts, &own, 1, sizeof own, &all->error));
        MOR_TRY(mor_list_append(&all->files, &file, 1, sizeof file, &all->error));
    }
    return all->times.count && all->files.count == all->times.count * all->parts.count
               ? MOR_OK
               : mor_vtk_refuse(&all->joint);
}

/* The record lists the types in the order of their colours, and the labels of columns. An older
 * run's does not. */
static void name_colours(mor_sim *sim, const json_t *record)
{
    mor_population *cells = sim->cells;
    const json_t *listed = json_array_get(json_object_get(record, "populations"), 0);
    const json_t *types = json_object_get(listed, "types"),
                 *labels = json_object_get(listed, "labels");
    for (int i = 0; i < cells->column_count; i++)
        mor_playback_label(sim, &cells->columns[i],
                           json_object_get(labels, cells->columns[i].heading));
    for (size_t i = 0; i < json_array_size(types); i++) {
        const char *name = json_string_value(json_array_get(types, i));
        const int32_t type = name ? mor_type_find(cells, name) : -1;
        if (type >= 0)
            mor_type_at(cells, type)->rank = (int32_t)i;
    }
}

static mor_status start(mor_playback *all, const json_t *record)
{
    mor_sim *sim = all->sim;
    const char *folder = all->folder, *model = json_string_value(json_object_get(record, "model"));
    if (!model)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "'%s' holds no run: it has no run.json that can be read", folder);
    MOR_TRY(mor_playback_take_keys(sim, record, false));
    const char *list = mor_key_name(sim, "%s/run.pvd", folder);
    if (list && access(list, F_OK) != 0)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "'%s' holds no snapshots; a run writes them with --snapshot-every", folder);
    if (read_list(all) != MOR_OK)
        return MOR_FAIL(&sim->world.error, mor_error_status(&all->error), "%s", all->error.message);
    const char *lineage = mor_key_name(sim, "%s/lineage.csv", folder);
    all->means_clones = mor_means_clones(record);
    /* An older run's record does not say what the name means, and so its snapshots decide. */
    if (lineage && access(lineage, F_OK) == 0 &&
        (all->means_clones || !json_object_get(record, "populations")))
        all->lineage = lineage;
    MOR_TRY(mor_sim_start(sim));
    sim->model.name = mor_key_name(sim, "%s", model);
    name_colours(sim, record);
    return mor_playback_take_keys(sim, record, true);
}

static void print_notice(const char *text, void *context)
{
    mor_print_line(stderr, "note: %s", text);
}

mor_status mor_playback_open(mor_playback *all, mor_sim *sim, const char *folder)
{
    *all = (mor_playback){.sim = sim, .folder = folder, .shown = MOR_NONE};
    sim->why_only_watched = "it is played back from snapshots";
    all->joint.error = all->piece.error = &all->error;
    const char *path = mor_key_name(sim, "%s/run.json", folder);
    json_t *record = path ? json_load_file(path, 0, NULL) : NULL;
    const mor_status status = start(all, record);
    json_decref(record);
    /* The notices of the start were about a model that never runs. */
    mor_sim_on_notice(sim, print_notice, NULL);
    return status;
}

void mor_playback_free(mor_playback *all)
{
    mor_buffer *buffers[] = {&all->times.items, &all->files.items, &all->parts.items,
                             &all->founders.items, &all->values};
    for (size_t i = 0; i < MOR_COUNT_OF(buffers); i++)
        mor_buffer_free(buffers[i]);
    mor_vtk_free(&all->joint);
    mor_vtk_free(&all->piece);
}

#include "host/io/input/cells/agents_columns.h"

#include "host/formats/text/csv_text.h"
#include "host/formats/text/hints.h"
#include "host/sim/file_hooks.h"
#include "host/sim/idle.h"

#include <stdio.h>
#include <strings.h>

enum { AS_WRITTEN, IN_ANY_CASE, WITHOUT_UNIT, LIKENESSES };

static bool is_named(const mor_header *in, size_t field, const char *name, int likeness)
{
    const char *text = mor_unguard(in->table->fields[field]);
    return (*mor_heading_at(in, field)->name || !in->has_objects) &&
           (likeness == AS_WRITTEN    ? strcmp(text, name) == 0
            : likeness == IN_ANY_CASE ? mor_same_name(text, name)
                                      : mor_same_name(mor_heading_at(in, field)->name, name));
}

static mor_status refuse_twins(const mor_header *in, size_t first, size_t second)
{
    char *const *fields = in->table->fields;
    return mor_text_fail(&in->table->text, "columns '%s' and '%s' give the same thing; %s",
                         fields[first], fields[second],
                         in->has_objects && !*in->sim->input.object
                             ? "set input.object to one of the names above them"
                         : strcmp(fields[first], fields[second]) == 0
                             ? "remove one"
                             : "remove one, or give its whole heading in an input.column key");
}

size_t mor_field_named(const mor_header *header, const char *name)
{
    size_t found = MOR_NONE;
    for (int likeness = 0; likeness < LIKENESSES && found == MOR_NONE; likeness++)
        for (size_t field = 0; field < header->table->count; field++) {
            if (!is_named(header, field, name, likeness))
                continue;
            if (found != MOR_NONE)
                refuse_twins(header, found, field);
            found = found == MOR_NONE ? field : found;
        }
    return found;
}

mor_status mor_refuse_missing(const mor_header *header, const char *name, const char *what)
{
    mor_hint hint = {.typed = name};
    for (size_t field = 0; field < header->table->count; field++)
        mor_hint_offer(&hint, header->table->fields[field]);
    return mor_text_fail(&header->table->text, "there is no column '%.80s' for %s%s", name, what,
                         hint.text);
}

static bool has_heading(const mor_header *in, const char *name)
{
    for (size_t field = 0; field < in->table->count; field++)
        if (strcmp(mor_heading_at(in, field)->name, name) == 0)
            return true;
    return false;
}

static bool has_axis(const mor_header *in, const mor_family_of_axes *axes, int axis)
{
    return has_heading(in, axes->names[axis]) &&
           (!axes->far_names[axis] || has_heading(in, axes->far_names[axis]));
}

bool mor_names_positions(const mor_header *header)
{
    for (const mor_family_of_axes *axes = mor_axes_families; axes->names[0]; axes++)
        if (has_axis(header, axes, 0) && has_axis(header, axes, 1))
            return true;
    const char *const *given = header->sim->input.columns;
    for (int axis = 0; axis < 2; axis++)
        for (size_t field = 0; *given[axis] && field < header->table->count; field++)
            if (is_named(header, field, given[axis], IN_ANY_CASE) ||
                is_named(header, field, given[axis], WITHOUT_UNIT))
                return true;
    return false;
}

static mor_status assign_by_keys(mor_header *in)
{
    for (mor_meaning meaning = 0; meaning < MOR_KEYED_MEANINGS; meaning++) {
        const char *given = in->sim->input.columns[meaning];
        const size_t field = *given ? mor_field_named(in, given) : MOR_NONE;
        char key[32];
        snprintf(key, sizeof key, "input.column.%s", mor_meaning_name(meaning));
        if (field != MOR_NONE)
            in->layout->from.meanings[meaning] = mor_source_at(in, field);
        if (field != MOR_NONE || !*given || (meaning > MOR_MEANS_Y && !strcasecmp(given, "none")))
            continue;
        if (!in->layout->later)
            return mor_refuse_missing(in, given, key);
        char subject[MOR_MESSAGE_SIZE];
        snprintf(subject, sizeof subject, "%.1000s: %s", in->table->text.path, key);
        mor_notice_idle(in->sim, subject, "this table has no column '%.80s'", given);
        in->sim->input.columns[meaning] = "";
    }
    return mor_error_status(&in->sim->world.error);
}

/* Equations often have variables such as Z or Volume. A heading is still the cell's place or size,
 * unless it is spelt as the column is and, for a place, another heading has that. */
static bool is_place_or_size(const mor_header *in, size_t field, const char *column)
{
    const char *name = mor_heading_at(in, field)->name;
    size_t namesakes = 0;
    for (size_t other = 0; other < in->table->count; other++)
        namesakes += strcmp(mor_heading_at(in, other)->name, name) == 0;
    if (strcmp(column, in->table->fields[field]) != 0)
        return mor_is_one_of("x|y|z|volume|diameter", name) && strcmp(column, name) != 0;
    return mor_is_one_of("x|y|z", name) && namesakes == 1;
}

/* The column `dead` is left to its meaning, which knows words and durations too. */
static mor_column model_column(mor_population *cells, const char *text, const mor_heading *heading)
{
    for (int i = MOR_DIAMETER + 1; i < cells->column_count; i++) {
        const mor_column_def *def = &cells->columns[i].def;
        if (cells->columns[i].holds_ids || def->hidden)
            continue; /* links would not lead to the cells' new ids */
        const bool same_unit =
            !heading->unit[0] || strcmp(mor_heading_parse(def->unit).name, heading->unit) == 0;
        if (strcmp(def->name, text) == 0 ||
            (strcasecmp(def->name, heading->name) == 0 && same_unit))
            return i == cells->dead ? -1 : i;
    }
    return -1;
}

static void claim_column(const mor_header *in, const char *name)
{
    if (!mor_may_add_columns(in->layout))
        return;
    MOR_FOR_FILE_HOOKS (feature, &in->sim->world, claim_column)
        feature.hooks->files->claim_column(feature.state, name);
}

static mor_status assign_own(mor_header *in)
{
    for (size_t field = 0; field < in->table->count; field++) {
        const char *text = in->table->fields[field];
        if (!*mor_heading_at(in, field)->name || mor_field_is_read(in->layout, field))
            continue;
        claim_column(in, mor_heading_at(in, field)->name);
        const mor_column own = model_column(in->sim->cells, text, mor_heading_at(in, field));
        if (own >= 0 && is_place_or_size(in, field, in->sim->cells->columns[own].def.name))
            continue;
        if (own >= 0 && in->layout->from.columns[own].present)
            return refuse_twins(in, in->layout->from.columns[own].field, field);
        if (own >= 0)
            in->layout->from.columns[own] = mor_source_at(in, field);
    }
    return MOR_OK;
}

/* R heads the names of rows X when it reads a table, and X.1 the next time. */
static bool may_be_row_names(const mor_header *in, size_t field)
{
    bool leading = strcmp(in->table->fields[field], "X") == 0;
    for (size_t before = 0; before < field; before++)
        leading &= !*in->table->fields[before] || strncmp(in->table->fields[before], "X.", 2) == 0;
    return leading;
}

/* Of twins, one that states a physical unit is better, and the names of rows are worse. */
static int merit_of(const mor_header *in, size_t field)
{
    const mor_heading *heading = mor_heading_at(in, field);
    return (*heading->unit && mor_heading_scale(heading, 0) > 0) - may_be_row_names(in, field);
}

static mor_status take_heading(const mor_header *in, const char *name, mor_source *source)
{
    size_t best = MOR_NONE, rival = MOR_NONE;
    for (size_t field = 0; field < in->table->count; field++) {
        if (strcmp(mor_heading_at(in, field)->name, name) != 0 ||
            mor_field_is_read(in->layout, field))
            continue;
        const int gain = best == MOR_NONE ? 1 : merit_of(in, field) - merit_of(in, best);
        rival = gain > 0 ? MOR_NONE : gain == 0 ? field : rival;
        best = gain > 0 ? field : best;
    }
    if (rival != MOR_NONE)
        return refuse_twins(in, best, rival);
    if (best != MOR_NONE)
        *source = mor_source_at(in, best);
    return MOR_OK;
}

/* R's X does not make a family with a y in lower case, while another family is whole. */
static int fit_of(const mor_header *in, const mor_family_of_axes *axes)
{
    int fit = 0;
    bool complete = true;
    for (int axis = 0; axis < 2; axis++) {
        const mor_source *keyed = &in->layout->from.meanings[axis];
        fit += 4 * (keyed->present &&
                    strcmp(mor_heading_at(in, keyed->field)->name, axes->names[axis]) == 0);
        fit += has_axis(in, axes, axis);
        complete &= keyed->present || has_axis(in, axes, axis);
    }
    size_t indices = 0, others = 0;
    for (size_t field = 0; axes == mor_axes_families && field < in->table->count; field++) {
        indices += may_be_row_names(in, field);
        others +=
            strcmp(in->table->fields[field], "Y") == 0 ||
            (!may_be_row_names(in, field) && strcmp(mor_heading_at(in, field)->name, "x") == 0);
    }
    return complete ? 2 * fit - (indices && !others) : 0;
}

static void recognise_maker(const mor_header *in)
{
    mor_layout *layout = in->layout;
    layout->dialect = layout->axes ? layout->axes->usual : MOR_PLAIN;
    int best = -1;
    for (mor_dialect dialect = MOR_PLAIN + 1; layout->axes && dialect < MOR_DIALECTS; dialect++) {
        const mor_maker *maker = &mor_makers[dialect];
        if (!mor_is_one_of(maker->x_names, layout->axes->names[0]) ||
            (dialect == MOR_IMAGEJ && strcmp(layout->from.meanings[MOR_MEANS_X].heading, "X") != 0))
            continue;
        int evidence = 0;
        for (size_t field = 0; field < in->table->count; field++)
            evidence +=
                mor_is_evidence(dialect, in->table->fields[field], mor_heading_at(in, field));
        if (evidence >= maker->needed && evidence > best) {
            best = evidence;
            layout->dialect = dialect;
            layout->recognised = true;
        }
    }
}

/* A key that names one side of HALO's box stands for the box. */
static mor_status assign_axis(const mor_header *in, int axis)
{
    const mor_family_of_axes *axes = in->layout->axes;
    mor_source *source = &in->layout->from.meanings[axis];
    const bool keyed = *in->sim->input.columns[axis];
    if (!keyed && axes && has_axis(in, axes, axis))
        MOR_TRY(take_heading(in, axes->names[axis], source));
    if (!keyed && !source->present && axis == MOR_MEANS_Z)
        MOR_TRY(take_heading(in, "z", source));
    if (!source->present && axis != MOR_MEANS_Z)
        return mor_refuse_missing(in, mor_meaning_name((mor_meaning)axis),
                                  axis ? "input.column.y" : "input.column.x");
    if (source->present && axes && axes->far_names[axis] &&
        strcmp(mor_heading_at(in, source->field)->name, axes->names[axis]) == 0)
        MOR_TRY(take_heading(in, axes->far_names[axis], &in->layout->from.far_sides[axis]));
    return MOR_OK;
}

static mor_status assign_positions(const mor_header *in)
{
    mor_layout *layout = in->layout;
    int best = 0;
    for (const mor_family_of_axes *axes = mor_axes_families; axes->names[0]; axes++) {
        const int fit = fit_of(in, axes);
        layout->axes = fit > best ? axes : layout->axes;
        best = fit > best ? fit : best;
    }
    for (int axis = 0; axis < 3; axis++)
        MOR_TRY(assign_axis(in, axis));
    layout->x_may_be_index = !*in->sim->input.columns[MOR_MEANS_X] &&
                             may_be_row_names(in, layout->from.meanings[MOR_MEANS_X].field) &&
                             strcmp(layout->from.meanings[MOR_MEANS_Y].heading, "Y") != 0;
    return MOR_OK;
}

static mor_status assign_known(const mor_header *in)
{
    mor_layout *layout = in->layout;
    for (const mor_known_name *known = mor_known_names; known->name; known++) {
        mor_source *source = &layout->from.meanings[known->meaning], other = {0};
        if ((known->dialect != MOR_PLAIN && known->dialect != layout->dialect) ||
            *in->sim->input.columns[known->meaning])
            continue;
        /* Two plain names for the type leave no way to tell which is meant. */
        const bool has_rival =
            source->present && known->meaning == MOR_MEANS_TYPE && layout->dialect == MOR_PLAIN;
        if (!source->present || has_rival)
            MOR_TRY(take_heading(in, known->name, has_rival ? &other : source));
        if (other.present)
            return refuse_twins(in, source->field, other.field);
    }
    if (layout->from.meanings[MOR_MEANS_PHASE].present)
        claim_column(in, "necrotic");
    return MOR_OK;
}

/* One that a key names wins. */
static void choose_size(const mor_header *in)
{
    mor_layout *layout = in->layout;
    layout->size = MOR_MEANS_DIAMETER;
    for (int keyed = 0; keyed < 2; keyed++)
        for (mor_meaning size = MOR_MEANS_AREA; size >= MOR_MEANS_DIAMETER; size--)
            if (layout->from.meanings[size].present && (!keyed || *in->sim->input.columns[size]))
                layout->size = size;
    for (mor_meaning size = MOR_MEANS_DIAMETER; size <= MOR_MEANS_AREA; size++)
        layout->from.meanings[size].present &= size == layout->size;
}

mor_status mor_headings_assign(mor_header *header)
{
    MOR_TRY(assign_by_keys(header));
    MOR_TRY(assign_own(header));
    MOR_TRY(assign_positions(header));
    recognise_maker(header);
    MOR_TRY(assign_known(header));
    choose_size(header);
    return mor_error_status(&header->sim->world.error);
}

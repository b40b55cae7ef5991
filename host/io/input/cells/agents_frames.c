#include "host/io/input/cells/agents_frames.h"

#include "core/base/numbers.h"
#include "host/formats/text/number.h"
#include "host/io/input/cells/agents_columns.h"
#include "host/sim/notices.h"

#include <stdio.h>

/* Only the first ids are kept, which bounds the memory. Later ones are still compared with them. */
enum { MOST_KEPT_IDS = 1 << 20 };

static mor_frame_column *watch(mor_frames *frames, const mor_header *in, size_t field)
{
    mor_source *sources = in->layout->from.frames;
    for (size_t i = 0; i < frames->count; i++)
        if (sources[i].field == field)
            return &frames->columns[i];
    if (frames->count == MOR_MOST_FRAME_COLUMNS)
        return NULL;
    sources[frames->count] = mor_source_at(in, field);
    return &frames->columns[frames->count++];
}

/* Returns the field that a text of the form COLUMN=... names, or MOR_NONE. */
static size_t field_before_equals(const mor_header *in, const char *text)
{
    char name[MOR_LONGEST_TEXT + 1];
    const size_t length = strcspn(text, "=");
    snprintf(name, sizeof name, "%.*s", (int)length, text);
    return text[length] && *mor_trim(name) ? mor_field_named(in, mor_trim(name)) : MOR_NONE;
}

/* A comma ends a value only where another COLUMN= follows. */
static mor_status choose_by_columns(mor_frames *frames, const mor_header *in, char *text)
{
    while (text) {
        mor_frame_column *column = watch(frames, in, field_before_equals(in, text));
        if (!column)
            return mor_text_fail(&in->table->text, "input.frame may name %d columns",
                                 MOR_MOST_FRAME_COLUMNS);
        char *value = strchr(text, '=') + 1;
        text = strchr(value, ',');
        while (text && field_before_equals(in, text + 1) == MOR_NONE)
            text = strchr(text + 1, ',');
        if (text)
            *text++ = '\0';
        column->wanted = mor_trim(value);
    }
    return MOR_OK;
}

static void watch_guesses(mor_frames *frames, const mor_header *in, int *best_rank, size_t *best)
{
    const bool keyed = in->layout->from.meanings[MOR_MEANS_FRAME].present;
    const bool tiles_overlap = in->layout->axes && in->layout->axes->is_local;
    for (size_t field = 0; field < in->table->count; field++) {
        const mor_heading *heading = mor_heading_at(in, field);
        const int rank = tiles_overlap && mor_is_tile(heading) ? 1 : mor_frame_rank(heading);
        mor_frame_column *column =
            rank && !mor_field_is_read(in->layout, field) ? watch(frames, in, field) : NULL;
        if (column && !column->wanted)
            column->only_warns = keyed;
        if (column && rank > *best_rank) {
            *best_rank = rank;
            *best = (size_t)(column - frames->columns);
        }
    }
}

/* Two sister cells may share a track's id within one frame, so that id is used only if no column
 * tells the frame. */
static void find_ids(mor_frames *frames, const mor_header *in)
{
    mor_sources *from = &in->layout->from;
    for (size_t field = 0; field < in->table->count; field++) {
        const int rank = mor_id_rank(mor_heading_at(in, field));
        if (mor_is_tile(mor_heading_at(in, field)))
            from->tile = mor_source_at(in, field);
        if (rank > frames->id_rank && !(rank == MOR_TRACK_RANK && frames->count) &&
            !mor_field_is_read(in->layout, field)) {
            frames->id_rank = rank;
            from->id = mor_source_at(in, field);
        }
    }
}

mor_status mor_frames_find(mor_frames *frames, const mor_header *header)
{
    mor_sim *sim = header->sim;
    const mor_source *keyed = &header->layout->from.meanings[MOR_MEANS_FRAME];
    const bool guesses = keyed->present || !*sim->input.columns[MOR_MEANS_FRAME];
    char *chosen = (char *)mor_key_name(sim, "%s", sim->input.frame);
    if (!chosen)
        return MOR_ERR_MEMORY;
    const bool by_columns = field_before_equals(header, chosen) != MOR_NONE;
    int rank = keyed->present ? INT_MAX : 0;
    size_t best = 0;
    if (keyed->present)
        watch(frames, header, keyed->field);
    if (by_columns)
        MOR_TRY(choose_by_columns(frames, header, chosen));
    if (guesses)
        watch_guesses(frames, header, &rank, &best);
    if (!*sim->input.columns[MOR_MEANS_FRAME])
        find_ids(frames, header);
    if (frames->count == 0 && header->layout->later) {
        sim->input.frame = "";
        return mor_error_status(&sim->world.error);
    }
    if (*chosen && frames->count == 0)
        mor_key_reject(sim, "input.frame",
                       "%s has no column of frames; name one with input.column.frame",
                       header->table->text.path);
    double number;
    if (*chosen && !by_columns &&
        (keyed->present || (rank > 1 && mor_parse_real(chosen, '.', &number))))
        frames->columns[best].wanted = chosen;
    else if (*chosen && !by_columns)
        frames->wanted_anywhere = chosen;
    return mor_error_status(&sim->world.error);
}

static bool same_frame(const char *a, const char *b)
{
    double first, second;
    return strcmp(a, b) == 0 ||
           (mor_parse_real(a, strchr(a, ',') ? ',' : '.', &first) &&
            mor_parse_real(b, strchr(b, ',') ? ',' : '.', &second) && first == second);
}

static bool is_wanted(const mor_frames *frames, const mor_layout *layout, const mor_table *table)
{
    bool all = true, any = !frames->wanted_anywhere;
    for (size_t i = 0; i < frames->count; i++) {
        const char *value = mor_table_field(table, layout->from.frames[i].field);
        all &= !frames->columns[i].wanted || same_frame(value, frames->columns[i].wanted);
        any = any || same_frame(value, frames->wanted_anywhere);
    }
    return all && any;
}

/* Returns a value for `input.frame` that keeps the choices made so far, and adds one. */
static const char *choice_with(const mor_frames *frames, mor_sim *sim, const mor_layout *layout,
                               size_t added)
{
    const char *choice = "";
    for (size_t i = 0; choice && i < frames->count; i++) {
        const mor_frame_column *column = &frames->columns[i];
        if (i == added || column->wanted ||
            (frames->wanted_anywhere && same_frame(column->first, frames->wanted_anywhere)))
            choice = mor_key_name(sim, "%s%s%s=%s", choice, *choice ? ", " : "",
                                  layout->from.frames[i].heading, column->first);
    }
    return choice ? choice : "";
}

static mor_status check_constant(mor_frames *frames, mor_sim *sim, const mor_layout *layout,
                                 mor_table *table)
{
    for (size_t i = 0; i < frames->count; i++) {
        const mor_source *source = &layout->from.frames[i];
        mor_frame_column *column = &frames->columns[i];
        const char *value = mor_table_field(table, source->field);
        if (!column->first && !(column->first = mor_key_name(sim, "%s", value)))
            return MOR_ERR_MEMORY;
        if (same_frame(value, column->first))
            continue;
        if (column->only_warns)
            mor_notice(sim, "%s: column '%s' holds several values, whose cells all load together",
                       table->text.path, source->heading);
        else
            return mor_text_fail(
                &table->text,
                "column '%s' holds several frames, such as '%.80s' and '%.80s'; set "
                "input.frame to one, as in '%.600s', or input.column.frame to none",
                source->heading, column->first, value, choice_with(frames, sim, layout, i));
    }
    return MOR_OK;
}

/* A column of labels may hold ids or kinds of cell. It is taken for ids only while its values come
 * in rising runs of two or more. */
static void follow_label(mor_frames *frames, const char *text)
{
    double label = 0;
    const bool is_number = mor_parse_real(text, '.', &label);
    const bool rises = frames->run == 0 || label > frames->last_label;
    frames->labels_are_kinds |= !is_number || (!rises && frames->run < 2);
    frames->run = rises ? frames->run + 1 : 1;
    frames->last_label = label;
}

/* Ids may start again in each tile, and for each type. */
static mor_status check_id(mor_frames *frames, const mor_layout *layout, mor_table *table)
{
    const mor_source *parts[] = {&layout->from.id, &layout->from.tile,
                                 &layout->from.meanings[MOR_MEANS_TYPE]};
    const char *id = mor_table_field(table, parts[0]->field);
    if (frames->id_rank == MOR_LABEL_RANK)
        follow_label(frames, id);
    if (frames->labels_are_kinds || frames->repeat_line ||
        mor_is_one_of("|-1|na|nan|none|null", id))
        return MOR_OK;
    uint64_t hash = 0;
    for (size_t i = 0; i < MOR_COUNT_OF(parts); i++)
        if (parts[i]->present)
            hash = mor_hash_text(hash, mor_table_field(table, parts[i]->field));
    if (mor_map_has(&frames->seen, hash)) {
        frames->repeat_line = table->text.line;
    } else if (frames->seen.count < MOST_KEPT_IDS) {
        MOR_TRY(mor_map_reserve(&frames->seen, frames->seen.count + 1, table->text.error));
        mor_map_at(&frames->seen, hash);
    }
    return MOR_OK;
}

mor_status mor_frames_check_row(mor_frames *frames, mor_sim *sim, const mor_layout *layout,
                                mor_table *table, bool *wanted)
{
    for (size_t i = 0; i < frames->count; i++)
        if (!frames->columns[i].example)
            frames->columns[i].example =
                mor_key_name(sim, "%.80s", mor_table_field(table, layout->from.frames[i].field));
    *wanted = is_wanted(frames, layout, table);
    if (!*wanted)
        return MOR_OK;
    frames->taken++;
    MOR_TRY(check_constant(frames, sim, layout, table));
    return layout->from.id.present ? check_id(frames, layout, table) : MOR_OK;
}

mor_status mor_frames_finish(const mor_frames *frames, mor_sim *sim, const mor_layout *layout,
                             mor_table *table)
{
    if (*sim->input.frame && frames->taken == 0) {
        char first[MOR_MOST_FRAME_COLUMNS * 170] = "";
        for (size_t i = 0; i < frames->count && frames->columns[i].example; i++)
            snprintf(first + strlen(first), sizeof first - strlen(first), "%s%.80s=%s",
                     i ? ", " : "", layout->from.frames[i].heading, frames->columns[i].example);
        mor_key_reject(sim, "input.frame", "%s has no such frame; its first is '%s'",
                       table->text.path, first);
        return MOR_ERR_ARGUMENT;
    }
    if (!frames->repeat_line || frames->labels_are_kinds)
        return MOR_OK;
    table->text.line = frames->repeat_line;
    return mor_text_fail(
        &table->text,
        "the ids of column '%s' start again, so the table may hold several images "
        "or times; choose one with input.frame = COLUMN=VALUE, or set input.column.frame to none",
        layout->from.id.heading);
}

#include "host/sim/steering/plan_file.h"

#include "host/formats/text/csv_text.h"
#include "host/formats/text/heading.h"
#include "host/formats/text/hints.h"
#include "host/formats/text/number.h"
#include "host/formats/text/table.h"
#include "host/sim/decoding.h"
#include "host/sim/idle.h"
#include "host/sim/notices.h"
#include "host/sim/settings/parse.h"
#include "host/sim/settings/units.h"
#include "host/sim/steering/schedule.h"
#include "host/sim/steering/steering.h"

enum { MOST_CHANGES = 1000000 };
enum { STEP, TIME, EVERY, UNTIL, NAME, VALUE, PLAN_COLUMNS };

typedef struct header {
    size_t columns[PLAN_COLUMNS]; /* MOR_NONE for one that is missing */
    double minutes[PLAN_COLUMNS]; /* in the unit of its heading; 0 if it states none */
    size_t width;
    int when; /* STEP or TIME */
} header;

/* A row that waits to be checked. Where `in_steps` is set, a time counts steps. */
typedef struct draft {
    size_t line, words; /* where its name and value are */
    double times[3];
    bool in_steps[3];
} draft;

/* The columns may come in any order, and among others, such as one for notes. A log may have the
 * time as such a note. */
static mor_status read_header(mor_table *table, header *found)
{
    size_t times[PLAN_COLUMNS] = {0};
    *found = (header){.width = mor_table_next(table) ? table->count : 0};
    for (size_t i = 0; i < found->width; i++) {
        const mor_heading heading = mor_heading_parse(table->fields[i]);
        const int known =
            mor_word_index("step|time|every|until|name|value", heading.name, strlen(heading.name));
        if (known < 0 || (*heading.unit && (known == STEP || known >= NAME)))
            continue;
        found->columns[known] = i;
        found->minutes[known] = *heading.unit != '\0';
        if (*heading.unit && !mor_unit_convert(heading.unit, "min", &found->minutes[known]))
            return mor_text_fail(&table->text, "the heading '%.60s' has no unit of time",
                                 table->fields[i]);
        times[known]++;
    }
    found->when = times[STEP] ? STEP : TIME;
    for (int i = 0; i < PLAN_COLUMNS; i++)
        found->columns[i] = times[i] ? found->columns[i] : MOR_NONE;
    if (times[found->when] != 1 || times[NAME] != 1 || times[VALUE] != 1 || times[EVERY] > 1 ||
        times[UNTIL] > 1)
        return mor_text_fail(&table->text,
                             "expected the header step,name,value or time,name,value, "
                             "and perhaps every and until");
    table->settled = true;
    return MOR_OK;
}

/* A heading that is empty belongs to the row numbers that pandas and R write. */
static void notice_unknown_columns(mor_sim *sim, const mor_table *table, const header *in)
{
    static const char notes[] = "note|notes|comment|comments|remark|remarks|description";
    for (size_t i = 0; i < in->width; i++) {
        const mor_heading heading = mor_heading_parse(table->fields[i]);
        bool is_known = !*table->fields[i] || mor_is_one_of(notes, heading.name);
        for (int column = 0; column < PLAN_COLUMNS; column++)
            is_known |= in->columns[column] == i;
        if (is_known)
            continue;
        mor_notice_idle_column(
            sim, sim->steering.path, table->fields[i],
            "a schedule has only the columns time or step, name, value, every and "
            "until, and one for notes");
    }
}

/* A whole value that is followed by a bare whole number under `every` may be one number with a
 * decimal comma. Most such rows are meant as they stand. The doubtful ones repeat a value of 0,
 * have a zero ahead of the interval, or give a unit to the time and none to the interval. */
static bool may_repeat_by_mistake(const mor_table *table, const header *in)
{
    const char *value = mor_table_field(table, in->columns[VALUE]);
    const char *every = mor_table_field(table, in->columns[EVERY]);
    if (table->separator != ',' || in->columns[EVERY] != in->columns[VALUE] + 1 ||
        in->minutes[EVERY] > 0 || !mor_is_digits(value) || !mor_is_digits(every))
        return false;
    const bool time_has_unit = *mor_unit_in(mor_table_field(table, in->columns[in->when]));
    return strcmp(every, "0") != 0 && (strcmp(value, "0") == 0 || *every == '0' || time_has_unit);
}

/* Returns whether the row also makes sense with a value such as 0,25 that spilled into the next
 * field, and pushed the rest along. */
static bool may_have_spilled(const mor_table *table, const header *in)
{
    const size_t next = in->columns[VALUE] + 1;
    const size_t when = in->columns[in->when] + (in->columns[in->when] >= next);
    const char *value = mor_table_field(table, in->columns[VALUE]);
    const char *decimals = mor_table_field(table, next);
    return table->separator == ',' && next != in->columns[EVERY] && next != in->columns[UNTIL] &&
           mor_is_digits(value + (*value == '-' || *value == '+')) && *decimals >= '0' &&
           *decimals <= '9' && !strchr(decimals, '.') && mor_table_is_number(table, next) &&
           (mor_table_is_number(table, when) || (in->when == TIME && when < next));
}

static mor_status read_time(mor_table *table, const header *in, int column, double *time,
                            bool *in_steps)
{
    const char *text = mor_table_field(table, in->columns[column]);
    const bool bare = !*mor_unit_in(text);
    bool negative;
    uint64_t step;
    *in_steps = in->when == STEP && bare && in->minutes[column] == 0;
    if (!*text && column >= EVERY)
        return MOR_OK;
    if (*in_steps || column == STEP) {
        if (!mor_parse_whole(text, table->separator == ';' ? ',' : '.', &negative, &step) ||
            negative)
            return mor_text_fail(&table->text, "the step '%.60s' is not a whole number from 0 on",
                                 text);
        *time = (double)step;
    } else if (mor_parse_typed_real(text, "min", time) && *time >= 0) {
        *time *= bare && in->minutes[column] > 0 ? in->minutes[column] : 1;
    } else {
        return mor_text_fail(&table->text,
                             "'%.60s' is not a time from 0 on, such as 90 min, 12 h or 2 d", text);
    }
    return MOR_OK;
}

/* The lines on which a schedule last showed a decimal comma, and a point that may group thousands.
 */
typedef struct marks {
    size_t comma, grouping;
} marks;

/* Where commas are decimal marks, 1.440 may be over a thousand. */
static mor_status check_marks(mor_table *table, const header *in, marks *seen)
{
    for (int column = 0; column < PLAN_COLUMNS && table->separator != ','; column++) {
        const char *text = mor_table_field(table, in->columns[column]);
        char number[MOR_NUMBER_SIZE];
        snprintf(number, sizeof number, "%.*s", (int)(mor_unit_in(text) - text), text);
        char *mark = strpbrk(number, ".,");
        double value;
        if (!mark || !mor_parse_real(mor_trim(number), *mark, &value))
            continue;
        if (*mark == ',') {
            seen->comma = table->text.line;
            continue;
        }
        *mark = ',';
        if (mor_could_be_grouped(number))
            seen->grouping = table->text.line;
    }
    if (seen->comma && seen->grouping)
        return mor_text_fail(&table->text,
                             "line %zu has a decimal comma, so the point in line %zu may group "
                             "thousands; use one mark, and no thousands separator",
                             seen->comma, seen->grouping);
    return MOR_OK;
}

/* A heading's unit holds for its own column only, but its writer may have meant it for all times.
 */
static void notice_bare_minutes(mor_sim *sim, const mor_table *table, const header *in)
{
    if (in->when != TIME || in->minutes[TIME] == 0 || in->minutes[TIME] == 1)
        return;
    for (int column = EVERY; column <= UNTIL; column++) {
        const char *text = mor_table_field(table, in->columns[column]);
        if (in->minutes[column] == 0 && *text && strcmp(text, "0") != 0 && !*mor_unit_in(text))
            mor_notice_on(
                sim, "bare minutes in a schedule",
                "%.1000s, line %zu: %.20s under '%s' is read as minutes, though the times "
                "are not in minutes; give it or its heading a unit",
                sim->steering.path, table->text.line, text, column == EVERY ? "every" : "until");
    }
}

static mor_status read_row(mor_sim *sim, mor_table *table, const header *in, marks *seen)
{
    mor_error *error = &sim->world.error;
    mor_steering *steering = &sim->steering;
    const char *name = mor_unguard(mor_table_field(table, in->columns[NAME]));
    const char *value = mor_unguard(mor_table_field(table, in->columns[VALUE]));
    if (steering->drafts.count == MOST_CHANGES)
        return mor_text_fail(&table->text, "there can be up to %d rows", MOST_CHANGES);
    if (table->count > in->width)
        return mor_text_fail(&table->text, "this row has %zu fields, but the header has %zu",
                             table->count, in->width);
    if (may_have_spilled(table, in))
        return mor_text_fail(&table->text,
                             "the value %.60s is followed by digits, which may be its decimals; "
                             "write it with a decimal point",
                             value);
    if (may_repeat_by_mistake(table, in)) {
        const char *every = mor_table_field(table, in->columns[EVERY]);
        mor_notice_on(
            sim, "decimal comma in a schedule",
            "%.1000s, line %zu is read as the value %.20s, every %.20s %s; if you mean "
            "%.20s.%.20s, write it with a decimal point, and otherwise give 'every' a unit",
            steering->path, table->text.line, value, every, in->when == STEP ? "steps" : "min",
            value, every);
    }
    MOR_TRY(check_marks(table, in, seen));
    notice_bare_minutes(sim, table, in);
    draft row = {table->text.line, steering->drafted.bytes, .times = {0, 0, INFINITY}};
    for (int i = 0; i < 3; i++)
        MOR_TRY(read_time(table, in, i ? TIME + i : in->when, &row.times[i], &row.in_steps[i]));
    if (isfinite(row.times[2]) && row.times[1] == 0)
        return mor_text_fail(&table->text, "'until' ends repeats, but this row has no 'every'; to "
                                           "undo a change, add a row at that time");
    MOR_TRY(mor_words_add(&steering->drafted, name, error));
    MOR_TRY(mor_words_add(&steering->drafted, value, error));
    MOR_TRY(mor_list_append(&steering->drafts, &row, 1, sizeof row, error));
    return mor_schedule_foresee(sim, name);
}

mor_status mor_plan_file_read(mor_sim *sim)
{
    mor_table table = {0};
    header in;
    marks seen = {0};
    mor_status status =
        mor_table_open_as(&table, sim->steering.path, mor_input_decoding(sim), &sim->world.error);
    if (status == MOR_OK)
        status = read_header(&table, &in);
    if (status == MOR_OK)
        notice_unknown_columns(sim, &table, &in);
    while (status == MOR_OK && mor_table_next(&table))
        status = read_row(sim, &table, &in, &seen);
    mor_table_close(&table);
    return mor_error_status(&sim->world.error);
}

/* A log without repeats is followed row by row, so its steps must not fall. */
static mor_status plan_row(mor_sim *sim, const draft *row, bool is_log, double last,
                           mor_error *refusal)
{
    size_t offset = row->words;
    const char *name = mor_words_next(&sim->steering.drafted, &offset);
    const char *value = mor_words_next(&sim->steering.drafted, &offset);
    double minutes[3];
    for (int i = 0; i < 3; i++)
        minutes[i] = row->times[i] * (row->in_steps[i] ? sim->world.dt : 1);
    const mor_timing when = {minutes[0], minutes[1], minutes[2]};
    if (is_log && row->times[0] < last)
        return MOR_FAIL(refusal, MOR_ERR_ARGUMENT,
                        "the step '%.0f' is not a whole number from %.0f on", row->times[0], last);
    MOR_TRY(mor_schedule_check(sim, when, name, value, refusal));
    return is_log ? mor_changes_log(&sim->steering.planned, (uint64_t)fmin(row->times[0], 0x1p63),
                                    name, value, refusal)
                  : mor_schedule_add(sim, when, name, value);
}

void mor_plan_file_notice_late_rows(mor_sim *sim)
{
    const draft *rows = sim->steering.drafts.items.data, *first = NULL;
    size_t late = 0;
    for (size_t i = 0; i < sim->steering.drafts.count; i++) {
        const draft *row = &rows[i];
        const double step = row->in_steps[0] ? row->times[0] : mor_step_at(sim, row->times[0]);
        if (step > (double)sim->last_step && late++ == 0)
            first = row;
    }
    if (!first)
        return;
    char subject[MOR_MESSAGE_SIZE];
    snprintf(subject, sizeof subject, "%.1000s, line %zu: the row", sim->steering.path,
             first->line);
    mor_notice_idle(sim, subject,
                    "the run ends before it, at minute %g (%zu of the %zu rows are that late); see "
                    "run.until",
                    (double)sim->last_step * sim->world.dt, late, sim->steering.drafts.count);
}

mor_status mor_plan_file_check(mor_sim *sim)
{
    const draft *rows = sim->steering.drafts.items.data;
    bool is_log = true;
    for (size_t i = 0; i < sim->steering.drafts.count; i++)
        is_log &= rows[i].in_steps[0] && rows[i].times[1] == 0;
    for (size_t i = 0; i < sim->steering.drafts.count; i++) {
        mor_error refusal = {0};
        const mor_status status =
            plan_row(sim, &rows[i], is_log, i ? rows[i - 1].times[0] : 0, &refusal);
        if (status != MOR_OK)
            return MOR_FAIL(&sim->world.error, status, "%s, line %zu: %.900s", sim->steering.path,
                            rows[i].line, refusal.message);
    }
    return MOR_OK;
}

bool mor_plan_file_is_timed(const char *path)
{
    mor_error ignored = {0};
    mor_table table = {0};
    header in = {0};
    const bool timed = mor_table_open(&table, path, &ignored) == MOR_OK &&
                       read_header(&table, &in) == MOR_OK && in.when == TIME;
    mor_table_close(&table);
    return timed;
}

#include "host/sim/steering/schedule.h"

#include "host/formats/text/hints.h"
#include "host/formats/text/number.h"
#include "host/sim/keys.h"
#include "host/sim/notices.h"
#include "host/sim/steering/steering.h"

typedef struct row {
    mor_timing when;
    const char *name, *value;
} row;

/* A turn is the next time at which a row is due. The turns are kept in a binary heap. Each carries
 * its row's timing, so the row's numbers are parsed only when its first turn is listed. */
typedef struct turn {
    double time;
    double count; /* the number of the row's earlier turns */
    mor_timing when;
    size_t words; /* the offset of the row's name and value, which also orders equal times */
} turn;

/* Gives the minutes from the end of the last whole step to a time. */
static double time_into_step(const mor_sim *sim, double time)
{
    return time - (double)sim->world.step * mor_whole_step(&sim->world);
}

/* Times that are this close count as the same, as they do for mor_step_at(). */
static double slack_of(const mor_sim *sim)
{
    const mor_world *world = &sim->world;
    const double in_step = world->is_cut ? fmax((double)world->substeps, 1) : 1;
    return (1e-6 * in_step + 1e-14 * (double)world->step) * mor_whole_step(world);
}

/* Says whether a time lies within a step that has been taken, and would have cut it. */
static bool has_cut(const mor_sim *sim, double time)
{
    return sim->steering.cuts && time_into_step(sim, time) < -slack_of(sim);
}

/* The rows are stored as text, because checkpoints hold them so. These two read that text, and move
 * the offset on. */
static mor_timing timing_at(const mor_words *rows, size_t *offset)
{
    double times[3] = {0, 0, INFINITY};
    for (int i = 0; i < 3; i++)
        mor_parse_real(mor_words_next(rows, offset), '.', &times[i]);
    return (mor_timing){times[0], times[1], times[2]};
}

static row row_at(const mor_words *rows, mor_timing when, size_t *offset)
{
    const char *name = mor_words_next(rows, offset);
    return (row){when, name, mor_words_next(rows, offset)};
}

mor_status mor_schedule_foresee(mor_sim *sim, const char *name)
{
    mor_words *names = &sim->settings.foreseen;
    /* A name beyond these limits is no key, and is refused when its row is checked. */
    if (mor_settings_foresee(&sim->settings, name) || strlen(name) > MOR_LONGEST_KEY ||
        names->bytes > (size_t)MOR_MOST_KEYS)
        return MOR_OK;
    return mor_words_add(names, name, &sim->world.error);
}

/* A type that only a schedule speaks of is most likely misspelt. */
static mor_status check_type(mor_sim *sim, const char *name, mor_error *refusal)
{
    const int32_t type = mor_type_of_key(sim, name);
    if (type < 0 || !mor_type_at(sim->cells, type)->only_foreseen)
        return MOR_OK;
    mor_hint hint = {.typed = mor_type_name(sim->cells, type)};
    for (int32_t other = 0; (size_t)other < sim->cells->types.count; other++)
        if (!mor_type_at(sim->cells, other)->only_foreseen)
            mor_hint_offer(&hint, mor_type_name(sim->cells, other));
    return MOR_FAIL(refusal, MOR_ERR_ARGUMENT, "no cell and no key has the type '%s'%s", hint.typed,
                    hint.text);
}

mor_status mor_schedule_check(mor_sim *sim, mor_timing when, const char *name, const char *value,
                              mor_error *refusal)
{
    if (!(when.time >= 0 && isfinite(when.time) && when.every >= 0 && isfinite(when.every)))
        return MOR_FAIL(refusal, MOR_ERR_ARGUMENT,
                        "its time and 'every' must be finite, and 0 or more");
    const double shortest = sim->world.dt / (sim->steering.cuts ? MOR_MOST_STEP_PARTS : 1);
    if (when.every > 0 && when.every < shortest * (1 - 1e-9))
        return MOR_FAIL(refusal, MOR_ERR_ARGUMENT,
                        "it repeats every %g min, but time.step is %g min; lower that", when.every,
                        sim->world.dt);
    if (!(when.until >= when.time))
        return MOR_FAIL(refusal, MOR_ERR_ARGUMENT, "'until', %g min, is before its time, %g min",
                        when.until, when.time);
    MOR_TRY(check_type(sim, name, refusal));
    return mor_change_try(sim, name, value, true, refusal);
}

mor_status mor_schedule_add(mor_sim *sim, mor_timing when, const char *name, const char *value)
{
    mor_words *rows = &sim->steering.timed;
    const double times[3] = {when.time, when.every, when.until};
    for (int i = 0; i < 3; i++) {
        char text[MOR_NUMBER_SIZE] = "";
        if (isfinite(times[i]))
            mor_format_real(text, times[i]);
        MOR_TRY(mor_words_add(rows, text, &sim->world.error));
    }
    MOR_TRY(mor_words_add(rows, name, &sim->world.error));
    return mor_words_add(rows, value, &sim->world.error);
}

static mor_status check_for_caller(mor_sim *sim, row change)
{
    mor_error refusal = {0};
    const mor_status status =
        mor_schedule_check(sim, change.when, change.name, change.value, &refusal);
    return status == MOR_OK
               ? MOR_OK
               : MOR_FAIL(&sim->world.error, status, "mor_sim_schedule, '%.100s': %.900s",
                          change.name, refusal.message);
}

mor_status mor_schedule_check_all(mor_sim *sim)
{
    const mor_words *rows = &sim->steering.timed;
    for (size_t offset = 0; offset < rows->bytes;) {
        const mor_timing when = timing_at(rows, &offset);
        MOR_TRY(check_for_caller(sim, row_at(rows, when, &offset)));
    }
    return MOR_OK;
}

mor_status mor_sim_schedule(mor_sim *sim, const mor_schedule_def *def)
{
    MOR_TRY(mor_sim_enter(sim, __func__));
    sim->busy = false;
    if (!def || !def->name || !isfinite(def->time) || !isfinite(def->every) || isnan(def->until))
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "%s needs a name and finite times",
                        __func__);
    const row change = {{def->time, def->every, def->until != 0 ? def->until : INFINITY},
                        def->name,
                        def->value ? def->value : ""};
    if (sim->resumption && !sim->started)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "%s: a checkpoint holds its schedule; add to it after the start", __func__);
    if ((mor_step_at(sim, def->time) < (double)sim->world.step || has_cut(sim, def->time)) &&
        sim->started)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "%s: minute %g is past", __func__,
                        def->time);
    MOR_TRY(sim->started ? check_for_caller(sim, change) : mor_schedule_foresee(sim, def->name));
    /* The rows that are there have been followed through this step, but the new one has not. */
    if (sim->started)
        MOR_TRY(mor_schedule_catch_up(sim));
    return mor_schedule_add(sim, change.when, change.name, change.value);
}

static bool is_before(turn a, turn b)
{
    return a.time < b.time || (a.time == b.time && a.words < b.words);
}

/* Adds a row's next turn to the heap, unless the row has had its last. */
static mor_status push(mor_sim *sim, mor_timing when, size_t words, double count)
{
    const turn added = {mor_round_to_decimal(when.time + count * when.every), count, when, words};
    if ((count > 0 && when.every == 0) || added.time > when.until * (1 + 1e-12))
        return MOR_OK;
    mor_list *due = &sim->steering.due;
    if (!mor_list_push(due, sizeof added, &sim->world.error))
        return MOR_ERR_MEMORY;
    turn *heap = due->items.data;
    size_t place = due->count - 1;
    for (; place > 0 && is_before(added, heap[(place - 1) / 2]); place = (place - 1) / 2)
        heap[place] = heap[(place - 1) / 2];
    heap[place] = added;
    return MOR_OK;
}

static turn pop(mor_list *due)
{
    turn *heap = due->items.data;
    const turn first = heap[0], last = heap[--due->count];
    size_t place = 0;
    for (size_t child = 1; child < due->count; child = 2 * place + 1) {
        child += child + 1 < due->count && is_before(heap[child + 1], heap[child]);
        if (!is_before(heap[child], last))
            break;
        heap[place] = heap[child];
        place = child;
    }
    heap[place] = last;
    return first;
}

static bool is_past(const mor_sim *sim, double time, double first_step)
{
    return mor_step_at(sim, time) < first_step || has_cut(sim, time);
}

/* Puts the first turn of each new row on the heap. Rows that come from a checkpoint have had their
 * turns before `next_step`. */
static mor_status list_new_rows(mor_sim *sim)
{
    mor_steering *steering = &sim->steering;
    const double from = steering->followed ? (double)sim->world.step : (double)steering->next_step;
    while (steering->listed < steering->timed.bytes) {
        const mor_timing when = timing_at(&steering->timed, &steering->listed);
        const size_t words = steering->listed;
        row_at(&steering->timed, when, &steering->listed);
        /* The count of past turns starts a little low, so that rounding cannot skip a turn. */
        double count = when.every > 0
                           ? fmax(floor(((from - 2) * sim->world.dt - when.time) / when.every), 0)
                           : 0;
        while (is_past(sim, mor_round_to_decimal(when.time + count * when.every), from) &&
               (when.every > 0 || count == 0))
            count++;
        MOR_TRY(push(sim, when, words, count));
    }
    steering->followed = true;
    return MOR_OK;
}

/* A change that has been made, `late` minutes after its time. */
typedef struct made_change {
    double time, late;
    size_t words;
} made_change;

enum { REMEMBERED_CHANGES = 32 };

/* Says whether two names differ only in their last word, as field.drug.add and field.drug.fill. */
static bool have_one_subject(const char *a, const char *b)
{
    const char *last = strrchr(a, '.');
    return strcmp(a, b) == 0 || (last && strncmp(a, b, (size_t)(last - a) + 1) == 0);
}

/* Gives a notice if waiting for the end of a step alters by over a tenth how long a change lasts:
 * up to the next change of its subject, or to the end of the run. */
static mor_status advise_on_timing(mor_sim *sim, turn now, const char *name)
{
    mor_steering *steering = &sim->steering;
    const double late = -time_into_step(sim, now.time);
    const double left = (double)sim->last_step * sim->world.dt - now.time;
    bool matters = !sim->session && late > slack_of(sim) && left > late && late > 0.1 * left;
    made_change *made = steering->made.items.data;
    for (size_t i = 0; i < steering->made.count; i++) {
        const char *other = mor_words_next(&steering->timed, &(size_t){made[i].words});
        matters |= fabs(late - made[i].late) > 0.1 * (now.time - made[i].time) + slack_of(sim) &&
                   have_one_subject(name, other);
    }
    if (matters)
        mor_notice_on(sim, "timing",
                      "scheduled changes wait for the end of a step, which alters how long they "
                      "last, as for %.100s at minute %g; %slet time.step divide their times",
                      name, now.time,
                      steering->may_cut ? "set time.cut_at_changes = true, or " : "");
    if (steering->made.count == REMEMBERED_CHANGES)
        memmove(made, made + 1, --steering->made.count * sizeof *made);
    return mor_list_append(&steering->made, &(made_change){now.time, late, now.words}, 1,
                           sizeof *made, &sim->world.error);
}

static double next_time(const mor_steering *steering)
{
    return steering->due.count ? ((const turn *)steering->due.items.data)->time : INFINITY;
}

double mor_schedule_next_cut(const mor_sim *sim)
{
    const double whole = mor_whole_step(&sim->world);
    const double cut = time_into_step(sim, next_time(&sim->steering));
    return sim->steering.cuts && cut < whole - slack_of(sim) ? cut : whole;
}

static mor_status take_turn(mor_sim *sim)
{
    mor_steering *steering = &sim->steering;
    const turn now = pop(&steering->due);
    const row change = row_at(&steering->timed, now.when, &(size_t){now.words});
    MOR_TRY(push(sim, now.when, now.words, now.count + 1));
    if (!steering->cuts && !mor_has_noticed(sim, "timing"))
        MOR_TRY(advise_on_timing(sim, now, change.name));
    MOR_TRY(mor_steer(sim, change.name, change.value, &sim->world.error));
    return mor_error_status(&sim->world.error);
}

mor_status mor_schedule_follow_cuts(mor_sim *sim)
{
    for (;;) {
        const double cut = mor_schedule_next_cut(sim);
        if (cut == mor_whole_step(&sim->world) || cut > sim->world.part.before + slack_of(sim))
            return MOR_OK;
        MOR_TRY(take_turn(sim));
    }
}

static mor_status take_due_turns(mor_sim *sim)
{
    mor_steering *steering = &sim->steering;
    MOR_TRY(list_new_rows(sim));
    while (steering->due.count && mor_step_at(sim, next_time(steering)) <= (double)sim->world.step)
        MOR_TRY(take_turn(sim));
    steering->next_step = sim->world.step + 1;
    return MOR_OK;
}

mor_status mor_schedule_end_step(mor_sim *sim)
{
    if (!sim->steering.cuts)
        return MOR_OK;
    MOR_TRY(take_due_turns(sim));
    sim->killed = 0; /* These cells count toward this step, and not the next. */
    return MOR_OK;
}

mor_status mor_schedule_catch_up(mor_sim *sim)
{
    MOR_TRY(mor_steering_catch_up(sim));
    return take_due_turns(sim);
}

bool mor_sim_last_waiting_row(const mor_sim *sim, mor_schedule_def *out)
{
    const turn *turns = sim->steering.due.items.data, *last = NULL;
    for (size_t i = 0; i < sim->steering.due.count; i++)
        if (turns[i].count == 0 && (!last || is_before(*last, turns[i])))
            last = &turns[i];
    if (!last || !out)
        return last != NULL;
    const row found = row_at(&sim->steering.timed, last->when, &(size_t){last->words});
    *out = (mor_schedule_def){found.name, found.value, found.when.time, found.when.every,
                              found.when.until};
    return true;
}

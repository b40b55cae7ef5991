/* Tells the notices of a sweep's finished runs, which each run has kept in its run.json. */
#include "host/tools/sweep/sweep.h"

#include "host/formats/text/terminal.h"

#include <jansson.h>
#include <morula/many_runs.h>
#include <string.h>

/* Notices that differ only in their figures are of one kind. */
typedef struct kind {
    const char *text, *form; /* as the first run gave it, and without its figures */
    size_t first_run, last_run, runs;
    bool figures_differ;
} kind;

/* There can be as many kinds as runs, if the notices name a file that is varied. */
enum { MOST_KINDS = 200 };

typedef struct tally {
    kind kinds[MOST_KINDS];
    size_t count, untold;
} tally;

static mor_status count_notice(mor_world *world, tally *all, size_t run, const char *text)
{
    char form[MOR_MESSAGE_SIZE];
    snprintf(form, sizeof form, "%s", text);
    mor_notice_drop_figures(form);
    /* Two notices of one run stay apart, such as those of two rules. */
    for (kind *known = all->kinds; known < all->kinds + all->count; known++)
        if (known->last_run != run && strcmp(known->form, form) == 0) {
            known->last_run = run;
            known->runs++;
            known->figures_differ |= strcmp(known->text, text) != 0;
            return MOR_OK;
        }
    if (all->count == MOST_KINDS)
        all->untold++;
    else
        all->kinds[all->count++] =
            (kind){mor_arena_copy(&world->arena, text, &world->error),
                   mor_arena_copy(&world->arena, form, &world->error), run, run, .runs = 1};
    return mor_error_status(&world->error);
}

static mor_status count_run(mor_sweep *sweep, tally *all, size_t run)
{
    char path[PATH_MAX];
    json_error_t failure;
    json_t *record = json_load_file(mor_sweep_path(sweep, run, "run.json", path), 0, &failure);
    if (!record)
        mor_print_line(stderr, "The notices in %s cannot be read: %s", path, failure.text);
    const json_t *notices = json_object_get(record, "notices");
    mor_status status = MOR_OK;
    for (size_t i = 0; i < json_array_size(notices) && status == MOR_OK; i++) {
        const char *text = json_string_value(json_array_get(notices, i));
        status = text ? count_notice(&sweep->world, all, run, text) : MOR_OK;
    }
    json_decref(record);
    return status;
}

mor_status mor_sweep_tell_notices(mor_sweep *sweep)
{
    tally all = {0};
    size_t done = 0;
    for (size_t run = 0; run < sweep->plan.count; run++)
        if (sweep->states[run] == MOR_RUN_DONE) {
            MOR_TRY(count_run(sweep, &all, run));
            done++;
        }
    for (const kind *known = all.kinds; known < all.kinds + all.count; known++)
        mor_print_line(stderr, "Notice of %zu of %zu runs, first of %s%s: %s", known->runs, done,
                       sweep->plan.runs[known->first_run].folder,
                       known->figures_differ ? ", whose figures these are" : "", known->text);
    if (all.untold)
        mor_print_line(stderr, "There are %zu more notices in the runs' run.json", all.untold);
    return MOR_OK;
}

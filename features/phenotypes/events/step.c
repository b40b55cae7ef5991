#include "features/phenotypes/events/step.h"

#include "features/phenotypes/events/crawling.h"
#include "features/phenotypes/events/screening.h"
#include "kernels_common/tissue/step.h"

/* Flags the cells of a type that reach the size of division, or that grow too fast to be quiet. */
MOR_WIDE static void find_grown(const mor_batch_view *view, int32_t type, const double *diameters,
                                int32_t *restrict flags)
{
    const mor_type_row *row = mor_type_in(view->tissue, type);
    const double gain = mor_gain_of_cube(row, view->now.dt), full = row->full_cube;
    const size_t count = gain > 0 || isfinite(full) ? view->count : 0;
    for (size_t i = 0; i < count; i++)
        flags[i] |= (view->kinds[i] == type) & mor_outgrows(diameters[i], gain, full);
}

/* Flags the cells that must be followed one by one: those that may have a random event, divide by
 * size, end a phase, are dead, may be eaten, or may attack. `paces` is NULL unless cells have any.
 */
static void find_busy(const mor_batch_view *view, const mor_draws *draws, mor_paces *paces,
                      int32_t *busy)
{
    const mor_tissue *tissue = view->tissue;
    if (tissue->outlook.eventful)
        memcpy(busy, mor_batch_int(view->cells, tissue->outlook.eventful),
               view->count * sizeof *busy);
    else
        mor_find_eventful(view, draws, busy);
    if (paces)
        mor_find_paces(view, MOR_MOST_QUIET_GROWTH, paces, busy);
    for (size_t k = 0; !paces && k < view->type_count; k++)
        find_grown(view, view->types[k], mor_batch_real(view->cells, MOR_DIAMETER), busy);
    const size_t count = tissue->dead ? view->count : 0;
    for (size_t i = 0; i < count; i++)
        busy[i] |= view->kinds[i] == MOR_KIND_BODY;
    mor_find_prey(view, busy);
    if (tissue->victim)
        mor_find_attackers(view, busy);
}

MOR_WIDE static void add_cubes(const double *gains, size_t count, double *restrict diameters)
{
    for (size_t i = 0; i < count; i++)
        diameters[i] = mor_add_to_cube(diameters[i], gains[i]);
}

/* Adds a step to the progress and the age of the living entries. */
static void advance_cycles(const mor_batch_view *quiet, const mor_paces *paces)
{
    const mor_cycle_columns *columns = &quiet->tissue->cycle;
    const double dt = quiet->now.dt;
    double *ages = columns->age ? mor_batch_edit_real(quiet->cells, columns->age) : NULL;
    for (size_t i = 0; ages && i < quiet->count; i++)
        ages[i] += quiet->kinds[i] >= 0 ? dt : 0;
    double *progress = columns->phase
                           ? mor_batch_edit_real(quiet->cells, columns->values[MOR_CYCLE_PROGRESS])
                           : NULL;
    for (size_t i = 0; progress && i < quiet->count; i++)
        progress[i] += quiet->kinds[i] >= 0 ? paces->progress[i] : 0;
}

static void keep_pace(const mor_batch_view *quiet, const mor_paces *paces)
{
    double gains[MOR_BATCH_ROWS];
    bool any = false;
    for (size_t i = 0; i < quiet->count; i++) {
        gains[i] = quiet->kinds[i] >= 0 ? mor_cube_of_volume(paces->volume[i]) : 0;
        any |= gains[i] > 0;
    }
    if (any)
        add_cubes(gains, quiet->count, mor_batch_edit_real(quiet->cells, MOR_DIAMETER));
    advance_cycles(quiet, paces);
}

static void grow(const mor_batch_view *quiet)
{
    double gains[MOR_BATCH_ROWS];
    bool any = false;
    for (const int32_t *type = quiet->types; type < quiet->types + quiet->type_count; type++) {
        const mor_type_row *row = mor_type_in(quiet->tissue, *type);
        if (row->growth > 0 && !any)
            memset(gains, 0, quiet->count * sizeof *gains);
        any |= row->growth > 0;
        mor_batch_view_add_to(quiet, *type, mor_gain_of_cube(row, quiet->now.dt), gains);
    }
    if (any)
        add_cubes(gains, quiet->count, mor_batch_edit_real(quiet->cells, MOR_DIAMETER));
}

static void exchange(const mor_batch_view *quiet, uint32_t field, mor_tissue_behaviour behaviour)
{
    const uint32_t channel = mor_field_channel(behaviour, field);
    if (!mor_batch_view_uses(quiet, channel))
        return;
    double rates[MOR_BATCH_ROWS];
    mor_batch_view_values(quiet, channel, rates);
    for (size_t i = 0; i < quiet->count; i++) {
        if (rates[i] == 0)
            continue;
        const mor_entry me = mor_entry_at(quiet, i);
        mor_exchange_for_step(&me, field, behaviour, rates[i]);
    }
}

static void update_damage(const mor_batch_view *quiet)
{
    if (!mor_batch_view_uses(quiet, MOR_DAMAGE_RATE) &&
        !mor_batch_view_uses(quiet, MOR_REPAIR_RATE))
        return;
    double rates[MOR_BATCH_ROWS], repairs[MOR_BATCH_ROWS];
    mor_batch_view_values(quiet, MOR_DAMAGE_RATE, rates);
    mor_batch_view_values(quiet, MOR_REPAIR_RATE, repairs);
    double *damage = mor_batch_edit_real(quiet->cells, quiet->tissue->damage);
    const mor_maths maths = mor_phenotypes_maths(quiet->all);
    for (size_t i = 0; i < quiet->count; i++)
        damage[i] = mor_damage_after(maths, damage[i], rates[i], repairs[i], quiet->now.dt);
}

static void hold(const mor_batch_view *view)
{
    for (size_t i = 0; i < view->count; i++) {
        const mor_entry me = mor_entry_at(view, i);
        if (view->kinds[i] >= 0)
            mor_hold_voxels(&me, view->kinds[i]);
    }
}

static bool has_random_events(const mor_batch_view *view)
{
    bool random = false;
    for (uint32_t channel = 0; channel < MOR_PLAIN_EVENTS; channel++)
        random |= mor_batch_view_uses(view, channel);
    MOR_FOR_CHANNELS_IN (channel, view->tissue, MOR_TRANSFORM)
        random |= mor_batch_view_uses(view, channel);
    return random;
}

/* Takes each busy cell through the step. A cell whose type can move at the start of the step gets
 * its mean speed over the step in `speeds`, unless its walk is added to `paths`. */
static void follow_busy(const mor_batch_view *view, const int32_t *busy, const mor_draws *draws,
                        double *speeds, mor_paths *paths)
{
    mor_family family;
    mor_member room[2 * MOR_MOST_MEMBERS];
    for (size_t i = 0; i < view->count; i++) {
        if (!busy[i] || view->kinds[i] == MOR_KIND_SKIPPED)
            continue;
        const mor_entry me = mor_entry_at(view, i);
        if (view->kinds[i] == MOR_KIND_BODY)
            mor_step_body(&me, &speeds[i]);
        else if (mor_step_family(&me, &family, room, draws->at[MOR_DRAW_EVENT][i], &speeds[i],
                                 &paths->at[paths->count]))
            paths->entries[paths->count++] = (uint16_t)i;
    }
}

/* Writes the values of the behaviours that other features have added to those features' columns. */
static void drive_added_behaviours(const mor_batch_view *view)
{
    MOR_FOR_CHANNELS_IN (channel, view->tissue, MOR_ADDED_BEHAVIOUR) {
        const mor_column column = mor_channel_in(view->tissue, channel)->written;
        mor_batch_view_values(view, channel, mor_batch_edit_real(view->cells, column));
    }
}

static void drive_own_columns(const mor_batch_view *view)
{
    const mor_tissue *tissue = view->tissue;
    MOR_FOR_CHANNELS_IN (channel, tissue, MOR_CUSTOM) {
        double *values = mor_batch_edit_real(view->cells, mor_channel_in(tissue, channel)->written);
        for (size_t i = 0; i < view->count; i++) {
            const mor_response_row *response =
                mor_response_in(tissue, view->cells->type[i], channel);
            if (view->kinds[i] == MOR_KIND_SKIPPED ||
                !mor_drives_column(response, view->kinds[i] >= 0))
                continue;
            const mor_entry me = mor_entry_at(view, i);
            const mor_cell cell = mor_cell_of(&me);
            values[i] = mor_cell_value(&me, &cell, channel);
        }
    }
}

void mor_phenotypes_behave(mor_batch *cells, const void *context)
{
    mor_batch_view view;
    mor_draws draws;
    double speeds[MOR_BATCH_ROWS];
    int32_t busy[MOR_BATCH_ROWS];
    mor_paces paces;
    mor_batch_view_open(&view, context, cells);
    const mor_tissue *tissue = view.tissue;
    drive_added_behaviours(&view);
    drive_own_columns(&view);
    if (tissue->may_hold)
        hold(&view);
    /* Where headings are kept, every batch walks, even if none of its cells can move. A cell that
     * has stopped then forgets its heading whichever cells share its batch. */
    const bool walks =
        tissue->heading || mor_batch_view_uses(&view, MOR_SPEED) || tissue->walks_singly;
    if (walks || has_random_events(&view))
        mor_batch_view_draw(&view, &draws);
    else
        memset(draws.at[MOR_DRAW_EVENT], 0, view.count * sizeof(double));
    if (walks)
        mor_batch_view_values(&view, MOR_SPEED, speeds);
    find_busy(&view, &draws, tissue->has_paces ? &paces : NULL, busy);
    mor_paths paths;
    paths.count = 0;
    follow_busy(&view, busy, &draws, speeds, &paths);
    mor_crawl(&view, speeds, &paths, walks ? &draws : NULL);
    /* The busy cells are done, so the rest concerns only the quiet ones. */
    for (size_t i = 0; i < view.count; i++)
        view.kinds[i] = busy[i] ? MOR_KIND_SKIPPED : view.kinds[i];
    if (tissue->has_paces)
        keep_pace(&view, &paces);
    else
        grow(&view);
    for (uint32_t field = 0; field < tissue->field_count; field++) {
        exchange(&view, field, MOR_SECRETION);
        exchange(&view, field, MOR_UPTAKE);
    }
    if (tissue->damage)
        update_damage(&view);
}

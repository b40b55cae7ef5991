#include "features/phenotypes/events/step.h"

#include "core/base/numbers.h"
#include "diffusion/field/source_terms.h"
#include "features/phenotypes/events/attack.h"
#include "features/phenotypes/events/crawling.h"
#include "features/phenotypes/events/cycle.h"
#include "features/phenotypes/events/eating.h"
#include "features/phenotypes/events/outcome.h"

/* A cell is quiet only if its volume grows by less than this share in a step. Within it, the
 * approximate cube root of add_cubes() is exact to rounding. */
#define MOST_GROWTH 0.1

/* The exact solution of d(damage)/dt = rate - repair * damage after a time. */
static double damage_after(mor_maths maths, double damage, double rate, double repair, double time)
{
    return repair > 0 ? damage * mor_exp(maths, -repair * time) +
                            rate * time * mor_mean_decay(maths, repair * time)
                      : damage + rate * time;
}

static mor_saturation *saturation_of(const mor_phenotypes *all, int32_t type, size_t field)
{
    mor_saturation *const *saturations = mor_phenotype_of(all, type)->saturations;
    return saturations ? saturations[field] : NULL;
}

/* Adds up what a member of a family does from its present time to `end`, during which its type and
 * its life stay the same. */
static void live_span(mor_family *family, mor_member *member, double end)
{
    const mor_cell *cell = &member->cell;
    const mor_phenotypes *all = cell->all;
    mor_batch *cells = cell->cells;
    const double length = end - member->time;
    member->path += length * mor_cell_value(cell, MOR_SPEED);
    for (size_t k = 0; k < all->field_count; k++) {
        const double secretion = mor_cell_value(cell, mor_field_channel(MOR_SECRETION, k));
        const double uptake = mor_cell_value(cell, mor_field_channel(MOR_UPTAKE, k));
        if (secretion > 0)
            mor_batch_secrete(cells, cell->i, all->fields[k], secretion * length);
        /* The field multiplies the rate by the row's volume and the whole step, so the rate is
         * scaled to this member's volume and this span. */
        if (uptake > 0 && cells->diameter[cell->i] > 0)
            mor_batch_take_up_to(cells, cell->i, all->fields[k], saturation_of(all, cell->type, k),
                                 uptake * length / cells->dt * member->volume /
                                     mor_sphere_volume(cells->diameter[cell->i]));
    }
    if (cell->life != MOR_ALIVE)
        return;
    if (all->victim)
        mor_attack(member, end);
    if (all->damage)
        member->damage = damage_after(mor_phenotypes_maths(all), member->damage,
                                      mor_cell_value(cell, MOR_DAMAGE_RATE),
                                      mor_cell_value(cell, MOR_REPAIR_RATE), length);
}

/* Flags the cells of a type that reach the size of division, or that grow by more than MOST_GROWTH.
 * It compares the cubes of diameters, to avoid a root. */
MOR_WIDE static void find_grown(const mor_batch_view *view, int32_t type, const double *diameters,
                                int32_t *restrict flags)
{
    const mor_phenotype *rates = mor_phenotype_of(view->all, type);
    const double gain = rates->growth * view->cells->dt / mor_sphere_volume(1);
    const double full =
        rates->division_diameter > 0
            ? mor_pow(mor_phenotypes_maths(view->all), rates->division_diameter, 3) * (1 - 1e-12)
            : INFINITY;
    const size_t count = gain > 0 || isfinite(full) ? view->count : 0;
    for (size_t i = 0; i < count; i++) {
        const double cube = diameters[i] * diameters[i] * diameters[i];
        flags[i] |=
            (view->kinds[i] == type) & ((cube + gain >= full) | (gain > MOST_GROWTH * cube));
    }
}

/* Flags the cells that must be followed one by one: those that may have a random event, divide by
 * size, end a phase, are dead, may be eaten, or may attack. `paces` is NULL unless cells have any.
 */
static void find_busy(const mor_batch_view *view, const mor_draws *draws, mor_paces *paces,
                      int32_t *busy)
{
    const mor_phenotypes *all = view->all;
    if (all->outlook.eventful)
        memcpy(busy, mor_batch_int(view->cells, all->outlook.eventful), view->count * sizeof *busy);
    else
        mor_find_eventful(view, draws, busy);
    if (paces)
        mor_find_paces(view, MOST_GROWTH, paces, busy);
    for (size_t k = 0; !paces && k < view->type_count; k++)
        find_grown(view, view->types[k], mor_batch_real(view->cells, MOR_DIAMETER), busy);
    for (size_t i = 0; all->dead && i < view->count; i++)
        busy[i] |= view->kinds[i] == MOR_KIND_BODY;
    mor_find_prey(view, busy);
    if (all->victim)
        mor_find_attackers(view, busy);
}

/* Adds a gain to the cube of each diameter. The cube root of 1 + x comes from its Taylor series to
 * the third power and one step of Halley's method, which unlike cbrt() can be vectorised. */
MOR_WIDE static void add_cubes(const double *gains, size_t count, double *restrict diameters)
{
    for (size_t i = 0; i < count; i++) {
        const double cube = diameters[i] * diameters[i] * diameters[i];
        const double x = gains[i] / (gains[i] > 0 ? cube : 1);
        const double root = 1 + x * (1.0 / 3 + x * (-1.0 / 9 + x * (5.0 / 81)));
        const double cubed = root * root * root;
        diameters[i] *= root + root * (1 + x - cubed) / (2 * cubed + 1 + x);
    }
}

static void keep_pace(const mor_batch_view *quiet, const mor_paces *paces)
{
    double gains[MOR_BATCH_ROWS];
    bool any = false;
    for (size_t i = 0; i < quiet->count; i++) {
        gains[i] = quiet->kinds[i] >= 0 ? paces->volume[i] * (6 / MOR_PI) : 0;
        any |= gains[i] > 0;
    }
    if (any)
        add_cubes(gains, quiet->count, mor_batch_edit_real(quiet->cells, MOR_DIAMETER));
    mor_cycle_advance(quiet, paces);
}

static void grow(const mor_batch_view *quiet)
{
    double gains[MOR_BATCH_ROWS];
    bool any = false;
    for (const int32_t *type = quiet->types; type < quiet->types + quiet->type_count; type++) {
        const double growth = mor_phenotype_of(quiet->all, *type)->growth;
        if (growth > 0 && !any)
            memset(gains, 0, quiet->count * sizeof *gains);
        any |= growth > 0;
        mor_batch_view_add_to(quiet, *type, growth * quiet->cells->dt / mor_sphere_volume(1),
                              gains);
    }
    if (any)
        add_cubes(gains, quiet->count, mor_batch_edit_real(quiet->cells, MOR_DIAMETER));
}

static void exchange(const mor_batch_view *quiet, size_t field, mor_tissue_behaviour behaviour)
{
    const size_t channel = mor_field_channel(behaviour, field);
    if (!mor_batch_view_uses(quiet, channel))
        return;
    double rates[MOR_BATCH_ROWS];
    mor_batch_view_values(quiet, channel, rates);
    if (behaviour == MOR_UPTAKE && quiet->all->fields[field]->saturations) {
        for (size_t i = 0; i < quiet->count; i++)
            if (quiet->kinds[i] != MOR_KIND_SKIPPED)
                mor_batch_take_up_to(quiet->cells, i, quiet->all->fields[field],
                                     saturation_of(quiet->all, quiet->cells->type[i], field),
                                     rates[i]);
        return;
    }
    (behaviour == MOR_SECRETION ? mor_secrete : mor_take_up)(
        quiet->cells, &(mor_exchange){{MOR_EVERY_TYPE, 0}, quiet->all->fields[field], 0, rates});
}

static void update_damage(const mor_batch_view *quiet)
{
    if (!mor_batch_view_uses(quiet, MOR_DAMAGE_RATE) &&
        !mor_batch_view_uses(quiet, MOR_REPAIR_RATE))
        return;
    double rates[MOR_BATCH_ROWS], repairs[MOR_BATCH_ROWS];
    mor_batch_view_values(quiet, MOR_DAMAGE_RATE, rates);
    mor_batch_view_values(quiet, MOR_REPAIR_RATE, repairs);
    double *damage = mor_batch_edit_real(quiet->cells, quiet->all->damage);
    for (size_t i = 0; i < quiet->count; i++)
        damage[i] = damage_after(mor_phenotypes_maths(quiet->all), damage[i], rates[i], repairs[i],
                                 quiet->cells->dt);
}

/* A cell that is alive at the start of the step holds its voxel throughout the step. */
static void hold(const mor_batch_view *view)
{
    const mor_phenotypes *all = view->all;
    for (size_t i = 0; i < view->count; i++) {
        const double *values =
            view->kinds[i] >= 0 ? mor_phenotype_of(all, view->kinds[i])->holds : NULL;
        for (size_t k = 0; values && k < all->field_count; k++)
            if (!isnan(values[k]))
                mor_batch_hold(view->cells, i, all->fields[k], values[k]);
    }
}

static bool has_random_events(const mor_batch_view *view)
{
    bool random = false;
    for (size_t behaviour = 0; behaviour <= MOR_NECROSIS; behaviour++)
        random |= mor_batch_view_uses(view, behaviour);
    MOR_FOR_CHANNELS (channel, view->all, MOR_TRANSFORM)
        random |= mor_batch_view_uses(view, channel);
    return random;
}

/* Follows the family of each busy cell. A cell whose type can move at the start of the step gets
 * its mean speed over the step in `speeds`, unless its walk is added to `paths`. */
static void follow_busy(const mor_batch_view *view, const int32_t *busy, const mor_draws *draws,
                        double *speeds, mor_paths *paths)
{
    const mor_phenotypes *all = view->all;
    mor_batch *cells = view->cells;
    mor_family family;
    family.visit = live_span;
    family.may_be_eaten = all->outlook.hungry_until != 0;
    for (size_t i = 0; i < view->count; i++) {
        if (!busy[i] || view->kinds[i] == MOR_KIND_SKIPPED)
            continue;
        mor_family_follow(&family, mor_cell_at(all, cells, i), draws->at[MOR_DRAW_EVENT][i]);
        const bool has_paths = mor_family_walk(&family, i, draws->at[MOR_DRAW_EVENT][i], paths);
        const mor_member *keeper = mor_family_write(&family);
        if (keeper && has_paths)
            paths->of_batch[paths->count++] = paths->of_family[keeper - family.members];
        if (keeper && mor_channel_is_active(all, cells->type[i], MOR_SPEED))
            speeds[i] = has_paths ? 0 : keeper->path / cells->dt;
    }
}

/* Writes the values of the behaviours that other features have added to those features' columns. */
static void drive_added_behaviours(const mor_batch_view *view)
{
    MOR_FOR_CHANNELS (channel, view->all, MOR_ADDED_BEHAVIOUR) {
        const size_t index = (size_t)mor_channel_at(view->all, channel)->subject;
        const mor_column column = mor_added_behaviour_at(view->all->added, index)->column;
        mor_batch_view_values(view, channel, mor_batch_edit_real(view->cells, column));
    }
}

/* A cell keeps its value in a column of the user's own unless one of its type's rules applies. */
static void drive_own_columns(const mor_batch_view *view)
{
    const mor_phenotypes *all = view->all;
    MOR_FOR_CHANNELS (channel, all, MOR_CUSTOM) {
        double *values = mor_batch_edit_real(view->cells, mor_channel_at(all, channel)->subject);
        for (size_t i = 0; i < view->count; i++) {
            bool applies = false;
            for (const mor_rule *rule =
                     mor_phenotype_of(all, view->cells->type[i])->responses[channel].rules;
                 rule; rule = rule->next)
                applies |= view->kinds[i] >= 0 || rule->curve.applies_to_dead;
            if (!applies || view->kinds[i] == MOR_KIND_SKIPPED)
                continue;
            const mor_cell cell = mor_cell_at(all, view->cells, i);
            values[i] = mor_cell_value(&cell, channel);
        }
    }
}

void mor_phenotypes_behave(mor_batch *cells, const void *context)
{
    const mor_phenotypes *all = context;
    mor_batch_view view;
    mor_draws draws;
    double speeds[MOR_BATCH_ROWS];
    int32_t busy[MOR_BATCH_ROWS];
    mor_paces paces;
    const bool has_paces = mor_cells_have_pace(all);
    mor_batch_view_open(&view, all, cells);
    drive_added_behaviours(&view);
    drive_own_columns(&view);
    if (all->may_hold)
        hold(&view);
    /* Where headings are kept, every batch walks, even if none of its cells can move. A cell that
     * has stopped then forgets its heading whichever cells share its batch. */
    const bool walks =
        all->heading || mor_batch_view_uses(&view, MOR_SPEED) || mor_walks_singly(all);
    if (walks || has_random_events(&view))
        mor_batch_view_draw(&view, &draws);
    else
        memset(draws.at[MOR_DRAW_EVENT], 0, view.count * sizeof(double));
    if (walks)
        mor_batch_view_values(&view, MOR_SPEED, speeds);
    find_busy(&view, &draws, has_paces ? &paces : NULL, busy);
    mor_paths paths;
    paths.count = 0;
    follow_busy(&view, busy, &draws, speeds, &paths);
    mor_crawl(&view, speeds, &paths, walks ? &draws : NULL);
    /* The busy cells are done, so the rest concerns only the quiet ones. */
    for (size_t i = 0; i < view.count; i++)
        view.kinds[i] = busy[i] ? MOR_KIND_SKIPPED : view.kinds[i];
    if (has_paces)
        keep_pace(&view, &paces);
    else
        grow(&view);
    for (size_t field = 0; field < all->field_count; field++) {
        exchange(&view, field, MOR_SECRETION);
        exchange(&view, field, MOR_UPTAKE);
    }
    if (all->damage)
        update_damage(&view);
}

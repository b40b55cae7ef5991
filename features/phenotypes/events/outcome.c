#include "features/phenotypes/events/outcome.h"

#include "features/phenotypes/events/messages.h"
#include "features/stock/selection.h"

enum { PAGE_DAUGHTERS = 256 };

/* A dead cell's remaining time, as the columns `dead` and `early` hold it: a whole number of steps,
 * less `early` minutes. */
typedef struct countdown {
    int32_t steps;
    double early;
} countdown;

static countdown countdown_of(const mor_member *member, double dt)
{
    if (member->cell.life == MOR_ALIVE)
        return (countdown){0};
    const int32_t steps = mor_body_steps(member->body_time, dt);
    return (countdown){steps, fmax(0, steps * dt - member->body_time)};
}

/* A row to write. An existing cell is written through its batch, and a daughter through her birth,
 * so just one of the two pointers is set. */
typedef struct writer {
    mor_batch *cells;
    mor_birth *birth;
    size_t index;
} writer;

static double *real_in(const writer *row, mor_column column)
{
    return row->index + (row->birth ? mor_birth_real(row->birth, column)
                                    : mor_batch_edit_real(row->cells, column));
}

static int32_t *int_in(const writer *row, mor_column column)
{
    return row->index + (row->birth ? mor_birth_int(row->birth, column)
                                    : mor_batch_edit_int(row->cells, column));
}

static mor_fate fate_of(const mor_member *member)
{
    return member->cell.life == MOR_NECROTIC_BODY    ? MOR_FATE_NECROSIS
           : member->cell.life == MOR_APOPTOTIC_BODY ? MOR_FATE_APOPTOSIS
           : member->eater != MOR_NONE               ? MOR_FATE_EATEN
                                                     : MOR_FATE_ALIVE;
}

/* Daughters are placed as the step ends, so their time to settle counts from then. */
static void write_cycle(const writer *row, const mor_member *member)
{
    const mor_phenotypes *all = member->cell.all;
    const mor_cycle_columns *columns = &all->cycle;
    if (columns->phase)
        *int_in(row, columns->phase) = member->cell.phase;
    if (columns->age)
        *real_in(row, columns->age) = member->cell.age;
    for (int k = 0; k < MOR_CYCLE_VALUES; k++)
        if (columns->values[k])
            *real_in(row, columns->values[k]) = member->cycle[k];
    if (columns->settled_at && member->has_divided) {
        const mor_world *world = all->cells->world;
        const double end = (double)world->step * mor_whole_step(world) - world->part.after;
        *real_in(row, columns->settled_at) = end + all->settling_time;
        *real_in(row, columns->birth_pressure) = member->birth_pressure;
    }
}

static void write_state(const writer *row, const mor_member *member)
{
    const mor_phenotypes *all = member->cell.all;
    assert(!row->cells != !row->birth);
    if (all->cells->fate && row->birth)
        *int_in(row, all->cells->fate) = (int32_t)fate_of(member);
    else if (row->cells)
        mor_batch_set_fate(row->cells, row->index, fate_of(member));
    if (row->birth || member->cell.transformed)
        *int_in(row, MOR_TYPE) = member->cell.type;
    if (all->dead && (row->birth || member->cell.life != MOR_ALIVE)) {
        const countdown left = countdown_of(member, mor_full_step(all->cells->world));
        *int_in(row, all->dead) = left.steps;
        *real_in(row, all->early) = left.early;
        if (all->necrotic)
            *int_in(row, all->necrotic) = member->cell.life == MOR_NECROTIC_BODY;
    }
    for (size_t channel = 0; member->cell.transformed && channel < all->channels.count; channel++)
        if (mor_channel_at(all, channel)->override)
            *real_in(row, mor_channel_at(all, channel)->override) = MOR_BLANK;
    write_cycle(row, member);
    if (all->victim)
        (row->birth ? mor_birth_u64(row->birth, all->victim)
                    : mor_batch_edit_u64(row->cells, all->victim))[row->index] = member->victim;
}

/* A daughter starts as a copy of her mother's row, which by then has moved and been dealt damage.
 * So her offset and her damage count from those of the member that kept the row. */
static void set_up_daughter(mor_birth *birth, const void *context)
{
    const mor_member *daughter = context;
    const mor_phenotypes *all = daughter->cell.all;
    const writer row = {.birth = birth, .index = birth->daughter};
    birth->diameter[row.index] = mor_diameter_of(mor_phenotypes_maths(all), daughter->volume);
    birth->x[row.index] += daughter->offset.x;
    birth->y[row.index] += daughter->offset.y;
    birth->z[row.index] += daughter->offset.z;
    if (all->damage)
        *real_in(&row, all->damage) += daughter->damage;
    write_state(&row, daughter);
}

/* Makes room for a daughter, or returns NULL. A request for a birth points to her until the commit,
 * so she lies in a page that never moves. */
static mor_member *new_daughter(const mor_cell *mother)
{
    mor_phenotype_worker *worker = mor_worker_of(mother->all, mother->cells);
    mor_error *error = &mother->all->cells->world->error;
    const size_t index = worker->daughters / PAGE_DAUGHTERS;
    if (index == worker->pages.count && !mor_list_push(&worker->pages, sizeof(mor_buffer), error))
        return NULL;
    mor_buffer *page = (mor_buffer *)worker->pages.items.data + index;
    if (mor_buffer_reserve(page, PAGE_DAUGHTERS, sizeof(mor_member), error) != MOR_OK)
        return NULL;
    return (mor_member *)page->data + worker->daughters++ % PAGE_DAUGHTERS;
}

static void request_birth(const mor_member *keeper, const mor_member *member)
{
    mor_member *daughter = new_daughter(&keeper->cell);
    if (!daughter)
        return;
    *daughter = *member;
    daughter->offset = mor_vec3_add(member->offset, mor_vec3_scale(keeper->offset, -1));
    daughter->damage -= keeper->damage;
    mor_batch_spawn(keeper->cell.cells, keeper->cell.i, set_up_daughter, daughter);
}

static void keep_row(const mor_member *keeper)
{
    const mor_cell *cell = &keeper->cell;
    const writer row = {.cells = cell->cells, .index = cell->i};
    if (keeper->volume != mor_sphere_volume(mor_batch_real(cell->cells, MOR_DIAMETER)[cell->i]))
        *real_in(&row, MOR_DIAMETER) =
            mor_diameter_of(mor_phenotypes_maths(cell->all), keeper->volume);
    if (keeper->has_divided)
        mor_batch_move(cell->cells, cell->i, keeper->offset);
    if (cell->all->damage)
        *real_in(&row, cell->all->damage) = keeper->damage;
    write_state(&row, keeper);
}

/* Chooses the member that keeps the row. One that has not changed type is preferred, since it still
 * needs its values from the table of cells, which only the row holds. */
static const mor_member *keeper_of(const mor_family *family)
{
    const mor_member *keeper = NULL;
    for (const mor_member *member = family->members; member < family->members + family->count;
         member++)
        if (!member->gone && (!keeper || (keeper->cell.transformed && !member->cell.transformed)))
            keeper = member;
    return keeper;
}

const mor_member *mor_family_write(const mor_family *family)
{
    const mor_member *first = family->members, *keeper = keeper_of(family);
    const mor_cell *cell = &first->cell;
    size_t gone = 0;
    for (const mor_member *member = first; member < first + family->count; member++) {
        gone += member->gone;
        if (member->eater != MOR_NONE)
            mor_message_send(cell, MOR_MESSAGE_OF_VOLUME, member->eater, member->volume);
        if (keeper && !member->gone && member != keeper)
            request_birth(keeper, member);
    }
    assert(keeper || gone == family->count);
    /* If no member is left, the removal of the row counts as one of the deaths. */
    mor_worker_of(cell->all, cell->cells)->transient += keeper ? gone : gone - 1;
    if (keeper) {
        keep_row(keeper);
        return keeper;
    }
    mor_batch_set_fate(cell->cells, cell->i, fate_of(first));
    mor_batch_remove(cell->cells, cell->i);
    if (cell->all->eater && first->eater != MOR_NONE)
        mor_batch_edit_int(cell->cells, cell->all->eater)[cell->i] = (int32_t)(first->eater + 1);
    return NULL;
}

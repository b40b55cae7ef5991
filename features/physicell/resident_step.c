#include "features/physicell/resident_step.h"

#include "core/agents/requests.h"
#include "core/step/behaviours.h"
#include "core/step/prepare.h"
#include "features/physicell/cells/changes.h"
#include "features/physicell/substrates/resident.h"
#include "host/run/residence.h"

/* The host takes in such a value only once something else about a cell has changed, and a device
 * does not tell which columns its behaviours have changed. */
static bool may_write_unwatched_state(const mor_pc_cells *all)
{
    bool may = false;
    for (size_t i = 0; i < all->population->behaviours.count; i++) {
        const mor_pass *pass = &mor_behaviour_at(all->population, i)->pass;
        may |= pass->population && (mor_column_set_has(&pass->writes, all->first + PC_VOLUME) ||
                                    mor_column_set_has(&pass->writes, all->first + PC_PHASE));
    }
    return may;
}

const char *mor_pc_why_on_host(void *state)
{
    mor_physicell *own = state;
    const mor_device *device = own->sim->backend->device;
    if (own->project.models)
        return "only the host can run an <intracellular> model";
    if (own->converged)
        return "only the host can run physicell.solver = converged";
    if (device->precision == MOR_FLOAT && !device->info.rounds_floats)
        return "the device does not round float quotients and roots correctly; set run.precision = "
               "double";
    if (may_write_unwatched_state(&own->cells))
        return "a behaviour writes the column 'volume' or 'phase'; to resize a cell, write its "
               "diameter";
    /* Other maths keep the cells on the host anyway, and so need no kernels. */
    if (own->sim->world.maths != MOR_PORTABLE_MATHS)
        return NULL;
    const char *reason = mor_residence_load(own->sim, MOR_PROGRAM_sweeps);
    return reason ? reason : mor_residence_load(own->sim, MOR_PROGRAM_physicell);
}

mor_status mor_pc_take_in_edits(mor_physicell *own)
{
    mor_store *store = own->cells.population->store;
    if (store && store == own->resident.tables.store && mor_store_is_current(store) &&
        own->changes_taken_in == mor_pc_outside_changes(&own->resident))
        own->cells.synchronised = mor_pc_cells_version(&own->cells);
    return mor_pc_cells_synchronise(&own->cells);
}

/* Sends what the host has changed, and takes the memory of the sweeps. */
static mor_status send(mor_physicell *own)
{
    MOR_TRY(mor_pass_synchronise(&own->sim->world));
    MOR_TRY(mor_store_send(own->cells.population->store));
    MOR_TRY(mor_pc_tables_send(&own->resident.tables, &own->cells));
    if (own->cells.synchronised == mor_pc_cells_version(&own->cells))
        own->changes_taken_in = mor_pc_outside_changes(&own->resident);
    return mor_pc_sweeps_reserve(&own->sweeps, &own->resident.tables);
}

/* While a commit is under way the host has changed nothing, and no memory may be asked for. */
mor_status mor_pc_launch_sweeps(mor_physicell *own, size_t steps, bool last)
{
    if (!own->is_committing)
        MOR_TRY(send(own));
    return mor_pc_sweeps_launch(&own->sweeps, &own->resident.tables, steps, last);
}

mor_status mor_pc_launch_mechanics(mor_physicell *own, double dt, bool counts_contacts)
{
    MOR_TRY(send(own));
    const mor_pc_resident_step step = {dt, counts_contacts, MOR_PC_FIELDS_ARGUMENT(&own->sweeps)};
    MOR_TRY(mor_pc_resident_move(&own->resident, &step));
    own->is_committing = true;
    return MOR_OK;
}

mor_status mor_pc_await_launches(mor_physicell *own)
{
    const bool is_committing = own->is_committing;
    own->is_committing = false;
    MOR_TRY(is_committing ? mor_pc_resident_conclude(&own->resident)
                          : mor_device_wait(own->cells.population->store->device));
    return mor_pc_sweeps_landed(&own->sweeps);
}

mor_status mor_pc_fetch_springs(mor_physicell *own)
{
    return mor_pc_device_springs_fetch(&own->resident.springs, &own->motion.springs, false);
}

mor_status mor_pc_hand_down_springs(mor_physicell *own)
{
    const mor_population *cells = own->cells.population;
    for (size_t first = 0; cells->store && first < cells->count; first += MOR_BATCH_ROWS)
        if (mor_requests_of(cells, first)->births || mor_requests_of(cells, first)->deaths)
            return mor_pc_device_springs_fetch(&own->resident.springs, &own->motion.springs, true);
    return MOR_OK;
}

mor_status mor_pc_follow_rows(void *state)
{
    mor_physicell *own = state;
    mor_store *store = own->cells.population->store;
    MOR_TRY(mor_store_send(store));
    return mor_pc_device_springs_follow(&own->resident.springs, &own->motion.springs, store);
}

mor_status mor_pc_release_resident_springs(void *state)
{
    mor_pc_device_springs_release(&((mor_physicell *)state)->resident.springs);
    return MOR_OK;
}

mor_status mor_pc_leave_device(void *state)
{
    mor_physicell *own = state;
    MOR_TRY(mor_pc_fetch_springs(own));
    mor_pc_resident_free(&own->resident);
    MOR_TRY(mor_pc_sweeps_landed(&own->sweeps));
    mor_pc_sweeps_release(&own->sweeps);
    return mor_error_status(&own->sim->world.error);
}

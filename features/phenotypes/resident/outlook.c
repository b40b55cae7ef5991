#include "features/phenotypes/resident/outlook.h"

#include "features/phenotypes/events/outlook.h"
#include "features/phenotypes/resident/launch.h"
#include "features/phenotypes/values/touching.h"
#include "kernels_common/lists/contacts.h"
#include "kernels_common/tissue/family.h"

static void launch_quiet_cells(const mor_phenotypes *all, mor_moment now)
{
    const mor_resident_tissue *own = all->resident;
    mor_device_zero(own->device, &own->contacts.tally.on, sizeof(mor_round_tally));
    MOR_LAUNCH(own->device, MOR_KERNEL_forecast_quiet_cells, all->cells->count,
               MOR_TISSUE_ARGUMENTS(all, now), MOR_MEMORY(own->lists),
               MOR_MEMORY(own->contacts.tally.on),
               MOR_VALUE(mor_behaviour_keys[MOR_ADHESION].default_value),
               MOR_VALUE(mor_behaviour_keys[MOR_REPULSION].default_value));
}

/* Queues a round's families, and the download of its tally. */
static mor_status launch_families(const mor_phenotypes *all, mor_moment now, bool is_first_round)
{
    mor_resident_tissue *own = all->resident;
    mor_resident_contacts *contacts = &own->contacts;
    const uint32_t roomy = contacts->has_large_families ? MOR_GROUP_SIZE : 0;
    MOR_TRY(mor_device_reserve(own->device, &contacts->rooms,
                               MOR_MAX(roomy * MOR_MOST_MEMBERS, 1) * sizeof(mor_member), false));
    const mor_round_launch launches[] = {
        {(uint32_t)MOR_MIN(all->cells->count, MOR_MOST_BUSY_THREADS), false, is_first_round},
        {roomy, true, is_first_round}};
    if (!is_first_round)
        mor_device_zero(own->device, &contacts->tally.on, offsetof(mor_round_tally, listed));
    for (size_t k = 0; k < MOR_COUNT_OF(launches); k++)
        MOR_LAUNCH(own->device, MOR_KERNEL_forecast_families, launches[k].threads,
                   MOR_TISSUE_ARGUMENTS(all, now), MOR_MEMORY(own->lists),
                   MOR_MEMORY(contacts->tally.on), MOR_MEMORY(contacts->rooms),
                   MOR_VALUE(launches[k]));
    mor_device_array_download(own->device, &contacts->tally);
    return MOR_OK;
}

/* Runs a round, and says whether it had all the room that it needed. If not, there is more now. */
static mor_status try_round(const mor_phenotypes *all, mor_moment now, bool is_first,
                            bool *is_whole)
{
    mor_resident_contacts *contacts = &all->resident->contacts;
    *is_whole = true;
    MOR_TRY(mor_contacts_list(contacts, all));
    if (is_first)
        launch_quiet_cells(all, now);
    if (all->outlook.eventful)
        MOR_TRY(launch_families(all, now, is_first));
    if (!all->near)
        return mor_error_status(all->resident->device->error);
    MOR_TRY(mor_device_wait(all->resident->device));
    MOR_TRY(mor_device_lists_check(&contacts->lists, is_whole));
    const mor_round_tally *tally = contacts->tally.pinned.host;
    if (all->outlook.eventful && tally->large > 0 && !contacts->has_large_families) {
        contacts->has_large_families = true;
        *is_whole = false;
    }
    return MOR_OK;
}

/* These are the columns that publish_outlook() writes. */
static void note_changes(const mor_phenotypes *all)
{
    const mor_outlook *outlook = &all->outlook;
    const mor_column columns[] = {all->adhesion,        all->repulsion,       outlook->eventful,
                                  outlook->alive_until, outlook->type_until,  outlook->last_type,
                                  outlook->repair,      outlook->hungry_until};
    for (size_t k = 0; k < MOR_COUNT_OF(columns); k++)
        if (columns[k])
            mor_store_changed(all->cells->store, columns[k]);
    for (size_t k = 0; k < all->channels.count; k++)
        if (mor_channel_at(all, k)->eating_rate)
            mor_store_changed(all->cells->store, mor_channel_at(all, k)->eating_rate);
}

static mor_status take_round(const mor_phenotypes *all, mor_moment now, bool is_first)
{
    const mor_resident_tissue *own = all->resident;
    for (bool is_whole = false; !is_whole;)
        MOR_TRY(try_round(all, now, is_first, &is_whole));
    MOR_LAUNCH(own->device, MOR_KERNEL_publish_outlook, all->cells->count,
               MOR_STORE_ARGUMENTS(all->cells->store), MOR_MEMORY(own->tables.on));
    note_changes(all);
    return mor_error_status(own->device->error);
}

mor_status mor_outlook_launch(mor_phenotypes *all)
{
    mor_resident_tissue *own = all->resident;
    mor_device_array *tally = &own->contacts.tally;
    if (all->cells->count == 0)
        return MOR_OK;
    MOR_TRY(mor_store_send(all->cells->store));
    MOR_TRY(mor_tissue_send_tables(all));
    MOR_TRY(mor_device_array_reserve(own->device, tally, sizeof(mor_round_tally), true));
    all->before_step = true;
    const mor_moment now = mor_moment_of(all);
    all->before_step = false;

    mor_tissue_sense(all, now);
    MOR_TRY(take_round(all, now, true));
    bool changed = all->eats_living;
    for (int round = 0; changed && round < MOR_MOST_ROUNDS; round++) {
        MOR_TRY(take_round(all, now, false));
        changed = ((const mor_round_tally *)tally->pinned.host)->changed > 0;
    }
    all->workers->cut_short |= changed;
    return MOR_OK;
}

#include "features/phenotypes/resident/launch.h"

#include "device/space.h"
#include "features/phenotypes/events/crawling.h"

/* A thread that takes large families needs 100 kB, and such families are rare. */
enum { MOST_LARGE_THREADS = 4 * MOR_GROUP_SIZE };

static mor_status load_programs(const mor_phenotypes *all, mor_device *device)
{
    MOR_TRY(mor_device_load(device, MOR_PROGRAM_tissue));
    return mor_has_outlook(all) ? mor_device_load(device, MOR_PROGRAM_contacts) : MOR_OK;
}

const char *mor_tissue_compile(const void *context)
{
    const mor_phenotypes *all = context;
    mor_resident_tissue *own = all->resident;
    mor_world *world = all->cells->world;
    mor_device *device = mor_sim_of(world)->backend->device;
    mor_error cause = {0};
    if (own->refusal || mor_error_status(&world->error) != MOR_OK ||
        load_programs(all, device) == MOR_OK || mor_device_forget_failure(device, &cause) != MOR_OK)
        return own->refusal;
    char text[2 * MOR_REASON_SIZE];
    snprintf(text, sizeof text, "the device cannot compile the kernels of tissue (%.200s)",
             cause.message);
    own->refusal = mor_arena_copy(&world->arena, text, &world->error);
    return own->refusal;
}

static mor_status send_tables(mor_phenotypes *all)
{
    mor_resident_tissue *own = all->resident;
    mor_device *device = own->device;
    mor_device_array *tables = &own->tables;
    if (tables->bytes == all->table_bytes &&
        memcmp(tables->pinned.host, all->tables.data, tables->bytes) == 0)
        return MOR_OK;
    /* The twin must be left alone while it may still be on its way. */
    if (tables->bytes && own->tables_sent_at == device->traffic.waits)
        MOR_TRY(mor_device_wait(device));
    MOR_TRY(mor_device_array_reserve(device, tables, all->table_bytes, true));
    memcpy(tables->pinned.host, all->tables.data, all->table_bytes);
    mor_device_array_upload(device, tables);
    own->tables_sent_at = device->traffic.waits;
    return MOR_OK;
}

mor_status mor_tissue_send_tables(mor_phenotypes *all)
{
    mor_resident_tissue *own = all->resident;
    mor_store *store = all->cells->store;
    own->device = store->device;
    own->words = mor_store_claim(store, own, MOR_TISSUE_WORDS);
    MOR_TRY(mor_device_space(own->device, &all->cells->world->space, &own->space));
    MOR_TRY(mor_tables_refresh(all));
    own->senses_fields = mor_tables_note_senses(all);
    const size_t senses = MOR_SENSED_PARTS * all->field_count * store->shape.capacity;
    MOR_TRY(mor_device_reserve(own->device, &own->senses,
                               (own->senses_fields ? senses : 1) * sizeof(double), false));
    MOR_TRY(mor_device_reserve(own->device, &own->lists,
                               2 * sizeof(uint32_t) * store->shape.capacity, false));
    return send_tables(all);
}

void mor_tissue_sense(const mor_phenotypes *all, mor_moment now)
{
    if (all->resident->senses_fields)
        MOR_LAUNCH(all->resident->device, MOR_KERNEL_sense_fields, all->cells->store->shape.count,
                   MOR_TISSUE_ARGUMENTS(all, now));
}

/* The memory follows the store's capacity, so that it seldom grows. */
mor_status mor_tissue_prepare(mor_phenotypes *all)
{
    MOR_TRY(mor_tissue_send_tables(all));
    mor_resident_tissue *own = all->resident;
    const size_t rows = all->cells->store->shape.capacity;
    all->has_crawled = mor_tables_of(all)->crawls_in_substeps;
    return mor_device_reserve(own->device, &own->walkers,
                              (all->has_crawled ? rows : 1) * sizeof(mor_walker), false);
}

/* Gives the messages of the last attempt, whether or not they found room. */
static uint64_t messages_sent(const mor_phenotypes *all)
{
    return mor_store_word(all->cells->store, all->resident->words + MOR_WORD_MESSAGES);
}

void mor_tissue_deliver(const mor_phenotypes *all)
{
    const mor_resident_tissue *own = all->resident;
    mor_contacts_deliver(&own->contacts, all->cells->store, &own->tables.on,
                         (uint32_t)messages_sent(all));
}

/* Their number follows the most such families that a report has had. Any number above 0 will do. */
static uint32_t threads_for_large_families(mor_resident_tissue *own, const mor_store *store)
{
    const uint64_t large = mor_store_word(store, own->words + MOR_WORD_LARGE);
    while (own->large_threads < MOR_MIN(large, MOST_LARGE_THREADS))
        own->large_threads = MOR_MAX(2 * own->large_threads, 1);
    return own->large_threads;
}

mor_status mor_tissue_launch(mor_store *store, const void *context, uint32_t stream, double dt)
{
    const mor_phenotypes *all = context;
    mor_resident_tissue *own = all->resident;
    const mor_moment now = mor_moment_of(all);
    const uint32_t count = store->shape.count;
    const uint32_t roomy = threads_for_large_families(own, store);
    MOR_TRY(mor_device_reserve(own->device, &own->rooms,
                               MOR_MAX(roomy * 2 * MOR_MOST_MEMBERS, 1) * sizeof(mor_member),
                               false));
    if (all->outlook.eventful)
        MOR_TRY(
            mor_contacts_reserve(&own->contacts, store, store->attempt ? messages_sent(all) : 0));
    MOR_TRY(mor_contacts_list(&own->contacts, all));
    mor_tissue_sense(all, now);
    MOR_LAUNCH(own->device, MOR_KERNEL_step_quiet_cells, count, MOR_TISSUE_ARGUMENTS(all, now),
               MOR_MEMORY(own->walkers), MOR_MEMORY(own->lists));
    const mor_family_launch launches[] = {
        {.threads = MOR_MIN(count, MOR_MOST_BUSY_THREADS), .has_room = roomy > 0},
        {.threads = roomy, .is_large = true}};
    for (size_t k = 0; k < MOR_COUNT_OF(launches); k++)
        MOR_LAUNCH(own->device, MOR_KERNEL_step_families, launches[k].threads,
                   MOR_TISSUE_ARGUMENTS(all, now), MOR_MEMORY(own->walkers), MOR_MEMORY(own->lists),
                   MOR_MEMORY(own->rooms), MOR_VALUE(launches[k]));
    return MOR_OK;
}

void mor_tissue_crawl(void *state, const mor_argument *arguments, size_t count)
{
    const mor_phenotypes *all = state;
    const mor_crawl_rules rules = {mor_tables_of(all)->has_walls, all->turns_if_blocked};
    mor_argument joined[MOR_MAX_ARGUMENTS] = {MOR_MEMORY(all->resident->walkers)};
    assert(count + 2 <= MOR_MAX_ARGUMENTS);
    memcpy(joined + 1, arguments, count * sizeof *arguments);
    joined[count + 1] = (mor_argument)MOR_VALUE(rules);
    mor_device_launch(all->resident->device, MOR_KERNEL_crawl_cells, all->cells->count, joined,
                      count + 2);
}

void mor_tissue_close_cells(mor_phenotypes *all)
{
    const mor_resident_tissue *own = all->resident;
    const mor_store *store = all->cells->store;
    const uint32_t has_crawled = all->has_crawled;
    if (all->cycle.phase || (all->heading && has_crawled))
        MOR_LAUNCH(own->device, MOR_KERNEL_close_cells, store->shape.count,
                   MOR_STORE_ARGUMENTS(store), MOR_MEMORY(own->tables.on), MOR_MEMORY(own->walkers),
                   MOR_VALUE(own->words), MOR_VALUE(has_crawled));
    all->has_crawled = false;
}

void mor_tissue_read_report(mor_phenotypes *all)
{
    mor_resident_tissue *own = all->resident;
    mor_store *store = all->cells->store;
    all->workers->transient += mor_store_word(store, own->words + MOR_WORD_TRANSIENT);
    all->workers->cut_short |= mor_store_word(store, own->words + MOR_WORD_CUT_SHORT) > 0;
    all->workers->most_rate =
        fmax(all->workers->most_rate, mor_store_real(store, own->words + MOR_WORD_MOST_RATE));
    /* The count came before the births. But only families give birth to resident cells that have
     * phenotypes, and they place their daughters. */
    own->has_placed = mor_store_word(store, own->words + MOR_WORD_UNPLACED) == 0;
    own->sendings = store->sendings;
}

bool mor_tissue_is_placed(const mor_phenotypes *all)
{
    mor_store *store = all->cells->store;
    return store && all->resident->has_placed && all->resident->sendings == store->sendings &&
           mor_store_is_current(store);
}

void mor_tissue_release(mor_phenotypes *all)
{
    mor_resident_tissue *own = all->resident;
    if (!own || !own->device)
        return;
    mor_device_arrays_release(own->device, &own->tables, 1);
    mor_device_release(own->device, &own->senses);
    mor_device_release(own->device, &own->walkers);
    mor_device_release(own->device, &own->lists);
    mor_device_release(own->device, &own->rooms);
    mor_contacts_release(&own->contacts, own->device);
    *own = (mor_resident_tissue){.refusal = own->refusal};
}

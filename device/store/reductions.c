#include "device/store/reductions.h"

#include "kernels_common/lists/store.h"

/* Each term has this many words of the results, which is enough for a tally or for four totals. */
enum { TERM_ROOM = MOR_MOST_TALLY_SLOTS / 2 };

static_assert(4 * MOR_TERM_WORDS <= TERM_ROOM, "a term's room holds the totals of its spread");

static uint32_t place_of(const mor_store *store, const mor_store_term *entry)
{
    return (uint32_t)(entry - store->terms) * TERM_ROOM;
}

static uint64_t *result_of(const mor_store *store, const mor_store_term *entry)
{
    return (uint64_t *)store->results.pinned.host + place_of(store, entry);
}

static size_t slots_of(const mor_store *store, mor_stock_term term)
{
    return 2 * (size_t)store->shape.types * (size_t)term.value;
}

static bool fits(const mor_store *store, mor_stock_term term)
{
    return term.kind != MOR_TERM_TALLY || slots_of(store, term) <= MOR_MOST_TALLY_SLOTS;
}

static void launch(mor_store *store, mor_stock_term term, uint32_t place)
{
    const size_t groups = mor_divide_up(store->shape.count, MOR_REDUCED_BLOCK);
    MOR_LAUNCH(store->device,
               term.kind == MOR_TERM_TALLY ? MOR_KERNEL_tally_cells : MOR_KERNEL_sum_term,
               groups * MOR_GROUP_SIZE, MOR_MEMORY(store->results.on), MOR_STORE_ARGUMENTS(store),
               MOR_VALUE(term), MOR_VALUE(place));
}

/* The results on the device must be zero. */
static void queue(mor_store *store, mor_store_term *entry)
{
    mor_device *device = store->device;
    const mor_stock_term term = entry->term;
    const uint32_t place = place_of(store, entry);
    if (term.kind == MOR_TERM_SPREAD) {
        const uint32_t first = place + MOR_TERM_WORDS;
        for (uint32_t axis = 0; axis < 3; axis++)
            launch(store, (mor_stock_term){MOR_TERM_REAL, MOR_X + (int32_t)axis, 0},
                   first + axis * MOR_TERM_WORDS);
        MOR_LAUNCH(device, MOR_KERNEL_average_positions, 1, MOR_MEMORY(store->results.on),
                   MOR_VALUE(first), MOR_VALUE(store->shape.count));
    }
    launch(store, term, place);
    const size_t words = term.kind == MOR_TERM_TALLY ? slots_of(store, term) / 2 : MOR_TOTAL_MEAN;
    mor_device_download(device, result_of(store, entry), &store->results.on,
                        place * sizeof(uint64_t), words * sizeof(uint64_t));
    entry->is_current = true;
}

static void clear_results(mor_store *store)
{
    mor_device_zero(store->device, &store->results.on,
                    store->term_count * TERM_ROOM * sizeof(uint64_t));
}

void mor_store_queue_reductions(mor_store *store)
{
    bool has_cleared = false;
    store->commits++;
    for (mor_store_term *entry = store->terms; entry < store->terms + store->term_count; entry++) {
        if (entry->asked_at + entry->period != store->commits || !fits(store, entry->term))
            continue;
        if (!has_cleared)
            clear_results(store);
        has_cleared = true;
        queue(store, entry);
    }
}

/* Finds the entry of a term. A new one takes the place of the one that was asked for longest ago.
 */
static mor_store_term *entry_of(mor_store *store, mor_stock_term term)
{
    mor_store_term *oldest = store->terms;
    for (mor_store_term *entry = store->terms; entry < store->terms + store->term_count; entry++) {
        if (memcmp(&entry->term, &term, sizeof term) == 0)
            return entry;
        oldest = entry->asked_at < oldest->asked_at ? entry : oldest;
    }
    mor_store_term *entry =
        store->term_count < MOR_MOST_STORE_TERMS ? &store->terms[store->term_count++] : oldest;
    *entry = (mor_store_term){store->commits, 1, term, false};
    return entry;
}

/* Gives a term's result, or NULL if the host has newer values or the device has failed. */
static const uint64_t *answer(mor_store *store, mor_stock_term term)
{
    if (!fits(store, term))
        return NULL;
    mor_store_term *entry = entry_of(store, term);
    if (entry->asked_at < store->commits)
        entry->period = store->commits - entry->asked_at;
    entry->asked_at = store->commits;
    if (term.column == (int32_t)mor_spare_plane(store))
        *entry = (mor_store_term){store->commits, 0, term, false};
    if (!mor_store_is_current(store))
        return NULL;
    if (!entry->is_current) {
        clear_results(store);
        queue(store, entry);
        entry->is_current = mor_device_wait(store->device) == MOR_OK;
    }
    return entry->is_current ? result_of(store, entry) : NULL;
}

/* It declines a term that is not finite, so that the CPU names the cell. */
static bool sum(mor_reducer *reducer, mor_stock_term term, mor_totals *totals)
{
    const uint64_t *words = answer((mor_store *)reducer, term);
    if (!words || words[MOR_TOTAL_FAULTS])
        return false;
    *totals = (mor_totals){.min = -mor_value_of_key(words[MOR_TOTAL_MIN]),
                           .max = mor_value_of_key(words[MOR_TOTAL_MAX])};
    memcpy(totals->sum.limbs, words, sizeof totals->sum.limbs);
    return true;
}

static const uint32_t *tally(mor_reducer *reducer, mor_stock_term term)
{
    return (const void *)answer((mor_store *)reducer, term);
}

mor_status mor_store_reductions_open(mor_store *store)
{
    store->reducer = (mor_reducer){sum, tally};
    store->term_count = 0;
    MOR_TRY(mor_device_array_reserve(store->device, &store->results,
                                     sizeof(uint64_t) * MOR_MOST_STORE_TERMS * TERM_ROOM, true));
    store->cells->reducer = &store->reducer;
    return MOR_OK;
}

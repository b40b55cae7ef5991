#include "device/matching.h"

#include "device/grid.h"

/* ORDERS is the first of two arrays, one for each side of a pairing. */
enum { STARTS, TOTALS, TICKETS, KEYS, OFFERS, BEST, ORDERS };
enum { GRAIN = 8192 };

#define ARRAY(name) MOR_MEMORY(self->arrays[name].on)

/* This is a bucket sort of the agents' random keys. The keys' top bits choose among about as many
 * buckets as there are agents, and each agent then finds its rank within its bucket. */
mor_status mor_device_shuffle(mor_device_matching *self, mor_population *population, uint64_t salt,
                              int side, const uint64_t **order)
{
    mor_device *device = self->device;
    mor_device_array *arrays = self->arrays;
    MOR_TRY(mor_device_check_count(device, population->count));
    const uint32_t count = (uint32_t)population->count;
    const int bits = MOR_MAX(mor_bit_width(count) - 1, 1);
    const uint32_t slots = UINT32_C(1) << bits, shift = 64 - (uint32_t)bits;
    const mor_device_memory *ids;
    MOR_TRY(mor_device_read_column(device, population, MOR_ID, false, &ids));
    MOR_TRY(mor_device_scan_reserve(device, &arrays[STARTS], slots));
    MOR_TRY(mor_device_array_reserve(device, &arrays[TICKETS], count * sizeof(uint32_t), false));
    MOR_TRY(mor_device_array_reserve(device, &arrays[KEYS], count * sizeof(uint64_t), false));
    MOR_TRY(
        mor_device_array_reserve(device, &arrays[ORDERS + side], count * sizeof(uint64_t), true));
    mor_device_copies_send(device, MOR_AGENT_QUEUE);
    mor_device_zero(device, &arrays[STARTS].on, arrays[STARTS].bytes);
    MOR_LAUNCH(device, MOR_KERNEL_count_keys, count, MOR_MEMORY(*ids), ARRAY(STARTS),
               ARRAY(TICKETS), MOR_VALUE(salt), MOR_VALUE(count), MOR_VALUE(shift));
    mor_device_scan(device, &arrays[STARTS]);
    MOR_LAUNCH(device, MOR_KERNEL_place_keys, count, MOR_MEMORY(*ids), ARRAY(STARTS), ARRAY(TOTALS),
               ARRAY(TICKETS), ARRAY(KEYS), MOR_VALUE(salt), MOR_VALUE(count), MOR_VALUE(shift));
    MOR_LAUNCH(device, MOR_KERNEL_rank_keys, count, MOR_MEMORY(*ids), ARRAY(STARTS), ARRAY(TOTALS),
               ARRAY(KEYS), ARRAY(ORDERS + side), MOR_VALUE(salt), MOR_VALUE(count),
               MOR_VALUE(shift));
    mor_device_array_download(device, &arrays[ORDERS + side]);
    device->has_done[MOR_JOB_PAIRING] = true;
    *order = arrays[ORDERS + side].pinned.host;
    return mor_error_status(device->error);
}

typedef struct offering {
    mor_offer_maker make;
    const void *context;
    mor_offer *offers;
} offering;

static void make_offers(void *context, size_t begin, size_t end, int thread)
{
    const offering *job = context;
    job->make(job->context, begin, end, job->offers);
}

mor_status mor_device_contest(mor_device_matching *self, mor_team *team, size_t suitors,
                              size_t targets, mor_offer_maker make, const void *context,
                              const uint32_t **best)
{
    mor_device *device = self->device;
    mor_device_array *arrays = self->arrays;
    MOR_TRY(mor_device_check_count(device, suitors));
    const uint32_t count = (uint32_t)suitors;
    MOR_TRY(mor_device_array_reserve(device, &arrays[OFFERS], suitors * sizeof(mor_offer), true));
    MOR_TRY(mor_device_array_reserve(device, &arrays[BEST], targets * sizeof(uint32_t), true));
    mor_team_for(team, suitors, GRAIN, make_offers,
                 &(offering){make, context, arrays[OFFERS].pinned.host});
    mor_device_array_upload(device, &arrays[OFFERS]);
    mor_device_zero(device, &arrays[BEST].on, arrays[BEST].bytes);
    MOR_LAUNCH(device, MOR_KERNEL_contest_targets, count, ARRAY(OFFERS), ARRAY(BEST),
               MOR_VALUE(count));
    mor_device_array_download(device, &arrays[BEST]);
    device->has_done[MOR_JOB_PAIRING] = true;
    *best = arrays[BEST].pinned.host;
    return mor_device_wait(device);
}

/* Launches the kernels of `tissue` (kernels_common/tissue/kernels.h) while its cells are resident
 * on a device, and keeps what they need there. feature.c calls this in place of the files in
 * events/.
 */
#ifndef MOR_FEATURES_PHENOTYPES_RESIDENT_LAUNCH_H
#define MOR_FEATURES_PHENOTYPES_RESIDENT_LAUNCH_H

#include "diffusion/device/exchange.h"
#include "features/phenotypes/resident/contacts.h"
#include "features/phenotypes/values/tables.h"
#include "kernels_common/lists/tissue.h"

/* Few cells are busy, so a launch for them has at most enough threads to fill a large GPU. */
enum { MOR_MOST_BUSY_THREADS = 1 << 17 };

typedef struct mor_resident_tissue {
    mor_device *device; /* NULL while the cells are on the host */
    mor_device_array tables;
    mor_device_memory senses;
    mor_device_memory lists; /* This has room for two lists of rows. */
    mor_resident_contacts contacts;
    const mor_device_memory *space;
    uint32_t words; /* the first of MOR_TISSUE_WORDS in the store's report */

    /* The rest is private to launch.c. */
    const char *refusal;     /* why the device cannot compile the kernels, or NULL */
    uint64_t tables_sent_at; /* the device's count of waits when the tables last went up */
    mor_device_memory walkers, rooms;
    uint32_t large_threads; /* These follow large families; 0 until one has been met. */
    bool senses_fields;
    bool has_placed;   /* The last commit left every cell with a place in its cycle, */
    uint64_t sendings; /* and by then the host had sent changes so often. */
} mor_resident_tissue;

/* A kernel needs some buffer for each argument, even for one that it will not read. */
static inline const mor_device_memory *mor_tissue_buffer(const mor_phenotypes *all,
                                                         const mor_device_memory *wanted)
{
    return wanted->handle ? wanted : &all->resident->senses;
}

/* The arguments for MOR_TISSUE_PARAMETERS. `now` is a variable with the mor_moment. */
#define MOR_TISSUE_ARGUMENTS(all, now)                                                            \
    MOR_STORE_ARGUMENTS((all)->cells->store),                                                     \
        MOR_EXCHANGE_ARGUMENTS(&mor_sim_of((all)->cells->world)->diffusion),                      \
        MOR_MEMORY((all)->resident->tables.on), MOR_MEMORY(*(all)->resident->space),              \
        MOR_MEMORY((all)->resident->senses),                                                      \
        MOR_MEMORY(*mor_tissue_buffer(all, &(all)->resident->contacts.lists.memory.on)),          \
        MOR_MEMORY(*mor_tissue_buffer(all, &(all)->resident->contacts.messages)), MOR_VALUE(now), \
        MOR_VALUE((all)->resident->words)

/* Compiles the kernels if need be. It gives NULL, or says why the device cannot. */
const char *mor_tissue_compile(const void *context);

/* Refreshes the tables, and sends them if they have changed. Then the second call queues the
 * sensing of the fields. Call both before other kernels that take MOR_TISSUE_ARGUMENTS. */
mor_status mor_tissue_send_tables(mor_phenotypes *all);
void mor_tissue_sense(const mor_phenotypes *all, mor_moment now);

/* Sends the tables, and makes room for a step. Call this before its behaviours. */
mor_status mor_tissue_prepare(mor_phenotypes *all);

/* Queues a step's kernels. It is the launcher of mor_phenotypes_behave(). */
mor_status mor_tissue_launch(mor_store *store, const void *context, uint32_t stream, double dt);

/* Queues one substep of the mechanics; see mor_crawlers. */
void mor_tissue_crawl(void *state, const mor_argument *arguments, size_t count);

/* Queues the delivery of the messages. Call this once the commit has applied the values. */
void mor_tissue_deliver(const mor_phenotypes *all);

/* Call the first once the commit has applied the values, and the second when it is done. That gives
 * what the kernels have noted to the first thread's worker. */
void mor_tissue_close_cells(mor_phenotypes *all);
void mor_tissue_read_report(mor_phenotypes *all);

/* Whether the cells are resident, and are known to have their places in their cycles. */
bool mor_tissue_is_placed(const mor_phenotypes *all);

/* Frees the device's memory. */
void mor_tissue_release(mor_phenotypes *all);

#endif

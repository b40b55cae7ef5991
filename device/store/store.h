/* The store keeps a population's cells on a device from step to step. kernels_common/cells/shape.h
 * gives its layout. Its planes are the device's side of the columns' arrays (core/base/array.h):
 * the host fetches a column when it borrows it, and what it has changed goes up before the next
 * kernel.
 *
 * host/run/residence.c opens and closes the store, and takes it through the step. Launchers and
 * features use the calls from mor_store_claim() on. */
#ifndef MOR_DEVICE_STORE_STORE_H
#define MOR_DEVICE_STORE_STORE_H

#include "core/step/reducer.h"
#include "device/array.h"
#include "kernels_common/cells/shape.h"

/* The working arrays of the sorts and the deaths. The first two are the tables of a prefix sum. */
enum {
    MOR_STORE_STARTS,
    MOR_STORE_TOTALS,
    MOR_STORE_KEYS,
    MOR_STORE_TICKETS,
    MOR_STORE_PLACED,
    MOR_STORE_ORDER,
    MOR_STORE_ARRAYS
};

enum { MOR_MOST_STORE_TERMS = 24 };

/* A reduction that has been asked for; see reductions.c. Its times count commits. */
typedef struct mor_store_term {
    uint64_t asked_at, period;
    mor_stock_term term;
    bool is_current; /* Its result on the host is that of the columns on the device. */
} mor_store_term;

typedef struct mor_store {
    mor_reducer reducer; /* This comes first, so that pointers to the two convert. */
    mor_device *device;
    mor_population *cells;
    mor_device_memory planes, requests;
    mor_store_shape shape;
    int attempt;         /* The behaviours of this step have been launched this often before. */
    uint64_t sendings;   /* The host has sent changed columns this often. */
    uint64_t rewritings; /* So many commits have applied the behaviours' values. */

    /* The rest is private to this folder. */
    const mor_device_memory *space;
    mor_device_memory plane_twin; /* Columns cross the bus through this, one at a time. */
    mor_device_memory head_twin;  /* This has the report, and the words of columns and types. */
    uint32_t moved;               /* The last commit began with so many rows, which have moves. */
    bool has_head;                /* The device has those words. */
    mor_device_array arrays[MOR_STORE_ARRAYS];
    /* The device has the values of these versions of the rows and the columns. */
    mor_row_counters rows;
    uint64_t versions[MOR_MAX_COLUMNS];
    const void *owners[MOR_REPORT_WORDS]; /* An owner stands at the first word of its claim. */
    uint32_t claimed;
    uint64_t report[MOR_REPORT_WORDS];
    uint64_t commits;
    mor_device_array host_requests; /* See handover.c. */
    uint64_t requests_sent_at;      /* Those were sent before the device's wait of this number. */
    mor_device_array results;
    mor_store_term terms[MOR_MOST_STORE_TERMS];
    size_t term_count;
} mor_store;

/* The arguments for MOR_STORE_PARAMETERS. */
#define MOR_STORE_ARGUMENTS(store) \
    MOR_MEMORY((store)->planes), MOR_MEMORY((store)->requests), MOR_VALUE((store)->shape)

/* Makes the cells resident. The store must be closed, or be zero but for `device` and `cells`. It
 * must be closed again even after a failure. If there is no room, that counts as a refusal of
 * memory. */
mor_status mor_store_open(mor_store *store);

/* Fetches every column if the cells are still needed, and frees the device's memory. */
void mor_store_close(mor_store *store, bool fetches);

/* Sends what the host has changed, and brings `shape` up to the world's step. Requests that are
 * pending may be lost. */
mor_status mor_store_send(mor_store *store);

/* Says whether the device has all of the host's changes. */
bool mor_store_is_current(mor_store *store);

/* Makes room for so many rows, keeping the requests. */
mor_status mor_store_reserve(mor_store *store, size_t rows);

/* Makes room for so many births with so many edits each, dropping the requests. */
mor_status mor_store_reserve_births(mor_store *store, size_t births, size_t edits);

/* Queues the report's download, and waits. */
mor_status mor_store_read_report(mor_store *store);

/* Records that kernels have changed every column, and perhaps the number and order of the rows. */
void mor_store_all_changed(mor_store *store);

/* Records that kernels have moved the cells, so that the host's statistics of batches are void. */
void mor_store_places_changed(mor_store *store);

/* Gives the first of `words` words of the report, which are the same whenever this owner asks. If
 * there are none left it fails the run, and gives the first that can be claimed. */
uint32_t mor_store_claim(mor_store *store, const void *owner, uint32_t words);

/* These give a word of the report as it last came down, and one that mor_report_raise() has set. */
static inline uint64_t mor_store_word(const mor_store *store, uint32_t word)
{
    return store->report[word];
}

static inline double mor_store_real(const mor_store *store, uint32_t word)
{
    return mor_double_of(store->report[word]);
}

/* Records that a kernel has written a column in place. The commit does so for all of them. */
void mor_store_changed(mor_store *store, mor_column column);

/* Gives the byte at which a plane starts. */
static inline size_t mor_store_plane_offset(const mor_store *store, size_t plane)
{
    return plane * store->shape.capacity * sizeof(uint64_t);
}

/* Queues the copying of the columns to their second copies, or with `is_back` the reverse. */
void mor_store_copy_columns(mor_store *store, uint32_t is_back);

#endif

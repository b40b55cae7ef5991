/* What a backend implements. The step calls a backend's forces through this table, and features
 * call its search for contacts. */
#ifndef MOR_CORE_MECHANICS_BACKEND_H
#define MOR_CORE_MECHANICS_BACKEND_H

#include "core/mechanics/contacts.h"
#include "core/mechanics/plan.h"

typedef struct mor_backend mor_backend;
typedef mor_status (*mor_force_phase)(mor_backend *backend, const mor_force_plan *plan);

struct mor_backend {
    const char *name, *device_name, *instruction_set;
    struct mor_device *device; /* NULL on the CPU */
    /* The step calls these three in turn for its forces. The first two may be NULL. */
    mor_force_phase prepare; /* before the behaviours, on all threads */
    mor_force_phase feed;    /* beside them, on one thread: queues the work, touching no column */
    mor_force_phase finish;  /* after them, on all threads: adds to the cells' moves */
    /* Unless this is NULL, ranks call it ahead of those. It tells whether the pairs that the
     * backend has kept must be found anew; see `renews_pairs` in the plan. */
    mor_status (*review_pairs)(mor_backend *backend, const mor_force_plan *plan, bool *have_ended);
    struct mor_searcher *searcher; /* NULL on the CPU */
    /* The first is NULL on the CPU. On a device it starts the search that the second finishes. */
    mor_status (*begin_contacts)(mor_backend *backend, const mor_contact_search *search);
    mor_status (*find_contacts)(mor_backend *backend, const mor_contact_search *search);
    void (*destroy)(mor_backend *backend);
    mor_work work;
    bool timed; /* a device waits between its kernels, so that `work` gets their times */
};

#endif

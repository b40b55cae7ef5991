/* Snapshots for ParaView. A thread of their own compresses and writes one while the run goes on.
 * The next waits for it, so they never hold more than one copy of the state. The run's loop
 * takes them. */
#ifndef MOR_HOST_IO_OUTPUT_SNAPSHOTS_H
#define MOR_HOST_IO_OUTPUT_SNAPSHOTS_H

#include "host/files/folder.h"
#include "host/formats/binary/vtk.h"
#include "host/sim/sim.h"

#include <pthread.h>

typedef struct mor_snapshots {
    mor_sim *sim;
    const mor_folder *folder;
    mor_list *steps; /* uint64_t: of all snapshots so far */
    size_t listed;   /* in run.pvd */
    mor_buffer parts;
    size_t part_count;
    double dt;
    bool writing;
    pthread_t thread;
    mor_error error; /* the thread's */
} mor_snapshots;

mor_status mor_snapshots_take(mor_snapshots *snapshots);

/* Waits until all are on the disk. mor_snapshots_finish() also lists the last ones in run.pvd. */
mor_status mor_snapshots_wait(mor_snapshots *all);
mor_status mor_snapshots_finish(mor_snapshots *snapshots);
void mor_snapshots_free(mor_snapshots *snapshots);

size_t mor_snapshot_part_count(const mor_sim *sim);
mor_status mor_snapshot_copy(mor_sim *sim, mor_vtk_part *parts);

#endif

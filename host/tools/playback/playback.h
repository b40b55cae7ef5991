/* A simulation that never steps, and takes its state from the snapshots of a run, so that it can be
 * drawn as the run was. `morula view` serves it, and `morula movie` films it. */
#ifndef MOR_HOST_TOOLS_PLAYBACK_PLAYBACK_H
#define MOR_HOST_TOOLS_PLAYBACK_PLAYBACK_H

#include "host/formats/binary/vtk_read.h"
#include "host/sim/sim.h"

typedef struct mor_playback {
    mor_sim *sim;
    const char *folder;
    mor_list times; /* the time of each snapshot, as a double */
    mor_list files; /* for each snapshot, the name of each part's file */
    mor_list parts;
    const char *lineage; /* the path of the run's lineage.csv, or NULL if it has none */
    mor_list founders;   /* from that file, once clones have been asked for */
    bool means_clones;   /* The record says that the cells have no column `clone` of their own. */
    size_t shown;        /* the snapshot that is loaded, or MOR_NONE */
    mor_error error;     /* the last file's fault, which does not end the playback */
    mor_vtk_file joint, piece;
    mor_buffer values;
} mor_playback;

/* Returns the model of that simulation, whose state is a mor_playback. */
mor_model mor_playback_model(void);

/* Reads the run's record and its list of snapshots, and starts the simulation. mor_playback_free()
 * is due even after a failure. */
mor_status mor_playback_open(mor_playback *all, mor_sim *sim, const char *folder);

/* Loads a snapshot, which is to be drawn in the colours of the column `colour`. A column that the
 * snapshot lacks is blank, and gets a notice if it is that one. A failure leaves its reason in
 * `error`. */
mor_status mor_playback_show(mor_playback *all, size_t snapshot, const char *colour);

/* The same, but a failure is the simulation's. */
mor_status mor_playback_require(mor_playback *all, size_t snapshot, const char *colour);
void mor_playback_free(mor_playback *all);

#endif

/* The one owner of a device's copies of the host's arrays (core/base/array.h): columns, fields, and
 * whatever else outlasts a single job. A borrow on the device names a mode, and the copy then moves
 * only if that mode needs it to:
 *
 *     mode         before the kernels                    afterwards
 *     read         sent, if the host has changed it      both places are current
 *     write        the same                              the host fetches it when it next borrows
 *     overwrite    nothing is sent                       the same
 *
 * A borrow fills the copy's pinned twin on all threads, and compares it with what was sent before.
 * So values that were written again but are the same do not cross the bus. The transfer itself is
 * queued apart, since one thread does that while the others run behaviours. */
#ifndef MOR_DEVICE_COPIES_H
#define MOR_DEVICE_COPIES_H

#include "core/agents/columns.h"
#include "device/array.h"

/* The part of the host's values that a copy holds. Several arrays lie in it one after another. */
typedef struct mor_array_view {
    mor_array *planes[3]; /* The unused ones are NULL, and come last. */
    size_t first, count;  /* The copy holds this range of the items of each plane. */
    size_t width;         /* An item has this many bytes on the host. */
    uint64_t epoch;       /* A change of this number makes the copy stale, as a write does. */
    mor_queue queue;      /* This queue carries the copy's transfers. */
    bool narrows;         /* The items are doubles, and a device in float gets them as floats. */
} mor_array_view;

typedef struct mor_device_copy {
    mor_device *device;
    mor_team *team;
    mor_array_view view;
    mor_device_array memory;
    /* The rest is private to copies.c. */
    uint64_t version;   /* The view had this version when it was last copied. 0 means never. */
    bool twin_is_equal; /* The twin has the device's values, or will once it has been sent. */
    bool is_staged;     /* The twin has been filled, and its upload is not queued yet. */
    struct mor_device_copy *next_of_array, *next_of_device;
} mor_device_copy;

/* Gives the view of a column with its ghosts. MOR_X stands for all three positions. */
mor_array_view mor_column_view(mor_population *population, mor_column column, bool narrows);

/* Finds or makes the copy of a view, and borrows it. The copy lasts until it is released, and its
 * arrays must stay where they are until then. Call this between passes. */
mor_status mor_device_borrow(mor_device *device, mor_team *team, mor_array_view view,
                             mor_access access, mor_device_copy **out);

/* Borrows a column for reading. */
mor_status mor_device_read_column(mor_device *device, mor_population *population, mor_column column,
                                  bool narrows, const mor_device_memory **out);

/* Queues the transfers that borrows have staged for this queue, which must be the chosen one. */
void mor_device_copies_send(mor_device *device, mor_queue queue);

/* Frees the copies of one queue. Their newer values are lost, unless the host has borrowed them. */
void mor_device_copies_release(mor_device *device, mor_queue queue);

/* The three calls below serve a borrower that brings values down by itself, as a field does. */

/* Says whether the device has the host's latest values, or newer ones. */
bool mor_device_copy_is_current(mor_device_copy *copy);

/* Records that the borrower has given the host and the device the same new values. */
void mor_device_copy_agrees(mor_device_copy *copy);

/* Records that the device has new values, which `fetch` brings down when the host borrows them. */
void mor_device_copy_changed(mor_device_copy *copy, mor_array_fetcher fetch, void *context);

#endif

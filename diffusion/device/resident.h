/* A field that stays on a device, or under MPI this rank's slab of it. device_step.c and coupled.c
 * step it.
 *
 * A step reads the copy of the values and writes `next`. So it can run beside behaviours that still
 * read the old values, and can be dropped if they turn out to couple the field. The host gets the
 * bricks that it is likely to read, and the rest when it asks for them. While the cells are
 * resident too, it gets nothing until it asks. */
#ifndef MOR_DIFFUSION_DEVICE_RESIDENT_H
#define MOR_DIFFUSION_DEVICE_RESIDENT_H

#include "device/copies.h"
#include "diffusion/device/direct.h"
#include "diffusion/device/terms.h"

/* A smaller field is done on the CPU before a device has started on it. */
enum { MOR_LEAST_DEVICE_VOXELS = 32768 };

/* The solver leaves such a field to the CPU. A named method shows that the user wants otherwise. */
static inline bool mor_field_is_small(const mor_field *field)
{
    return field->grid.voxels < MOR_LEAST_DEVICE_VOXELS && field->def.method == MOR_METHOD_AUTO;
}

typedef struct mor_resident {
    mor_field *field;
    mor_device *device;
    mor_range own; /* The device holds these voxels, which take `bytes`. */
    size_t bytes;
    mor_device_copy *now; /* A lone host keeps its own values in this copy's pinned twin. */
    mor_device_memory next, response;
    bool has_response;
    mor_device_memory replaced;    /* The voxels had these values before deposits were tried. */
    mor_device_array partial_sums; /* Each piece of `next` has its sum and its extremes here. */
    /* This counts those pieces if they are the CPU's, and is 0 if they are the device's own. */
    uint32_t cpu_pieces;
    mor_device_direct direct;
    bool propagates, solves; /* The device takes the uncoupled steps, and the coupled ones. */
    bool yields; /* For now the CPU takes those that have the same bytes there; see placement.h. */
    bool has_solver_memory;
    bool is_due; /* An uncoupled step has been prepared, or is under way. */

    /* The members below serve the downloads of a lone process. A miss is a read, during a pass, of
     * a brick that was not prefetched. */
    mor_bricks bricks;
    mor_device_array prefetch;  /* This lists the bricks that the next step will download. */
    mor_device_memory gathered; /* The device packs those bricks here. */
    mor_device_memory received; /* A step downloads to this pinned buffer while the twin is read. */
    mor_device_memory backfill; /* A miss downloads the whole field to this pinned buffer. */
    bool downloads_whole;       /* The next step downloads the whole field, and no bricks. */
    bool is_partial;            /* The host lacks some bricks of the present values. */
    bool has_backfill;          /* `backfill` has the present values. */
    bool has_missed;            /* There was a miss in this step. */
    unsigned whole_steps;       /* So many more steps download the whole field. */
    unsigned misses;            /* So many steps have had a miss of late. */
    unsigned steps_without_miss;
} mor_resident;

/* Claims a device's memory for a field, or says that it has not enough. */
bool mor_resident_fits(mor_field *field);

/* A field that has values already keeps them, and sends them when they are next borrowed. */
mor_status mor_resident_open(mor_field *field);
void mor_resident_free(mor_resident *self);

/* Borrows the field's values for reading on the device. mor_device_copies_send() sends them. */
mor_status mor_resident_borrow(mor_resident *self);

/* The first call fills pinned memory on all threads, and the second queues the upload on one. They
 * do nothing to terms that the device has summed. Afterwards the terms are in `terms->on_device`.
 */
mor_status mor_resident_stage_terms(mor_resident *self, mor_source_terms *terms);
void mor_resident_send_terms(mor_resident *self, const mor_source_terms *terms);

/* Adds the terms to `now`, or sets their voxels to them. */
void mor_resident_exchange(mor_resident *self, const mor_source_terms *terms, bool adds);

/* The first call adds the field's deposits to `now`, and the second gives their voxels the old
 * values again. The deposits stay as they are. `replaced` must have room for them. */
void mor_resident_try_deposits(mor_resident *self);
void mor_resident_undo_deposits(mor_resident *self);

/* Records that `now` has been changed, so that the host fetches it when it next reads. */
void mor_resident_changed(mor_resident *self);

/* Queues the scaling of `next`, its measure, and the copy of what the host will read. Under
 * portable maths the measure has the bits of mor_field_measure(). */
void mor_resident_conclude(mor_resident *self, double scale);

/* Does the same after the field's own method, with the bits that this gives on the CPU. */
void mor_resident_conclude_method(mor_resident *self);

/* Queues only a measure, of `now`. */
void mor_resident_measure(mor_resident *self);

/* Waits for one of those three, and gives the sum and the extremes over all ranks. */
mor_status mor_resident_collect(mor_resident *self, mor_extremes *found);

/* Does the same for a measure that has been waited for already. */
mor_status mor_resident_read_measure(mor_resident *self, mor_extremes *found);

/* Tells a lone host which ends of the accepted field lie below its floor, so that readers need not
 * fetch those from memory. */
void mor_resident_find_blank(const mor_resident *self);

/* Makes `next` the field's values. */
mor_status mor_resident_accept(mor_resident *self);

#endif

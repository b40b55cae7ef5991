/* How the boxes of a uniform grid map to the slots of a table of O(agents) size. The grids of
 * the host and of devices both plan their boxes here.
 *
 * Box (x, y, z) has slot (x + stride_y * y + stride_z * z) mod slots. Where the agents fill their
 * bounding box that is plain row-major order. In sparse space the strides are a hash, and far
 * boxes share slots. Either way, the boxes of a strip along x have consecutive slots, and the 27
 * boxes around any one have different slots. */
#ifndef MOR_CORE_SPACE_BOXES_H
#define MOR_CORE_SPACE_BOXES_H

#include "core/space/slots.h"
#include "core/space/space.h"

typedef struct mor_boxes {
    double edge;
    int64_t count[3];
    uint64_t stride_y, stride_z, slots;
    bool hashed;
} mor_boxes;

/* Boxes cover `bounds` from its lower corner, and their edge is above `range`. */
mor_boxes mor_boxes_plan(const mor_box *bounds, double range, size_t agents);

/* No plan for so many agents has more slots than this. */
size_t mor_boxes_most_slots(size_t agents);

static inline uint64_t mor_boxes_slot(const mor_boxes *boxes, int64_t x, int64_t y, int64_t z)
{
    return MOR_SLOT_OF(*boxes, x, y, z);
}

/* The slot that lies a stride on from another, without a division. */
static inline uint64_t mor_boxes_next(const mor_boxes *boxes, uint64_t slot, uint64_t stride)
{
    return slot + stride < boxes->slots ? slot + stride : slot + stride - boxes->slots;
}

#endif

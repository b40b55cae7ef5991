/* The slot of a box (see boxes.h) and the wrap of a periodic axis, as text that the host and the
 * devices both compile. */
#ifndef MOR_CORE_SPACE_SLOTS_H
#define MOR_CORE_SPACE_SLOTS_H

#define MOR_SLOT_OF(grid, x, y, z)                                             \
    ((grid).hashed                                                             \
         ? ((uint64_t)(x) + (grid).stride_y * ((uint64_t)(y) % (grid).slots) + \
            (grid).stride_z * ((uint64_t)(z) % (grid).slots)) %                \
               (grid).slots                                                    \
         : (uint64_t)(x) + (grid).stride_y * (uint64_t)(y) + (grid).stride_z * (uint64_t)(z))

#define MOR_WRAPPED(value, min, max) \
    ((value)-floor(((value) - (min)) / ((max) - (min))) * ((max) - (min)))

/* Rounding can land on the upper face or just outside either. */
#define MOR_WRAP(value, min, max)                                                  \
    (MOR_WRAPPED(value, min, max) < (min) || MOR_WRAPPED(value, min, max) >= (max) \
         ? (min)                                                                   \
         : MOR_WRAPPED(value, min, max))

#endif

#include "core/space/boxes.h"

#include "core/base/numbers.h"

enum { LEAST_SLOTS = 1024, MOST_SLOTS = 1 << 30, WIDENINGS = 4 };

/* No two consecutive primes below 2^31 are this far apart. */
enum { WIDEST_PRIME_GAP = 300 };

static bool is_prime(uint64_t number)
{
    for (uint64_t factor = 2; factor * factor <= number; factor++)
        if (number % factor == 0)
            return false;
    return true;
}

static double cover(mor_boxes *boxes, const mor_box *bounds, double edge)
{
    double total = 1;
    boxes->edge = edge;
    for (int axis = 0; axis < 3; axis++) {
        /* The slack takes a last agent that rounding puts past the end. */
        const double width = bounds->max[axis] - bounds->min[axis];
        boxes->count[axis] = (int64_t)(width / edge * (1 + 1e-6)) + 1;
        total *= (double)boxes->count[axis];
    }
    return total;
}

static uint64_t slots_allowed(size_t agents)
{
    return MOR_MIN(2 * agents + LEAST_SLOTS, MOST_SLOTS);
}

size_t mor_boxes_most_slots(size_t agents)
{
    return slots_allowed(agents) + WIDEST_PRIME_GAP;
}

mor_boxes mor_boxes_plan(const mor_box *bounds, double range, size_t agents)
{
    const uint64_t allowed = slots_allowed(agents);
    const double least = range * 1.001;
    mor_boxes boxes = {0};
    /* Thinly spread agents are better served by boxes up to twice as wide than by a hash. */
    for (int widening = 0; widening < WIDENINGS; widening++) {
        const double total = cover(&boxes, bounds, least * pow(1.26, widening));
        if (total <= (double)allowed) {
            boxes.stride_y = (uint64_t)boxes.count[0];
            boxes.stride_z = (uint64_t)(boxes.count[0] * boxes.count[1]);
            boxes.slots = (uint64_t)total;
            return boxes;
        }
    }
    cover(&boxes, bounds, least);
    boxes.hashed = true;
    for (boxes.slots = allowed; !is_prime(boxes.slots);)
        boxes.slots++;
    /* Powers of the plastic number: small multiples of them stay far apart modulo 1. */
    boxes.stride_y = (uint64_t)((double)boxes.slots * 0.7548776662466927);
    boxes.stride_z = (uint64_t)((double)boxes.slots * 0.5698402909980532);
    return boxes;
}

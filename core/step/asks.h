/* What agents ask of their neighbours, and how pairs are decided, as text that the host and the
 * devices both compile. */
#ifndef MOR_CORE_STEP_ASKS_H
#define MOR_CORE_STEP_ASKS_H

enum { MOR_ASK_COUNT, MOR_ASK_NEAREST, MOR_ASK_CONTACTS, MOR_ASK_PRESSURE };

/* PhysiCell's, by which a cell among twelve neighbours at rest has a pressure of 1. */
#define MOR_PRESSURE_SCALE 0.027288820670331

/* `sizes` is the sum of two cells' diameters. Only a squeeze above 0 adds to the pressure. */
#define MOR_SQUEEZE(distance, sizes) (1 - 2 * (distance) / (sizes))
#define MOR_PRESSURE_OF(squeeze) ((squeeze) * (squeeze) / MOR_PRESSURE_SCALE)
#define MOR_IS_IN_CONTACT(distance, sizes, gap) ((distance) < (sizes) / 2 + (gap))

/* Of two proposals to one target, the lower key wins, and then the lower id. */
#define MOR_BEATS(one, other) \
    ((one).key < (other).key || ((one).key == (other).key && (one).id < (other).id))

#endif

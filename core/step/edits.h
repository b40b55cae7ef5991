/* A request for a birth may carry edits, by which a daughter gets values of her own without a
 * birth rule. They are applied in order once the rule has run. The host and the devices both
 * compile this text. */
#ifndef MOR_CORE_STEP_EDITS_H
#define MOR_CORE_STEP_EDITS_H

#ifndef MOR_KERNEL
#include <stdint.h>
#endif

enum {
    MOR_EDIT_SET,     /* a column of 64 bits */
    MOR_EDIT_SET_INT, /* a column of 32 */
    MOR_EDIT_ADD,     /* to a column of reals */
    MOR_EDIT_DIVIDE   /* Three of these in a row give the spread, the share and the square. */
};

typedef struct mor_edit {
    uint32_t kind, column;
    uint64_t bits;
} mor_edit;

#endif

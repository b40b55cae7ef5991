/* The layout of the store, in which a device keeps resident cells. The host and the kernels both
 * include this file.
 *
 * One buffer holds planes of `capacity` words each: the columns, their second copies, the pending
 * moves, and the requests for removal. A column of 32-bit integers fills the first half of its
 * plane. Between steps a second copy equals its column, but ids and positions have none.
 *
 * Another buffer holds the report, a description of each column and type, and the requests for
 * births. */
#ifndef MOR_KERNELS_COMMON_CELLS_SHAPE_H
#define MOR_KERNELS_COMMON_CELLS_SHAPE_H

#include "kernels_common/maths/exact.h"

typedef struct mor_store_shape {
    uint64_t seed; /* It includes the salt of the part of the step. */
    uint64_t step;
    double dt, time; /* The step, or its part, lasts so many minutes and starts at this one. */
    uint32_t count, capacity, columns, types;
    uint32_t dimensions;
    uint32_t birth_room, edit_room;     /* There is room for so many births, and edits of each. */
    uint32_t mother, fate, dead, fixed; /* These are the population's columns of those names. */
    uint32_t has_fixed;
} mor_store_shape;

/* The planes of the built-in columns, which have the numbers MOR_ID to MOR_DIAMETER. */
enum { MOR_PLANE_ID, MOR_PLANE_TYPE, MOR_PLANE_X, MOR_PLANE_Y, MOR_PLANE_Z, MOR_PLANE_DIAMETER };

/* These planes follow the second copies. The last holds 32-bit flags. */
enum { MOR_AFTER_MOVES = 0, MOR_AFTER_REMOVED = 3, MOR_AFTER_PLANES };

/* The words of the report. Those that features claim come after these. */
enum {
    MOR_REPORT_ASKED,  /* the requests for births, with those that lapse or found no room */
    MOR_REPORT_EDITS,  /* the most edits of one daughter, if that is more than there is room for */
    MOR_REPORT_AGAIN,  /* above 0 if a behaviour has run out of room of its own */
    MOR_REPORT_BIRTHS, /* the requests that will be met */
    MOR_REPORT_DEATHS,
    MOR_REPORT_FIRST_MOTHER, /* the lowest id of a mother, with its bits inverted */
    MOR_REPORT_LAST_MOTHER,
    MOR_REPORT_EARLY_FAULTS, /* above 0 if a value is not sound before the births */
    MOR_REPORT_FAULTS,       /* the same after them */
    MOR_REPORT_TRAVEL,       /* the sum of all moves, in MOR_REPORT_UNIT */
    MOR_REPORT_SIZES,        /* the sum of the diameters, in that unit */
    MOR_REPORT_LARGEST,      /* This and the bounds are keys; see mor_key_of(). */
    MOR_REPORT_MAX,
    MOR_REPORT_MIN = MOR_REPORT_MAX + 3, /* the greatest of the negated coordinates */
    MOR_REPORT_OWN = MOR_REPORT_MIN + 3,
    MOR_REPORT_WORDS = 512
};

#define MOR_REPORT_UNIT (1.0 / 65536) /* um */

/* A column is described by two words: these bits, and the bits of its initial value. */
enum {
    MOR_IS_NARROW = 1,
    MOR_IS_CHECKED = 2,
    MOR_IS_RESET = 4,  /* in a daughter */
    MOR_IS_HALVED = 8, /* This and the next change the mother too. */
    MOR_IS_RESET_IN_BOTH = 16
};

/* A request for a birth has these words, and then two for each edit; see core/step/edits.h. */
enum { MOR_BIRTH_MOTHER, MOR_BIRTH_EDITS, MOR_BIRTH_WORDS };

/* These give places in the second buffer, in words. A type's word says whether it is fixed. */
#define MOR_COLUMN_WORDS_AT(column) (MOR_REPORT_WORDS + 2 * (uint64_t)(column))
#define MOR_TYPE_WORD_AT(shape, type) (MOR_COLUMN_WORDS_AT((shape).columns) + (uint64_t)(type))
#define MOR_BIRTH_AT(shape, birth)            \
    (MOR_TYPE_WORD_AT(shape, (shape).types) + \
     (uint64_t)(birth) * (MOR_BIRTH_WORDS + 2 * (uint64_t)(shape).edit_room))

/* A key is a word that orders as its double does. That of every number is above 0. */
MOR_MATHS_FN uint64_t mor_key_of(double value)
{
    const uint64_t bits = mor_bits_of(value);
    return bits >> 63 ? ~bits : bits | (uint64_t)1 << 63;
}

MOR_MATHS_FN double mor_value_of_key(uint64_t key)
{
    return mor_double_of(key >> 63 ? key ^ (uint64_t)1 << 63 : ~key);
}

#endif

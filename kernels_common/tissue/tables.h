/* Kernel text: all that the keys and the rules of `tissue` say, as flat tables in one block of
 * memory. The CPU and a device read the same bytes, so the block holds offsets and no pointers.
 * features/phenotypes/values/tables.c fills it in before each pass.
 *
 * A channel is a behaviour with its subject, such as the secretion of oxygen. A type has a response
 * for each channel, which is a base value and the rules that move it. */
#ifndef MOR_KERNELS_COMMON_TISSUE_TABLES_H
#define MOR_KERNELS_COMMON_TISSUE_TABLES_H

/* The text works in doubles throughout, so the host's files need choose no precision. */
#ifndef MOR_SINGLE
#define MOR_SINGLE 0
#endif
#include "kernels_common/dialect.h"

#include "kernels_common/maths/halves.h"
#include "kernels_common/tissue/hill.h"
#include "kernels_common/tissue/meanings.h"

enum { MOR_MOST_PHASES = 64, MOR_NO_PHASE = -1 };

typedef enum mor_life { MOR_ALIVE, MOR_APOPTOTIC_BODY, MOR_NECROTIC_BODY, MOR_LIVES } mor_life;

typedef struct mor_phase_def {
    int32_t number; /* of its name; phases of two types that are called alike share it */
    int32_t padding;
    double duration, spread; /* the mean length, and its coefficient of variation */
    /* These follow the durations, which can change during a run. */
    double rate;  /* 1 / duration, which is the base value of the rules on its exit */
    double share; /* of the whole cycle */
} mor_phase_def;

enum { MOR_ANY_DIRECTION, MOR_ALONG_AXIS, MOR_IN_PLANE };

typedef struct mor_division_geometry {
    mor_division halves;
    double direction[3]; /* the axis, or the plane's normal; of length 1 once it is bound */
    uint32_t orientation, keeps_area;
} mor_division_geometry;

/* The real numbers that a cell keeps from step to step, each in a column if it is in use. */
typedef enum mor_cycle_value {
    MOR_CYCLE_PROGRESS, /* the share of its phase that it has done */
    MOR_CYCLE_LENGTH,   /* of its phase, over the mean; 0 until it has a place in the cycle */
    MOR_BIRTH_VOLUME,   /* that of its line of descent, which sets what it gains in a cycle */
    MOR_SIZED_FOR, /* its type's diameter when that was set; under another, the type's counts */
    MOR_REGROWTH,  /* um^3/min, until it has its type's size again; then 0 */
    MOR_CYCLE_VALUES
} mor_cycle_value;

/* These are the numbers of columns. Each is 0 unless it is in use. */
typedef struct mor_cycle_columns {
    int32_t phase, age, values[MOR_CYCLE_VALUES];
    int32_t settled_at, birth_pressure; /* Until that time the cell senses that pressure. */
} mor_cycle_columns;

/* The columns by which cells tell their neighbours what they will do in the coming step. Times
 * count from the start of that step. */
typedef struct mor_outlook {
    int32_t eventful;                                   /* A random event may happen to the cell. */
    int32_t alive_until, type_until, last_type, repair; /* Attackers read these. */
    int32_t hungry_until;                               /* Prey read this. */
} mor_outlook;

typedef struct mor_channel_row {
    int32_t behaviour, subject;
    int32_t override;    /* the column of single cells' base values, or 0 */
    int32_t eating_rate; /* the column in which cells publish their rate in this channel, or 0 */
    int32_t written;     /* the column that takes the channel's value, or 0 */
    int32_t padding;
    double override_start; /* what a change of type puts in the override; MOR_BLANK for a table's */
} mor_channel_row;

typedef struct mor_rule_row {
    mor_hill_curve curve;
    int32_t signal, subject;
    uint32_t reads_integers; /* The subject is a column of whole numbers. */
    uint32_t padding;
} mor_rule_row;

typedef struct mor_response_row {
    double base; /* for a cell that has no value of its own */
    uint32_t first_rule, rule_count;
    int32_t override;       /* as in its channel */
    uint8_t varies;         /* Cells of the type differ, through rules or a column. */
    uint8_t is_active;      /* The value can be other than 0. */
    uint8_t lasts_in_death; /* A body keeps the base value, as it does for adhesion. */
    uint8_t acts_on_dead;   /* Some rule applies to the dead. */
} mor_response_row;

enum { MOR_SENSES_LEVEL = 1, MOR_SENSES_GRADIENT = 2 };

/* What a type does to one field, besides its channels. */
typedef struct mor_field_row {
    double hold;         /* NaN if it holds no voxel */
    uint32_t saturation; /* the number of its saturating uptake, or 0 for a linear one */
    /* What its living cells and its bodies may sense in a step. Only a device is told that. */
    uint8_t senses[2], padding[2];
} mor_field_row;

typedef struct mor_type_row {
    double growth; /* NaN in a type with a cycle, unless the key is set */
    double division_diameter, dead_duration;
    double full_cube;        /* just under the cube of the diameter of division, or infinity */
    double diameter, volume; /* those of a newborn */
    mor_division_geometry geometry;
    mor_vec3 direction;           /* of its crawling, of any length; 0 if it has none */
    int32_t offspring[2];         /* the types of the two cells after a division */
    uint32_t responses, fields;   /* the offsets of its rows for each channel and each field */
    uint32_t phases, phase_count; /* the offset and the length of its cycle */
    uint8_t can_leave;            /* Its cells can take another type. */
    uint8_t can_wake;             /* It has no speed, but its cells can leave it. */
    uint8_t may_attack, is_prey;
    uint8_t padding[4];
} mor_type_row;

/* The head of the block. Offsets are in bytes from its start. */
typedef struct mor_tissue {
    double settling_time;
    uint32_t channels, rules, types; /* offsets */
    uint32_t channel_count, field_count, type_count;
    uint32_t growth_channel; /* 0 unless a rule acts on growth */
    uint32_t
        first_exit_channel; /* The phases' channels follow it, in the order of their numbers. */
    /* These are the numbers of columns; see features/phenotypes/values/phenotypes.h. */
    int32_t dead, necrotic, damage, victim, adhesion, repulsion, early, heading, eater, fate;
    mor_cycle_columns cycle;
    mor_outlook outlook;
    int32_t fates[MOR_LIVES], fate_of_prey; /* what the lineage records */
    uint8_t regrows, may_hold;
    uint8_t has_paces;     /* Cells of a type can differ in growth, or keep a phase or an age. */
    uint8_t walks_exactly; /* mechanics.crawling is `velocity` */
    uint8_t walks_singly;  /* Each cell's walk is followed by itself, and is not one jump. */
    uint8_t crawls_in_substeps; /* The mechanics moves the walkers in this step. */
    uint8_t has_walls;          /* Walls reflect a walk. */
    uint8_t clock_is_centred;
} mor_tissue;

/* The step for which the text runs. That is the coming one while the outlook is made. */
typedef struct mor_moment {
    double dt;         /* the length of the step or of its part */
    double full;       /* time.step, in which the column `dead` counts */
    double start, end; /* in minutes from the start of the run */
    mor_random random; /* the first stream of `tissue`, for subject 0 */
} mor_moment;

/* NOLINTBEGIN(bugprone-macro-parentheses): the first argument is a type */
#define MOR_ROWS_AT(type, tissue, offset) \
    ((MOR_GLOBAL const type *)((MOR_GLOBAL const uint8_t *)(tissue) + (offset)))
/* NOLINTEND(bugprone-macro-parentheses) */

MOR_FN MOR_GLOBAL const mor_channel_row *mor_channel_in(MOR_GLOBAL const mor_tissue *tissue,
                                                        uint32_t channel)
{
    return MOR_ROWS_AT(mor_channel_row, tissue, tissue->channels) + channel;
}

MOR_FN MOR_GLOBAL const mor_type_row *mor_type_in(MOR_GLOBAL const mor_tissue *tissue, int32_t type)
{
    return MOR_ROWS_AT(mor_type_row, tissue, tissue->types) + type;
}

MOR_FN MOR_GLOBAL const mor_response_row *mor_response_in(MOR_GLOBAL const mor_tissue *tissue,
                                                          int32_t type, uint32_t channel)
{
    return MOR_ROWS_AT(mor_response_row, tissue, mor_type_in(tissue, type)->responses) + channel;
}

MOR_FN MOR_GLOBAL const mor_field_row *mor_field_in(MOR_GLOBAL const mor_tissue *tissue,
                                                    int32_t type, uint32_t field)
{
    return MOR_ROWS_AT(mor_field_row, tissue, mor_type_in(tissue, type)->fields) + field;
}

MOR_FN MOR_GLOBAL const mor_phase_def *mor_phases_in(MOR_GLOBAL const mor_tissue *tissue,
                                                     int32_t type)
{
    return MOR_ROWS_AT(mor_phase_def, tissue, mor_type_in(tissue, type)->phases);
}

/* Gives the phase with this number, or a null pointer if none of them has it. */
MOR_FN MOR_GLOBAL const mor_phase_def *mor_phase_among(MOR_GLOBAL const mor_phase_def *phases,
                                                       uint32_t count, int32_t number)
{
    for (uint32_t k = 0; k < count; k++)
        if (phases[k].number == number)
            return phases + k;
    return 0;
}

MOR_FN MOR_GLOBAL const mor_phase_def *mor_phase_of_type(MOR_GLOBAL const mor_tissue *tissue,
                                                         int32_t type, int32_t number)
{
    return mor_phase_among(mor_phases_in(tissue, type), mor_type_in(tissue, type)->phase_count,
                           number);
}

/* The channel of a field's taxis, secretion or uptake. A behaviour with no subject is its own
 * channel. */
MOR_FN uint32_t mor_field_channel(uint32_t behaviour, uint64_t field)
{
    return behaviour + 3 * (uint32_t)field;
}

/* Loops over the channels of a behaviour whose subject is a type or a column, or that is added. */
#define MOR_FOR_CHANNELS_IN(channel, tissue, wanted)                              \
    for (uint32_t(channel) = mor_field_channel(MOR_TAXIS, (tissue)->field_count); \
         (channel) < (tissue)->channel_count; (channel)++)                        \
        if (mor_channel_in(tissue, channel)->behaviour == (wanted))

/* The volume that a cell gains in a cycle, over that with which it was born. It doubles its volume,
 * or else its area, which takes 2^(3/2) times the volume. */
MOR_FN double mor_cycle_gain(MOR_GLOBAL const mor_division_geometry *geometry)
{
    return geometry->keeps_area ? 1.8284271247461901 : 1;
}

#endif

/* Cells whose behaviour is set by keys, by columns of their table, and by PhysiCell's rules. All
 * files of this folder share this state.
 *
 * This is what the keys and the binding make, and what the advice reads. A step reads the flat
 * tables that tables.h makes of it; kernels_common/tissue/tables.h says what a channel is. */
#ifndef MOR_FEATURES_PHENOTYPES_VALUES_PHENOTYPES_H
#define MOR_FEATURES_PHENOTYPES_VALUES_PHENOTYPES_H

#include "core/mechanics/mechanics.h"
#include "core/neighbours/neighbourhood.h"
#include "features/phenotypes/values/behaviours.h"
#include "features/phenotypes/values/cycle.h"
#include "features/rules/added.h"
#include "features/rules/rule.h"

#include <morula/stock.h>

typedef struct mor_channel {
    mor_tissue_behaviour behaviour;
    int32_t subject;
    mor_column override;    /* single cells' base values, from the table of cells; or 0 */
    mor_column eating_rate; /* see events/outlook.h; 0 unless cells eat by this channel */
} mor_channel;

typedef struct mor_response {
    const double *base;
    mor_rule *rules;
} mor_response;

typedef struct mor_phenotype {
    double growth; /* NAN in a type with a cycle, unless the key is set */
    double division_diameter, dead_duration;
    mor_cycle cycle;
    mor_division_geometry geometry;
    double direction[3]; /* of its crawling; an axis that is not given is 0 or NAN */
    const struct mor_setting *divides_into; /* the key, if it is set */
    int32_t offspring[2];                   /* the types that it names for the two cells */
    double *holds;                          /* for each field, or NULL; NAN where it holds none */
    struct mor_saturation **saturations;    /* for each field, or NULL; NULL for a linear uptake */
    double *bases;           /* for the channels that have no subject, and those of fields */
    mor_response *responses; /* for each channel */
} mor_phenotype;

/* What one thread keeps during a step. */
typedef struct mor_phenotype_worker {
    mor_buffer touching; /* the rows of the cells that one cell touches */
    size_t transient;    /* cells that were born and were gone again within the step */
    double most_rate;    /* the highest rate of division that was too fast for the step, or 0 */
    bool cut_short;      /* A cell had more events than a step can hold. */
    bool changed;        /* A cell's outlook changed in the last round. */
} mor_phenotype_worker;

/* The cells as a step began, from which series.c works out how many died in it. */
typedef struct mor_balance {
    bool is_shown, is_open;
    size_t living, transient;
    uint64_t next_id;
} mor_balance;

typedef struct mor_phenotypes {
    mor_population *cells;
    const mor_force_rules *forces;
    mor_field **fields;
    size_t field_count;
    const mor_added_words *added; /* the signals and behaviours of other features */
    mor_list channels;      /* those with no subject, then three for each field, then the rest */
    mor_list types;         /* of pointers, by number; NULL for one that is all defaults */
    mor_phenotype defaults; /* of a type that has no keys and no rules */
    size_t rule_count;      /* over all responses */
    mor_buffer tables;      /* see tables.h */
    size_t table_bytes;
    struct mor_resident_tissue *resident; /* see resident/launch.h */
    bool senses_computed_signal;
    bool formulas_touch;   /* Some cells' equations read the cells in contact. */
    uint32_t first_stream; /* of random numbers; see kernels_common/tissue/draws.h */
    mor_phenotype_worker *workers;
    mor_list *messages; /* for each thread; see events/messages.h */
    /* Each of these is 0 or NULL unless a behaviour or a signal needs it. */
    mor_column dead, necrotic, damage, victim, adhesion, repulsion;
    mor_column early;   /* the time by which a body goes before the end of its last step */
    mor_column heading; /* the first of three; all are 0 until the cell has chosen a direction */
    mor_column eater;   /* in the step that ends a cell, the row + 1 of the one that ate it */
    mor_cycle_columns cycle;
    size_t growth_channel;     /* 0 unless a rule acts on growth */
    size_t first_exit_channel; /* The phases' channels follow it, in the order of their numbers. */
    mor_list phase_names;      /* of texts, by number */
    bool regrows;              /* the key division.regrowth */
    bool clock_is_centred;     /* the key rules.clock */
    bool follows_type;         /* the key division.follows_type */
    double settling_time;
    mor_balance balance;
    mor_words later_series; /* the names of those that a checkpoint of the first release lacks */
    const mor_mechanics *mechanics;
    mor_buffer walkers; /* for each row; see events/crawling.h */
    bool has_crawled;   /* Cells crawl within the substeps of the step under way. */
    bool turns_if_blocked;
    int64_t time_substeps;      /* the key, or -1 for `auto` */
    double time_substep_factor; /* multiplies the number that `auto` finds to be needed */
    mor_outlook outlook;
    mor_neighbourhood *near;
    mor_list affinity_keys; /* of mor_pair_key; see adhesion.h */
    mor_buffer tally;       /* for the series and the advice; see core/step/tally.h */
    mor_buffer abilities;   /* a byte for each type, in which advice.c notes what it can do */
    uint32_t scheduled_behaviours; /* a bit for each that has a key in a schedule */
    bool may_hold;                 /* Some type holds voxels, or a schedule may make it do so. */
    bool eats_living;
    /* A checkpoint has listed a column that results show and that is yet to be added; and it has
     * listed `necrotic` after that. */
    bool awaits_column, awaits_necrotic;
    bool before_step; /* outlook.c is evaluating the coming step, which has not begun. */

    /* Only the binding at the start needs these. */
    const char *rules_path;
    mor_words rules;
    mor_list built_in_rules; /* of mor_written_rule */
    mor_list pair_keys;
} mor_phenotypes;

/* The phenotypes of a simulation, or NULL. The column of types points to them. */
static inline mor_phenotypes *mor_phenotypes_of(mor_sim *sim)
{
    return mor_sim_cells(sim)->columns[MOR_TYPE].feature;
}

/* Whether cells publish anything before a step, for their neighbours or for the forces. */
static inline bool mor_has_outlook(const mor_phenotypes *all)
{
    return all->outlook.eventful || all->adhesion;
}

/* Cells are in contact across the gap over which the force reaches. */
static inline double mor_contact_gap(const mor_phenotypes *all)
{
    return 2 * all->forces->margin;
}

static inline mor_maths mor_phenotypes_maths(const mor_phenotypes *all)
{
    return all->cells->world->maths;
}

_Static_assert(MOR_TRANSFORM - MOR_TAXIS == 3, "each field has three channels");
_Static_assert(MOR_TISSUE_BEHAVIOURS <= 32, "scheduled_behaviours has a bit for each");

static inline const mor_channel *mor_channel_at(const mor_phenotypes *all, size_t index)
{
    assert(index < all->channels.count);
    return (const mor_channel *)all->channels.items.data + index;
}

/* What a cell has in a channel's override after a change of type. For a column from a table that
 * is MOR_BLANK, which stands for the type's value. A program's own column has a number. */
static inline double mor_override_start(const mor_phenotypes *all, const mor_channel *channel)
{
    return channel->override ? all->cells->columns[channel->override].def.initial : MOR_BLANK;
}

/* Loops over the channels of a behaviour whose subject is a type, or an added behaviour. */
#define MOR_FOR_CHANNELS(channel, all, wanted)                               \
    for (size_t(channel) = mor_field_channel(MOR_TAXIS, (all)->field_count); \
         (channel) < (all)->channels.count; (channel)++)                     \
        if (mor_channel_at(all, channel)->behaviour == (wanted))

static inline const mor_phenotype *mor_phenotype_of(const mor_phenotypes *all, int32_t type)
{
    const mor_phenotype *own =
        (size_t)type < all->types.count ? ((mor_phenotype **)all->types.items.data)[type] : NULL;
    return own ? own : &all->defaults;
}

/* The steady direction of a type, of any length. It is 0 if there is none. */
static inline mor_vec3 mor_direction_of(const mor_phenotypes *all, int32_t type)
{
    const double *given = mor_phenotype_of(all, type)->direction;
    const bool has_z = all->cells->world->space.dimensions == 3 && !isnan(given[2]);
    return (mor_vec3){given[0], given[1], has_z ? given[2] : 0};
}

static inline bool mor_has_direction(const mor_phenotypes *all, int32_t type)
{
    const mor_vec3 direction = mor_direction_of(all, type);
    return direction.x != 0 || direction.y != 0 || direction.z != 0;
}

/* The highest value to which rules can take a base value. */
static inline double mor_highest_from(double base, const mor_rule *rules)
{
    for (const mor_rule *rule = rules; rule; rule = rule->next)
        base = rule->curve.increases ? fmax(base, rule->curve.saturation) : base;
    return base;
}

static inline const char *mor_cycle_phase_name(const mor_phenotypes *all, int32_t number)
{
    assert((size_t)number < all->phase_names.count);
    return ((const char *const *)all->phase_names.items.data)[number];
}

/* The highest value that a channel can take, by its key and its rules. */
static inline double mor_channel_highest(const mor_phenotypes *all, int32_t type, size_t channel)
{
    const mor_response *response = &mor_phenotype_of(all, type)->responses[channel];
    return mor_highest_from(*response->base, response->rules);
}

/* Whether cells of a type differ in a channel, through rules or a column. */
static inline bool mor_channel_varies(const mor_phenotypes *all, int32_t type, size_t channel)
{
    return mor_phenotype_of(all, type)->responses[channel].rules ||
           mor_channel_at(all, channel)->override;
}

/* Whether a channel's value can be other than 0 for a cell of a type. */
static inline bool mor_channel_is_active(const mor_phenotypes *all, int32_t type, size_t channel)
{
    return *mor_phenotype_of(all, type)->responses[channel].base != 0 ||
           mor_channel_varies(all, type, channel);
}

#endif

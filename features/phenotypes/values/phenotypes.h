/* Cells whose behaviour is set by keys, by columns of their table, and by PhysiCell's rules. All
 * files of this folder share this state.
 *
 * A channel is one thing that cells can do, such as to secrete oxygen. A type has a response for
 * each channel: a base value, and the rules that move it. */
#ifndef MOR_FEATURES_PHENOTYPES_VALUES_PHENOTYPES_H
#define MOR_FEATURES_PHENOTYPES_VALUES_PHENOTYPES_H

#include "core/mechanics/mechanics.h"
#include "core/neighbours/neighbourhood.h"
#include "features/phenotypes/values/acts.h"

#include <morula/pairing.h>
#include <morula/stock.h>

typedef enum mor_signal {
    MOR_PRESSURE,
    MOR_VOLUME,
    MOR_DAMAGE,
    MOR_DEAD,
    MOR_APOPTOTIC,
    MOR_NECROTIC,
    MOR_TIME,
    MOR_ATTACKING,
    MOR_CONTACT_LIVE,
    MOR_CONTACT_DEAD,
    MOR_CONTACT_APOPTOTIC,
    MOR_CONTACT_NECROTIC,
    MOR_LEVEL, /* from here, of a field */
    MOR_GRADIENT,
    MOR_CONTACT_TYPE,
    MOR_SIGNALS
} mor_signal;

typedef struct mor_rule {
    mor_signal signal;
    int32_t subject; /* its field or type */
    bool increases, applies_to_dead;
    double saturation, half_max, power;
    size_t line;
    const struct mor_rule *next;
} mor_rule;

typedef struct mor_channel {
    mor_act act;
    int32_t subject;
    mor_column override; /* or 0 */
} mor_channel;

typedef struct mor_response {
    const double *base;
    const mor_rule *rules;
} mor_response;

typedef struct mor_phenotype {
    double growth, division_diameter, dead_duration;
    double *bases;           /* for the channels that have no subject, and those of fields */
    mor_response *responses; /* for each channel */
} mor_phenotype;

typedef struct mor_phenotypes {
    mor_population *cells;
    const mor_force_rules *forces;
    mor_field **fields;
    size_t field_count;
    mor_list channels; /* those of no subject, then three for each field, then those of types */
    mor_list types;    /* of pointers, by number; NULL for one that is all defaults */
    mor_phenotype usual;
    mor_list *scratch; /* for each thread */
    /* Each is 0 or NULL unless it is needed: */
    mor_column dead, necrotic, damage, victim, blow, adhesion, repulsion;
    mor_neighbourhood *near;
    mor_pairing *eating;
    bool before_step; /* values are being taken for the coming step */

    /* Only the start needs these: */
    const char *rules_path;
    mor_words rules;
    mor_list pair_keys;
} mor_phenotypes;

/* The phenotypes of a simulation, or NULL. They are what its cells' types stand for. */
static inline mor_phenotypes *mor_phenotypes_of(mor_sim *sim)
{
    return mor_sim_cells(sim)->columns[MOR_TYPE].feature;
}

static inline size_t mor_field_channel(mor_act act, size_t field)
{
    return act + 3 * field;
}

static inline const mor_channel *mor_channel_at(const mor_phenotypes *all, size_t index)
{
    return (const mor_channel *)all->channels.items.data + index;
}

static inline const mor_phenotype *mor_phenotype_of(const mor_phenotypes *all, int32_t type)
{
    const mor_phenotype *own =
        (size_t)type < all->types.count ? ((mor_phenotype **)all->types.items.data)[type] : NULL;
    return own ? own : &all->usual;
}

/* Whether cells of a type differ in a channel, through rules or a column. */
static inline bool mor_channel_varies(const mor_phenotypes *all, int32_t type, size_t channel)
{
    return mor_phenotype_of(all, type)->responses[channel].rules ||
           mor_channel_at(all, channel)->override;
}

#endif

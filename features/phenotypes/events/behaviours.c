#include "features/phenotypes/events/behaviours.h"

#include "behaviors/selection.h"
#include "features/phenotypes/events/hunting.h"
#include "features/phenotypes/values/signals.h"

/* The cells of one type in a batch. */
typedef struct group {
    const mor_phenotypes *all;
    mor_batch *cells;
    const mor_phenotype *type;
    mor_selection who;
} group;

static void for_each_type(mor_batch *cells, const mor_phenotypes *all, void (*act)(const group *))
{
    uint64_t seen[MOR_MAX_TYPES / 64];
    memset(seen, 0, mor_divide_up(all->cells->types.count, 64) * sizeof *seen);
    for (size_t i = 0; i < (all->cells->types.count > 1 ? cells->count : 1); i++) {
        const int32_t type = cells->type[i];
        if (mor_bit_is_set(seen, (size_t)type))
            continue;
        mor_bit_set(seen, (size_t)type);
        act(&(group){all, cells, mor_phenotype_of(all, type), {type, all->dead}});
    }
}

static double base_of(const group *of, size_t channel)
{
    return *of->type->responses[channel].base;
}

/* Each entry's value, or NULL if all have the base value. */
static const double *values_of(const group *of, size_t channel, double *values)
{
    if (!mor_channel_varies(of->all, of->who.type, channel))
        return NULL;
    for (size_t i = 0; i < of->cells->count; i++)
        values[i] = of->cells->type[i] == of->who.type
                        ? mor_phenotype_value(of->all, of->cells, i, channel)
                        : 0;
    return values;
}

/* Where values vary, they have already seen to the dead. */
static mor_selection dead_too(const group *of, const double *values)
{
    return (mor_selection){of->who.type, values ? 0 : of->who.dead};
}

static void apoptose(const group *of)
{
    double rates[MOR_BATCH_ROWS];
    mor_die(of->cells, &(mor_death){of->who, base_of(of, MOR_APOPTOSIS), of->type->dead_duration,
                                    values_of(of, MOR_APOPTOSIS, rates)});
}

static void necrose(const group *of)
{
    double room[MOR_BATCH_ROWS];
    const double *rates = values_of(of, MOR_NECROSIS, room), base = base_of(of, MOR_NECROSIS);
    const mor_filter filter = mor_filter_of(of->cells, of->who);
    for (size_t i = 0; (rates || base > 0) && i < of->cells->count; i++) {
        if (!mor_filter_takes(&filter, i) || !mor_happens(of->cells, i, rates ? rates[i] : base))
            continue;
        mor_kill(of->cells, i, of->who.dead, of->type->dead_duration);
        if (of->all->necrotic)
            mor_batch_edit_int(of->cells, of->all->necrotic)[i] = true;
    }
}

static void grow(const group *of)
{
    double rates[MOR_BATCH_ROWS];
    mor_grow(of->cells,
             &(mor_growth){of->who, of->type->growth, of->type->division_diameter,
                           base_of(of, MOR_CYCLE_ENTRY), values_of(of, MOR_CYCLE_ENTRY, rates)});
}

static void migrate(const group *of)
{
    const mor_phenotypes *all = of->all;
    double speed_room[MOR_BATCH_ROWS], bias_room[MOR_BATCH_ROWS];
    const double *speeds = values_of(of, MOR_SPEED, speed_room);
    mor_buffer *scratch = &all->scratch[mor_batch_data_of(of->cells)->thread].items;
    if ((!speeds && base_of(of, MOR_SPEED) == 0) ||
        mor_buffer_reserve(scratch, all->field_count, sizeof(mor_cue) + sizeof speed_room,
                           &all->cells->world->error) != MOR_OK)
        return;
    const double *biases = values_of(of, MOR_BIAS, bias_room);
    mor_cue *cues = scratch->data;
    for (size_t k = 0; k < all->field_count; k++) {
        const size_t channel = mor_field_channel(MOR_TAXIS, k);
        double *room = (double *)(cues + all->field_count) + k * MOR_BATCH_ROWS;
        const double *responses = values_of(of, channel, room);
        cues[k] = (mor_cue){all->fields[k], base_of(of, MOR_BIAS) * base_of(of, channel),
                            biases || responses ? room : NULL};
        for (size_t i = 0; cues[k].biases && i < of->cells->count; i++)
            room[i] = (biases ? biases[i] : base_of(of, MOR_BIAS)) *
                      (responses ? room[i] : base_of(of, channel));
    }
    mor_migrate(of->cells, &(mor_migration){dead_too(of, speeds), base_of(of, MOR_SPEED), cues,
                                            all->field_count, speeds});
}

static void exchange(const group *of)
{
    double room[MOR_BATCH_ROWS];
    for (size_t k = 0; k < of->all->field_count; k++)
        for (mor_act act = MOR_SECRETION; act <= MOR_UPTAKE; act++) {
            const size_t channel = mor_field_channel(act, k);
            const double *rates = values_of(of, channel, room);
            (act == MOR_SECRETION ? mor_secrete : mor_take_up)(
                of->cells, &(mor_exchange){dead_too(of, rates), of->all->fields[k],
                                           base_of(of, channel), rates});
        }
}

/* The rates of all changes of type compete. A cell that changes takes on its new type's values. */
static void transform(mor_batch *cells, const void *context)
{
    const mor_phenotypes *all = context;
    const size_t first = mor_field_channel(MOR_TAXIS, all->field_count);
    const mor_filter filter = mor_filter_of(cells, (mor_selection){MOR_EVERY_TYPE, all->dead});
    for (size_t i = 0; first < all->channels.count && i < cells->count; i++) {
        mor_random random = mor_batch_random(cells, i);
        double total = 0;
        int32_t chosen = -1;
        for (size_t channel = first; mor_filter_takes(&filter, i) && channel < all->channels.count;
             channel++) {
            const double rate = mor_channel_at(all, channel)->act == MOR_TRANSFORM
                                    ? mor_phenotype_value(all, cells, i, channel)
                                    : 0;
            if (rate > 0 && mor_random_chance(&random, rate / (total += rate)))
                chosen = mor_channel_at(all, channel)->subject;
        }
        if (chosen < 0 || !mor_random_chance(&random, mor_chance_at(total, cells->dt)))
            continue;
        mor_batch_edit_int(cells, MOR_TYPE)[i] = chosen;
        for (size_t channel = 0; channel < all->channels.count; channel++)
            if (mor_channel_at(all, channel)->override)
                mor_batch_edit_real(cells, mor_channel_at(all, channel)->override)[i] = MOR_BLANK;
    }
}

void mor_phenotype_forces(mor_batch *cells, const void *context)
{
    const mor_phenotypes *all = context;
    double *adhesion = mor_batch_edit_real(cells, all->adhesion),
           *repulsion = mor_batch_edit_real(cells, all->repulsion);
    for (size_t i = 0; i < cells->count; i++) {
        adhesion[i] = sqrt(mor_phenotype_value(all, cells, i, MOR_ADHESION) / MOR_USUAL_ADHESION);
        repulsion[i] =
            sqrt(mor_phenotype_value(all, cells, i, MOR_REPULSION) / MOR_USUAL_REPULSION);
    }
}

/* Each has random numbers of its own by being a behaviour of its own. */
#define BY_TYPE(act)                                         \
    static void act##_all(mor_batch *cells, const void *all) \
    {                                                        \
        for_each_type(cells, all, act);                      \
    }
BY_TYPE(apoptose)
BY_TYPE(necrose)
BY_TYPE(grow)
BY_TYPE(migrate)
BY_TYPE(exchange)

const mor_behaviour mor_phenotype_behaviours[] = {apoptose_all, necrose_all,  grow_all,
                                                  migrate_all,  exchange_all, mor_phenotype_hunt,
                                                  transform,    NULL};

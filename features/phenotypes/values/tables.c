#include "features/phenotypes/values/tables.h"

#include "core/space/wall.h"
#include "diffusion/field/source_terms.h"

_Static_assert(MOR_CYCLE_ENTRY == 0 && MOR_APOPTOSIS == 1 && MOR_NECROSIS == 2,
               "the channels of division and death come first");

/* The block that is being filled in. All types without keys and rules share one set of rows. */
typedef struct filling {
    const mor_phenotypes *all;
    char *block;
    size_t used;
    uint32_t rules; /* the number of rules so far */
} filling;

/* Takes room for some rows, and gives its offset. */
static uint32_t take(filling *job, size_t count, size_t size)
{
    assert(size % sizeof(double) == 0);
    const size_t offset = job->used;
    job->used += count * size;
    return (uint32_t)offset;
}

static size_t bytes_of_rows(const mor_phenotypes *all, const mor_phenotype *type)
{
    return all->channels.count * sizeof(mor_response_row) +
           all->field_count * sizeof(mor_field_row) + type->cycle.count * sizeof(mor_phase_def);
}

static size_t bytes_needed(const mor_phenotypes *all)
{
    size_t bytes = sizeof(mor_tissue) + all->channels.count * sizeof(mor_channel_row) +
                   all->rule_count * sizeof(mor_rule_row) +
                   all->cells->types.count * sizeof(mor_type_row) +
                   bytes_of_rows(all, &all->defaults);
    for (int32_t type = 0; (size_t)type < all->types.count; type++)
        if (mor_phenotype_of(all, type) != &all->defaults)
            bytes += bytes_of_rows(all, mor_phenotype_of(all, type));
    return bytes;
}

static bool walls_reflect(const mor_phenotypes *all)
{
    return all->mechanics->walls_push && mor_space_has_walls(&all->cells->world->space);
}

static void fill_head(filling *job)
{
    const mor_phenotypes *all = job->all;
    take(job, 1, sizeof(mor_tissue));
    mor_tissue *head = (mor_tissue *)job->block;
    *head = (mor_tissue){.settling_time = all->settling_time,
                         .channel_count = (uint32_t)all->channels.count,
                         .field_count = (uint32_t)all->field_count,
                         .type_count = (uint32_t)all->cells->types.count,
                         .growth_channel = (uint32_t)all->growth_channel,
                         .first_exit_channel = (uint32_t)all->first_exit_channel,
                         .dead = all->dead,
                         .necrotic = all->necrotic,
                         .damage = all->damage,
                         .victim = all->victim,
                         .adhesion = all->adhesion,
                         .repulsion = all->repulsion,
                         .early = all->early,
                         .heading = all->heading,
                         .eater = all->eater,
                         .fate = all->cells->fate,
                         .cycle = all->cycle,
                         .outlook = all->outlook,
                         .fates = {MOR_FATE_ALIVE, MOR_FATE_APOPTOSIS, MOR_FATE_NECROSIS},
                         .fate_of_prey = MOR_FATE_EATEN,
                         .regrows = all->regrows,
                         .may_hold = all->may_hold,
                         .has_paces = all->cycle.age || all->cycle.values[MOR_REGROWTH] ||
                                      all->growth_channel,
                         .walks_exactly = all->mechanics->crawls_in_substeps,
                         .walks_singly = all->mechanics->crawls_in_substeps || walls_reflect(all),
                         .crawls_in_substeps = all->mechanics->crawlers.speed > 0,
                         .has_walls = walls_reflect(all),
                         .clock_is_centred = all->clock_is_centred};
    head->channels = take(job, all->channels.count, sizeof(mor_channel_row));
    head->rules = take(job, all->rule_count, sizeof(mor_rule_row));
    head->types = take(job, all->cells->types.count, sizeof(mor_type_row));
}

static mor_column column_written_by(const mor_phenotypes *all, const mor_channel *channel)
{
    if (channel->behaviour == MOR_ADDED_BEHAVIOUR)
        return mor_added_behaviour_at(all->added, (size_t)channel->subject)->column;
    return channel->behaviour == MOR_CUSTOM ? channel->subject : 0;
}

static void fill_channels(const filling *job, const mor_tissue *head)
{
    mor_channel_row *rows = (mor_channel_row *)(job->block + head->channels);
    for (size_t k = 0; k < head->channel_count; k++) {
        const mor_channel *channel = mor_channel_at(job->all, k);
        rows[k] = (mor_channel_row){(int32_t)channel->behaviour,
                                    channel->subject,
                                    channel->override,
                                    channel->eating_rate,
                                    .written = column_written_by(job->all, channel),
                                    .override_start = mor_override_start(job->all, channel)};
    }
}

/* An added signal that has a column is read as any other column is. */
static mor_word_ref signal_of(const mor_phenotypes *all, const mor_rule *rule)
{
    if (rule->signal.word != MOR_ADDED_SIGNAL)
        return rule->signal;
    const mor_column column = mor_added_signal_at(all->added, (size_t)rule->signal.subject)->column;
    return column ? (mor_word_ref){MOR_CUSTOM_SIGNAL, column} : rule->signal;
}

static void fill_rules(filling *job, const mor_rule *first, mor_response_row *response)
{
    mor_rule_row *rows = (mor_rule_row *)(job->block + ((mor_tissue *)job->block)->rules);
    const mor_column_data *columns = job->all->cells->columns;
    response->first_rule = job->rules;
    for (const mor_rule *rule = first; rule; rule = rule->next) {
        const mor_word_ref signal = signal_of(job->all, rule);
        rows[job->rules++] =
            (mor_rule_row){rule->curve, signal.word, signal.subject,
                           .reads_integers = signal.word == MOR_CUSTOM_SIGNAL &&
                                             columns[signal.subject].def.kind == MOR_INT};
        response->rule_count++;
        response->acts_on_dead |= rule->curve.applies_to_dead != 0;
    }
    assert(job->rules <= job->all->rule_count);
}

/* This also notes what the type's channels let its cells do. */
static void fill_responses(filling *job, const mor_phenotype *keys, mor_type_row *type)
{
    const size_t count = job->all->channels.count;
    type->responses = take(job, count, sizeof(mor_response_row));
    mor_response_row *rows = (mor_response_row *)(job->block + type->responses);
    type->can_leave = keys->divides_into != NULL;
    for (size_t k = 0; k < count; k++) {
        const mor_channel *channel = mor_channel_at(job->all, k);
        const mor_response *response = &keys->responses[k];
        const bool varies = response->rules || channel->override;
        const bool is_active = varies || *response->base != 0;
        const double start = mor_override_start(job->all, channel);
        rows[k] = (mor_response_row){start == MOR_BLANK ? *response->base : start,
                                     .override = channel->override, .varies = varies,
                                     .is_active = is_active};
        if (response->rules)
            fill_rules(job, response->rules, &rows[k]);
        type->can_leave |= is_active && channel->behaviour == MOR_TRANSFORM;
        type->may_attack |= is_active && channel->behaviour == MOR_ATTACK;
    }
    rows[MOR_ADHESION].lasts_in_death = rows[MOR_REPULSION].lasts_in_death = true;
    type->can_wake = type->can_leave && !rows[MOR_SPEED].is_active;
}

static void fill_fields(filling *job, const mor_phenotype *keys, mor_type_row *type)
{
    type->fields = take(job, job->all->field_count, sizeof(mor_field_row));
    mor_field_row *rows = (mor_field_row *)(job->block + type->fields);
    for (size_t k = 0; k < job->all->field_count; k++) {
        const mor_saturation *saturation = keys->saturations ? keys->saturations[k] : NULL;
        rows[k] = (mor_field_row){keys->holds ? keys->holds[k] : NAN,
                                  .saturation = saturation ? saturation->number : 0};
    }
}

/* Gives what the keys and the rules say of a type. */
static mor_type_row describe(filling *job, const mor_phenotype *keys)
{
    const double widest = keys->division_diameter;
    mor_type_row type = {.growth = keys->growth,
                         .division_diameter = widest,
                         .dead_duration = keys->dead_duration,
                         .full_cube = INFINITY,
                         .geometry = keys->geometry,
                         .phases = take(job, keys->cycle.count, sizeof(mor_phase_def)),
                         .phase_count = (uint32_t)keys->cycle.count};
    if (widest > 0)
        type.full_cube = mor_pow(mor_phenotypes_maths(job->all), widest, 3) * (1 - 1e-12);
    if (keys->cycle.count)
        memcpy(job->block + type.phases, keys->cycle.phases,
               keys->cycle.count * sizeof(mor_phase_def));
    fill_responses(job, keys, &type);
    fill_fields(job, keys, &type);
    return type;
}

static void fill_types(filling *job, const mor_tissue *head)
{
    const mor_phenotypes *all = job->all;
    mor_type_row *rows = (mor_type_row *)(job->block + head->types);
    mor_type_row plain = {0};
    for (int32_t type = 0; (size_t)type < all->cells->types.count; type++) {
        const mor_phenotype *keys = mor_phenotype_of(all, type);
        if (keys == &all->defaults && !plain.responses)
            plain = describe(job, keys);
        rows[type] = keys == &all->defaults ? plain : describe(job, keys);
        rows[type].diameter = mor_type_at(all->cells, type)->diameter;
        rows[type].volume = mor_sphere_volume(rows[type].diameter);
        rows[type].direction = mor_direction_of(all, type);
        for (int side = 0; side < 2; side++)
            rows[type].offspring[side] = keys->divides_into ? keys->offspring[side] : type;
    }
    MOR_FOR_CHANNELS (channel, all, MOR_EAT)
        rows[mor_channel_at(all, channel)->subject].is_prey = true;
}

static void note_sense(mor_field_row *field, uint8_t sense, bool by_bodies)
{
    field->senses[0] |= sense;
    field->senses[1] |= by_bodies ? sense : 0;
}

static void note_own_senses(const mor_tissue *tissue, int32_t type)
{
    mor_field_row *fields = (mor_field_row *)mor_field_in(tissue, type, 0);
    for (uint32_t k = 0; k < tissue->channel_count; k++) {
        const mor_channel_row *channel = mor_channel_in(tissue, k);
        const mor_response_row *response = mor_response_in(tissue, type, k);
        if (channel->behaviour == MOR_TAXIS && response->is_active)
            note_sense(&fields[channel->subject], MOR_SENSES_GRADIENT, response->acts_on_dead);
        const mor_rule_row *rule =
            MOR_ROWS_AT(mor_rule_row, tissue, tissue->rules) + response->first_rule;
        for (uint32_t i = 0; i < response->rule_count; i++, rule++)
            if (rule->signal == MOR_LEVEL || rule->signal == MOR_GRADIENT)
                note_sense(&fields[rule->subject],
                           rule->signal == MOR_LEVEL ? MOR_SENSES_LEVEL : MOR_SENSES_GRADIENT,
                           rule->curve.applies_to_dead);
    }
}

/* A living cell that can leave its type may need whatever any type senses. */
bool mor_tables_note_senses(mor_phenotypes *all)
{
    const mor_tissue *tissue = mor_tables_of(all);
    const int32_t types = tissue->field_count ? (int32_t)tissue->type_count : 0;
    bool any = false;
    for (int32_t type = 0; type < types; type++)
        note_own_senses(tissue, type);
    for (uint32_t field = 0; field < tissue->field_count; field++) {
        uint8_t of_all = 0;
        for (int32_t type = 0; type < types; type++)
            of_all |= mor_field_in(tissue, type, field)->senses[0];
        for (int32_t type = 0; type < types; type++)
            if (mor_type_in(tissue, type)->can_leave)
                note_sense((mor_field_row *)mor_field_in(tissue, type, field), of_all, false);
        any |= of_all != 0;
    }
    return any;
}

void mor_cycles_refresh(const mor_phenotypes *all)
{
    for (int32_t type = 0; all->cycle.phase && (size_t)type < all->types.count; type++) {
        const mor_cycle *cycle = &mor_phenotype_of(all, type)->cycle;
        double whole = 0;
        for (size_t k = 0; k < cycle->count; k++)
            whole += cycle->phases[k].duration;
        for (size_t k = 0; k < cycle->count; k++) {
            cycle->phases[k].rate = 1 / cycle->phases[k].duration;
            cycle->phases[k].share = cycle->phases[k].duration / whole;
        }
    }
}

mor_status mor_tables_refresh(mor_phenotypes *all)
{
    mor_error *error = &all->cells->world->error;
    const size_t bytes = bytes_needed(all);
    if (bytes > UINT32_MAX)
        return MOR_FAIL(error, MOR_ERR_MEMORY,
                        "the types' behaviours take more than 4 GB; use fewer types");
    MOR_TRY(mor_buffer_reserve(&all->tables, bytes, 1, error));
    mor_cycles_refresh(all);
    filling job = {all, .block = all->tables.data};
    fill_head(&job);
    fill_channels(&job, mor_tables_of(all));
    fill_types(&job, mor_tables_of(all));
    assert(job.used <= bytes);
    all->table_bytes = job.used;
    return MOR_OK;
}

mor_moment mor_moment_of(const mor_phenotypes *all)
{
    const mor_world *world = all->cells->world;
    const uint64_t step = world->step + all->before_step;
    mor_moment now = {world->dt, mor_full_step(world), mor_start_time(world, step),
                      (double)step * mor_whole_step(world) - world->part.after,
                      mor_world_random(world, 0, all->first_stream)};
    now.random.step += all->before_step;
    return now;
}

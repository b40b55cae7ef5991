/* What a rule can do with its pair. */
#include "features/pairing/pairing.h"

#include "core/step/commit.h"

typedef struct match_data {
    mor_match view; /* first, so that the two convert */
    const mor_pairing *pairing;
    union {
        double real;
        int32_t whole;
        uint64_t wide;
    } decoy; /* handed out for a column that was refused */
} match_data;

mor_pairing *mor_pairing_add(mor_population *suitors, mor_population *targets, mor_match_rule rule,
                             const void *context)
{
    if (!mor_column_check(suitors, MOR_ID, MOR_U64, __func__) ||
        !mor_column_check(targets, MOR_ID, MOR_U64, __func__) ||
        mor_world_expect(suitors->world, MOR_DEFINING, __func__) != MOR_OK)
        return NULL;
    mor_world *world = suitors->world;
    if (!rule)
        mor_report(&world->error, MOR_ERR_ARGUMENT, "%s: the rule is NULL", __func__);
    mor_pairing *pairing = rule ? mor_world_new(world, &world->pairings, sizeof *pairing) : NULL;
    if (pairing)
        *pairing = (mor_pairing){.sides = {suitors, targets}, .rule = rule, .context = context};
    return pairing;
}

void mor_pairings_free(mor_world *world)
{
    for (size_t i = 0; i < world->pairings.count; i++) {
        mor_pairing *pairing = ((mor_pairing **)world->pairings.items.data)[i];
        mor_buffer_free(&pairing->proposals);
        mor_buffer_free(&pairing->best);
        mor_buffer_free(&pairing->grants);
        mor_sorter_free(&pairing->orders[MOR_SUITOR]);
        mor_sorter_free(&pairing->orders[MOR_TARGET]);
    }
    mor_buffer_free(&world->pairings.items);
}

static void note_both(const match_data *match, int thread)
{
    for (int side = 0; side < 2; side++)
        mor_changes_note(match->pairing->sides[side], match->view.row[side], thread);
}

void mor_match_make(const mor_pairing *pairing, size_t suitor, size_t target, int thread)
{
    match_data match = {.view = {{suitor, target}}, .pairing = pairing};
    note_both(&match, thread);
    pairing->rule(&match.view, pairing->context);
    note_both(&match, thread);
}

mor_status mor_matches_end(const mor_pairing *pairing)
{
    MOR_TRY(mor_error_status(&pairing->sides[0]->world->error));
    for (int side = 0; side < 2; side++) {
        mor_births_lapse(pairing->sides[side]);
        MOR_TRY(mor_statistics_update(pairing->sides[side]));
    }
    return MOR_OK;
}

static void *value_of(mor_match *public, mor_side side, mor_column column, mor_kind kind,
                      const char *call)
{
    match_data *match = (match_data *)public;
    mor_population *population = match->pairing->sides[side == MOR_TARGET];
    const mor_column_data *data = mor_column_check(population, column, kind, call);
    if (data && column == MOR_ID)
        mor_report(&population->world->error, MOR_ERR_ARGUMENT,
                   "%s: ids cannot be changed; read them with mor_match_id()", call);
    if (!data || column == MOR_ID)
        return &match->decoy;
    return (char *)data->now.data + public->row[side == MOR_TARGET] * data->width;
}

double *mor_match_real(mor_match *match, mor_side side, mor_column column)
{
    return value_of(match, side, column, MOR_REAL, __func__);
}

int32_t *mor_match_int(mor_match *match, mor_side side, mor_column column)
{
    return value_of(match, side, column, MOR_INT, __func__);
}

uint64_t *mor_match_u64(mor_match *match, mor_side side, mor_column column)
{
    return value_of(match, side, column, MOR_U64, __func__);
}

uint64_t mor_match_id(const mor_match *match, mor_side side)
{
    return mor_ids(((const match_data *)match)
                       ->pairing->sides[side == MOR_TARGET])[match->row[side == MOR_TARGET]];
}

/* Other threads may be removing other rows of the same batch. */
void mor_match_remove(mor_match *match, mor_side side)
{
    const size_t row = match->row[side == MOR_TARGET];
    const mor_population *population = ((match_data *)match)->pairing->sides[side == MOR_TARGET];
    mor_requests *requests = (mor_requests *)population->requests.data + row / MOR_BATCH_ROWS;
    const uint64_t bit = UINT64_C(1) << row % 64;
    if (!(__atomic_fetch_or(&requests->removed[row % MOR_BATCH_ROWS / 64], bit, __ATOMIC_RELAXED) &
          bit))
        __atomic_fetch_add(&requests->deaths, 1, __ATOMIC_RELAXED);
}

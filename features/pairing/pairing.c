#include "features/pairing/pairing.h"

#include "core/agents/changes.h"
#include "core/agents/columns.h"
#include "core/agents/requests.h"
#include "core/agents/statistics.h"
#include "core/step/births.h"

const mor_pass mor_matching_pass = {"matches", .writes_in_place = MOR_EVERY_COLUMN,
                                    .requests = MOR_MAY_REMOVE};

typedef struct match_data {
    mor_match view; /* first, so that the two convert */
    const mor_pairing *pairing;
    union {
        double real;
        int32_t whole;
        uint64_t wide;
    } decoy; /* handed out for a column that was refused */
} match_data;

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
    const bool known = mor_column_check(population, column, kind, call);
    if (known && column == MOR_ID)
        mor_report(&population->world->error, MOR_ERR_ARGUMENT,
                   "%s: ids cannot be changed; read them with mor_match_id()", call);
    if (!known || column == MOR_ID)
        return &match->decoy;
    return MOR_WRITE_AS(char, population, column) +
           public->row[side == MOR_TARGET] * population->columns[column].width;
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
    mor_requests *requests = mor_requests_of(population, row);
    const uint64_t bit = UINT64_C(1) << row % 64;
    if (!(__atomic_fetch_or(&requests->removed[row % MOR_BATCH_ROWS / 64], bit, __ATOMIC_RELAXED) &
          bit))
        __atomic_fetch_add(&requests->deaths, 1, __ATOMIC_RELAXED);
}

void mor_proposal_offer(const mor_pairing *pairing, size_t index, size_t to)
{
    const mor_proposal *all = pairing->proposals.data;
    atomic_uint *best = (atomic_uint *)pairing->best.data + to;
    unsigned seen = atomic_load_explicit(best, memory_order_relaxed);
    while ((!seen || MOR_BEATS(all[index], all[seen - 1])) &&
           !atomic_compare_exchange_weak_explicit(best, &seen, (unsigned)index + 1,
                                                  memory_order_relaxed, memory_order_relaxed)) {
    }
}

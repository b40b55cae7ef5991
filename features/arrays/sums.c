/* Sums over the neighbours within a radius. */
#include "core/agents/id_index.h"
#include "core/domains/domains.h"
#include "core/step/batch.h"
#include "core/step/prepare.h"
#include "features/arrays/biology.h"

/* What a program has given for one cell. It travels to the ranks that have her ghost. */
typedef struct given {
    uint64_t id;
    mor_vec3 value;
    uint64_t counts;
} given;

typedef struct summing {
    mor_population *cells;
    const mor_neighbourhood *near;
    mor_neighbour_sum sum;
    mor_biology_columns columns;
    const given *given; /* for each row and each ghost, or NULL */
    mor_vec3 *sums;
} summing;

static bool counts(const summing *job, size_t row)
{
    const mor_population *cells = job->cells;
    if (job->sum.type >= 0 && MOR_READ_AS(int32_t, cells, MOR_TYPE)[row] != job->sum.type)
        return false;
    if (job->sum.only_living && job->columns.dead &&
        MOR_READ_AS(int32_t, cells, job->columns.dead)[row])
        return false;
    return !job->given || job->given[row].counts;
}

/* A table's column that overrides a type's value is blank in a cell that has none of its own. */
static double number_of(double stored)
{
    return stored == MOR_BLANK ? NAN : stored;
}

static mor_vec3 summand_of(const summing *job, const mor_neighbour *other)
{
    const mor_population *cells = job->cells;
    const mor_column column = job->sum.column;
    switch (job->sum.summand) {
    case MOR_SUM_COLUMN:
        if (cells->columns[column].def.kind == MOR_INT)
            return (mor_vec3){MOR_READ_AS(int32_t, cells, column)[other->row], 0, 0};
        return (mor_vec3){number_of(MOR_READ_AS(double, cells, column)[other->row]), 0, 0};
    case MOR_SUM_OFFSET:
        return other->offset;
    case MOR_SUM_UNIT_OFFSET:
        return mor_vec3_scale(other->offset, other->distance > 0 ? 1 / other->distance : 0);
    case MOR_SUM_VELOCITY:
        return mor_vec3_at(cells, job->columns.velocity, other->row);
    case MOR_SUM_DIRECTION:
        return mor_direction_at(cells, &job->columns, other->row);
    case MOR_SUM_GIVEN:
        return job->given ? job->given[other->row].value : (mor_vec3){0};
    default:
        return (mor_vec3){1, 0, 0};
    }
}

/* No order can change a count, so that is spared the sort by id. */
static void sum_batch(mor_batch *batch, const summing *job, mor_vec3 *sums)
{
    for (size_t i = 0; i < batch->count; i++) {
        const mor_neighbours near = job->sum.summand == MOR_SUM_COUNT
                                        ? mor_batch_neighbours_unsorted(batch, i, job->near)
                                        : mor_batch_neighbours(batch, i, job->near);
        mor_vec3 total = {0};
        double count = 0;
        for (size_t k = 0; k < near.count; k++)
            if (counts(job, near.at[k].row)) {
                total = mor_vec3_add(total, summand_of(job, &near.at[k]));
                count++;
            }
        if (job->sum.is_mean && count > 0)
            total = (mor_vec3){total.x / count, total.y / count, total.z / count};
        sums[i] = total;
    }
}

/* Returns what is wrong with a sum, or NULL. */
static const char *fault_of(const mor_biology *biology, const mor_neighbour_sum *sum)
{
    const mor_population *cells = biology->sim->cells;
    if (!(sum->radius > 0 && isfinite(sum->radius)))
        return "the radius must be finite and above 0";
    if ((unsigned)sum->summand > MOR_SUM_GIVEN)
        return "the summand is unknown";
    if (sum->summand == MOR_SUM_COLUMN &&
        (sum->column < 0 || sum->column >= cells->column_count ||
         !cells->columns[sum->column].width || cells->columns[sum->column].def.kind == MOR_U64))
        return "it needs a column of reals or integers";
    if ((sum->summand == MOR_SUM_VELOCITY && !mor_biology_is_awake(biology, MOR_USE_VELOCITY)) ||
        (sum->summand == MOR_SUM_DIRECTION && !mor_biology_is_awake(biology, MOR_USE_DIRECTION)))
        return "call mor_biology_wake() for its summand first";
    return NULL;
}

static mor_status check(const mor_biology *biology, const mor_neighbour_sum *sum)
{
    mor_world *world = &biology->sim->world;
    const char *fault = fault_of(biology, sum);
    if (fault)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT,
                        "a sum over the neighbours within %g um: %s", sum->radius, fault);
    return MOR_OK;
}

/* Has the ghosts bring the columns that a sum reads. There must be ghosts already. */
static void share_columns(mor_biology *biology, const mor_neighbour_sum *sum)
{
    const mor_biology_columns columns = mor_biology_columns_of(biology);
    if (sum->summand == MOR_SUM_COLUMN)
        mor_share_with_ghosts(biology->sim->cells, sum->column);
    for (int axis = 0; axis < 3; axis++)
        if (sum->summand == MOR_SUM_VELOCITY)
            mor_share_with_ghosts(biology->sim->cells, columns.velocity + axis);
        else if (sum->summand == MOR_SUM_DIRECTION)
            mor_share_with_ghosts(biology->sim->cells, columns.direction + axis);
}

/* Gives each radius a neighbourhood, and puts the other ones to sleep. */
static mor_status assign_radii(mor_biology *biology, const mor_neighbour_sum *sums, size_t count)
{
    mor_neighbourhood **near = biology->near + 1;
    size_t used = 0;
    for (const mor_neighbour_sum *sum = sums; sum && sum < sums + count; sum++) {
        MOR_TRY(check(biology, sum));
        size_t place = 0;
        while (place < used && near[place]->radius != sum->radius)
            place++;
        if (place == MOR_MOST_RADII)
            return MOR_FAIL(&biology->sim->world.error, MOR_ERR_ARGUMENT,
                            "the sums over neighbours within one step can have %d different radii",
                            MOR_MOST_RADII);
        if (place == used)
            MOR_TRY(mor_biology_search(biology, &near[used++], sum->radius));
    }
    for (; used < MOR_MOST_RADII && near[used]; used++)
        mor_neighbourhood_set_radius(near[used], 0);
    return MOR_OK;
}

mor_status mor_biology_expect_sums(mor_biology *biology, const mor_neighbour_sum *sums,
                                   size_t count)
{
    if (!biology || (count && !sums))
        return MOR_ERR_ARGUMENT;
    mor_world *world = &biology->sim->world;
    MOR_TRY(mor_world_expect(world, MOR_BETWEEN_STEPS, __func__));
    biology->announced.count = 0;
    mor_status status = assign_radii(biology, sums, count);
    if (count == 0)
        return status;
    if (status == MOR_OK)
        status = mor_rows_synchronise(biology->sim->cells);
    if (status != MOR_OK) {
        assign_radii(biology, NULL, 0);
        return status;
    }
    for (size_t k = 0; k < count; k++)
        share_columns(biology, &sums[k]);
    return mor_list_append(&biology->announced, sums, count, sizeof *sums, &world->error);
}

static bool is_announced(const mor_biology *biology, const mor_neighbour_sum *sum)
{
    const mor_neighbour_sum *known = biology->announced.items.data;
    for (size_t k = 0; k < biology->announced.count; k++)
        if (known[k].radius == sum->radius && known[k].summand == sum->summand &&
            (sum->summand != MOR_SUM_COLUMN || known[k].column == sum->column))
            return sum->summand != MOR_SUM_GIVEN;
    return false;
}

bool mor_batch_sum_neighbours(mor_batch *batch, const mor_biology *biology,
                              const mor_neighbour_sum *sum, mor_vec3 *sums)
{
    if (!biology || !is_announced(biology, sum))
        return false;
    mor_neighbourhood *const *near = biology->near + 1;
    while ((*near)->radius != sum->radius)
        near++;
    sum_batch(
        batch,
        &(summing){biology->sim->cells, *near, *sum, .columns = mor_biology_columns_of(biology)},
        sums);
    return true;
}

/* Sends what was given for each row to the ranks that have its ghost. */
static mor_status send_to_ghosts(mor_population *cells, given *all)
{
    mor_world *world = cells->world;
    MOR_TRY(mor_rows_near_peers(cells, cells->ghosts.depth));
    for (int rank = 0; rank < mor_ranks(world); rank++) {
        const mor_list *rows = &world->cluster->peers[rank].rows;
        for (size_t k = 0; k < rows->count; k++)
            mor_exchange_pack(world, rank, &all[((const uint32_t *)rows->items.data)[k]],
                              sizeof *all);
    }
    MOR_TRY(mor_exchange_run(world, "the values of a sum over neighbours"));
    MOR_FOR_RECEIVED (const given, one, from, world) {
        const size_t row = mor_row_of_id(cells, one->id);
        if (row != MOR_NONE)
            all[row] = *one;
    }
    return mor_error_status(&world->error);
}

static mor_status take_given(mor_biology *biology, const mor_vec3 *values, const bool *chosen)
{
    mor_population *cells = biology->sim->cells;
    MOR_TRY(mor_buffer_reserve(&biology->given, mor_rows_seen(cells) + 1, sizeof(given),
                               &cells->world->error));
    given *all = biology->given.data;
    const uint64_t *ids = mor_ids(cells);
    for (size_t row = 0; row < cells->count; row++)
        all[row] = (given){ids[row], values ? values[row] : (mor_vec3){0}, !chosen || chosen[row]};
    return cells->world->cluster ? send_to_ghosts(cells, all) : MOR_OK;
}

static void sum_rows(void *context, size_t begin, size_t end, int thread)
{
    const summing *job = context;
    mor_batch_data batch = mor_batch_open(job->cells, begin, thread);
    sum_batch(&batch.view, job, job->sums + begin);
}

static mor_status sum_all(mor_biology *biology, summing *job, const mor_vec3 *values,
                          const bool *chosen)
{
    mor_world *world = &biology->sim->world;
    MOR_TRY(mor_rows_synchronise(job->cells));
    share_columns(biology, &job->sum);
    MOR_TRY(mor_rows_synchronise(job->cells));
    /* A rank without cells may have no arrays to give, but it must take part in the exchange. */
    bool is_given = values || chosen;
    MOR_TRY(mor_allreduce_any(world, &is_given, "a sum over neighbours"));
    if (is_given) {
        MOR_TRY(take_given(biology, values, chosen));
        job->given = biology->given.data;
    }
    const mor_pass pass = mor_pass_of_term("a sum over neighbours", (mor_pass_id)sum_rows);
    MOR_TRY(mor_pass_begin(world, &pass));
    mor_pass_run(world, &pass, job->cells->count, MOR_BATCH_ROWS, sum_rows, job);
    return mor_error_status(&world->error);
}

mor_status mor_biology_sum_all(mor_biology *biology, const mor_neighbour_sum *sum,
                               const mor_vec3 *values, const bool *chosen, mor_vec3 *sums)
{
    if (!biology || !sum)
        return MOR_ERR_ARGUMENT;
    mor_sim *sim = biology->sim;
    MOR_TRY(mor_world_expect(&sim->world, MOR_BETWEEN_STEPS, __func__));
    MOR_TRY(check(biology, sum));
    MOR_TRY(mor_biology_search(biology, &biology->near[0], sum->radius));
    summing job = {sim->cells, biology->near[0], *sum, mor_biology_columns_of(biology),
                   .sums = sums};
    const mor_status status = sum_all(biology, &job, values, chosen);
    mor_neighbourhood_set_radius(biology->near[0], 0);
    return status;
}

/* Moves the cuts between ranks as the work shifts. No result depends on where they are. */
#include "core/domains/domains.h"

#include "core/agents/changes.h"
#include "core/base/numbers.h"
#include "core/cluster/slabs.h"

/* Samples of a rank. Its share is then off by about 1/√samples, half a percent. */
enum { MOST_SAMPLES = 32768, SPARE_AGENTS = 2 };

/* Of the move that would even out a cut if the agents were spread evenly. */
#define DIFFUSION_RATE 0.5

/* About the time of a unit of counted work, and the share that a new time has in a weight. */
#define WORK_SECONDS 1e-8
#define NEWEST_SHARE 0.25

typedef struct load {
    size_t rows, agents; /* here, and on all ranks */
} load;

static load load_of(const mor_world *world)
{
    load found = {0};
    for (size_t i = 0; i < world->populations.count; i++) {
        const mor_population *population = mor_world_population(world, i);
        if (!mor_population_is_spatial(population))
            continue;
        found.rows += population->count;
        found.agents += population->global.count;
    }
    return found;
}

void mor_domains_weigh_time(mor_world *world, double seconds)
{
    mor_cluster *cluster = world->cluster;
    const size_t rows = cluster && cluster->rules->by_time ? load_of(world).rows : 0;
    if (rows == 0)
        return;
    const double weight = 1 + seconds / WORK_SECONDS / (double)rows;
    cluster->weight += (cluster->is_timed ? NEWEST_SHARE : 1) * (weight - cluster->weight);
    cluster->is_timed = true;
}

/* Rows lie in Z-order, so one from each stretch of them makes an even sample. */
static int take_samples(const mor_world *world, size_t rows, mor_sample *samples)
{
    const size_t stride = MOR_MAX(mor_divide_up(rows, MOST_SAMPLES), 1);
    int count = 0;
    for (size_t i = 0; i < world->populations.count; i++) {
        const mor_population *population = mor_world_population(world, i);
        for (size_t row = 0; mor_population_is_spatial(population) && row < population->count;
             row += stride) {
            const size_t span = MOR_MIN(stride, population->count - row);
            const mor_change agent = mor_change_at(population, row + mor_scramble(row) % span);
            samples[count++] = (mor_sample){{agent.at[0], agent.at[1], agent.at[2]},
                                            (double)span * world->cluster->weight};
        }
    }
    return count;
}

/* Finds the tree's cuts from its leaves, and gives the box of them all. */
/* NOLINTNEXTLINE(misc-no-recursion): as deep as the tree */
static mor_box find_cuts(mor_peer *peers, const mor_box *boxes, int first, int end)
{
    if (end - first == 1)
        return boxes[first];
    const int middle = mor_middle_rank(first, end);
    mor_box lower = find_cuts(peers, boxes, first, middle);
    const mor_box upper = find_cuts(peers, boxes, middle, end);
    for (int axis = 0; axis < 3; axis++)
        if (lower.max[axis] <= upper.min[axis]) {
            peers[middle].cut_axis = axis;
            peers[middle].cut = upper.min[axis];
        }
    mor_box_merge(&lower, &upper);
    return lower;
}

static mor_status bisect(mor_world *world, size_t rows)
{
    mor_cluster *cluster = world->cluster;
    mor_buffer *samples = &cluster->scratch.samples, *boxes = &cluster->scratch.boxes;
    MOR_TRY(mor_buffer_reserve(samples, MOST_SAMPLES + world->populations.count, sizeof(mor_sample),
                               &world->error));
    MOR_TRY(mor_buffer_reserve(boxes, (size_t)mor_ranks(world), sizeof(mor_box), &world->error));
    const int count = take_samples(world, rows, samples->data), last = world->space.dimensions - 1;
    MOR_TRY(mor_allreduce(world, NULL, "the cutting of space"));
    if (!cluster->network->bisect(samples->data, count, cluster->has_fields ? last : 0, last,
                                  boxes->data))
        return MOR_FAIL(&world->error, MOR_ERR_MEMORY, "Zoltan could not cut the space");
    find_cuts(cluster->peers, boxes->data, 0, mor_ranks(world));
    return MOR_OK;
}

typedef struct share {
    double work;
    mor_box bounds; /* of its agents */
} share;

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the tree */
static share shift_cuts(mor_peer *peers, const share *shares, int first, int end)
{
    if (end - first == 1)
        return shares[first];
    const int middle = mor_middle_rank(first, end), axis = peers[middle].cut_axis;
    share lower = shift_cuts(peers, shares, first, middle);
    const share upper = shift_cuts(peers, shares, middle, end);
    const double excess = lower.work - (lower.work + upper.work) * (middle - first) / (end - first);
    const share *heavy = excess > 0 ? &lower : &upper;
    const double min = heavy->bounds.min[axis], max = heavy->bounds.max[axis];
    if (heavy->work > 0)
        peers[middle].cut =
            (excess > 0 ? fmin(peers[middle].cut, max) : fmax(peers[middle].cut, min)) -
            DIFFUSION_RATE * excess / heavy->work * (max - min);
    lower.work += upper.work;
    mor_box_merge(&lower.bounds, &upper.bounds);
    return lower;
}

static mor_status diffuse(mor_world *world, double work)
{
    share own = {work, mor_box_empty()};
    for (size_t i = 0; i < world->populations.count; i++)
        if (mor_population_is_spatial(mor_world_population(world, i)))
            mor_box_merge(&own.bounds, &mor_world_population(world, i)->statistics.bounds);
    mor_buffer *shares = &world->cluster->scratch.shares;
    MOR_TRY(mor_buffer_reserve(shares, (size_t)mor_ranks(world), sizeof own, &world->error));
    MOR_TRY(mor_gather(world, &own, shares->data, sizeof own, "the shifting of borders"));
    shift_cuts(world->cluster->peers, shares->data, 0, mor_ranks(world));
    return MOR_OK;
}

/* Agents stay with the patches on which they stand. */
static void follow_patches(mor_world *world, const mor_patch_grid *grid)
{
    const int axis = world->space.dimensions - 1;
    for (int rank = 1; rank < mor_ranks(world); rank++) {
        const size_t plane = mor_slab_of(world, grid->size[axis], rank).first;
        world->cluster->peers[rank].cut_axis = axis;
        world->cluster->peers[rank].cut =
            plane ? world->space.box.min[axis] + (double)plane * grid->spacing : -INFINITY;
    }
}

mor_status mor_domains_balance(mor_world *world)
{
    mor_cluster *cluster = world->cluster;
    const load now = load_of(world);
    const double work = (double)now.rows * cluster->weight;
    mor_reduction reduced = {.highest = {work}};
    mor_sum_add(&reduced.sum, &work, 1);
    MOR_TRY(mor_allreduce(world, &reduced, "the weighing of work"));
    const double mean = mor_sum_value(&reduced.sum) / mor_ranks(world), most = reduced.highest[0];
    const bool new_step = world->step != cluster->cut_step;
    if (new_step && mean > 0) {
        cluster->counts.weighings++;
        cluster->counts.imbalance_sum += most / mean;
        cluster->counts.worst_imbalance = fmax(cluster->counts.worst_imbalance, most / mean);
    }
    cluster->cut_step = world->step;
    const bool uneven = most > mean * (1 + cluster->rules->tolerance) + SPARE_AGENTS;
    const bool afresh = cluster->counts.cuts == 0 || (world->step == 0 && uneven);
    const mor_balancing mode = cluster->rules->balancing;
    if (mor_first_grid(world)) {
        follow_patches(world, mor_first_grid(world));
    } else if (now.agents > 0 && (afresh || (uneven && new_step && mode != MOR_KEEP_CUTS))) {
        MOR_TRY(afresh || mode == MOR_BISECT ? bisect(world, now.rows) : diffuse(world, work));
        cluster->counts.cuts++;
    }
    mor_domains_update(world);
    return MOR_OK;
}

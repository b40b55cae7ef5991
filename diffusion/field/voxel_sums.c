/* The voxels are cut into buckets, and the requests into parts. Each part is sorted by bucket on
 * its own, by a counting sort. Each bucket's requests are then summed in a table of its voxels,
 * which fits the first cache. */
#include "diffusion/field/voxel_sums.h"

#include "core/base/numbers.h"

/* A bucket has 2^LEAST_BITS to 2^MOST_BITS voxels, so that a thread gets about BUCKETS_A_THREAD.
 * Up to FEW_REQUESTS are not worth waking a thread, and a span gets at least LEAST_SPAN. */
enum { LEAST_BITS = 6, MOST_BITS = 9, BUCKETS_A_THREAD = 8, FEW_REQUESTS = 4096, LEAST_SPAN = 512 };

/* A part stays within the second cache, unless the table of starts would then outgrow the part. */
enum { USUAL_PART = 16384, WIDEST = 1 << MOST_BITS };

typedef mor_voxel_request request;

/* What a span of buckets has found. */
typedef struct span {
    size_t first, count; /* of its sums among those of the job */
    size_t before;       /* The spans before it have so many voxels. */
} span;

typedef struct summing {
    const mor_field *field;
    mor_source_terms *terms;
    size_t count, first_voxel;
    size_t part, parts;    /* A part has `part` requests. */
    size_t buckets, grain; /* A span has `grain` buckets. */
    int bits;
    request *sorted, *sums;
    uint32_t *starts; /* Each part has the place of each bucket in it, and then its own length. */
    span *spans;
    mor_sum *totals; /* for each thread */
} summing;

/* Goes through a range of the lists, as if they were joined. */
typedef struct reader {
    const mor_list *list;
    size_t skipped, left;
} reader;

/* Gives the next requests that lie in one list, and their number, which is 0 at the end. */
static size_t read_run(reader *from, const request **run)
{
    if (from->left == 0)
        return 0;
    for (; from->skipped >= from->list->count; from->list++)
        from->skipped -= from->list->count;
    const size_t count = MOR_MIN(from->list->count - from->skipped, from->left);
    *run = (const request *)from->list->items.data + from->skipped;
    from->skipped += count;
    from->left -= count;
    return count;
}

static void sort_part(void *context, size_t begin, size_t end, int thread)
{
    const summing job = *(const summing *)context;
    uint32_t *starts = job.starts + begin / job.part * (job.buckets + 1), *next = starts + 1;
    memset(starts, 0, (job.buckets + 1) * sizeof *starts);
    const request *run;
    reader from = {job.terms->lists, begin, end - begin};
    for (size_t count; (count = read_run(&from, &run));)
        for (size_t i = 0; i < count; i++)
            next[(run[i].voxel - job.first_voxel) >> job.bits]++;
    uint32_t place = 0;
    for (size_t bucket = 0; bucket < job.buckets; bucket++) {
        const uint32_t members = next[bucket];
        next[bucket] = place;
        place += members;
    }
    /* Each bucket's next place ends up as the start of the following one. */
    from = (reader){job.terms->lists, begin, end - begin};
    for (size_t count; (count = read_run(&from, &run));)
        for (size_t i = 0; i < count; i++)
            job.sorted[begin + next[(run[i].voxel - job.first_voxel) >> job.bits]++] = run[i];
}

__extension__ typedef unsigned __int128 wide;

typedef struct voxel {
    wide fixed;
    double largest, plain, per_unit;
    size_t count;
} voxel;

/* The voxels of one bucket. Between buckets all is zero. */
typedef struct table {
    voxel at[WIDEST];
    uint8_t is_asked[WIDEST];
} table;

/* Gives the requests that a part has for a bucket. */
static size_t requests_of(const summing *job, size_t part, size_t bucket, const request **run)
{
    const uint32_t *starts = job->starts + part * (job->buckets + 1) + bucket;
    *run = job->sorted + part * job->part + starts[0];
    return starts[1] - starts[0];
}

/* Finds each voxel's largest request and their number. Returns whether there are any. */
static bool survey_bucket(const summing *job, size_t bucket, table *voxels)
{
    const size_t first = job->first_voxel + (bucket << job->bits);
    size_t requests = 0;
    for (size_t part = 0; part < job->parts; part++) {
        const request *run;
        const size_t count = requests_of(job, part, bucket, &run);
        for (size_t i = 0; i < count; i++) {
            const size_t slot = run[i].voxel - first;
            voxels->at[slot].largest = MOR_MAX(run[i].amount, voxels->at[slot].largest);
            voxels->at[slot].count++;
            voxels->is_asked[slot] = 1;
        }
        requests += count;
    }
    return requests > 0;
}

/* Lists the voxels that were asked for, of which there may be few. */
static size_t list_asked(table *voxels, size_t width, uint16_t *slots)
{
    size_t count = 0;
    for (size_t first = 0; first < width; first += sizeof(uint64_t)) {
        uint64_t any;
        memcpy(&any, voxels->is_asked + first, sizeof any);
        for (size_t slot = first; any && slot < first + sizeof any; slot++) {
            slots[count] = (uint16_t)slot;
            count += voxels->is_asked[slot];
        }
    }
    memset(voxels->is_asked, 0, width);
    return count;
}

/* Takes both kinds of sum, since a branch on the voxel's number of requests would cost more. */
static void add_bucket(const summing *job, size_t bucket, table *voxels)
{
    const size_t first = job->first_voxel + (bucket << job->bits);
    for (size_t part = 0; part < job->parts; part++) {
        const request *run;
        const size_t count = requests_of(job, part, bucket, &run);
        for (size_t i = 0; i < count; i++) {
            const size_t slot = run[i].voxel - first;
            const mor_fixed_term term = mor_term_in_units(run[i].amount, voxels->at[slot].per_unit);
            voxels->at[slot].fixed += ((wide)term.whole << MOR_FRACTION_BITS) + (wide)term.fraction;
            voxels->at[slot].plain += run[i].amount;
        }
    }
}

/* Rounds as a cast does, which takes several times as long in the compiler's library. The bits
 * that are shifted out lie far below the one that is rounded, and only break a tie. */
static double to_double(wide number)
{
    const int shift = mor_bit_width((uint64_t)(number >> 64)) + 1;
    if (shift == 1)
        return (double)(uint64_t)number;
    const bool has_rest = number << (128 - shift) != 0;
    return (double)(int64_t)(number >> shift | has_rest) * mor_two_to(shift);
}

/* A voxel that several agents hold gets the highest of their values. */
static double sum_of(const voxel *own, bool is_held)
{
    if (is_held)
        return own->largest;
    if (own->count <= MOR_MOST_PLAIN_TERMS)
        return own->plain;
    return mor_term_from_units(to_double(own->fixed), mor_term_unit(own->largest));
}

/* Writes the sums of a bucket, and returns their number. */
static size_t sum_bucket(const summing *job, size_t bucket, table *voxels, request *sums,
                         mor_sum *total)
{
    if (!survey_bucket(job, bucket, voxels))
        return 0;
    const bool is_held = job->terms->kind == MOR_HOLDS;
    uint16_t slots[WIDEST];
    const size_t count = list_asked(voxels, (size_t)1 << job->bits, slots);
    for (size_t i = 0; i < count; i++)
        voxels->at[slots[i]].per_unit = 1 / mor_term_unit(voxels->at[slots[i]].largest);
    if (!is_held)
        add_bucket(job, bucket, voxels);
    double gains[WIDEST];
    for (size_t i = 0; i < count; i++) {
        const size_t slot = slots[i];
        const double sum = mor_term_capped(sum_of(&voxels->at[slot], is_held));
        sums[i] = (request){job->first_voxel + (bucket << job->bits) + slot, sum};
        gains[i] = is_held ? 1 : sum;
        voxels->at[slot] = (voxel){0};
    }
    mor_sum_add(total, gains, count);
    return count;
}

/* A span has no more sums than requests, so they go where its requests would lie in one order. */
static void sum_buckets(void *context, size_t begin, size_t end, int thread)
{
    const summing *job = context;
    const size_t width = (size_t)1 << job->bits;
    table voxels;
    memset(voxels.at, 0, width * sizeof *voxels.at);
    memset(voxels.is_asked, 0, width);
    span own = {0};
    for (size_t part = 0; part < job->parts; part++)
        own.first += job->starts[part * (job->buckets + 1) + begin];
    for (size_t bucket = begin; bucket < end; bucket++)
        own.count += sum_bucket(job, bucket, &voxels, job->sums + own.first + own.count,
                                &job->totals[thread]);
    job->spans[begin / job->grain] = own;
}

static void store_sums(void *context, size_t begin, size_t end, int thread)
{
    const summing *job = context;
    const mor_source_terms *terms = job->terms;
    const mor_precision precision = job->field->step.precision;
    const double dt = job->field->world->dt;
    for (const span *own = job->spans + begin; own < job->spans + end; own++)
        for (size_t i = 0; i < own->count; i++) {
            const request sum = job->sums[own->first + i];
            ((uint32_t *)terms->voxels.data)[own->before + i] = (uint32_t)sum.voxel;
            mor_real_store(terms->values.data, precision, own->before + i,
                           mor_term_stored(terms->kind, sum.amount, dt));
        }
}

static summing plan(const mor_field *field, mor_source_terms *terms, size_t count)
{
    const mor_range own = mor_own_voxels(field->world, &field->grid);
    const size_t voxels = own.end - own.first;
    const size_t threads = count > FEW_REQUESTS ? (size_t)field->world->team.threads : 1;
    summing job = {field, terms, count, own.first, .bits = LEAST_BITS};
    while (job.bits < MOST_BITS && voxels >> (job.bits + 1) >= BUCKETS_A_THREAD * threads)
        job.bits++;
    job.buckets = mor_divide_up(voxels, (size_t)1 << job.bits);
    const size_t rounds = mor_divide_up(count, threads * MOR_MAX(USUAL_PART, 4 * job.buckets));
    job.part = MOR_MAX(mor_divide_up(count, rounds * threads), (size_t)2 * LEAST_SPAN);
    job.parts = mor_divide_up(count, job.part);
    const size_t spans = MOR_MIN(count / LEAST_SPAN, 2 * threads * BUCKETS_A_THREAD);
    job.grain = threads > 1 ? mor_divide_up(job.buckets, spans) : job.buckets;
    return job;
}

static mor_status reserve(summing *job, mor_source_scratch *scratch)
{
    mor_world *world = job->field->world;
    const size_t threads = (size_t)world->team.threads;
    mor_error *error = &world->error;
    MOR_TRY(mor_buffer_reserve(&scratch->sorted, job->count, sizeof(request), error));
    MOR_TRY(mor_buffer_reserve(&scratch->amounts, job->count, sizeof(request), error));
    MOR_TRY(mor_buffer_reserve(&scratch->starts, job->parts * (job->buckets + 1), sizeof(uint32_t),
                               error));
    MOR_TRY(mor_buffer_reserve(&scratch->spans, mor_divide_up(job->buckets, job->grain),
                               sizeof(span), error));
    MOR_TRY(mor_buffer_reserve(&scratch->totals, threads, sizeof(mor_sum), error));
    job->sorted = scratch->sorted.data;
    job->sums = scratch->amounts.data;
    job->starts = scratch->starts.data;
    job->spans = scratch->spans.data;
    job->totals = memset(scratch->totals.data, 0, threads * sizeof(mor_sum));
    return MOR_OK;
}

mor_status mor_voxel_sums_make(mor_field *field, mor_source_terms *terms,
                               mor_source_scratch *scratch, mor_sum *total)
{
    mor_world *world = field->world;
    mor_team *team = &world->team;
    size_t count = 0;
    for (int thread = 0; thread < team->threads; thread++)
        count += terms->lists[thread].count;
    terms->count = 0;
    if (count == 0)
        return MOR_OK;
    summing job = plan(field, terms, count);
    MOR_TRY(reserve(&job, scratch));
    mor_team_for(team, count, job.part, sort_part, &job);
    mor_team_for(team, job.buckets, job.grain, sum_buckets, &job);
    for (int thread = 0; thread < team->threads; thread++) {
        terms->lists[thread].count = 0;
        mor_sum_merge(total, &job.totals[thread]);
    }
    const size_t spans = mor_divide_up(job.buckets, job.grain);
    for (span *own = job.spans; own < job.spans + spans; own++) {
        own->before = terms->count;
        terms->count += own->count;
    }
    MOR_TRY(mor_buffer_reserve(&terms->voxels, terms->count, sizeof(uint32_t), &world->error));
    MOR_TRY(mor_buffer_reserve(&terms->values, terms->count, mor_real_size(field->step.precision),
                               &world->error));
    const size_t tasks = mor_divide_up(terms->count, FEW_REQUESTS / 2);
    mor_team_for(team, spans, mor_divide_up(spans, tasks), store_sums, &job);
    return MOR_OK;
}

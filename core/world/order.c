#include "core/world/order.h"

#include "core/base/numbers.h"

/* Up to FEW_ITEMS are not worth waking a thread, and a part has at least LEAST_PART. */
enum { DIGIT_BITS = 11, FEW_ITEMS = 8192, LEAST_PART = 2048 };

/* A word holds an index in its low bits and a slice of that index's key above. Keys too wide for
 * the rest of the word take several rounds, from the lowest slice up. */
typedef struct sort {
    const uint64_t *keys;
    uint64_t *from, *to;
    size_t part;      /* items in each thread's part */
    uint32_t *places; /* for each part and digit */
    atomic_uint_fast64_t varying;
    uint64_t kept; /* These bits of a word are placed. The last pass leaves only the index. */
    int index_bits, slice, shift, digit_bits;
    bool started;
} sort;

static void find_varying_bits(void *context, size_t begin, size_t end, int thread)
{
    sort *job = context;
    uint64_t varying = 0;
    for (size_t i = begin; i < end; i++)
        varying |= job->keys[i] ^ job->keys[0];
    atomic_fetch_or(&job->varying, varying);
}

static void load_slice(const sort *job, size_t begin, size_t end)
{
    const int slice = job->slice, index_bits = job->index_bits;
    const uint64_t index_mask = (UINT64_C(1) << index_bits) - 1;
    for (size_t i = begin; i < end; i++) {
        const uint64_t index = job->started ? job->from[i] & index_mask : i;
        job->from[i] = job->keys[index] >> slice << index_bits | index;
    }
}

static void list_in_order(void *context, size_t begin, size_t end, int thread)
{
    const sort *job = context;
    for (size_t i = begin; i < end; i++)
        job->from[i] = i;
}

static void count_digits(void *context, size_t begin, size_t end, int thread)
{
    const sort *job = context;
    const size_t digits = (size_t)1 << job->digit_bits;
    const int shift = job->shift;
    if (shift == job->index_bits)
        load_slice(job, begin, end);
    uint32_t *counts = job->places + begin / job->part * digits;
    memset(counts, 0, digits * sizeof *counts);
    for (size_t i = begin; i < end; i++)
        counts[job->from[i] >> shift & (digits - 1)]++;
}

static void place_words(void *context, size_t begin, size_t end, int thread)
{
    const sort *job = context;
    const size_t digits = (size_t)1 << job->digit_bits;
    const int shift = job->shift;
    const uint64_t kept = job->kept;
    uint32_t *places = job->places + begin / job->part * digits;
    for (size_t i = begin; i < end; i++) {
        const uint64_t word = job->from[i];
        job->to[places[word >> shift & (digits - 1)]++] = word & kept;
    }
}

/* Turns the counts of each part and digit into the places where their words begin. */
MOR_WIDE static void find_places(uint32_t *places, size_t parts, size_t digits)
{
    uint32_t next[1 << DIGIT_BITS];
    memcpy(next, places, digits * sizeof *next);
    for (size_t part = 1; part < parts; part++)
        for (size_t digit = 0; digit < digits; digit++)
            next[digit] += places[part * digits + digit];
    uint32_t place = 0;
    for (size_t digit = 0; digit < digits; digit++) {
        const uint32_t words = next[digit];
        next[digit] = place;
        place += words;
    }
    for (size_t part = 0; part < parts; part++)
        for (size_t digit = 0; digit < digits; digit++) {
            const uint32_t words = places[part * digits + digit];
            places[part * digits + digit] = next[digit];
            next[digit] += words;
        }
}

static void sort_by_digit(mor_team *team, sort *job, size_t count)
{
    mor_team_for(team, count, job->part, count_digits, job);
    find_places(job->places, mor_divide_up(count, job->part), (size_t)1 << job->digit_bits);
    mor_team_for(team, count, job->part, place_words, job);
    uint64_t *sorted = job->to;
    job->to = job->from;
    job->from = sorted;
}

const uint64_t *mor_order_by(mor_world *world, const uint64_t *keys, size_t count, uint64_t *a,
                             uint64_t *b)
{
    mor_team *team = &world->team;
    if (count > UINT32_MAX) {
        mor_report(&world->error, MOR_ERR_MEMORY, "%zu items are more than one process can sort",
                   count);
        return NULL;
    }
    if (mor_buffer_reserve(&world->digit_places, (size_t)team->threads << DIGIT_BITS,
                           sizeof(uint32_t), &world->error) != MOR_OK)
        return NULL;
    const size_t even = mor_divide_up(count, (size_t)team->threads);
    sort job = {.keys = keys,
                .part = count > FEW_ITEMS ? MOR_MAX(even, LEAST_PART) : FEW_ITEMS,
                .places = world->digit_places.data,
                .index_bits = mor_bit_width(count)};
    job.from = a;
    job.to = b;
    mor_team_for(team, count, job.part, find_varying_bits, &job);

    const int widest_digit = MOR_MIN(DIGIT_BITS, MOR_MAX(job.index_bits, 4));
    for (uint64_t varying = job.varying; varying; job.started = true) {
        job.slice = __builtin_ctzll(varying);
        const int bits = MOR_MIN(mor_bit_width(varying) - job.slice, 64 - job.index_bits);
        const int passes = (bits + widest_digit - 1) / widest_digit;
        job.digit_bits = (bits + passes - 1) / passes;
        varying &= job.slice + bits < 64 ? ~UINT64_C(0) << (job.slice + bits) : 0;
        for (int done = 0; done < bits; done += job.digit_bits) {
            const bool is_last = !varying && done + job.digit_bits >= bits;
            job.shift = job.index_bits + done;
            job.kept = is_last ? (UINT64_C(1) << job.index_bits) - 1 : UINT64_MAX;
            sort_by_digit(team, &job, count);
        }
    }
    if (!job.started)
        mor_team_for(team, count, job.part, list_in_order, &job);
    return job.from;
}

uint64_t *mor_sorter_keys(mor_sorter *sorter, size_t count, mor_error *error)
{
    mor_buffer *buffers[] = {&sorter->keys, &sorter->a, &sorter->b};
    for (size_t i = 0; i < MOR_COUNT_OF(buffers); i++)
        if (mor_buffer_reserve(buffers[i], count, sizeof(uint64_t), error) != MOR_OK)
            return NULL;
    return sorter->keys.data;
}

const uint64_t *mor_sorter_order(mor_sorter *sorter, mor_world *world, size_t count)
{
    return mor_order_by(world, sorter->keys.data, count, sorter->a.data, sorter->b.data);
}

void mor_sorter_free(mor_sorter *sorter)
{
    mor_buffer_free(&sorter->keys);
    mor_buffer_free(&sorter->a);
    mor_buffer_free(&sorter->b);
}

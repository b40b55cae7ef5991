#include "core/domains/packed_rows.h"

#include "core/agents/columns.h"
#include "core/agents/requests.h"
#include "core/agents/rows.h"
#include "core/agents/statistics.h"
#include "core/base/numbers.h"

#include <lz4.h>

enum { BLOCK = 1 << 20, ORIGINS = -1, MATCHES = -2 };

typedef struct header {
    uint64_t rows;
    uint32_t delta, lz4;
} header;

/* A plain message holds its lanes end to end, the wide ones first so that all are aligned. The last
 * lane is there only with a delta: for each row, how its match in the last message differs from the
 * row after the previous match. */
typedef struct layout {
    struct lane {
        int column;
        size_t width, offset; /* in bytes for each row */
    } lanes[MOR_MAX_COLUMNS + 2];
    int count;
    size_t row_bytes; /* without the matches */
} layout;

static void add_lane(layout *shape, int column, size_t width)
{
    shape->lanes[shape->count] = (struct lane){column, width, shape->row_bytes};
    shape->count += column != MATCHES;
    shape->row_bytes += column != MATCHES ? width : 0;
}

static void lay_out(layout *shape, const mor_population *population, const mor_packing *packing)
{
    shape->count = 0;
    shape->row_bytes = 0;
    for (size_t width = 8; width >= 4; width /= 2)
        for (int i = 0; i < population->column_count; i++)
            if (population->columns[i].width == width &&
                mor_bit_is_set(packing->columns, (size_t)i))
                add_lane(shape, i, width);
    if (packing->with_origins)
        add_lane(shape, ORIGINS, 4);
    add_lane(shape, MATCHES, 4);
}

mor_packing mor_packing_of_all(const mor_population *population)
{
    mor_packing packing = {0};
    for (int i = 0; i < population->column_count; i++)
        mor_bit_set(packing.columns, (size_t)i);
    return packing;
}

mor_status mor_packing_keep_history(mor_packing *packing, mor_world *world)
{
    packing->history = mor_arena_alloc(
        &world->arena, 2 * (size_t)mor_ranks(world) * sizeof(mor_list), &world->error);
    return packing->history ? MOR_OK : MOR_ERR_MEMORY;
}

void mor_packing_free(mor_packing *packing, const mor_world *world)
{
    mor_lists_free(packing->history, 2 * mor_ranks(world));
}

void mor_choose_row(mor_world *world, int rank, size_t row)
{
    uint32_t *slot = mor_list_push(&world->cluster->peers[rank].rows, sizeof *slot, &world->error);
    if (slot)
        *slot = (uint32_t)row;
}

void mor_choose_none(mor_world *world)
{
    for (int rank = 0; rank < mor_ranks(world); rank++)
        world->cluster->peers[rank].rows.count = 0;
}

static void gather_rows(char *plain, const layout *shape, const mor_population *population,
                        const mor_list *chosen)
{
    const uint32_t *rows = chosen->items.data;
    for (const struct lane *lane = shape->lanes; lane < shape->lanes + shape->count; lane++) {
        char *to = plain + lane->offset * chosen->count;
        if (lane->column == ORIGINS)
            memcpy(to, rows, chosen->count * sizeof *rows);
        else
            mor_items_gather(to, mor_column_read(population, lane->column), lane->width, rows,
                             chosen->count);
    }
}

static mor_status match_ids(mor_world *world, const uint64_t *ids, size_t count,
                            const mor_list *last, uint32_t *matches)
{
    const uint64_t *known = last->items.data;
    const size_t size = (size_t)1 << mor_bit_width(2 * last->count);
    mor_buffer *table = &world->cluster->scratch.matches;
    MOR_TRY(mor_buffer_reserve(table, size, sizeof(uint32_t), &world->error));
    uint32_t *slots = memset(table->data, 0, size * sizeof *slots), previous = 0;
    for (size_t i = 0; i < last->count; i++) {
        size_t slot = mor_scramble(known[i]) & (size - 1);
        while (slots[slot])
            slot = (slot + 1) & (size - 1);
        slots[slot] = (uint32_t)i + 1;
    }
    for (size_t i = 0; i < count; i++) {
        uint32_t match = previous + 1;
        if (previous >= last->count || known[previous] != ids[i]) {
            size_t slot = mor_scramble(ids[i]) & (size - 1);
            while (slots[slot] && known[slots[slot] - 1] != ids[i])
                slot = (slot + 1) & (size - 1);
            match = slots[slot];
        }
        matches[i] = match - previous - 1;
        previous = match;
    }
    return MOR_OK;
}

/* Its own inverse. */
static void apply_delta(char *plain, const layout *shape, size_t count, const mor_list *last)
{
    const uint32_t *matches = (const uint32_t *)(plain + shape->row_bytes * count);
    for (const struct lane *lane = shape->lanes; lane < shape->lanes + shape->count; lane++) {
        void *to = plain + lane->offset * count;
        const void *from = (const char *)last->items.data + lane->offset * last->count;
        uint32_t match = 0;
        for (size_t i = 0; i < count; i++) {
            match += matches[i] + 1;
            if (match && lane->width == 8)
                ((uint64_t *)to)[i] ^= ((const uint64_t *)from)[match - 1];
            else if (match)
                ((uint32_t *)to)[i] ^= ((const uint32_t *)from)[match - 1];
        }
    }
}

static inline void transpose(char *restrict values, char *restrict planes, size_t count,
                             size_t width, bool back)
{
    if (back) {
#pragma omp simd
        for (size_t i = 0; i < count; i++)
            for (size_t byte = 0; byte < width; byte++)
                values[i * width + byte] = planes[byte * count + i];
    } else {
#pragma omp simd
        for (size_t i = 0; i < count; i++)
            for (size_t byte = 0; byte < width; byte++)
                planes[byte * count + i] = values[i * width + byte];
    }
}

/* Like bytes of neighbouring values are often equal, and LZ4 sees that only if they lie together.
 * The widths are spelled out so that the loops become vector shuffles. */
MOR_WIDE static void shuffle(char *plain, char *planes, const layout *shape, header about,
                             bool back)
{
    for (const struct lane *lane = shape->lanes; lane < shape->lanes + shape->count + about.delta;
         lane++) {
        const size_t start = lane->offset * about.rows;
        if (lane->width == 8)
            transpose(plain + start, planes + start, about.rows, 8, back);
        else
            transpose(plain + start, planes + start, about.rows, 4, back);
    }
}

static mor_status pack_compressed(mor_world *world, int to, const char *data, size_t bytes)
{
    for (size_t done = 0; done < bytes; done += BLOCK) {
        const int length = (int)MOR_MIN(bytes - done, BLOCK), room = LZ4_COMPRESSBOUND(length);
        char *block = mor_exchange_reserve(world, to, sizeof length + (size_t)room);
        if (!block)
            return MOR_ERR_MEMORY;
        const int packed = LZ4_compress_default(data + done, block + sizeof length, length, room);
        memcpy(block, &packed, sizeof packed);
        world->cluster->peers[to].out.count -= (size_t)(room - packed);
    }
    return MOR_OK;
}

static mor_status decompress(mor_world *world, const char *from, char *data, size_t bytes)
{
    for (size_t done = 0; done < bytes; done += BLOCK) {
        const int length = (int)MOR_MIN(bytes - done, BLOCK);
        int packed;
        memcpy(&packed, from, sizeof packed);
        if (LZ4_decompress_safe(from + sizeof packed, data + done, packed, length) != length)
            return MOR_FAIL(&world->error, MOR_ERR_DEVICE, "a message between ranks is damaged");
        from += sizeof packed + (size_t)packed;
    }
    return MOR_OK;
}

static mor_status remember(mor_world *world, mor_list *last, const char *plain, const layout *shape,
                           size_t count)
{
    MOR_TRY(mor_buffer_reserve(&last->items, count, shape->row_bytes, &world->error));
    memcpy(last->items.data, plain, count * shape->row_bytes);
    last->count = count;
    return MOR_OK;
}

static mor_status reserve_scratch(mor_world *world, const layout *shape, size_t count)
{
    mor_cluster_scratch *scratch = &world->cluster->scratch;
    MOR_TRY(mor_buffer_reserve(&scratch->rows, count, shape->row_bytes + 4, &world->error));
    return mor_buffer_reserve(&scratch->shuffled, count, shape->row_bytes + 4, &world->error);
}

static mor_status pack_rows(const mor_population *population, const mor_packing *packing,
                            const layout *shape, int to)
{
    mor_world *world = population->world;
    mor_cluster *cluster = world->cluster;
    const size_t count = cluster->peers[to].rows.count, raw = count * shape->row_bytes;
    mor_list *last = packing->history ? &packing->history[2 * (size_t)to] : NULL;
    const header about = {count, last && cluster->rules->delta, cluster->rules->lz4};
    MOR_TRY(reserve_scratch(world, shape, count));
    char *plain = cluster->scratch.rows.data, *other = cluster->scratch.shuffled.data;
    gather_rows(plain, shape, population, &cluster->peers[to].rows);
    if (last && about.delta) {
        memcpy(other, plain, raw);
        MOR_TRY(match_ids(world, (const uint64_t *)plain, count, last, (uint32_t *)(plain + raw)));
        apply_delta(plain, shape, count, last);
        MOR_TRY(remember(world, last, other, shape, count));
    }
    const size_t bytes = raw + (about.delta ? 4 * count : 0);
    mor_exchange_pack(world, to, &about, sizeof about);
    if (about.lz4) {
        shuffle(plain, other, shape, about, false);
        MOR_TRY(pack_compressed(world, to, other, bytes));
    } else {
        mor_exchange_pack(world, to, plain, bytes);
    }
    cluster->counts.ghosts_raw += last ? raw : 0;
    cluster->counts.ghosts_sent += last ? cluster->peers[to].out.count : 0;
    return MOR_OK;
}

mor_status mor_rows_send(const mor_population *population, const mor_packing *packing,
                         const char *what)
{
    mor_world *world = population->world;
    layout shape;
    lay_out(&shape, population, packing);
    for (int rank = 0; rank < mor_ranks(world); rank++)
        if (world->cluster->peers[rank].rows.count)
            MOR_TRY(pack_rows(population, packing, &shape, rank));
    return mor_exchange_begin(world, what);
}

static mor_status add_ghosts(mor_population *population, const layout *shape, const char *plain,
                             size_t count, int from)
{
    const size_t first = mor_rows_seen(population);
    for (const struct lane *lane = shape->lanes; lane < shape->lanes + shape->count; lane++) {
        const char *values = plain + lane->offset * count;
        if (lane->column != ORIGINS) {
            memcpy((char *)mor_column_write(population, lane->column) + first * lane->width, values,
                   count * lane->width);
            continue;
        }
        MOR_TRY(mor_buffer_reserve(&population->ghosts.homes, population->ghosts.count + count,
                                   sizeof(mor_home), &population->world->error));
        for (size_t i = 0; i < count; i++)
            ((mor_home *)population->ghosts.homes.data)[population->ghosts.count + i] =
                (mor_home){from, ((const uint32_t *)values)[i]};
    }
    for (int axis = 0; axis < 3; axis++)
        memset(mor_moves_along(population, axis) + first, 0, count * sizeof(double));
    const mor_box bounds = mor_rows_bounds(population, first, count);
    if (population->ghosts.count == 0)
        population->ghosts.bounds = bounds;
    mor_box_merge(&population->ghosts.bounds, &bounds);
    mor_rows_resize(population, population->count, population->ghosts.count + count);
    return MOR_OK;
}

static mor_status unpack_rows(mor_population *population, const mor_packing *packing,
                              const layout *shape, int from)
{
    mor_world *world = population->world;
    mor_cluster *cluster = world->cluster;
    const header *about = cluster->peers[from].in.items.data;
    char *plain = (char *)cluster->peers[from].in.items.data + sizeof *about;
    const size_t count = about->rows;
    if (about->lz4) {
        MOR_TRY(reserve_scratch(world, shape, count));
        MOR_TRY(decompress(world, plain, cluster->scratch.shuffled.data,
                           count * (shape->row_bytes + (about->delta ? 4 : 0))));
        plain = cluster->scratch.rows.data;
        shuffle(plain, cluster->scratch.shuffled.data, shape, *about, true);
    }
    if (about->delta) {
        mor_list *last = &packing->history[2 * (size_t)from + 1];
        apply_delta(plain, shape, count, last);
        MOR_TRY(remember(world, last, plain, shape, count));
    }
    return add_ghosts(population, shape, plain, count, from);
}

mor_status mor_rows_receive(mor_population *population, const mor_packing *packing)
{
    mor_world *world = population->world;
    const mor_peer *peers = world->cluster->peers;
    MOR_TRY(mor_exchange_wait(world));
    layout shape;
    lay_out(&shape, population, packing);
    size_t rows = mor_rows_seen(population);
    for (int rank = 0; rank < mor_ranks(world); rank++)
        rows += peers[rank].in.count ? ((const header *)peers[rank].in.items.data)->rows : 0;
    MOR_TRY(mor_population_reserve(population, rows));
    for (int rank = 0; rank < mor_ranks(world); rank++)
        if (peers[rank].in.count)
            MOR_TRY(unpack_rows(population, packing, &shape, rank));
    return MOR_OK;
}

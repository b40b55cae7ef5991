#include "features/physicell/substrates/occupants.h"

#include "core/base/numbers.h"
#include "core/os/widest.h"

#include <endian.h>

enum {
    WORD_PLACES = 64 * MOR_SPLIT_BLOCK, /* A word of `occupied` stands for so many places. */
    FEW_CELLS = 8192,                   /* One thread composes the voxels of fewer cells. */
    STORE_GRAIN = 2048,
    RUN = 32 /* So many cells' places are compared at once. */
};

static mor_composition *composition_of(const mor_occupants *self, size_t substrate)
{
    return (mor_composition *)self->compositions.data + substrate;
}

static mor_world *world_of(const mor_occupants *self)
{
    return self->splittings->world;
}

static mor_status open_composition(mor_composition *own, mor_splitting *splitting, bool has_stores)
{
    mor_error *error = &splitting->world->error;
    const size_t places = splitting->places, real = mor_real_size(splitting->precision);
    MOR_TRY(mor_buffer_reserve(&own->losses, places, real, error));
    MOR_TRY(mor_buffer_reserve(&own->gains, places, real, error));
    if (has_stores)
        MOR_TRY(mor_buffer_reserve(&own->exposures, places, real, error));
    MOR_TRY(mor_buffer_reserve(&own->occupied, mor_divide_up(places, WORD_PLACES), sizeof(uint64_t),
                               error));
    splitting->terms =
        (mor_split_terms){own->losses.data, NULL, own->exposures.data, own->occupied.data};
    return MOR_OK;
}

mor_status mor_occupants_open(mor_occupants *self, mor_splitting *splittings, size_t substrates,
                              bool has_stores)
{
    mor_error *error = &splittings->world->error;
    *self = (mor_occupants){.splittings = splittings, .has_stores = has_stores};
    MOR_TRY(mor_buffer_reserve(&self->compositions, substrates, sizeof(mor_composition), error));
    self->substrates = substrates;
    for (size_t i = 0; i < substrates; i++)
        MOR_TRY(open_composition(composition_of(self, i), &splittings[i], has_stores));
    MOR_TRY(mor_buffer_reserve(&self->stale, splittings->places, 1, error));
    MOR_TRY(mor_buffer_reserve(&self->firsts, splittings->places, sizeof(uint32_t), error));
    memset(self->firsts.data, 0xff, splittings->places * sizeof(uint32_t));
    return MOR_OK;
}

void mor_occupants_free(mor_occupants *self)
{
    for (size_t i = 0; i < self->substrates; i++) {
        mor_composition *own = composition_of(self, i);
        mor_buffer *buffers[] = {&own->losses,   &own->gains,       &own->exposures,
                                 &own->occupied, &own->part_losses, &own->part_gains};
        for (size_t k = 0; k < MOR_COUNT_OF(buffers); k++)
            mor_buffer_free(buffers[k]);
    }
    mor_buffer *buffers[] = {&self->compositions, &self->rates,  &self->places, &self->links,
                             &self->sides,        &self->firsts, &self->stale};
    for (size_t i = 0; i < MOR_COUNT_OF(buffers); i++)
        mor_buffer_free(buffers[i]);
    self->substrates = 0;
}

static void empty_places(void *context, size_t begin, size_t end, int thread)
{
    const mor_occupants *self = context;
    uint32_t *restrict firsts = self->firsts.data;
    uint8_t *restrict stale = self->stale.data;
    for (size_t place = begin; place < end; place++) {
        stale[place] |= firsts[place] != MOR_NOWHERE;
        firsts[place] = MOR_NOWHERE;
    }
}

void mor_occupants_clear(mor_occupants *self)
{
    self->count = 0;
    mor_team_for(&world_of(self)->team, self->splittings->places, 32 * (size_t)WORD_PLACES,
                 empty_places, self);
}

mor_status mor_occupants_grow(mor_occupants *self, size_t count)
{
    mor_error *error = &world_of(self)->error;
    if (count > INT32_MAX)
        return MOR_FAIL(error, MOR_ERR_MEMORY, "%zu cells are too many to secrete and take up",
                        count);
    MOR_TRY(mor_buffer_reserve(&self->rates, count, self->substrates * sizeof(mor_exchange_rates),
                               error));
    MOR_TRY(mor_buffer_reserve(&self->places, count, sizeof(uint32_t), error));
    MOR_TRY(mor_buffer_reserve(&self->links, 2 * count, sizeof(mor_occupant), error));
    MOR_TRY(mor_buffer_reserve(&self->sides, count, 1, error));
    for (size_t i = 0; self->has_stores && i < self->substrates; i++) {
        mor_composition *own = composition_of(self, i);
        MOR_TRY(mor_buffer_reserve(&own->part_losses, count, sizeof(double), error));
        MOR_TRY(mor_buffer_reserve(&own->part_gains, count, sizeof(double), error));
    }
    self->count = count;
    return MOR_OK;
}

static void mark_stale(mor_occupants *self, uint32_t place)
{
    atomic_store_explicit((atomic_uchar *)self->stale.data + place, 1, memory_order_relaxed);
}

/* The old link stays in its list, where it no longer has the list's place. The new one goes to the
 * front of the other list. */
static void move(mor_occupants *self, size_t cell, uint32_t place)
{
    uint32_t *now = (uint32_t *)self->places.data + cell;
    uint8_t *side = (uint8_t *)self->sides.data + cell;
    mor_occupant *links = self->links.data;
    if (*now != MOR_NOWHERE)
        mark_stale(self, *now);
    links[2 * cell + *side].place = MOR_NOWHERE;
    *now = place;
    if (place == MOR_NOWHERE)
        return;
    *side ^= 1;
    const uint32_t link = (uint32_t)(2 * cell + *side);
    links[link].place = place;
    links[link].next = atomic_exchange_explicit((atomic_uint *)self->firsts.data + place, link,
                                                memory_order_relaxed);
    mark_stale(self, place);
}

MOR_WIDEST static uint32_t differences(const uint32_t *one, const uint32_t *other)
{
    uint32_t bits = 0;
#pragma omp simd reduction(| : bits)
    for (uint32_t i = 0; i < RUN; i++)
        bits |= (uint32_t)(one[i] != other[i]) << i;
    return bits;
}

void mor_occupants_move(mor_occupants *self, size_t begin, size_t count, const uint32_t *places)
{
    const uint32_t *now = (const uint32_t *)self->places.data + begin;
    size_t done = 0;
    for (; done + RUN <= count; done += RUN)
        for (uint32_t bits = differences(now + done, places + done); bits; bits &= bits - 1) {
            const size_t i = done + (size_t)__builtin_ctz(bits);
            move(self, begin + i, places[i]);
        }
    for (size_t i = done; i < count; i++)
        if (now[i] != places[i])
            move(self, begin + i, places[i]);
}

/* Drops the cells that have left a place, and returns the start of its list, which is in order. */
static uint32_t mend_list(const mor_occupants *self, size_t place)
{
    mor_occupant *links = self->links.data;
    uint32_t *first = (uint32_t *)self->firsts.data + place;
    for (uint32_t *to = first; *to != MOR_NOWHERE;)
        if (links[*to].place == place)
            to = &links[*to].next;
        else
            *to = links[*to].next;
    return *first = mor_occupants_sort(links, *first);
}

/* Marks a block as not occupied, if all its terms are 0. */
static void clear_if_empty(mor_composition *own, mor_precision precision, size_t block)
{
    static const double zeros[MOR_SPLIT_BLOCK];
    const size_t bytes = MOR_SPLIT_BLOCK * mor_real_size(precision);
    if (mor_bit_is_set(own->occupied.data, block) &&
        memcmp((char *)own->losses.data + block * bytes, zeros, bytes) == 0 &&
        memcmp((char *)own->gains.data + block * bytes, zeros, bytes) == 0)
        ((uint64_t *)own->occupied.data)[block / 64] &= ~(UINT64_C(1) << block % 64);
}

static void compose_place(const mor_occupants *self, size_t place)
{
    const mor_occupant *links = self->links.data;
    const mor_exchange_rates *rates = self->rates.data;
    const uint32_t first = mend_list(self, place);
    for (size_t i = 0; i < self->substrates; i++) {
        mor_composition *own = composition_of(self, i);
        mor_exchange_rates all = {0, 0};
        bool has_gains = false;
        for (uint32_t link = first; link != MOR_NOWHERE; link = links[link].next) {
            const size_t cell = link / 2;
            const mor_exchange_rates part =
                mor_exchange_compose(&all, rates[cell * self->substrates + i]);
            has_gains |= part.gain != 0;
            if (self->has_stores) {
                ((double *)own->part_losses.data)[cell] = part.loss;
                ((double *)own->part_gains.data)[cell] = part.gain;
            }
        }
        const mor_precision precision = self->splittings[i].precision;
        mor_real_store(own->losses.data, precision, place, all.loss);
        mor_real_store(own->gains.data, precision, place, all.gain);
        if (has_gains && !atomic_load_explicit(&own->has_gains, memory_order_relaxed))
            atomic_store_explicit(&own->has_gains, true, memory_order_relaxed);
        if (all.loss != 0 || all.gain != 0)
            mor_bit_set(own->occupied.data, place / MOR_SPLIT_BLOCK);
        else
            clear_if_empty(own, precision, place / MOR_SPLIT_BLOCK);
    }
}

static void compose_places(void *context, size_t begin, size_t end, int thread)
{
    const mor_occupants *self = context;
    uint8_t *stale = self->stale.data;
    for (size_t first = begin; first < end; first += sizeof(uint64_t)) {
        uint64_t any;
        memcpy(&any, stale + first, sizeof any);
        if (!any)
            continue;
        memset(stale + first, 0, sizeof any);
        for (any = le64toh(any); any; any &= any - 1)
            compose_place(self, first + (size_t)__builtin_ctzll(any) / 8);
    }
}

void mor_occupants_compose(mor_occupants *self)
{
    const size_t places = self->splittings->places;
    mor_team_for(&world_of(self)->team, places, self->count < FEW_CELLS ? places : WORD_PLACES,
                 compose_places, self);
    for (size_t i = 0; i < self->substrates; i++)
        if (composition_of(self, i)->has_gains)
            self->splittings[i].terms.gains = composition_of(self, i)->gains.data;
}

typedef struct filling {
    const mor_occupants *self;
    double *const *stores;
    double steps, voxel_volume;
} filling;

/* The function is inlined, so that `precision` is a constant in its loop. The exposure of a block
 * that is not occupied is an old one, but its cells' parts are 0. */
__attribute__((always_inline)) static inline void
fill_store(const filling *job, size_t substrate, size_t begin, size_t end, mor_precision precision)
{
    const mor_composition *own = composition_of(job->self, substrate);
    const uint32_t *places = job->self->places.data;
    const double *losses = own->part_losses.data, *gains = own->part_gains.data;
    const void *exposures = own->exposures.data;
    const double steps = job->steps, voxel_volume = job->voxel_volume;
    double *stores = job->stores[substrate];
    for (size_t cell = begin; cell < end; cell++)
        if (places[cell] != MOR_NOWHERE)
            stores[cell] = mor_store_after(
                stores[cell], (mor_exchange_rates){losses[cell], gains[cell]},
                mor_real_load(exposures, precision, places[cell]), steps, voxel_volume);
}

static void fill_stores(void *context, size_t begin, size_t end, int thread)
{
    const filling *job = context;
    for (size_t i = 0; i < job->self->substrates; i++) {
        const mor_splitting *splitting = &job->self->splittings[i];
        if (splitting->is_idle)
            continue;
        if (splitting->precision == MOR_FLOAT)
            fill_store(job, i, begin, end, MOR_FLOAT);
        else
            fill_store(job, i, begin, end, MOR_DOUBLE);
    }
}

void mor_occupants_fill_stores(const mor_occupants *self, size_t count, double *const *stores,
                               size_t steps, double voxel_volume)
{
    mor_team_for(&world_of(self)->team, count, count < FEW_CELLS ? FEW_CELLS : STORE_GRAIN,
                 fill_stores, &(filling){self, stores, (double)steps, voxel_volume});
}

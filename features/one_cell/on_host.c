#include "features/one_cell/on_host.h"

#include "core/base/maths.h"
#include "core/neighbours/neighbourhood.h"
#include "kernels_common/cells/agent_on_host.h"

/* The body runs on structs, which are filled from the columns for as many cells as fit so many
 * bytes. They then stay in the fastest cache. */
enum { CHUNK_BYTES = 8192 };

/* This is what lies behind a mor_self. Whatever costs time is made when it is first asked for. */
typedef struct turn {
    mor_self self; /* This comes first, so that pointers to the two convert. */
    const mor_bound_text *bound;
    mor_random random;
    size_t random_entry; /* `random` is the sequence of this entry. */
    mor_neighbours listed;
    size_t listed_entry; /* `listed` holds this entry's neighbours in this neighbourhood. */
    int listed_neighbourhood;
    const char **old_values; /* Once there has been a list, this has each listed column's. */
    bool has_old_values;
    mor_draws *draws;
    /* So many entries have asked for the count of a neighbourhood. If `is_counted`, `counts` has
     * those of all later entries. */
    size_t asked[MOR_CELL_NEIGHBOURHOODS];
    bool is_counted[MOR_CELL_NEIGHBOURHOODS];
    double (*counts)[MOR_BATCH_ROWS];
} turn;

static turn *turn_of(const mor_self *self)
{
    return (turn *)self;
}

mor_random *mor_self_random(const mor_self *self)
{
    turn *now = turn_of(self);
    if (now->random_entry != self->entry)
        now->random = mor_batch_random(self->batch, self->entry);
    now->random_entry = self->entry;
    return &now->random;
}

/* Says whether `place` is within a list of `count`. If it is not, the run fails. */
static bool has_place(const mor_self *self, int place, int count)
{
    if (place >= 0 && place < count)
        return true;
    mor_text_refuse_place(turn_of(self)->bound);
    return false;
}

double mor_self_draw_first(const mor_self *self, int which)
{
    turn *now = turn_of(self);
    if (!has_place(self, which, MOR_COUNT_OF(now->draws->at)))
        return 0;
    mor_batch_draw(self->batch, now->draws);
    now->self.draws = now->draws;
    return now->draws->at[which][self->entry];
}

mor_moves mor_self_open_moves(const mor_self *self)
{
    turn_of(self)->self.moves = mor_batch_moves(self->batch);
    return self->moves;
}

void mor_self_divide(const mor_self *self, const mor_division *how)
{
    const mor_agent agent = mor_agent_of(self->batch, self->entry);
    if (!how)
        mor_batch_divide(self->batch, self->entry, NULL);
    else if (mor_batch_may_request(mor_batch_data_of(self->batch), MOR_MAY_SPAWN, __func__))
        mor_agent_divide(&agent, how->spread, how->share, how->square);
}

void mor_self_remove(const mor_self *self)
{
    mor_batch_remove(self->batch, self->entry);
}

/* The calls that are handed a NULL do nothing. */
static mor_field *field_at(const mor_self *self, int place)
{
    const mor_bound_text *bound = turn_of(self)->bound;
    return has_place(self, place, bound->field_count) ? bound->def.fields[place] : NULL;
}

static const mor_neighbourhood *neighbourhood_at(const mor_self *self, int place)
{
    const mor_bound_text *bound = turn_of(self)->bound;
    return has_place(self, place, bound->neighbourhood_count) ? bound->def.neighbourhoods[place]
                                                              : NULL;
}

double mor_self_sense(const mor_self *self, int field)
{
    return mor_batch_sense(self->batch, self->entry, field_at(self, field));
}

mor_vec3 mor_self_sense_gradient(const mor_self *self, int field)
{
    return mor_batch_sense_gradient(self->batch, self->entry, field_at(self, field));
}

void mor_self_secrete(const mor_self *self, int field, double amount)
{
    mor_batch_secrete(self->batch, self->entry, field_at(self, field), amount);
}

void mor_self_take_up(const mor_self *self, int field, double rate)
{
    mor_batch_take_up(self->batch, self->entry, field_at(self, field), rate);
}

void mor_self_hold(const mor_self *self, int field, double value)
{
    mor_batch_hold(self->batch, self->entry, field_at(self, field), value);
}

static void count_for_rest(turn *now, const mor_neighbourhood *near, double *counts)
{
    mor_batch *batch = now->self.batch;
    bool asks[MOR_BATCH_ROWS];
    memset(asks, false, now->self.entry);
    memset(asks + now->self.entry, true, batch->count - now->self.entry);
    memset(counts, 0, batch->count * sizeof *counts);
    mor_batch_count_neighbours(batch, near, asks, counts);
}

/* Counting for a whole batch is several times faster for each cell, so it pays unless few ask. */
int mor_self_count_neighbours(const mor_self *self, int neighbourhood)
{
    enum { LEAST_ASKED = 4, ONE_IN = 8 };
    turn *now = turn_of(self);
    const mor_neighbourhood *near = neighbourhood_at(self, neighbourhood);
    if (!near)
        return 0;
    const size_t asked = ++now->asked[neighbourhood];
    if (!now->is_counted[neighbourhood] && asked >= LEAST_ASKED && asked * ONE_IN > self->entry) {
        count_for_rest(now, near, now->counts[neighbourhood]);
        now->is_counted[neighbourhood] = true;
    }
    if (now->is_counted[neighbourhood])
        return (int)now->counts[neighbourhood][self->entry];
    now->listed_entry = MOR_NONE;
    return (int)mor_batch_neighbours_unsorted(self->batch, self->entry, near).count;
}

static __attribute__((noinline)) void list_neighbours(turn *now, int neighbourhood)
{
    const mor_self *self = &now->self;
    const mor_bound_text *bound = now->bound;
    now->listed =
        mor_batch_neighbours(self->batch, self->entry, neighbourhood_at(self, neighbourhood));
    now->listed_entry = self->entry;
    now->listed_neighbourhood = neighbourhood;
    if (now->has_old_values || now->listed.count == 0)
        return;
    for (int i = 0; i < bound->column_count; i++)
        now->old_values[i] = MOR_READ_AS(char, bound->population, bound->columns[i].column);
    now->has_old_values = true;
}

/* A batch holds one list at a time, so a loop within a loop may make the outer one list again. */
bool mor_self_visit(const mor_self *self, int neighbourhood, void *other)
{
    turn *now = turn_of(self);
    if (now->listed_entry != self->entry || now->listed_neighbourhood != neighbourhood)
        list_neighbours(now, neighbourhood);
    struct head {
        MOR_OTHER_MEMBERS
    } head;
    memcpy(&head, other, sizeof head);
    if (head.mor_visited >= now->listed.count)
        return false;
    const mor_neighbour *next = &now->listed.at[head.mor_visited];
    const size_t row = next->row;
    head = (struct head){next->id, next->offset, next->distance, head.mor_visited + 1};
    memcpy(other, &head, sizeof head);
    const mor_text_column *columns = now->bound->columns;
    for (int i = 0, count = now->bound->column_count; i < count; i++) {
        char *member = (char *)other + sizeof head + columns[i].offset;
        if (columns[i].kind == MOR_INT)
            memcpy(member, now->old_values[i] + row * sizeof(int32_t), sizeof(int32_t));
        else
            memcpy(member, now->old_values[i] + row * sizeof(uint64_t), sizeof(uint64_t));
    }
    return true;
}

#define PORTABLE(name)                            \
    static double portable_##name(double x)       \
    {                                             \
        return mor_##name(MOR_PORTABLE_MATHS, x); \
    }
PORTABLE(exp)
PORTABLE(expm1)
PORTABLE(log)
PORTABLE(log1p)
PORTABLE(cbrt)
PORTABLE(sin)
PORTABLE(cos)
PORTABLE(diameter_of)

static double portable_pow(double x, double y)
{
    return mor_pow(MOR_PORTABLE_MATHS, x, y);
}

static const mor_self_maths functions[] = {
    [MOR_SYSTEM_MATHS] = {exp, expm1, log, log1p, cbrt, sin, cos, mor_sphere_diameter, pow,
                          mor_vec3_unit},
    [MOR_PORTABLE_MATHS] = {portable_exp, portable_expm1, portable_log, portable_log1p,
                            portable_cbrt, portable_sin, portable_cos, portable_diameter_of,
                            portable_pow, mor_portable_unit}};

/* The structs of the entries from `first` to before `end`. */
typedef struct chunk {
    size_t first, end, cell_bytes;
    char *cells;
} chunk;

static const char *values_of(mor_batch *batch, const mor_text_column *one)
{
    if (one->kind == MOR_REAL)
        return (const char *)mor_batch_real(batch, one->column);
    if (one->kind == MOR_INT)
        return (const char *)mor_batch_int(batch, one->column);
    return (const char *)mor_batch_u64(batch, one->column);
}

static char *edit_values_of(mor_batch *batch, const mor_text_column *one)
{
    if (one->kind == MOR_REAL)
        return (char *)mor_batch_edit_real(batch, one->column);
    if (one->kind == MOR_INT)
        return (char *)mor_batch_edit_int(batch, one->column);
    return (char *)mor_batch_edit_u64(batch, one->column);
}

#define SPECIALISED static inline __attribute__((always_inline))

/* The next two are called with a constant `width`, so each copy and comparison is one instruction.
 */
SPECIALISED void load(mor_batch *batch, const mor_text_column *one, chunk part, size_t width)
{
    const char *values = values_of(batch, one);
    char *member = part.cells + one->offset;
    for (size_t i = part.first; i < part.end; i++, member += part.cell_bytes)
        memcpy(member, values + i * width, width);
}

/* A column that the body leaves as it was needs no second copy, and costs the commit nothing. */
SPECIALISED void store(mor_batch *batch, const mor_text_column *one, chunk part, size_t width)
{
    const char *values = values_of(batch, one);
    const char *member = part.cells + one->offset;
    size_t i = part.first;
    for (; i < part.end && memcmp(member, values + i * width, width) == 0; i++)
        member += part.cell_bytes;
    char *edited = i < part.end ? edit_values_of(batch, one) : NULL;
    for (; i < part.end; i++, member += part.cell_bytes)
        memcpy(edited + i * width, member, width);
}

static void run_chunk(turn *now, chunk part, double *terms)
{
    const mor_bound_text *bound = now->bound;
    const mor_text_column *end = bound->columns + bound->column_count;
    mor_batch *batch = now->self.batch;
    for (const mor_text_column *one = bound->columns; one < end; one++)
        if (one->kind == MOR_INT)
            load(batch, one, part, sizeof(int32_t));
        else
            load(batch, one, part, sizeof(uint64_t));
    bound->def.text->run(&now->self, part.first, part.end, part.cells, bound->def.parameters,
                         terms);
    for (const mor_text_column *one = bound->columns; !terms && one < end; one++)
        if (one->kind == MOR_INT)
            store(batch, one, part, sizeof(int32_t));
        else
            store(batch, one, part, sizeof(uint64_t));
}

void mor_text_run(const mor_bound_text *bound, mor_batch *batch, double *terms)
{
    mor_draws draws;
    double counts[MOR_CELL_NEIGHBOURHOODS][MOR_BATCH_ROWS];
    const char *old_values[MOR_CELL_COLUMNS];
    turn now = {.self = {.step = batch->step,
                         .dt = batch->dt,
                         .time = mor_batch_time(batch),
                         .dimensions = batch->dimensions,
                         .batch = batch,
                         .maths = &functions[mor_batch_maths(batch)]},
                .bound = bound,
                .random_entry = MOR_NONE,
                .listed_entry = MOR_NONE,
                .old_values = old_values,
                .draws = &draws,
                .counts = counts};
    _Alignas(MOR_CACHE_LINE) char cells[CHUNK_BYTES];
    const size_t cell_bytes = bound->def.text->cell_bytes, most = CHUNK_BYTES / cell_bytes;
    for (size_t first = 0; first < batch->count; first += most)
        run_chunk(&now, (chunk){first, MOR_MIN(first + most, batch->count), cell_bytes, cells},
                  terms);
}

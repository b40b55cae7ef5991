/* Meets the requests that change the type of cells, kill them, divide them, and steer them. */
#include "core/step/batch.h"
#include "core/step/births.h"
#include "features/arrays/biology.h"

static bool expect_awake(mor_world *world, mor_biology_use use)
{
    const bool is_awake = mor_use_is_awake(world, use);
    if (!is_awake)
        mor_report(&world->error, MOR_ERR_ARGUMENT,
                   "a request to kill or steer cells needs mor_biology_wake() first");
    return is_awake;
}

static const int32_t *dead_in(mor_batch *batch)
{
    const mor_column column = mor_batch_data_of(batch)->population->dead;
    return column ? mor_batch_int(batch, column) : NULL;
}

void mor_batch_set_type(mor_batch *batch, const bool *chosen, int32_t type)
{
    const mor_batch_data *data = mor_batch_data_of(batch);
    const mor_population *cells = data->population;
    if ((size_t)type >= cells->types.count) {
        mor_report(&cells->world->error, MOR_ERR_ARGUMENT, "a change of type: there is no type %d",
                   type);
        return;
    }
    int32_t *types = mor_batch_edit_int(batch, MOR_TYPE);
    double start = 0;
    mor_column column;
    for (size_t place = 0; (column = mor_override_at(cells->world, place, &start)); place++) {
        const double *old = MOR_READ_AS(double, cells, column) + data->row;
        double *values = mor_batch_edit_real(batch, column);
        for (size_t i = 0; i < batch->count; i++)
            if (chosen[i] && types[i] != type && values[i] == old[i])
                values[i] = start;
    }
    for (size_t i = 0; i < batch->count; i++)
        if (chosen[i])
            types[i] = type;
}

static void write_mark(mor_batch *batch, size_t i, struct mor_death_mark mark)
{
    const mor_kind kind = mor_batch_data_of(batch)->population->columns[mark.column].def.kind;
    if (kind == MOR_REAL)
        mor_batch_edit_real(batch, mark.column)[i] = mark.value;
    else if (kind == MOR_INT)
        mor_batch_edit_int(batch, mark.column)[i] = (int32_t)mark.value;
    else
        mor_batch_edit_u64(batch, mark.column)[i] = MOR_NOBODY;
}

/* Drops the divisions that behaviours have requested of the cells just killed, since they would
 * copy a body. A request without a rule is the model's own, for a daughter who was born earlier in
 * the step and has her own state. */
static void lapse_divisions(mor_batch *batch, const bool *chosen)
{
    const mor_batch_data *data = mor_batch_data_of(batch);
    mor_list *births = &data->population->pending.births[data->thread];
    mor_birth_request *asked = births->items.data;
    size_t kept = data->requests->first_birth;
    for (size_t k = kept; k < births->count; k++)
        if (!asked[k].rule || !chosen[asked[k].mother - batch->first])
            asked[kept++] = asked[k];
    births->count = kept;
}

void mor_batch_kill(mor_batch *batch, const bool *chosen, int death)
{
    mor_batch_data *data = mor_batch_data_of(batch);
    mor_world *world = data->population->world;
    const bool is_necrosis = death == MOR_USE_NECROSIS;
    if (!memchr(chosen, true, batch->count) ||
        !expect_awake(world, is_necrosis ? MOR_USE_NECROSIS : MOR_USE_APOPTOSIS) ||
        !mor_batch_may_request(data, MOR_MAY_REMOVE, "MOR_REQUEST_KILL"))
        return;
    const mor_model_link model = mor_biology_model_of(world);
    const int32_t *dead = dead_in(batch), *types = mor_batch_int(batch, MOR_TYPE);
    for (size_t i = 0; i < batch->count; i++) {
        if (!chosen[i] || (dead && dead[i]) || (size_t)types[i] >= data->population->types.count)
            continue;
        mor_batch_set_fate(batch, i, is_necrosis ? MOR_FATE_NECROSIS : MOR_FATE_APOPTOSIS);
        const mor_death_marks marks = model.calls->death(model.state, types[i], is_necrosis);
        if (marks.count == 0)
            mor_batch_remove(batch, i);
        for (int k = 0; k < marks.count; k++)
            write_mark(batch, i, marks.at[k]);
    }
    lapse_divisions(batch, chosen);
}

/* Returns the unit vector within the space's dimensions, or 0. Scaling by the largest part first
 * keeps the squares from overflowing and underflowing. */
static mor_vec3 unit_in(int dimensions, mor_vec3 v)
{
    v.z = dimensions == 3 ? v.z : 0;
    const double largest = fmax(fabs(v.x), fmax(fabs(v.y), fabs(v.z)));
    if (!(largest > 0) || !isfinite(v.x) || !isfinite(v.y) || !isfinite(v.z))
        return (mor_vec3){0};
    v = (mor_vec3){v.x / largest, v.y / largest, v.z / largest};
    return mor_vec3_scale(v, 1 / sqrt(mor_vec3_dot(v, v)));
}

void mor_batch_steer(mor_batch *batch, const mor_vec3 *directions)
{
    mor_world *world = mor_batch_data_of(batch)->population->world;
    if (!expect_awake(world, MOR_USE_DIRECTION))
        return;
    const mor_model_link model = mor_biology_model_of(world);
    const int32_t *dead = dead_in(batch);
    for (size_t i = 0; i < batch->count; i++) {
        const mor_vec3 unit = unit_in(batch->dimensions, directions[i]);
        if (mor_vec3_dot(unit, unit) > 0 && !(dead && dead[i]))
            model.calls->steer(model.state, batch, i, unit);
    }
}

static void ready_mother(mor_batch *batch, size_t i, bool is_in_step)
{
    const mor_model_link model = mor_biology_model_of(mor_batch_data_of(batch)->population->world);
    if (model.calls && model.calls->ready_mother)
        model.calls->ready_mother(model.state, batch, i, is_in_step);
}

void mor_batch_divide_living(mor_batch *batch, const bool *chosen, bool is_in_step)
{
    const int32_t *dead = dead_in(batch);
    for (size_t i = 0; i < batch->count; i++) {
        if (!chosen[i] || (dead && dead[i]))
            continue;
        ready_mother(batch, i, is_in_step);
        mor_batch_divide(batch, i, NULL);
    }
}

/* A directed division must last until the commit. So it is kept in the thread's list of edits,
 * which lasts as long, and the birth's context says where. */
enum { EDITS_A_DIVISION = sizeof(mor_directed_division) / sizeof(mor_edit) };
_Static_assert(sizeof(mor_directed_division) % sizeof(mor_edit) == 0, "it fills whole edits");

static mor_directed_division division_at(const mor_population *cells, const void *context)
{
    const size_t threads = (size_t)cells->world->team.threads, place = (size_t)context;
    const mor_edit *edits = cells->pending.edits[place % threads].items.data;
    mor_directed_division division;
    memcpy(&division, edits + place / threads, sizeof division);
    return division;
}

/* Divides as the model does, and then turns the pair about their mother's centre onto the axis. */
static void divide(mor_birth *birth, const void *context)
{
    mor_population *cells = ((mor_birth_data *)birth)->population;
    const mor_directed_division division = division_at(cells, context);
    const mor_vec3 centre = mor_vec3_at(cells, MOR_X, birth->mother);
    mor_birth_divide(birth, NULL);
    const size_t rows[] = {birth->mother, birth->daughter};
    for (int k = 0; k < 2 && mor_vec3_dot(division.axis, division.axis) > 0; k++) {
        const mor_vec3 shift = mor_vec3_subtract(mor_vec3_at(cells, MOR_X, rows[k]), centre);
        const double length = sqrt(mor_vec3_dot(shift, shift));
        mor_vec3_put(cells, MOR_X, rows[k],
                     mor_vec3_add(centre, mor_vec3_scale(division.axis, k ? length : -length)));
    }
    int32_t *type = mor_birth_int(birth, MOR_TYPE) + birth->daughter;
    if (division.type < 0 || division.type == *type)
        return;
    const mor_model_link model = mor_biology_model_of(cells->world);
    if (model.calls && model.calls->change_daughter)
        model.calls->change_daughter(model.state, birth, division.type);
    else
        *type = division.type;
}

void mor_batch_divide_directed(mor_batch *batch, const mor_directed_division *divisions,
                               bool is_in_step)
{
    const mor_batch_data *data = mor_batch_data_of(batch);
    mor_population *cells = data->population;
    mor_error *error = &cells->world->error;
    mor_list *edits = &cells->pending.edits[data->thread];
    const int32_t *dead = dead_in(batch);
    for (size_t i = 0; i < batch->count; i++) {
        if (!divisions[i].divides || (dead && dead[i]))
            continue;
        mor_directed_division division = divisions[i];
        division.axis = unit_in(batch->dimensions, division.axis);
        if (division.type >= 0 && (size_t)division.type >= cells->types.count) {
            mor_report(error, MOR_ERR_ARGUMENT, "a directed division: there is no type %d",
                       division.type);
            return;
        }
        const size_t place =
            edits->count * (size_t)cells->world->team.threads + (size_t)data->thread;
        if (mor_list_append(edits, &division, EDITS_A_DIVISION, sizeof(mor_edit), error) != MOR_OK)
            return;
        ready_mother(batch, i, is_in_step);
        mor_batch_spawn(batch, i, divide,
                        (const void *)place); /* NOLINT(performance-no-int-to-ptr) */
    }
}

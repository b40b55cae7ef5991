#include "features/equations/readings.h"

#include "core/formula/ode.h"
#include "core/neighbours/neighbourhood.h"
#include "core/step/batch.h"
#include "features/boolean/network.h"
#include "features/phenotypes/values/phenotypes.h"
#include "host/formats/text/formula.h"
#include "host/sim/formulas/keys.h"

/* These names mean something of their own, unless a column, a field or a parameter has them. */
static const struct {
    const char *name;
    mor_reading_kind kind;
} own_names[] = {
    {MOR_ODE_TIME, MOR_READS_TIME},         {MOR_ODE_SPAN, MOR_READS_SPAN},
    {MOR_FIRST_DRAW, MOR_READS_FIRST_DRAW}, {MOR_SECOND_DRAW, MOR_READS_SECOND_DRAW},
    {"volume", MOR_READS_VOLUME},           {"touching_count", MOR_READS_TOUCHING_COUNT}};

bool mor_name_needs_touching(const char *name)
{
    return strchr(name, '(') || strcmp(name, "touching_count") == 0;
}

static bool holds_numbers(const mor_population *cells, mor_column column)
{
    const mor_column_data *data = &cells->columns[column];
    return column != MOR_TYPE && data->width && !data->def.hidden && data->def.kind != MOR_U64 &&
           data->extra != MOR_EXTRA_OVERRIDE && data->texts.bytes == 0;
}

static mor_column find_column(const mor_population *cells, const char *name)
{
    for (mor_column column = 0; column < cells->column_count; column++)
        if (holds_numbers(cells, column) && strcmp(cells->columns[column].heading, name) == 0)
            return column;
    return -1;
}

bool mor_name_is_field_or_builtin(const mor_sim *sim, const char *name)
{
    for (size_t i = 0; i < MOR_COUNT_OF(own_names); i++)
        if (strcmp(own_names[i].name, name) == 0)
            return true;
    return mor_fields_find(&sim->diffusion, name) != NULL;
}

static void offer_columns(const mor_population *cells, mor_hint *hint)
{
    for (mor_column column = 0; column < cells->column_count; column++)
        if (holds_numbers(cells, column))
            mor_hint_offer(hint, cells->columns[column].heading);
}

static mor_status refuse_unknown(mor_sim *sim, const mor_tree *tree, mor_expr input,
                                 const char *name)
{
    mor_hint hint = {.typed = name};
    offer_columns(sim->cells, &hint);
    mor_parameters_offer(sim, &hint);
    for (size_t i = 0; i < mor_field_count(sim); i++)
        mor_hint_offer(&hint, mor_field_name(mor_field_get(sim, i)));
    for (size_t i = 0; i < MOR_COUNT_OF(own_names); i++)
        mor_hint_offer(&hint, own_names[i].name);
    if (strcmp(name, "t") == 0)
        mor_hint_take(&hint, MOR_ODE_TIME, 0);
    return mor_formula_refuse(sim, tree, input, "'%s' is no column, field or parameter%s", name,
                              *hint.text ? hint.text : "; the key parameter.NAME adds a constant");
}

static mor_status bind_touching(mor_sim *sim, const mor_tree *tree, mor_expr input,
                                mor_reading *reading)
{
    char name[MOR_FORMULA_NAME + 1];
    const char *open = strchr(reading->name, '(');
    snprintf(name, sizeof name, "%.*s", (int)strlen(open) - 2, open + 1);
    reading->kind = strncmp(reading->name, "touching_sum", strlen("touching_sum")) == 0
                        ? MOR_READS_TOUCHING_SUM
                        : MOR_READS_TOUCHING_MEAN;
    reading->column = find_column(sim->cells, name);
    if (reading->column >= 0) {
        sim->cells->columns[reading->column].def.unseen = false;
        return MOR_OK;
    }
    mor_hint hint = {.typed = name};
    offer_columns(sim->cells, &hint);
    return mor_formula_refuse(sim, tree, input, "'%s' is no column of numbers%s", name, hint.text);
}

/* In boolean_input.TNF = TNF > 1, the name is that of a field, and not of the node that it sets. */
static bool is_input_for_itself(const mor_input_name *named)
{
    const char *group = named->source ? strstr(named->source, "_input.") : NULL;
    return group && strcmp(group + strlen("_input."), named->name) == 0;
}

static mor_status bind_name(mor_sim *sim, const mor_tree *tree, mor_expr input,
                            mor_reading *reading)
{
    const char *name = reading->name;
    reading->column = find_column(sim->cells, name);
    reading->field = mor_fields_find(&sim->diffusion, name);
    reading->parameter = mor_parameter_find(sim, name);
    if ((reading->field || reading->parameter) &&
        is_input_for_itself(mor_node_at(tree, input).named))
        reading->column = -1;
    const int meanings = (reading->column >= 0) + (reading->field != NULL) +
                         (reading->parameter != NULL) + (strcmp(name, MOR_ODE_TIME) == 0);
    if (meanings > 1)
        return mor_formula_refuse(
            sim, tree, input,
            "'%s' is more than one of a column, a field, a parameter and the time; rename one",
            name);
    for (size_t i = 0; i < MOR_COUNT_OF(own_names); i++)
        if (strcmp(own_names[i].name, name) == 0)
            reading->kind = own_names[i].kind;
    if (reading->column >= 0)
        reading->kind = MOR_READS_COLUMN;
    if (reading->field)
        reading->kind = MOR_READS_FIELD;
    if (reading->parameter)
        reading->kind = MOR_READS_PARAMETER;
    return reading->kind == MOR_READS_NOTHING ? refuse_unknown(sim, tree, input, name) : MOR_OK;
}

mor_status mor_reading_bind(mor_sim *sim, const mor_tree *tree, mor_expr input,
                            mor_reading *reading)
{
    *reading = (mor_reading){MOR_READS_NOTHING, .name = mor_name_of(tree, input)};
    if (!reading->name)
        return MOR_OK;
    return strchr(reading->name, '(') ? bind_touching(sim, tree, input, reading)
                                      : bind_name(sim, tree, input, reading);
}

static const int32_t *bodies_of(const mor_population *cells)
{
    return cells->dead ? MOR_READ_AS(int32_t, cells, cells->dead) : NULL;
}

mor_chosen_cells mor_living_of_type(mor_batch *batch, int32_t type, uint32_t *entries)
{
    const int32_t *dead = bodies_of(mor_batch_data_of(batch)->population);
    size_t count = 0;
    for (size_t i = 0; i < batch->count; i++) {
        entries[count] = (uint32_t)i;
        count += batch->type[i] == type && !(dead && dead[batch->first + i]);
    }
    return (mor_chosen_cells){batch, entries, count};
}

static double number_at(const mor_population *cells, mor_column column, size_t row)
{
    const void *values = mor_column_read(cells, column);
    return cells->columns[column].def.kind == MOR_INT ? ((const int32_t *)values)[row]
                                                      : ((const double *)values)[row];
}

/* The sum is in order of id. The mean over no cells is 0. */
static double read_touching(const mor_population *cells, const mor_reading *reading,
                            mor_neighbours near)
{
    const int32_t *dead = bodies_of(cells);
    double sum = 0, count = 0;
    for (size_t k = 0; k < near.count; k++) {
        if (dead && dead[near.at[k].row])
            continue;
        count++;
        if (reading->kind != MOR_READS_TOUCHING_COUNT)
            sum += number_at(cells, reading->column, near.at[k].row);
    }
    if (reading->kind == MOR_READS_TOUCHING_COUNT)
        return count;
    return reading->kind == MOR_READS_TOUCHING_MEAN && count > 0 ? sum / count : sum;
}

static void take_touching(const mor_reading *readings, size_t count, mor_chosen_cells cells,
                          double *room)
{
    const mor_population *population = mor_batch_data_of(cells.batch)->population;
    const mor_phenotypes *all = mor_phenotypes_of(mor_sim_of(population->world));
    for (size_t k = 0; k < cells.count; k++) {
        const size_t entry = cells.entries[k];
        const mor_neighbours near =
            mor_batch_touching(cells.batch, entry, all->near, mor_contact_gap(all));
        for (size_t i = 0; i < count; i++)
            if (mor_reads_touching(readings[i].kind))
                room[i * MOR_BATCH_ROWS + entry] = read_touching(population, &readings[i], near);
    }
}

static mor_lane_source take_one(const mor_reading *reading, mor_chosen_cells cells, double *room)
{
    mor_batch *batch = cells.batch;
    switch (reading->kind) {
    case MOR_READS_NOTHING:
        return (mor_lane_source){NULL, 0};
    case MOR_READS_TIME:
        return (mor_lane_source){NULL, batch->step > 0 ? mor_batch_time(batch) : 0};
    case MOR_READS_SPAN:
        return (mor_lane_source){NULL, batch->dt};
    case MOR_READS_FIRST_DRAW:
    case MOR_READS_SECOND_DRAW: {
        mor_draws draws;
        mor_batch_draw(batch, &draws);
        memcpy(room, draws.at[reading->kind == MOR_READS_SECOND_DRAW], batch->count * sizeof *room);
        break;
    }
    case MOR_READS_PARAMETER:
        return (mor_lane_source){NULL, *reading->parameter};
    case MOR_READS_COLUMN: {
        if (mor_batch_data_of(batch)->population->columns[reading->column].def.kind == MOR_REAL)
            return (mor_lane_source){(double *)mor_batch_real(batch, reading->column), 0};
        const int32_t *wholes = mor_batch_int(batch, reading->column);
        for (size_t i = 0; i < batch->count; i++)
            room[i] = wholes[i];
        break;
    }
    case MOR_READS_VOLUME:
        for (size_t i = 0; i < batch->count; i++)
            room[i] = mor_sphere_volume(batch->diameter[i]);
        break;
    case MOR_READS_FIELD:
        for (size_t k = 0; k < cells.count; k++)
            room[cells.entries[k]] = mor_batch_sense(batch, cells.entries[k], reading->field);
        break;
    default:
        break;
    }
    return (mor_lane_source){room, 0};
}

void mor_readings_take(const mor_reading *readings, size_t count, mor_chosen_cells cells,
                       double *room, mor_lane_source *sources)
{
    bool touches = false;
    for (size_t i = 0; i < count; i++) {
        sources[i] = take_one(&readings[i], cells, room + i * MOR_BATCH_ROWS);
        touches |= mor_reads_touching(readings[i].kind);
    }
    if (touches)
        take_touching(readings, count, cells, room);
}

#include "features/one_cell/text.h"

#include "core/agents/columns.h"
#include "core/neighbours/neighbourhood.h"
#include "diffusion/field/field.h"
#include "features/one_cell/words.h"
#include "host/formats/text/text.h"

#include <stdio.h>
#include <string.h>

#define REFUSE(bound, format, ...)                                                                \
    MOR_FAIL(&(bound)->population->world->error, MOR_ERR_ARGUMENT, "%s: " format, (bound)->title, \
             __VA_ARGS__)

static mor_status refuse_declarations(const mor_bound_text *bound)
{
    return REFUSE(bound,
                  "its columns are '%.200s'; declare each as a plain double, int32_t or uint64_t",
                  bound->def.text->columns);
}

static mor_column column_named(const mor_population *population, mor_text_word name)
{
    char text[MOR_LONGEST_TEXT + 1];
    if (name.length >= sizeof text)
        return -1;
    snprintf(text, sizeof text, "%.*s", (int)name.length, name.start);
    return mor_column_find(population, text);
}

/* Lays out one more member as the compiler has. `*end` is where the members before it end. */
static mor_status bind_column(mor_bound_text *bound, mor_text_word name, mor_kind kind, size_t *end)
{
    static const char *const types[] = {
        [MOR_REAL] = "double", [MOR_INT] = "int32_t", [MOR_U64] = "uint64_t"};
    const mor_column column = column_named(bound->population, name);
    if (column < 0)
        return REFUSE(bound, "'%s' has no column '%.*s'; call mor_column_add() first",
                      bound->population->name, (int)name.length, name.start);
    const mor_column_data *data = &bound->population->columns[column];
    if (column == MOR_ID || (column >= MOR_X && column <= MOR_Z))
        return REFUSE(bound,
                      "it cannot list '%s'; read self->id and self->position, and move by "
                      "mor_self_move()",
                      data->def.name);
    if (data->def.kind != kind)
        return REFUSE(bound, "it declares column '%s' as %s, but that holds %s", data->def.name,
                      types[kind], types[data->def.kind]);
    if (bound->column_count == MOR_CELL_COLUMNS)
        return REFUSE(bound, "it can list up to %d columns", MOR_CELL_COLUMNS);
    const size_t offset = mor_divide_up(*end, data->width) * data->width;
    bound->columns[bound->column_count++] = (mor_text_column){column, kind, offset};
    *end = offset + data->width;
    return MOR_OK;
}

/* The compiler has accepted the declarations, so every word is a type or a name. The size of its
 * struct then shows any array or pointer that the words do not. */
static mor_status bind_columns(mor_bound_text *bound)
{
    static const mor_kind kinds[] = {MOR_REAL, MOR_INT, MOR_INT, MOR_U64};
    const mor_cell_text *text = bound->def.text;
    if (strpbrk(text->columns, "*[:("))
        return refuse_declarations(bound);
    mor_kind kind = MOR_REAL;
    size_t end = 0;
    for (mor_text_word word = {.start = text->columns}; mor_text_next_word(&word);) {
        const int type = mor_word_index("double|int32_t|int|uint64_t", word.start, word.length);
        if (type >= 0)
            kind = kinds[type];
        else if (word.after == ',' || word.after == ';')
            MOR_TRY(bind_column(bound, word, kind, &end));
        else
            return refuse_declarations(bound);
    }
    return end == text->columns_end ? MOR_OK : refuse_declarations(bound);
}

static mor_status check_parameters(const mor_bound_text *bound)
{
    const mor_cell_text *text = bound->def.text;
    if (text->parameters_end > 0 && !bound->def.parameters)
        return REFUSE(bound, "`parameters` is NULL; give it a %s_parameters", text->name);
    if (text->parameters_end > MOR_CELL_PARAMETER_BYTES)
        return REFUSE(bound, "its parameters take %zu bytes, and the limit is %d",
                      text->parameters_end, MOR_CELL_PARAMETER_BYTES);
    /* A star within brackets multiplies. */
    int depth = 0;
    for (const char *c = text->parameters; *c; c++) {
        depth += (*c == '[') - (*c == ']');
        if (*c == '*' && depth == 0)
            return REFUSE(bound,
                          "its parameters are '%.200s', but a device cannot follow a "
                          "pointer; fields and neighbourhoods go in the def's lists",
                          text->parameters);
    }
    return MOR_OK;
}

static mor_status bind_lists(mor_bound_text *bound)
{
    const mor_cell_text_def *def = &bound->def;
    while (bound->field_count < MOR_CELL_FIELDS && def->fields[bound->field_count])
        if (def->fields[bound->field_count++]->world != bound->population->world)
            return REFUSE(bound, "field %d is of another simulation", bound->field_count - 1);
    for (int i = 0; i < MOR_CELL_NEIGHBOURHOODS && def->neighbourhoods[i]; i++) {
        if (def->neighbourhoods[i]->population != bound->population)
            return REFUSE(bound, "neighbourhood %d is of '%s', but it must be of '%s'", i,
                          def->neighbourhoods[i]->population->name, bound->population->name);
        bound->neighbourhood_count++;
    }
    /* A loop over neighbours reads every listed column, also of another rank's cells. */
    for (int i = 0; bound->neighbourhood_count && i < bound->column_count; i++)
        bound->population->columns[bound->columns[i].column].def.unseen = false;
    return MOR_OK;
}

mor_status mor_text_bind(mor_bound_text *bound, mor_population *population,
                         const mor_cell_text_def *def, bool is_term, const char *call)
{
    mor_world *world = population->world;
    if (!def || !def->text || def->text->is_term != is_term)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT, "%s: the def's `text` must come from %s",
                        call, is_term ? "MOR_TERM" : "MOR_BEHAVIOUR");
    char title[MOR_MAX_TYPE_NAME];
    snprintf(title, sizeof title, "%s '%s'", is_term ? "term" : "behaviour", def->text->name);
    *bound = (mor_bound_text){.population = population,
                              .def = *def,
                              .title = mor_arena_copy(&world->arena, title, &world->error)};
    MOR_TRY(mor_error_status(&world->error));
    if (!mor_population_is_spatial(population))
        return REFUSE(bound, "'%s' holds patches, not agents", population->name);
    MOR_TRY(check_parameters(bound));
    MOR_TRY(bind_columns(bound));
    return bind_lists(bound);
}

mor_status mor_text_refuse_place(const mor_bound_text *bound)
{
    return REFUSE(
        bound,
        "it names a field, a neighbourhood or a draw that it does not have; it has %d, %d "
        "and 4 of them, counted from 0",
        bound->field_count, bound->neighbourhood_count);
}

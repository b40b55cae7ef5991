#include "host/io/input/cells/agents_units.h"

#include "core/base/numbers.h"

enum { LENGTHS = 7 };

typedef struct length {
    mor_source *source;
    mor_meaning meaning;
} length;

static length length_at(mor_layout *layout, int index)
{
    if (index == LENGTHS - 1)
        return (length){&layout->from.meanings[layout->size], layout->size};
    return (length){index < 3 ? &layout->from.meanings[index] : &layout->from.far_sides[index - 3],
                    (mor_meaning)(index % 3)};
}

static mor_status state_unit(mor_table *table, length column, const char *text, double unit)
{
    static const char *const kinds[][2] = {
        {"a length", ""}, {"an area", ", squared"}, {"a volume", ", cubed"}};
    const char *const *kind = kinds[mor_power_of(column.meaning) - 1];
    if (unit < 0)
        return mor_text_fail(&table->text,
                             "column '%s' has the unit '%.60s', which is not known for %s; use um, "
                             "nm, mm, cm, m or px%s",
                             column.source->heading, text, kind[0], kind[1]);
    if (!isnan(column.source->stated) && column.source->stated != unit)
        return mor_text_fail(&table->text,
                             "column '%s' is given a second unit, '%.60s'; remove one",
                             column.source->heading, text);
    column.source->stated = unit;
    return MOR_OK;
}

mor_status mor_units_read_headings(const mor_header *header)
{
    for (int i = 0; i < LENGTHS; i++) {
        const length column = length_at(header->layout, i);
        const mor_heading *heading = mor_heading_at(header, column.source->field);
        if (column.source->present && *heading->unit)
            MOR_TRY(state_unit(header->table, column, heading->unit,
                               mor_heading_scale(heading, mor_power_of(column.meaning))));
    }
    return MOR_OK;
}

/* Under x, a further row of the header has a unit, or names the axis again. */
static bool continues_heading(const mor_table *table, const mor_source *source, const char *axis)
{
    const char *text = mor_table_field(table, source->field);
    const mor_heading heading = mor_heading_parse(text);
    return *heading.unit || mor_unit_scale(text, 1) >= 0 || strcmp(heading.name, axis) == 0;
}

bool mor_units_read_row(mor_layout *layout, mor_table *table)
{
    if (mor_table_count_numbers(table) > 0 ||
        !continues_heading(table, &layout->from.meanings[MOR_MEANS_X], "x") ||
        !continues_heading(table, &layout->from.meanings[MOR_MEANS_Y], "y"))
        return false;
    const bool only_units =
        mor_unit_scale(mor_table_field(table, layout->from.meanings[MOR_MEANS_X].field), 1) >= 0;
    for (int i = 0; i < LENGTHS; i++) {
        const length column = length_at(layout, i);
        const char *text =
            column.source->present ? mor_table_field(table, column.source->field) : "";
        const mor_heading heading = mor_heading_parse(text);
        const int power = mor_power_of(column.meaning);
        if (*heading.unit || (only_units && *text))
            state_unit(table, column, text,
                       mor_unit_scale(text, 0) < 0 && *heading.unit
                           ? mor_heading_scale(&heading, power)
                           : mor_unit_scale(text, power));
    }
    return true;
}

/* CellProfiler's diameter of a stack is that of the volume. */
static double scale_by_key(const mor_sim *sim, const mor_layout *layout, mor_meaning meaning)
{
    const mor_input *input = &sim->input;
    const mor_maths maths = sim->world.maths;
    if (meaning <= MOR_MEANS_Z)
        return mor_scale_along(input, (int)meaning);
    const double across = mor_scale_across(input), depth = mor_scale_along(input, 2);
    if (across == depth)
        return mor_pow(maths, across, mor_power_of(meaning));
    if (meaning == MOR_MEANS_DIAMETER && layout->dialect == MOR_CELLPROFILER)
        return mor_cbrt(maths, across * across * depth);
    return meaning == MOR_MEANS_VOLUME ? across * across * depth
                                       : mor_pow(maths, across, mor_power_of(meaning));
}

static mor_status refuse_pixels(mor_table *table, const mor_layout *layout,
                                const mor_source *source)
{
    const mor_remark *remark = &layout->remarks.of_unit;
    const char *reason = !isnan(source->stated) ? ""
                         : remark->line         ? remark->text
                         : layout->recognised   ? mor_makers[layout->dialect].title
                                                : "";
    return mor_text_fail(&table->text,
                         "column '%s' is in pixels%s%s%s; set input.scale to the um in a pixel",
                         source->heading, *reason ? " (" : "", reason, *reason ? ")" : "");
}

mor_status mor_units_apply(mor_sim *sim, mor_layout *layout, mor_table *table, double row_unit)
{
    const mor_input *input = &sim->input;
    const bool in_pixels = layout->recognised && mor_makers[layout->dialect].in_pixels;
    const double common = !isnan(row_unit)                   ? row_unit
                          : !isnan(layout->calibration.unit) ? layout->calibration.unit
                          : in_pixels                        ? 0
                                                             : 1;
    bool scale_is_used = false;
    for (int i = 0; i < LENGTHS; i++) {
        const length column = length_at(layout, i);
        mor_source *source = column.source;
        if (!source->present)
            continue;
        const bool is_physical =
            source->stated > 0 || (isnan(source->stated) && row_unit > 0 && layout->recognised);
        const bool by_key = !is_physical && mor_has_scale(input);
        source->scale = by_key ? scale_by_key(sim, layout, column.meaning)
                        : !isnan(source->stated)
                            ? source->stated
                            : mor_pow(sim->world.maths, common, mor_power_of(column.meaning));
        if (source->scale == 0)
            return refuse_pixels(table, layout, source);
        scale_is_used |= by_key;
        layout->scales_depth |=
            by_key && (column.meaning == MOR_MEANS_Z || column.meaning == MOR_MEANS_VOLUME);
    }
    layout->is_scaled |= scale_is_used;
    if (mor_has_scale(input) && !scale_is_used && !layout->remarks.unclear_scale.line &&
        !layout->later)
        return mor_text_fail(&table->text,
                             "each length states its unit, so input.scale must not be set");
    return MOR_OK;
}

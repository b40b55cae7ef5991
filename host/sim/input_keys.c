/* The keys that say how users' files are read, and how their numbers may be typed. */
#include "host/sim/keys.h"

#include "host/text/number.h"
#include "host/text/text.h"

#include <stdio.h>

/* What one `typed` unit is in the key's; 0 if they do not convert. */
static double factor_of(const char *typed, const char *unit)
{
    static const double minutes[] = {1, 1.0 / 60, 60, 1440};
    const int time = mor_word_index("min|s|h|d", typed, strlen(typed));
    char text[MOR_HEADING_SIZE];
    snprintf(text, sizeof text, "x(%.80s)", typed);
    const mor_heading heading = mor_heading_parse(text);
    return strcmp(typed, unit) == 0                   ? 1
           : strcmp(unit, "um") == 0 && *heading.unit ? fmax(mor_heading_scale(&heading, 1), 0)
           : strcmp(unit, "min") == 0 && time >= 0    ? minutes[time]
                                                      : 0;
}

bool mor_parse_typed_real(const char *text, const char *unit, double *value)
{
    char number[MOR_LONGEST_VALUE + 1];
    snprintf(number, sizeof number, "%s", text);
    char *space = strchr(number, ' ');
    if (space)
        *space = '\0';
    const double factor = space ? factor_of(mor_trim(space + 1), unit) : 1;
    const bool comma = strchr(number, ',');
    double parsed;
    if (factor == 0 || (comma && mor_could_be_grouped(number)) ||
        !mor_parse_real(number, comma ? ',' : '.', &parsed) || !isfinite(parsed * factor))
        return false;
    *value = parsed * factor;
    return true;
}

static mor_setting *declare_text(mor_sim *sim, const char *name, const char *help)
{
    return mor_settings_declare(
        &sim->settings,
        (mor_setting){.name = name, .fallback = "", .parse = mor_parse_any_key, .help = help});
}

const char *mor_declare_path_key(mor_sim *sim, const char *name, const char *help)
{
    mor_setting *key = declare_text(sim, name, help);
    if (key && !*key->value && key->origin.rank == MOR_FROM_USER)
        mor_sim_fail(sim, MOR_ERR_ARGUMENT, "%s%s%s needs the name of a file",
                     key->origin.place ? key->origin.place : "", key->origin.place ? ": " : "",
                     name);
    return key && *key->value ? mor_key_resolve_path(sim, key) : NULL;
}

static const char *declare_table_key(mor_sim *sim, const char *name, const char *help)
{
    const mor_setting *key = declare_text(sim, name, help);
    if (key && *key->value &&
        (!sim->agents_path || mor_has_suffix(sim->agents_path, MOR_SWC_SUFFIXES)))
        mor_key_reject(sim, name, "there is no --agents table");
    return key ? key->value : "";
}

void mor_declare_input_keys(mor_sim *sim)
{
    mor_input *input = &sim->input;
    sim->agents_path = mor_declare_path_key(sim, "input.agents",
                                            "a table of the starting cells, as --agents gives");
    mor_key_real(sim, &input->scale, "input.scale", NAN, MOR_KEY_POSITIVE, "um",
                 "one unit of that table, such as a pixel");
    if (!isnan(input->scale) && !sim->agents_path)
        mor_key_reject(sim, "input.scale", "there is no --agents table to scale");
    input->frame = declare_table_key(sim, "input.frame",
                                     "the time point or image to load, if it holds several");
    input->object = declare_table_key(sim, "input.object",
                                      "the object to load from a combined CellProfiler export");
    input->keep =
        declare_table_key(sim, "input.keep", "further columns to carry along, with commas; or all");
    input->columns[MOR_MEANS_UNIT] = "";
    for (mor_meaning meaning = 0; meaning < MOR_MEANS_UNIT; meaning++)
        input->columns[meaning] =
            declare_table_key(sim, mor_key_name(sim, "input.column.%s", mor_meaning_name(meaning)),
                              "the heading of that column, if it is not found by itself; or none");
}

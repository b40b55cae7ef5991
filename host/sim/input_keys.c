/* The keys that say how users' files are read, and how their numbers may be typed. */
#include "host/sim/keys.h"

#include "host/formats/text/number.h"
#include "host/formats/text/text.h"
#include "host/sim/decoding.h"
#include "host/sim/settings/parse.h"

#include <stdio.h>

mor_setting *mor_declare_text_key(mor_sim *sim, const char *name, const char *help)
{
    return mor_settings_declare(
        &sim->settings,
        (mor_setting){.name = name, .fallback = "", .parse = mor_parse_any_key, .help = help});
}

/* A scale is one number, which may have a decimal comma, or one for each axis. */
static const char *parse_scale(const mor_setting *key, const char *text)
{
    double scale[3] = {NAN, NAN, NAN};
    mor_parts parts = {.count = 1};
    if (!mor_parse_typed_real(text, key->unit, scale))
        mor_parts_split(&parts, text);
    const bool grouped = parts.count == 2 && !strpbrk(text, ". ") && mor_could_be_grouped(text);
    bool valid = parts.count >= 1 && parts.count <= 3 && !grouped;
    for (int axis = 0; valid && axis < parts.count; axis++)
        valid =
            (parts.count == 1 || mor_parse_typed_real(parts.at[axis], key->unit, &scale[axis])) &&
            scale[axis] > 0;
    if (valid)
        memcpy(key->target, scale, sizeof scale);
    return valid ? NULL : "a number above 0, or x,y,z as such numbers with decimal points";
}

/* A checkpoint's keys were checked when its run began. */
static bool may_get_table(const mor_sim *sim)
{
    return sim->awaits_table || (sim->resumption && !sim->agents_path);
}

static void declare_calibration(mor_sim *sim, const char *name, double *values,
                                mor_key_parser parse, const char *help)
{
    values[0] = values[1] = values[2] = NAN;
    mor_settings_declare(&sim->settings, (mor_setting){.name = name,
                                                       .fallback = "",
                                                       .unit = "um",
                                                       .help = help,
                                                       .parse = parse,
                                                       .target = values});
    if (!isnan(values[0]) && !sim->agents_path && !may_get_table(sim))
        mor_key_reject(sim, name, "there is no --agents table");
}

const char *mor_declare_path_key(mor_sim *sim, const char *name, const char *help)
{
    mor_setting *key = mor_declare_text_key(sim, name, help);
    if (key && !*key->value && key->origin.rank == MOR_FROM_USER)
        mor_sim_fail(sim, MOR_ERR_ARGUMENT, "%s%s%s needs the name of a file",
                     key->origin.place ? key->origin.place : "", key->origin.place ? ": " : "",
                     name);
    return key && *key->value ? mor_key_resolve_path(sim, key) : NULL;
}

static const char *declare_table_key(mor_sim *sim, const char *name, const char *help)
{
    const mor_setting *key = mor_declare_text_key(sim, name, help);
    if (key && *key->value && !may_get_table(sim) &&
        (!sim->agents_path || mor_has_suffix(sim->agents_path, MOR_SWC_SUFFIXES)))
        mor_key_reject(sim, name, "there is no --agents table");
    return key ? key->value : "";
}

void mor_declare_input_keys(mor_sim *sim)
{
    mor_input *input = &sim->input;
    sim->agents_path = mor_declare_path_key(sim, "input.agents",
                                            "a table of the starting cells, as --agents gives");
    mor_declare_encoding_key(sim);
    declare_calibration(
        sim, "input.scale", input->scale, parse_scale,
        "the length of one unit of the table of cells, such as a pixel; one number, or x,y,z");
    declare_calibration(sim, "input.offset", input->offset, mor_parse_point_key,
                        "x,y,z, added to each position in the table of cells");
    input->frame = declare_table_key(sim, "input.frame",
                                     "the time point or image to load from a table that holds "
                                     "several; or COLUMN=VALUE, with commas");
    input->object = declare_table_key(sim, "input.object",
                                      "the object to load from a combined CellProfiler export");
    input->keep = declare_table_key(
        sim, "input.keep", "further columns of the table that the cells keep, with commas; or all");
    for (mor_meaning meaning = MOR_KEYED_MEANINGS; meaning < MOR_MEANINGS; meaning++)
        input->columns[meaning] = "";
    for (mor_meaning meaning = 0; meaning < MOR_KEYED_MEANINGS; meaning++)
        input->columns[meaning] =
            declare_table_key(sim, mor_key_name(sim, "input.column.%s", mor_meaning_name(meaning)),
                              "the heading under which the table of cells has this value, if "
                              "morula does not find it; or none");
}

/* The keys that say how users' files are read, and how their numbers may be typed. */
#include "host/sim/keys.h"

#include "host/settings/parse.h"
#include "host/text/number.h"
#include "host/text/text.h"

#include <stdio.h>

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

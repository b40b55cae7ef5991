#include "host/sim/formulas/keys.h"

#include "core/base/format.h"
#include "host/formats/text/formula.h"
#include "host/sim/idle.h"
#include "host/sim/keys.h"
#include "host/sim/settings/parse.h"

#define FAMILY "parameter."

static const char *parse_parameter(const mor_setting *key, const char *text)
{
    return mor_parse_typed_real(text, NULL, key->target) ? NULL : "a number, which may have a unit";
}

static void declare_parameter(mor_sim *sim, const char *key)
{
    double *value = mor_sim_alloc(sim, sizeof *value);
    if (value)
        mor_settings_declare(&sim->settings,
                             (mor_setting){.name = key,
                                           .fallback = "",
                                           .help = "a constant that formulas can name",
                                           .flags = MOR_KEY_LIVE,
                                           .parse = parse_parameter,
                                           .target = value});
}

const double *mor_parameter_find(mor_sim *sim, const char *name)
{
    char whole[MOR_LONGEST_KEY + 1];
    snprintf(whole, sizeof whole, FAMILY "%s", name);
    const mor_setting *key = mor_settings_find(&sim->settings, whole);
    if (key && !key->parse && key->value && *key->value)
        declare_parameter(sim, key->name);
    return key && key->parse == parse_parameter ? key->target : NULL;
}

static const mor_setting *key_at(const mor_sim *sim, size_t index)
{
    return ((mor_setting *const *)sim->settings.all.items.data)[index];
}

static const char *parameter_name(const mor_setting *key)
{
    return strncmp(key->name, FAMILY, strlen(FAMILY)) == 0 ? key->name + strlen(FAMILY) : NULL;
}

void mor_parameters_declare_rest(mor_sim *sim)
{
    for (size_t i = 0; i < sim->settings.all.count; i++) {
        const mor_setting *key = key_at(sim, i);
        if (!key->parse && parameter_name(key) && mor_parameter_find(sim, parameter_name(key)))
            mor_notice_idle(sim, key->name, "no formula has that name");
    }
}

void mor_parameters_offer(mor_sim *sim, mor_hint *hint)
{
    for (size_t i = 0; i < sim->settings.all.count; i++)
        if (key_at(sim, i)->parse == parse_parameter)
            mor_hint_offer(hint, parameter_name(key_at(sim, i)));
}

mor_expr mor_formula_key(mor_sim *sim, mor_tree *tree, const char *key, const char *help,
                         const char *name_functions)
{
    const mor_setting *declared = key ? mor_declare_text_key(sim, key, help) : NULL;
    if (!declared || mor_error_status(&sim->world.error) != MOR_OK)
        return MOR_ZERO;
    const size_t first = tree->nodes.count;
    mor_error fault = {0};
    const mor_expr expr = mor_formula_parse(
        tree, &(mor_formula_text){declared->value, declared->name, name_functions}, &fault);
    if (mor_error_status(&fault) != MOR_OK)
        mor_key_reject(sim, key, "%s", fault.message);
    for (size_t node = first; node < tree->nodes.count; node++)
        if (mor_name_of(tree, (mor_expr)node))
            mor_parameter_find(sim, mor_name_of(tree, (mor_expr)node));
    return expr;
}

mor_status mor_formula_refuse(mor_sim *sim, const mor_tree *tree, mor_expr input,
                              const char *format, ...)
{
    char reason[MOR_MESSAGE_SIZE / 2];
    va_list arguments;
    va_start(arguments, format);
    mor_vformat(reason, sizeof reason, format, arguments);
    va_end(arguments);
    const mor_input_name *named = mor_node_at(tree, input).named;
    if (named->source)
        mor_key_reject(sim, named->source, "at character %zu, %s", named->character, reason);
    else
        mor_sim_fail(sim, MOR_ERR_ARGUMENT, "%s", reason);
    return mor_error_status(&sim->world.error);
}

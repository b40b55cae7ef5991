#include "features/equations/sbml_keys.h"

#include "features/sbml/translate.h"
#include "host/io/checkpoint/checkpoint.h"
#include "host/sim/formulas/keys.h"
#include "host/sim/keys.h"
#include "host/sim/notices.h"
#include "host/sim/settings/parse.h"

void mor_type_sbml_transfer(mor_type_sbml *own, mor_archive *archive)
{
    mor_archive_enter(archive, "sbml/%d", own->system->type);
    mor_archive_words(archive, "file", &own->text);
}

/* A unit alone stands for one of it. */
static const char *parse_time_unit(const mor_setting *key, const char *text)
{
    char counted[64];
    snprintf(counted, sizeof counted, "1 %s", text);
    double unit = 0;
    if (!(mor_parse_typed_real(text, "min", &unit) ||
          mor_parse_typed_real(counted, "min", &unit)) ||
        !(unit > 0) || isinf(unit))
        return "a unit of time, such as s, h or 10 s";
    *(double *)key->target = unit;
    return NULL;
}

static double declare_time_unit(const mor_type_sbml *own)
{
    mor_sim *sim = own->system->sim;
    const char *key = mor_key_name(sim, "%s_time", own->key);
    double *unit = mor_sim_alloc(sim, sizeof *unit);
    if (!key || !unit)
        return 1;
    const bool is_given = mor_settings_find(&sim->settings, key) != NULL;
    mor_settings_declare(&sim->settings, (mor_setting){.name = key,
                                                       .fallback = "min",
                                                       .help = "the unit of the SBML model's time",
                                                       .parse = parse_time_unit,
                                                       .target = unit});
    const double stated = own->document.time_unit;
    if (!is_given && stated > 0 && fabs(stated - 1) > 1e-9)
        mor_notice(sim,
                   "%s says that its unit of time is %g s, but it is run in minutes; set %s=%gs, "
                   "or to min if that is meant",
                   own->document.name, 60 * stated, key, 60 * stated);
    return *unit;
}

/* Returns the symbol that a declared key names, or refuses the key and returns -1. */
static int32_t find_symbol(const mor_type_sbml *own, const char *key, const char *id)
{
    mor_sim *sim = own->system->sim;
    const int32_t index = mor_sbml_find(&own->document, id);
    mor_hint hint = {.typed = id};
    for (size_t i = 0; index < 0 && i < own->document.symbol_count; i++)
        mor_hint_offer(&hint, own->document.symbols[i].id);
    if (index < 0)
        mor_key_reject(sim, key, "the model has nothing with the id '%s'%s", id, hint.text);
    else if (own->homes[index].key)
        mor_key_reject(sim, key, "%s is set too; keep one of them", own->homes[index].key);
    else
        own->homes[index].key = key;
    return mor_error_status(&sim->world.error) == MOR_OK ? index : -1;
}

static void read_input(mor_type_sbml *own, const char *key, const char *id)
{
    const mor_expr formula = mor_formula_key(
        own->system->sim, &own->system->tree, key,
        "a formula in place of that species, parameter or compartment of the SBML model",
        MOR_TOUCHING_FUNCTIONS);
    const int32_t index = find_symbol(own, key, id);
    if (index < 0)
        return;
    own->document.symbols[index].is_input = true;
    own->homes[index].stand_in = formula;
}

/* The key's number takes the place of the file's, and of an initial assignment. */
static void read_number(mor_type_sbml *own, const char *key, const char *id, bool is_parameter)
{
    mor_sim *sim = own->system->sim;
    double *value = mor_sim_alloc(sim, sizeof *value);
    if (!value)
        return;
    mor_key_real(sim, value, key, NAN, is_parameter ? MOR_KEY_LIVE : MOR_KEY_ANY, "",
                 is_parameter ? "a constant of the SBML model, in its own units"
                              : "the starting value of that id of the SBML model");
    const int32_t index = find_symbol(own, key, id);
    if (index < 0)
        return;
    mor_sbml_symbol *symbol = &own->document.symbols[index];
    if (isnan(*value))
        mor_key_reject(sim, key, "give a number");
    if (symbol->assignment_rule)
        mor_key_reject(
            sim, key, "a formula of the model gives '%s' at all times; %s_input.%s takes its place",
            id, own->key, id);
    symbol->value = *value;
    symbol->has_value = true;
    symbol->gives_concentration = symbol->is_concentration;
    symbol->initial_assignment = NULL;
    if (is_parameter)
        own->homes[index].reading =
            (mor_reading){MOR_READS_PARAMETER, .name = id, .parameter = value};
}

static void read_parameter(mor_type_sbml *own, const char *key, const char *id)
{
    read_number(own, key, id, true);
}

static void read_initial(mor_type_sbml *own, const char *key, const char *id)
{
    read_number(own, key, id, false);
}

static void read_group(mor_type_sbml *own, const char *group,
                       void (*read)(mor_type_sbml *own, const char *key, const char *id))
{
    mor_sim *sim = own->system->sim;
    const char *start = mor_key_name(sim, "%s_%s.", own->key, group);
    for (const char *key = ""; mor_error_status(&sim->world.error) == MOR_OK &&
                               (key = mor_settings_next_undeclared(&sim->settings, start, key));)
        read(own, key, key + strlen(start));
}

static void check_parameters(const mor_type_sbml *own)
{
    for (size_t i = 0; i < own->document.symbol_count; i++) {
        const mor_sbml_value *value = &own->model.values[i];
        if (own->homes[i].reading.kind == MOR_READS_PARAMETER && value->role != MOR_SBML_HELD)
            mor_key_reject(
                own->system->sim, own->homes[i].key,
                "the model changes '%s'; %s_initial.%s gives its start, and %s_input.%s holds it",
                value->id, own->key, value->id, own->key, value->id);
    }
}

mor_status mor_type_sbml_read(mor_type_sbml *own, const char *path)
{
    mor_sim *sim = own->system->sim;
    mor_error *error = &sim->world.error;
    if (sim->resumption)
        mor_type_sbml_transfer(own, &sim->resumption->archive);
    else
        mor_sbml_text_read(path, &own->text, error);
    MOR_TRY(mor_error_status(error));
    MOR_TRY(mor_sbml_document_read(&own->document, mor_words_at(&own->text, 0), path, error));
    if (own->document.constraint_count > 0)
        mor_notice(sim, "%s has constraints, which morula does not check", path);
    const size_t symbols = own->document.symbol_count;
    own->homes = mor_sim_alloc(sim, symbols * sizeof *own->homes);
    MOR_TRY(mor_error_status(error));
    const double time_unit = declare_time_unit(own);
    read_group(own, "input", read_input);
    read_group(own, "parameter", read_parameter);
    read_group(own, "initial", read_initial);
    MOR_TRY(mor_error_status(error));
    MOR_TRY(mor_sbml_translate(&own->model, &own->system->tree, &own->document, time_unit));
    check_parameters(own);
    /* The translation has added values that have no id. */
    mor_sbml_home *homes = mor_sim_alloc(sim, own->model.count * sizeof *homes);
    MOR_TRY(mor_error_status(error));
    own->homes = memcpy(homes, own->homes, symbols * sizeof *homes);
    return MOR_OK;
}

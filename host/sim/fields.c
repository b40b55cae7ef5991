/* Adds fields, with their keys, and gives them their starting values. */
#include "core/base/numbers.h"
#include "host/formats/text/number.h"
#include "host/formats/text/text.h"
#include "host/sim/keys.h"
#include "host/sim/settings/parse.h"

#include <strings.h>

mor_field_def mor_field_def_default(void)
{
    return (mor_field_def){.diffusion = NAN, .spacing = NAN, .boundary = "no-flux", .substeps = 1};
}

static bool parse_face(char *word, int32_t *sign, double *value)
{
    const int index = mor_word_index("periodic|no-flux", word, strlen(word));
    *sign = index;
    *value = 0;
    return index >= 0 ||
           (strncasecmp(word, "fixed:", 6) == 0 && mor_parse_real(mor_trim(word + 6), '.', value));
}

/* During a run. */
static const char *change_faces(mor_field *field, const mor_voxel_grid *faces, int count)
{
    const int dimensions = field->grid.dimensions;
    if (dimensions == 3 && count == 4)
        return "one word or six, in 3D";
    for (int face = 0; face < 2 * dimensions; face++)
        if ((faces->signs[face / 2][face % 2] == 0) != (field->grid.signs[face / 2][face % 2] == 0))
            return "the same periodic faces as at the start";
    memcpy(field->grid.signs, faces->signs, (size_t)dimensions * sizeof *faces->signs);
    memcpy(field->grid.values, faces->values, (size_t)dimensions * sizeof *faces->values);
    field->faces_changed = true;
    return NULL;
}

static const char *parse_boundary(const mor_setting *key, const char *text)
{
    mor_field *field = key->target;
    mor_voxel_grid grid = {0};
    mor_parts parts;
    mor_parts_split(&parts, text);
    bool valid = parts.count == 1 || parts.count == 4 || parts.count == 6;
    for (int face = 0; valid && face < (parts.count == 4 ? 4 : 6); face++)
        valid = parse_face(parts.at[face % parts.count], &grid.signs[face / 2][face % 2],
                           &grid.values[face / 2][face % 2]);
    if (!valid)
        return "no-flux, periodic or fixed:V; one word, or six with commas for x-, x+, y-, y+, z- "
               "and z+";
    if (field->method)
        return change_faces(field, &grid, parts.count);
    field->grid = grid;
    field->face_count = parts.count;
    return NULL;
}

static const char *parse_hold(const mor_setting *key, const char *text)
{
    if (strcasecmp(text, "none") != 0)
        return mor_parse_real_key(key, text);
    *(double *)key->target = NAN;
    return NULL;
}

void mor_declare_hold_key(mor_sim *sim, double *value, const char *name, unsigned flags,
                          const char *help)
{
    *value = NAN;
    mor_settings_declare(&sim->settings, (mor_setting){.name = name,
                                                       .fallback = "none",
                                                       .words = "none",
                                                       .unit = "amount/um^3",
                                                       .help = help,
                                                       .flags = flags | MOR_KEY_NON_NEGATIVE,
                                                       .parse = parse_hold,
                                                       .target = value});
}

static const char *key_of(mor_sim *sim, const mor_field *field, const char *leaf)
{
    return mor_key_name(sim, "field.%s.%s", field->def.name, leaf);
}

static int declare_choice(mor_sim *sim, const char *key, const char *words, int fallback,
                          const char *help)
{
    const char *word = words;
    for (; fallback > 0 && strchr(word, '|'); fallback--)
        word = strchr(word, '|') + 1;
    mor_key_default(sim, key, "%.*s", (int)strcspn(word, "|"), word);
    return mor_key_choice(sim, key, words, help);
}

static void declare_keys(mor_sim *sim, mor_field *field)
{
    mor_field_def *def = &field->def;
    const unsigned rate = MOR_KEY_NON_NEGATIVE | MOR_KEY_SCHEDULED;
    field->changes = mor_settings_foresee(&sim->settings, key_of(sim, field, "diffusion")) ||
                     mor_settings_foresee(&sim->settings, key_of(sim, field, "decay")) ||
                     mor_settings_foresee(&sim->settings, key_of(sim, field, "boundary"));
    mor_key_real(sim, &def->diffusion, key_of(sim, field, "diffusion"), def->diffusion, rate,
                 "um^2/min", "the diffusion coefficient");
    mor_key_real(sim, &def->decay, key_of(sim, field, "decay"), def->decay, rate, "1/min",
                 "the rate of decay");
    mor_key_real(sim, &def->spacing, key_of(sim, field, "spacing"), def->spacing, MOR_KEY_POSITIVE,
                 "um", "a voxel's edge; voxels must tile the space");
    char initial[MOR_NUMBER_SIZE] = "";
    if (!def->initial_function)
        mor_format_real(initial, def->initial);
    mor_settings_declare(&sim->settings,
                         (mor_setting){.name = key_of(sim, field, "initial"),
                                       .fallback = initial,
                                       .unit = "amount/um^3",
                                       .help = "the value at the start: a number, a .npy file of "
                                               "shape (nz, ny, nx), or a table of voxels",
                                       .parse = mor_parse_any_key});
    mor_settings_declare(
        &sim->settings,
        (mor_setting){.name = key_of(sim, field, "boundary"),
                      .fallback = def->boundary ? def->boundary : "no-flux",
                      .help = "what the box's faces do: no-flux, periodic or fixed:V; one word, or "
                              "six for x-, x+, y-, y+, z- and z+",
                      .flags = MOR_KEY_SCHEDULED,
                      .parse = parse_boundary,
                      .target = field});
    def->method = (mor_method)declare_choice(
        sim, key_of(sim, field, "method"), "auto|fft|direct|stencil", (int)def->method,
        "how diffusion is computed; auto takes the cheaper of the exact methods, fft and direct");
    mor_key_integer(sim, &def->substeps, key_of(sim, field, "substeps"), def->substeps,
                    MOR_KEY_POSITIVE, "",
                    "the parts in which the method takes a step; a step with uptake ignores it");
    def->deposit = (mor_deposit)declare_choice(
        sim, key_of(sim, field, "deposit"), "end|next|during", (int)def->deposit,
        "secretion arrives at the step's end, before the next one, or evenly during the step");
    field->by_volume = mor_key_choice(sim, key_of(sim, field, "exchange"), "voxel|volume",
                                      "a cell senses, secretes and takes up in the voxel of its "
                                      "centre, or in all that it covers");
    const int precision = mor_key_choice(sim, key_of(sim, field, "precision"), "run|double|auto",
                                         "the numbers in which the field is computed; auto is the "
                                         "run's, or double if rounding in float would build up");
    field->keeps_double = precision == 1;
    field->may_keep_double = precision == 2;
}

mor_field *mor_field_add(mor_sim *sim, const mor_field_def *def)
{
    mor_world *world = &sim->world;
    if (mor_world_expect(world, MOR_DEFINING, __func__) != MOR_OK ||
        mor_world_check_name(world, "field", def->name) != MOR_OK)
        return NULL;
    if (sim->diffusion.fields.count == MOR_MAX_FIELDS) {
        mor_sim_fail(sim, MOR_ERR_ARGUMENT, "field '%s': the limit is %d fields", def->name,
                     MOR_MAX_FIELDS);
        return NULL;
    }
    const char *name = mor_key_name(sim, "%s", def->name);
    mor_field *field = name ? mor_world_new(world, &sim->diffusion.fields, sizeof *field) : NULL;
    if (!field)
        return NULL;
    *field = (mor_field){.world = world, .diffusion = &sim->diffusion, .def = *def, .dose = 1};
    field->number = (uint32_t)(sim->diffusion.fields.count - 1);
    field->def.name = name;
    declare_keys(sim, field);
    return field;
}

size_t mor_field_count(const mor_sim *sim)
{
    return sim->diffusion.fields.count;
}

mor_field *mor_field_get(const mor_sim *sim, size_t index)
{
    return index < mor_field_count(sim) ? mor_field_at(&sim->diffusion, index) : NULL;
}

static void resolve_faces(mor_sim *sim, mor_field *field)
{
    mor_voxel_grid *grid = &field->grid;
    if (grid->dimensions == 3 && field->face_count == 4)
        mor_key_reject(sim, key_of(sim, field, "boundary"), "3D space takes one word or six");
    for (int axis = 0; axis < grid->dimensions; axis++)
        if ((grid->signs[axis][0] == 0) != (grid->signs[axis][1] == 0))
            mor_key_reject(sim, key_of(sim, field, "boundary"),
                           "only one face in %c is periodic; both must be, or neither",
                           "xyz"[axis]);
    for (int side = 0; grid->dimensions == 2 && side < 2; side++) {
        grid->signs[2][side] = 0;
        grid->values[2][side] = 0;
    }
}

static void resolve_initial(mor_sim *sim, mor_field *field)
{
    const char *name = key_of(sim, field, "initial");
    mor_setting *key = name ? mor_settings_find(&sim->settings, name) : NULL;
    if (!key || (!*key->value && field->def.initial_function))
        return;

    field->def.initial_function = NULL;
    if (mor_has_suffix(key->value, ".npy|.csv|.tsv|.txt|.gz"))
        field->initial_path = mor_key_resolve_path(sim, key);
    else if (!mor_parse_typed_real(key->value, "", &field->def.initial))
        mor_key_reject(sim, name, "expected a finite number, a .npy file or a .csv file");
}

mor_status mor_resolve_field_keys(mor_sim *sim)
{
    for (size_t i = 0; i < mor_field_count(sim); i++) {
        mor_field *field = mor_field_get(sim, i);
        mor_voxel_grid *grid = &field->grid;
        if (isnan(field->def.diffusion) || isnan(field->def.spacing))
            mor_key_reject(
                sim, key_of(sim, field, isnan(field->def.diffusion) ? "diffusion" : "spacing"),
                "a field needs a diffusion and a spacing");
        if (field->def.substeps > MOR_MAX_SUBSTEPS)
            mor_key_reject(sim, key_of(sim, field, "substeps"), "the limit is %d",
                           MOR_MAX_SUBSTEPS);
        MOR_TRY(mor_error_status(&sim->world.error));
        char text[MOR_REASON_SIZE];
        const char *reason =
            mor_space_tile(&sim->world.space, field->def.spacing, grid->size, text);
        if (reason)
            mor_key_reject(sim, key_of(sim, field, "spacing"), "%s", reason);
        grid->dimensions = sim->world.space.dimensions;
        grid->voxels = grid->size[0] * grid->size[1] * grid->size[2];
        resolve_faces(sim, field);
        resolve_initial(sim, field);
    }
    return mor_error_status(&sim->world.error);
}

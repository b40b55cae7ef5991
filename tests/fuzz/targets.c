#include "tests/fuzz/targets.h"

#include "host/io/input/cells/agents_read.h"
#include "host/io/output/agents_write.h"
#include "host/run/start.h"
#include "host/sim/settings/config.h"
#include "host/tools/sweep/plan.h"
#include "host/view/viewer/request.h"

#include <stdlib.h>

enum { LONGEST_TEXT = 1 << 16 };

static bool judge(const mor_error *error)
{
    const mor_status status = mor_error_status(error);
    if (status == MOR_OK ||
        ((status == MOR_ERR_ARGUMENT || status == MOR_ERR_NUMERIC) && *error->message))
        return status == MOR_OK;
    fprintf(stderr, "status %d: '%s'\n", (int)status, error->message);
    abort();
}

static void nothing(mor_sim *sim, void *state)
{
}

static void define_tissue(mor_sim *sim, void *state)
{
    for (const char *const *name = mor_key_names(sim, "field", NULL); *name; name++)
        mor_field_add(
            sim, &(mor_field_def){.name = *name, .diffusion = 10, .spacing = 20, .substeps = 1});
    mor_phenotypes_add(sim);
    mor_equations_add(sim);
    mor_action_add(sim, "dose", "", nothing, NULL);
    mor_key_real(sim, state, "dose.kill", 0, MOR_KEY_LIVE | MOR_KEY_UNIT, "", "");
}

static void define_neurons(mor_sim *sim, void *state)
{
    mor_neurites_add(sim);
}

static mor_sim *create(mor_operation define)
{
    mor_sim *sim = mor_sim_create(&(mor_model){.state_size = sizeof(double), .define = define});
    mor_sim_on_notice(sim, NULL, NULL);
    return sim;
}

static bool finish(mor_sim *sim)
{
    const bool taken = judge(&sim->world.error);
    mor_sim_destroy(sim);
    return taken;
}

/* What was read is also stepped and written. */
static bool run(mor_operation define, const char *key, const char *path, const char *other_keys)
{
    mor_sim *sim = create(define);
    char keys[1024];
    snprintf(keys, sizeof keys, "run.backend=cpu run.threads=1%s", other_keys);
    mor_sim_set(sim, key, path);
    for (char *rest = keys, *value; (value = strsep(&rest, " "));) {
        const char *name = strsep(&value, "=");
        mor_sim_set(sim, name, value);
    }
    FILE *sink = fopen("/dev/null", "w");
    if (sink && mor_sim_advance(sim, 1) == MOR_OK)
        mor_agents_write(mor_sim_cells(sim), sink);
    if (sink)
        fclose(sink);
    return finish(sim);
}

#define BOX " space.min=0,0,0 space.max=60,40,20 field.oxygen.decay=0"

static bool takes_table(const char *path)
{
    return run(define_tissue, "input.agents", path, " input.keep=all") ||
           run(define_tissue, "input.agents", path, "") ||
           run(define_tissue, "input.agents", path, " input.keep=all input.frame=1") ||
           run(define_tissue, "input.agents", path,
               " input.keep=all input.frame=1 input.scale=2") ||
           run(define_tissue, "input.agents", path, " input.encoding=Shift_JIS");
}

static bool takes_rules(const char *path)
{
    return run(define_tissue, "rules.file", path, BOX " type.tumour.count=3 type.killer.count=2");
}

/* The text is the rate of a cell's variable, so it is also compiled and solved. */
static bool takes_formula(const char *path)
{
    char text[MOR_LONGEST_VALUE + 1] = "";
    FILE *file = fopen(path, "rb");
    if (file) {
        text[fread(text, 1, sizeof text - 1, file)] = '\0';
        fclose(file);
    }
    return run(define_tissue, "type.a.ode.u", text, " type.a.count=2 column.u=1 parameter.k=2" BOX);
}

#define NETWORK MOR_SOURCE_FOLDER "/examples/network/stress"

static bool takes_bnd(const char *path)
{
    return run(define_tissue, "type.a.boolean", path,
               " type.a.count=2 type.a.boolean_cfg=/dev/null type.a.boolean_parameter.k=2" BOX);
}

static bool takes_cfg(const char *path)
{
    return run(define_tissue, "type.a.boolean_cfg", path,
               " type.a.count=2 type.a.boolean=" NETWORK ".bnd" BOX);
}

static bool takes_swc(const char *path)
{
    return run(define_neurons, "input.agents", path, "");
}

static bool takes_field(const char *path)
{
    return run(define_tissue, "field.oxygen.initial", path, BOX);
}

static bool takes_mask(const char *path)
{
    return run(define_tissue, "field.oxygen.hold_mask", path, BOX " field.oxygen.hold=1");
}

static bool takes_steering(const char *path)
{
    return run(define_tissue, "steering.file", path, "");
}

/* It does not start, since keys may rightly ask for any amount of work. */
static bool takes_keys(const char *path)
{
    mor_sim *sim = create(define_tissue);
    FILE *sink = fopen("/dev/null", "w");
    if (sink && mor_sim_read_config(sim, path) == MOR_OK && mor_sim_define(sim) == MOR_OK)
        mor_config_print(&sim->settings, sink);
    if (sink)
        fclose(sink);
    return finish(sim);
}

static void define_project(mor_sim *sim, void *state)
{
    mor_physicell_add(sim);
}

static bool is_short(mor_sim *sim, const char *name)
{
    const mor_setting *key = mor_settings_find(&sim->settings, name);
    return !key || strlen(key->value) < 3;
}

/* It takes a step only if that is little work. */
static bool takes_project(const char *path)
{
    mor_sim *sim = create(define_project);
    mor_sim_set(sim, "physicell.settings", path);
    const bool small = mor_sim_define(sim) == MOR_OK && mor_field_get(sim, 0)->grid.voxels < 1000 &&
                       sim->world.dt < 1 && is_short(sim, "overall.dt_diffusion") &&
                       is_short(sim, "user_parameters.number_of_cells");
    return finish(sim) && (!small || run(define_project, "physicell.settings", path, ""));
}

#define PROJECT " physicell.settings=" MOR_SOURCE_FOLDER "/tests/fuzz/seeds/projects/small.xml"
#define RULESET " cell_rules.rulesets.ruleset"

static bool takes_project_cells(const char *path)
{
    return run(define_project, "input.agents", path, PROJECT);
}

static bool takes_project_rules(const char *path)
{
    return run(define_project, "cell_rules.rulesets.ruleset.filename", path,
               PROJECT RULESET ".enabled=true") ||
           run(define_project, "cell_rules.rulesets.ruleset.filename", path,
               PROJECT RULESET ".enabled=true" RULESET ".version=0");
}

static bool takes_matlab(const char *path)
{
    return run(define_project, "microenvironment_setup.options.initial_condition.filename", path,
               PROJECT " microenvironment_setup.options.initial_condition.enabled=true");
}

static char *read_text(const char *path)
{
    static char text[LONGEST_TEXT];
    FILE *file = fopen(path, "r");
    text[file ? fread(text, 1, sizeof text - 1, file) : 0] = '\0';
    if (file)
        fclose(file);
    return text;
}

/* The first line is for --vary, unless the whole is a table. */
static bool takes_sweep(const char *path)
{
    static mor_plan plan;
    mor_arena arena = {0};
    mor_error error = {0};
    plan = (mor_plan){.arena = &arena, .error = &error};
    char *text = read_text(path);
    const bool varies = text[strcspn(text, "=\n")] == '=';
    if ((varies ? mor_plan_vary(&plan, strsep(&text, "\n")) : mor_plan_read(&plan, path)) == MOR_OK)
        mor_plan_finish(&plan, 1, 0);
    mor_plan_free(&plan);
    mor_arena_free(&arena);
    return judge(&error);
}

static const char *find_argument(void *context, const char *name)
{
    for (char *const *line = context; *line; line++)
        if (strncmp(*line, name, strlen(name)) == 0 && (*line)[strlen(name)] == '=')
            return *line + strlen(name) + 1;
    return NULL;
}

/* libmicrohttpd splits a request. Here each part is a line NAME=VALUE. */
static bool takes_request(const char *path)
{
    char *lines[64] = {0}, *text = read_text(path);
    for (size_t i = 0; text && i + 1 < sizeof lines / sizeof *lines; i++)
        lines[i] = strsep(&text, "\n");
    const mor_gate gate = {.token = "0123456789abcdef0123456789abcdef",
                           .view = {.width = 64, .height = 64}};
    const mor_knock knock = {find_argument(lines, "Method"),
                             find_argument(lines, "Path"),
                             find_argument(lines, "Host"),
                             find_argument(lines, "Origin"),
                             find_argument(lines, "Body") != NULL,
                             find_argument,
                             lines};
    mor_request request;
    mor_error refusal = {0};
    if (!knock.method || !knock.path)
        return false;
    const bool taken = mor_request_parse(&gate, &knock, &request, &refusal) == 200;
    if (taken != judge(&refusal) ||
        (taken && strcmp(find_argument(lines, "token"), gate.token) != 0))
        abort();
    return taken;
}

const fuzz_target fuzz_targets[] = {{"tables", "input.csv", takes_table},
                                    {"rules", "input.csv", takes_rules},
                                    {"formulas", "input.txt", takes_formula},
                                    {"bnd", "input.bnd", takes_bnd},
                                    {"cfg", "input.cfg", takes_cfg},
                                    {"swc", "input.swc", takes_swc},
                                    {"npy", "input.npy", takes_field},
                                    {"voxels", "input.csv", takes_field},
                                    {"png", "input.png", takes_mask},
                                    {"tiff", "input.tif", takes_mask},
                                    {"keys", "input.ini", takes_keys},
                                    {"steering", "input.csv", takes_steering},
                                    {"sweeps", "input.csv", takes_sweep},
                                    {"requests", "input.txt", takes_request},
                                    {"projects", "input.xml", takes_project},
                                    {"project_cells", "input.csv", takes_project_cells},
                                    {"project_rules", "input.csv", takes_project_rules},
                                    {"matlab", "input.mat", takes_matlab},
                                    {0}};

bool fuzz_try(const fuzz_target *target, const void *data, size_t bytes)
{
    FILE *file = fopen(target->file, "w");
    if (!file || fwrite(data, 1, bytes, file) != bytes || fclose(file) != 0)
        abort();
    return target->takes(target->file);
}

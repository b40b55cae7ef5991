/* Reads what bears on the run as a whole: the domain, the steps, the saves and the options. */
#include "features/physicell/project/parts.h"

#include "core/base/format.h"
#include "host/formats/text/number.h"
#include "host/sim/idle.h"
#include "host/sim/keys.h"

#include <inttypes.h>

static mor_xml *require(const mor_pc_document *document, const mor_xml *parent, const char *tag)
{
    mor_xml *found = mor_pc_find(parent, tag);
    if (!found)
        mor_pc_fail(document, parent, "it has no <%s>", tag);
    return found;
}

static void read_domain(mor_pc_project *project)
{
    static const char *const tags[3][3] = {
        {"x_min", "x_max", "dx"}, {"y_min", "y_max", "dy"}, {"z_min", "z_max", "dz"}};
    const mor_pc_document *document = &project->document;
    const mor_xml *domain = require(document, document->root, "domain");
    bool flat = false;
    double sides[3] = {1, 1, 1}, voxels = 1;
    mor_pc_read_flag(document, mor_pc_find(domain, "use_2D"), &flat);
    project->dimensions = flat ? 2 : 3;
    for (int axis = 0; axis < 3 && mor_pc_is_sound(project); axis++) {
        double *min = &project->domain.min[axis], *max = &project->domain.max[axis];
        mor_xml *upper = require(document, domain, tags[axis][1]),
                *side = require(document, domain, tags[axis][2]);
        mor_pc_read_number(document, require(document, domain, tags[axis][0]), MOR_KEY_ANY, min);
        mor_pc_read_number(document, upper, MOR_KEY_ANY, max);
        mor_pc_read_number(document, side, MOR_KEY_POSITIVE, &sides[axis]);
        project->spacing = sides[0];
        project->voxels[axis] = 1;
        if (axis == project->dimensions) {
            mor_pc_notice_idle_keys(document, mor_pc_find(domain, "z_min"), "the project is 2D");
            mor_pc_notice_idle_keys(document, upper, "the project is 2D");
            *max = sides[axis] / 2;
            *min = -*max;
            continue;
        }
        const double count = fmax(ceil((*max - *min) / sides[0] - 1e-9), 1);
        voxels *= count;
        if (*max <= *min)
            mor_pc_fail(document, upper, "it must be above <%s>, %g", tags[axis][0], *min);
        else if (count > MOR_MAX_CUBES_ALONG || voxels > MOR_MAX_CUBES)
            mor_pc_fail(document, side, "there can be %d voxels, and %d along an axis",
                        MOR_MAX_CUBES, MOR_MAX_CUBES_ALONG);
        else
            project->voxels[axis] = (size_t)count;
        if (sides[axis] != sides[0] && !document->runs_code)
            mor_pc_notice(
                document, side,
                "it differs from <dx>, which PhysiCell would still take as the distance between "
                "voxels, and so diffuse at another rate along %c; here voxels are %g um along each "
                "axis",
                "xyz"[axis], sides[0]);
    }
}

/* A step is due once the time since the last exceeds its length less half a step of diffusion. */
static uint64_t read_step(const mor_pc_project *project, mor_xml *element, double *length)
{
    mor_pc_read_number(&project->document, element, MOR_KEY_POSITIVE, length);
    const double steps = floor(*length / project->diffusion_step + 0.5);
    if (steps > 1e7)
        mor_pc_fail(&project->document, element, "it may be at most 1e7 times <dt_diffusion>");
    return (uint64_t)fmin(fmax(steps, 1), 1e7);
}

static void read_steps(mor_pc_project *project)
{
    const mor_pc_document *document = &project->document;
    const mor_xml *overall = require(document, document->root, "overall");
    project->diffusion_step = 0.01;
    project->first_mechanics_step = 0.1;
    project->first_phenotype_step = 6;
    mor_xml *end = require(document, overall, "max_time");
    mor_pc_read_number(document, end, MOR_KEY_NON_NEGATIVE, &project->max_time);
    mor_pc_read_number(document, mor_pc_find(overall, "dt_diffusion"), MOR_KEY_POSITIVE,
                       &project->diffusion_step);
    const uint64_t mechanics =
        read_step(project, mor_pc_find(overall, "dt_mechanics"), &project->first_mechanics_step);
    const uint64_t phenotype =
        read_step(project, mor_pc_find(overall, "dt_phenotype"), &project->first_phenotype_step);
    project->sweeps = mechanics;
    for (uint64_t other = phenotype; other;) {
        const uint64_t rest = project->sweeps % other;
        project->sweeps = other;
        other = rest;
    }
    project->mechanics_every = mechanics / project->sweeps;
    project->phenotype_every = phenotype / project->sweeps;
    project->step = mor_round_to_decimal((double)project->sweeps * project->diffusion_step);
    if (project->max_time / project->step > MOR_MAX_STEPS)
        mor_pc_fail(document, end, "it takes more than %u steps of %g min", MOR_MAX_STEPS,
                    project->step);
    const mor_xml *units[] = {mor_pc_find(overall, "time_units"),
                              mor_pc_find(overall, "space_units")};
    for (size_t i = 0; i < MOR_COUNT_OF(units); i++)
        if (units[i] && !mor_is_one_of("min|minute|minutes|micron|microns|um", units[i]->text))
            mor_pc_notice(document, units[i],
                          "'%.80s' converts nothing; the results are labelled in min and microns",
                          units[i]->text);
}

double mor_pc_read_interval(const mor_pc_project *project, const mor_xml *output, bool is_usual)
{
    const mor_pc_document *document = &project->document;
    mor_xml *element = mor_pc_find(output, "interval");
    bool enabled = is_usual;
    double interval = 60;
    mor_pc_read_flag(document, mor_pc_find(output, "enable"), &enabled);
    mor_pc_read_number(document, element, MOR_KEY_NON_NEGATIVE, &interval);
    const double steps = interval / project->step;
    if (enabled && !document->runs_code && fabs(steps - fmax(round(steps), 1)) > 1e-6 * steps)
        mor_pc_notice(
            document, element,
            "it is no multiple of the step, %g min, so each save waits for the end of a step",
            project->step);
    if (!enabled && element) {
        char reason[40];
        mor_format(reason, sizeof reason, "<%s> is not enabled", output->tag);
        mor_pc_notice_idle_keys(document, element, reason);
    }
    return enabled ? fmax(interval, project->step) : 0;
}

static void read_saves(mor_pc_project *project)
{
    const mor_pc_document *document = &project->document;
    const mor_xml *save = mor_pc_find(document->root, "save"),
                  *folder = mor_pc_find(save, "folder");
    document->sim->usual_folder = folder && *folder->text ? folder->text : "output";
    project->save_interval = mor_pc_read_interval(project, mor_pc_find(save, "full_data"), true);

    static const char reason[] = "no legacy report is written; series.csv has the counts";
    mor_xml *legacy = mor_pc_find(save, "legacy_data");
    bool enabled = false;
    mor_pc_read_flag(document, mor_pc_find(legacy, "enable"), &enabled);
    if (enabled && !document->runs_code)
        mor_pc_notice_idle(document, legacy, "%s", reason);
    else if (!document->runs_code)
        mor_pc_notice_idle_keys(document, legacy, reason);
    mor_pc_pass_over(legacy);
}

/* PhysiCell's seed is an unsigned number of 32 bits, so a negative one counts back from 2^32. */
static bool parse_seed(const char *text, uint64_t *seed)
{
    bool negative;
    if (!mor_parse_whole(text, '.', &negative, seed))
        return false;
    *seed = negative ? (uint32_t)(0 - *seed) : *seed;
    return true;
}

/* Gives the child of this tag, which is added first if it is not there; or NULL. */
static mor_xml *find_or_add(const mor_pc_project *project, mor_xml *parent, const char *tag)
{
    static mor_element_attribute none[1];
    mor_xml *child = mor_pc_find(parent, tag);
    if (child || !parent || !(child = mor_pc_new(project, 1, sizeof *child)))
        return child;
    *child = (mor_xml){tag, "", none, parent->line, parent, .next = parent->children, .used = true};
    return parent->children = child;
}

/* The copy of the settings that goes into the output gets the seed that the run has. */
static void write_seed(const mor_pc_project *project, mor_xml *element)
{
    mor_sim *sim = project->document.sim;
    const char *text = mor_key_name(sim, "%" PRIu64, sim->world.seed);
    uint64_t written;
    if (element && text && !(parse_seed(element->text, &written) && written == sim->world.seed))
        element->text = text;
}

static void read_seed(const mor_pc_project *project)
{
    const mor_pc_document *document = &project->document;
    mor_sim *sim = document->sim;
    mor_xml *option = mor_pc_find(document->root, "options/random_seed");
    mor_xml *parameter = mor_pc_find(document->root, "user_parameters/random_seed");
    /* The template's code seeds with the parameter. Another project's does so itself, if at all. */
    mor_xml *seed = parameter && !(option && document->runs_code) ? parameter : option;
    uint64_t number;
    if (seed == parameter)
        mor_pc_notice_idle_keys(document, option,
                                "user_parameters.random_seed wins over it; --seed wins over both");
    if (!seed || !*seed->text || mor_is_one_of("random|system_clock", seed->text)) {
        mor_default_seed(sim, "clock");
    } else if (parse_seed(seed->text, &number)) {
        const char *text = mor_key_name(sim, "%" PRIu64, number);
        mor_default_seed(sim, text ? text : "0");
        if (number != sim->world.seed && !sim->resumption)
            mor_pc_notice_idle_keys(document, seed, "--seed wins over it");
    } else {
        mor_pc_fail(document, seed, "'%.80s' is neither a whole number nor system_clock",
                    seed->text);
    }
    if (!seed)
        seed = find_or_add(project, find_or_add(project, document->root, "options"), "random_seed");
    write_seed(project, seed);
    if (mor_is_given(mor_settings_find(&sim->settings, "run.seed")->origin))
        write_seed(project, parameter);
}

static void read_user_parameters(mor_pc_project *project)
{
    const mor_pc_document *document = &project->document;
    mor_xml *all = mor_pc_find(document->root, "user_parameters"),
            *cells = mor_pc_find(all, "number_of_cells");
    double count = 0;
    mor_pc_read_number(document, cells, MOR_KEY_NON_NEGATIVE, &count);
    if (count != floor(count) || count > 1e9)
        mor_pc_fail(document, cells, "it must be a whole number, up to 1e9");
    project->scattered = (size_t)count;
    char list[MOR_MESSAGE_SIZE / 2] = "";
    size_t length = 0;
    for (const mor_xml *other = all ? all->children : NULL; other && length + 100 < sizeof list;
         other = other->next)
        if (!other->used &&
            strcmp(mor_xml_attribute(other, "type") ? mor_xml_attribute(other, "type") : "",
                   "divider") != 0)
            length += (size_t)mor_format(list + length, sizeof list - length, "%s%.80s",
                                         length ? ", " : "", other->tag);
    if (length)
        mor_notice_idle(document->sim, "a part of <user_parameters>",
                        "only a project's own C++ reads these, and that is not run: %s", list);
    mor_pc_pass_over(all);
}

/* The project's code reads its parameters itself, but a switch must be true or false. */
static void check_user_switches(const mor_pc_document *document)
{
    mor_xml *all = mor_pc_find(document->root, "user_parameters");
    for (const mor_xml *one = all ? all->children : NULL; one; one = one->next) {
        const char *type = mor_xml_attribute(one, "type");
        if (type && strcmp(type, "bool") == 0)
            mor_pc_read_flag(document, one, &(bool){false});
    }
    mor_pc_pass_over(all);
}

void mor_pc_read_run(mor_pc_project *project)
{
    const mor_pc_document *document = &project->document;
    const mor_xml *options = mor_pc_find(document->root, "options");
    bool no_springs = false;
    read_domain(project);
    read_steps(project);
    read_saves(project);
    read_seed(project);
    if (document->runs_code)
        check_user_switches(document);
    else
        read_user_parameters(project);
    mor_pc_read_flag(document, mor_pc_find(options, "virtual_wall_at_domain_edge"),
                     &project->has_wall);
    mor_pc_read_flag(document, mor_pc_find(options, "disable_automated_spring_adhesions"),
                     &no_springs);
    mor_pc_read_flag(document, mor_pc_find(options, "legacy_random_points_on_sphere_in_divide"),
                     &project->polar_division);
    project->has_springs = !no_springs;
    mor_xml *parallel = mor_pc_find(document->root, "parallel");
    if (!document->runs_code)
        mor_pc_notice_idle_keys(document, parallel, "--threads sets the number of threads");
    mor_pc_pass_over(parallel);
}

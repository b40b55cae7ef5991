#include "host/tools/make/diagnosis.h"

#include "core/base/numbers.h"
#include "host/formats/text/terminal.h"
#include "host/tools/make/copies.h"

#include <regex.h>

#define NAME "[A-Za-z_][A-Za-z_0-9]*"
#define TYPE "'(const )?(class |struct )?(PhysiCell::|BioFVM::)?([^']*)'( [({]aka '[^']*'[)}])?"

enum { MOST_LINES = 40, MOST_NAMES = 12, MOST_GROUPS = 8 };

/* The numbers are those of the groups that hold a name and its class, or 0 for no class. */
typedef struct pattern {
    const char *text;
    int name, owner;
} pattern;

static const pattern missing_names[] = {
    {"error: '([^']*)' (was not declared|does not name a type|has not been declared)", 1, 0},
    {"error: '([^']*)' (is not a member of|in namespace) '", 1, 0},
    {"error: " TYPE " has no member named '([^']*)'", 6, 4},
    {"error: (use of undeclared identifier|unknown type name) '([^']*)'", 2, 0},
    {"error: no (member|type) named '([^']*)' in (namespace )?'(PhysiCell::|BioFVM::)?([^']*)'", 2,
     5},
    {"undefined (reference to [`']|symbol: )([^'([]*)", 2, 0},
    {0}};

/* The library lacks these members of Microenvironment and Basic_Agent, which only PhysiCell's own
 * code may use. */
#define PRIVATE                                                                                    \
    "(diffusion_solver_setup_done|thomas_[a-z_0-9]*|p_density_vectors|temporary_density_vectors.|" \
    "gradient_vectors|gradient_vector_computed|dirichlet_(value|activation)_vectors?|"             \
    "(bulk|cell)_source_sink_solver_[a-z_0-9]*|volume_is_changed|current_voxel_index)"

static const pattern private_names[] = {
    {"error: " TYPE " has no member named '" PRIVATE "'", 6, 4},
    {"error: no member named '" PRIVATE "' in '(PhysiCell::|BioFVM::)?([^']*)'", 1, 5},
    {0}};

static const pattern other_arguments[] = {
    {"error: no matching (member )?function for call to '([^'(]*)", 2, 0}, {0}};

static const pattern ambiguous_names[] = {
    {"error: (call of overloaded|call to|reference to) '(" NAME ")(\\(.*\\))?' is ambiguous", 2, 0},
    {0}};

static const pattern add_ons[] = {{"error: '?" MOR_LACKS_ADD_ON "([^:']*)", 1, 0}, {0}};
static const pattern headers[] = {{"error: '?" MOR_LACKS_HEADER "([^:']*)", 1, 0}, {0}};

static mor_texts lines_of(mor_make_job *job, const char *output)
{
    mor_texts lines = {0};
    for (size_t length; *output; output += length + (output[length] == '\n')) {
        length = strcspn(output, "\n");
        mor_texts_add(job, &lines, mor_make_text(job, "%.*s", (int)length, output));
    }
    return lines;
}

static const char *group_of(mor_make_job *job, const char *line, regmatch_t group)
{
    return mor_make_text(job, "%.*s", (int)(group.rm_eo - group.rm_so), line + group.rm_so);
}

/* Gives " (file, line 3)" for a message that starts "file:3:", or else "". */
static const char *place_of(mor_make_job *job, const char *line)
{
    const size_t file = strcspn(line, ":");
    const size_t digits = line[file] ? strspn(line + file + 1, "0123456789") : 0;
    return digits ? mor_make_text(job, " (%.*s, line %.*s)", (int)file, line, (int)digits,
                                  line + file + 1)
                  : "";
}

/* Adds each new name to `names`, and gives those with the places where they first occur. */
static mor_texts find(mor_make_job *job, const mor_texts *lines, const pattern *patterns,
                      mor_texts *names)
{
    mor_texts placed = {0};
    for (const pattern *sought = patterns; sought->text; sought++) {
        regex_t compiled;
        regmatch_t groups[MOST_GROUPS];
        if (regcomp(&compiled, sought->text, REG_EXTENDED) != 0)
            continue;
        for (size_t i = 0; i < lines->count; i++) {
            const char *line = lines->at[i];
            if (regexec(&compiled, line, MOST_GROUPS, groups, 0) != 0)
                continue;
            const char *name = group_of(job, line, groups[sought->name]);
            if (sought->owner)
                name =
                    mor_make_text(job, "%s::%s", group_of(job, line, groups[sought->owner]), name);
            if (!mor_texts_have(names, name))
                mor_texts_add(job, &placed, mor_make_text(job, "%s%s", name, place_of(job, line)));
            mor_texts_add_new(job, names, name);
        }
        regfree(&compiled);
    }
    return placed;
}

bool mor_find_ambiguous_names(mor_make_job *job, const char *output, mor_texts *names)
{
    const mor_texts lines = lines_of(job, output);
    return find(job, &lines, ambiguous_names, names).count > 0;
}

void mor_show_output(mor_make_job *job, const char *output)
{
    const mor_texts lines = lines_of(job, output);
    const size_t shown = job->is_verbose ? lines.count : MOR_MIN(lines.count, (size_t)MOST_LINES);
    for (size_t i = 0; i < shown; i++)
        mor_print_line(stderr, "%s", lines.at[i]);
    if (shown < lines.count)
        mor_print_line(stderr, "(--verbose shows the compiler's other %zu lines.)",
                       lines.count - shown);
}

/* Gives the names that match, with their places; or NULL. */
static const char *list(mor_make_job *job, const mor_texts *lines, const pattern *patterns)
{
    const mor_texts placed = find(job, lines, patterns, &(mor_texts){0});
    return placed.count ? mor_texts_join(job, &placed, MOST_NAMES) : NULL;
}

mor_status mor_explain_failure(mor_make_job *job, const char *output)
{
    const mor_texts lines = lines_of(job, output);
    const char *found;
    if ((found = list(job, &lines, add_ons)))
        return MOR_FAIL(&job->error, MOR_ERR_ARGUMENT,
                        "the project needs the add-on %s, which morula does not have", found);
    if ((found = list(job, &lines, headers)))
        return MOR_FAIL(&job->error, MOR_ERR_ARGUMENT,
                        "the project includes %s, which is in no version of PhysiCell, so it needs "
                        "an edited core. If that file is the project's own, move it and its source "
                        "to custom_modules",
                        found);
    mor_texts named = {0};
    const mor_texts members = find(job, &lines, private_names, &named),
                    missing = find(job, &lines, missing_names, &named);
    if (members.count)
        mor_print_line(stderr,
                       "morula: the project uses members that are private in PhysiCell 1.14.2, so "
                       "it needs an edited core: %s",
                       mor_texts_join(job, &members, MOST_NAMES));
    if (missing.count)
        mor_print_line(
            stderr,
            "morula: the project uses names that neither it nor morula's library has: "
            "%s. The library has the public ones of PhysiCell 1.14.2, but none of a fork or an "
            "add-on",
            mor_texts_join(job, &missing, MOST_NAMES));
    if ((found = list(job, &lines, other_arguments)))
        mor_print_line(stderr,
                       "morula: the project calls these with arguments that they do not take: %s",
                       found);
    mor_show_output(job, output);
    return MOR_FAIL(&job->error, MOR_ERR_ARGUMENT, "%s was not made, for the reasons above",
                    job->program);
}

#include "host/tools/make/checks.h"

#include "core/base/numbers.h"
#include "host/formats/text/terminal.h"
#include "host/formats/text/xml.h"
#include "host/tools/make/fingerprints.h"
#include "host/tools/make/regions.h"

#include <fnmatch.h>
#include <stdio.h>

#define SETTINGS "config/PhysiCell_settings.xml"

enum { MOST_NAMES = 6, MOST_FILES = 12 };

/* What later releases changed in the model, by their own lists of changes. */
static const struct {
    int minor, patch;
    const char *change;
} releases[] = {
    {7, 1, "a daughter is placed in a uniformly random direction, and the mother moves less"},
    {8, 0, "Dirichlet conditions act on single faces, and mechanics fills state.neighbors"},
    {10, 0, "random motility is uniform on the sphere, and cells without adhesion are neighbours"},
    {11, 0, "necrotic cells lyse and shrink, and springs form at attachment_rate"},
    {13, 0, "each substrate has its own Dirichlet faces, and the wall repels 10 times as hard"},
    {14, 0,
     "an attack lasts, on one target; a transformed cell keeps its volume; and an eater gets its "
     "prey's substrates"}};

static mor_status refuse(mor_make_job *job, const char *fault, const char *outcome)
{
    if (!job->is_forced)
        return MOR_FAIL(&job->error, MOR_ERR_ARGUMENT, "%s. `morula make --force` builds %s", fault,
                        outcome);
    mor_print_line(stderr, "morula: notice: %s. As --force is given, this builds %s", fault,
                   outcome);
    return MOR_OK;
}

/* A project in sample_projects or user_projects is built with the core above it. */
static const char *find_core(mor_make_job *job)
{
    static const char *const above[] = {"../../", "../../../"};
    mor_texts own = {0};
    mor_texts_add_files(job, &own, "core/*", MOR_SOURCE_SUFFIXES "|" MOR_HEADER_SUFFIXES);
    for (size_t i = 0; own.count == 0 && i < MOR_COUNT_OF(above); i++)
        if (mor_is_regular_file(mor_make_text(job, "%score/PhysiCell.h", above[i])))
            return above[i];
    return "";
}

static void notice_version(mor_make_job *job, const char *root)
{
    const char *header = mor_make_text(job, "%score/PhysiCell.h", root);
    const char *stated = mor_is_regular_file(header)
                             ? strcasestr(mor_make_read(job, header), "_Version = \"1.")
                             : NULL;
    int minor, patch = 0;
    if (!stated || sscanf(strchr(stated, '.'), ".%4d.%4d", &minor, &patch) < 1)
        return;
    for (size_t i = 0, said = 0; i < MOR_COUNT_OF(releases); i++) {
        if (minor > releases[i].minor || (minor == releases[i].minor && patch >= releases[i].patch))
            continue;
        if (said++ == 0)
            mor_print_line(
                stderr,
                "morula: notice: the project's core is PhysiCell 1.%d.%d, but the program "
                "will act as 1.14.2 does. The main differences are:",
                minor, patch);
        mor_print_line(stderr, "  since 1.%d.%d, %s", releases[i].minor, releases[i].patch,
                       releases[i].change);
    }
}

/* Whether an edit can only change what is drawn, printed or saved, or how lines are split. A new
 * variable does nothing unless other code, which is checked too, uses it. */
static bool leaves_model_alone(const char *path, const char *name)
{
    static const char *const patterns[] = {
        "*_SVG.*",         "*_POV.*",   "*_pathology.*", "*_various_outputs.*",
        "*_MultiCellDS.*", "*display*", "print_*",       "PhysiCell_Version",
        "split_csv"};
    for (size_t i = 0; i < MOR_COUNT_OF(patterns); i++)
        if (fnmatch(patterns[i], strchr(patterns[i], '.') ? path : name, 0) == 0)
            return true;
    return strstr(name, MOR_NEW_VARIABLE) == name;
}

/* Adds "file (function, function)" to the edits of the model, of the rest, or to both. */
static void compare(mor_make_job *job, const char *path, mor_texts *of_model, mor_texts *of_output)
{
    mor_texts edits = {0}, names[2] = {0};
    if (!mor_is_physicell_file(path) || strncmp(mor_file_name_of(path), "pugi", 4) == 0)
        return;
    mor_find_edits(job, path, &edits);
    for (size_t i = 0; i < edits.count; i++)
        mor_texts_add(job, &names[leaves_model_alone(path, edits.at[i])], edits.at[i]);
    for (int kind = 0; kind < 2; kind++)
        if (names[kind].count)
            mor_texts_add(
                job, kind ? of_output : of_model,
                mor_make_text(job, "%s (%s)", path, mor_texts_join(job, &names[kind], MOST_NAMES)));
}

mor_status mor_make_check_core(mor_make_job *job)
{
    static const char *const folders[] = {"core", "modules", "BioFVM"};
    const char *root = find_core(job);
    mor_texts files = {0}, of_model = {0}, of_output = {0};
    for (size_t i = 0; i < MOR_COUNT_OF(folders); i++)
        mor_texts_add_files(job, &files, mor_make_text(job, "%s%s/*", root, folders[i]),
                            MOR_SOURCE_SUFFIXES "|" MOR_HEADER_SUFFIXES);
    /* A project may keep its own version of a file of the core among its modules. */
    mor_texts_add_all(job, &files, &job->own_files);
    for (size_t i = 0; i < files.count; i++)
        compare(job, files.at[i], &of_model, &of_output);
    MOR_TRY(mor_error_status(&job->error));
    if (of_model.count)
        MOR_TRY(refuse(job,
                       mor_make_text(job,
                                     "the project's core is edited. It differs from every version "
                                     "of PhysiCell up to 1.14.2 in %s. That code is not compiled, "
                                     "so the results could be another model's",
                                     mor_texts_join(job, &of_model, MOST_FILES)),
                       "the project WITHOUT those edits"));
    if (of_output.count)
        mor_print_line(stderr,
                       "morula: notice: these edits of the project's core are left out, but are "
                       "none of the model's steps: %s",
                       mor_texts_join(job, &of_output, MOST_FILES));
    notice_version(job, root);
    return mor_error_status(&job->error);
}

mor_status mor_make_check_regions(mor_make_job *job, const mor_texts *files, mor_texts *passed)
{
    mor_texts split = {0}, doubtful = {0};
    for (size_t i = 0; i < files->count; i++) {
        if (!mor_texts_have(passed, files->at[i]))
            mor_find_split_regions(job, files->at[i], &split, &doubtful);
        mor_texts_add_new(job, passed, files->at[i]);
    }
    if (doubtful.count)
        mor_print_line(stderr,
                       "morula: notice: omp_get_thread_num() is always 0 in the parallel region "
                       "at %s. Its `omp for` does all its work, but any that is split by that "
                       "number is done only for thread 0",
                       mor_texts_join(job, &doubtful, MOST_FILES));
    if (split.count)
        MOR_TRY(refuse(job,
                       mor_make_text(job,
                                     "the project's code has one thread, so the parallel region at "
                                     "%s would do only the work of thread 0. Split the work by "
                                     "`omp parallel for`, or by omp_get_num_threads() within the "
                                     "region",
                                     mor_texts_join(job, &split, MOST_FILES)),
                       "a program that runs such a region ONCE"));
    return mor_error_status(&job->error);
}

/* The add-ons that morula's library has, by the type of <intracellular>. */
static const struct {
    const char *type, *macro, *source;
} add_ons[] = {
    {"maboss", "-DADDON_PHYSIBOSS", "addons/PhysiBoSS/src/maboss_intracellular.cpp"},
    {"roadrunner", "-DADDON_ROADRUNNER", "addons/libRoadrunner/src/librr_intracellular.cpp"}};

static mor_status take_add_on(mor_make_job *job, const mor_xml *element, const char *type,
                              bool taken[], mor_texts *flags)
{
    size_t i = 0;
    while (i < MOR_COUNT_OF(add_ons) && strcmp(add_ons[i].type, type) != 0)
        i++;
    if (i == MOR_COUNT_OF(add_ons))
        return refuse(job,
                      mor_make_text(job,
                                    SETTINGS ", line %zu: <intracellular type=\"%.80s\"> needs "
                                             "the add-on %.80s, which morula does not have",
                                    element->line, type, strcmp(type, "dfba") == 0 ? "dFBA" : type),
                      "a program for settings without it");
    if (!taken[i] && mor_is_regular_file(add_ons[i].source))
        mor_print_line(
            stderr,
            "morula: notice: %s and the files beside it are neither compiled nor checked "
            "for edits; the program has that add-on as PhysiCell 1.14.2 ships it",
            add_ons[i].source);
    mor_texts_add_new(job, flags, add_ons[i].macro);
    taken[i] = true;
    return mor_error_status(&job->error);
}

/* Faults of the settings themselves are left to the run. */
mor_status mor_make_check_settings(mor_make_job *job, mor_texts *flags)
{
    bool taken[MOR_COUNT_OF(add_ons)] = {0};
    mor_error error = {0};
    mor_words text = {0};
    const mor_xml *element = NULL;
    if (mor_is_regular_file(SETTINGS) &&
        mor_xml_load(SETTINGS, (mor_decoding){0}, &text, &error) == MOR_OK)
        element = mor_xml_parse(mor_words_at(&text, 0), SETTINGS, &job->arena, &error);
    mor_buffer_free(&text.text);
    for (; element; element = mor_xml_following(element, false)) {
        const char *type = mor_xml_attribute(element, "type");
        if (type && strcmp(element->tag, "intracellular") == 0)
            MOR_TRY(take_add_on(job, element, type, taken, flags));
    }
    return MOR_OK;
}

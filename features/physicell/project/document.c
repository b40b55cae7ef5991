#include "features/physicell/project/document.h"

#include "core/base/format.h"
#include "core/base/numbers.h"
#include "host/formats/text/number.h"
#include "host/sim/idle.h"
#include "host/sim/keys.h"
#include "host/sim/notices.h"
#include "host/sim/settings/parse.h"

#include <stdlib.h>
#include <unistd.h>

/* These attributes say what an element is about, or are only for people. The rest are values. */
#define LABELS "name|ID|substrate|index|start_index|end_index|units|description|hidden"

/* Larger numbers are refused, so that no product of a few of them leaves the range of a float. */
#define LARGEST 1e12

bool mor_pc_document_is_sound(const mor_pc_document *document)
{
    return mor_error_status(&document->sim->world.error) == MOR_OK;
}

/* An element that is one of several, such as a cell definition, is known by its name. */
static const char *part_of_key(const mor_xml *element)
{
    static const char *const names[] = {"name", "substrate", "ID", "index", "start_index"};
    for (size_t i = 0; i < MOR_COUNT_OF(names) && strcmp(element->tag, "cycle") != 0; i++) {
        const char *name = mor_xml_attribute(element, names[i]);
        if (name && *name)
            return name;
    }
    return element->tag;
}

static const char *declare(const mor_pc_document *document, const mor_xml *element,
                           const char *name, const char *value, const char *unit)
{
    char help[200];
    mor_format(help, sizeof help, "<%.80s>, on line %zu of the settings file", element->tag,
               element->line);
    const mor_setting *key =
        mor_settings_declare(&document->sim->settings, (mor_setting){.name = name,
                                                                     .fallback = value,
                                                                     .unit = unit,
                                                                     .help = help,
                                                                     .parse = mor_parse_any_key});
    return key ? key->value : value;
}

static void declare_values(const mor_pc_document *document, mor_xml *element)
{
    if (!element->children)
        element->text = declare(document, element, element->key, element->text,
                                mor_xml_attribute(element, "units"));
    for (mor_element_attribute *at = element->attributes; at->name; at++)
        if (!mor_is_one_of(LABELS, at->name))
            at->value = declare(document, element,
                                mor_key_name(document->sim, "%s.%s", element->key, at->name),
                                at->value, "");
}

/* A child that has the key of an earlier one gains its place among the children, as in ruleset_2.
 */
static void name_children(const mor_pc_document *document, mor_xml *parent, mor_dictionary *taken)
{
    size_t place = 1;
    for (mor_xml *child = parent->children; child && mor_pc_document_is_sound(document);
         child = child->next, place++) {
        const char *key = mor_key_name(document->sim, "%s%s%.200s", parent->key,
                                       *parent->key ? "." : "", part_of_key(child));
        if (key && mor_dictionary_get(taken, key))
            key = mor_key_name(document->sim, "%s_%zu", key, place);
        if (key && strlen(key) > (size_t)MOR_LONGEST_KEY / 10 * 9)
            mor_pc_fail(document, child,
                        "its name, with those of the elements around it, is too long");
        if (key)
            mor_dictionary_put(taken, key, child, &document->sim->world.error);
        child->key = key;
    }
}

mor_status mor_pc_document_open(mor_pc_document *document, const char *text)
{
    mor_world *world = &document->sim->world;
    mor_xml *root = document->root =
        mor_xml_parse(text, document->path, &world->arena, &world->error);
    if (!root)
        return mor_error_status(&world->error);
    if (strcmp(root->tag, "PhysiCell_settings") != 0)
        mor_pc_fail(document, root, "a project's settings are in <PhysiCell_settings>");
    return mor_error_status(&world->error);
}

mor_status mor_pc_document_declare(const mor_pc_document *document)
{
    mor_xml *root = document->root;
    mor_dictionary taken = {0};
    root->key = "";
    root->used = true;
    for (mor_xml *element = root; element && mor_pc_document_is_sound(document);
         element = mor_xml_following(element, false)) {
        if (element != root)
            declare_values(document, element);
        name_children(document, element, &taken);
    }
    mor_dictionary_free(&taken);
    return mor_error_status(&document->sim->world.error);
}

static mor_xml *next_of(mor_xml *from, const char *tag, size_t length)
{
    while (from && !(strncmp(from->tag, tag, length) == 0 && !from->tag[length]))
        from = from->next;
    if (from)
        from->used = true;
    return from;
}

mor_xml *mor_pc_next(mor_xml *from, const char *tag)
{
    return next_of(from, tag, strlen(tag));
}

mor_xml *mor_pc_find(const mor_xml *parent, const char *path)
{
    for (size_t length; parent; path += length + 1) {
        length = strcspn(path, "/");
        mor_xml *found = next_of(parent->children, path, length);
        if (!path[length])
            return found;
        parent = found;
    }
    return NULL;
}

void mor_pc_pass_over(mor_xml *element)
{
    const mor_xml *end = element ? mor_xml_following(element, true) : NULL;
    for (; element != end; element = mor_xml_following(element, false))
        element->used = true;
}

static bool is_overridden(const mor_pc_document *document, const mor_xml *element)
{
    const mor_setting *key =
        element->key ? mor_settings_find(&document->sim->settings, element->key) : NULL;
    return key && key->parse && strcmp(key->value, key->fallback) != 0;
}

/* Writes the file, the line and the element, and returns the length. */
static size_t name_element(const mor_pc_document *document, const mor_xml *element,
                           char text[MOR_MESSAGE_SIZE])
{
    const bool overridden = is_overridden(document, element);
    return (size_t)mor_format(
        text, MOR_MESSAGE_SIZE, "%.1000s, line %zu, <%.80s>%s%s", document->path, element->line,
        element->tag, overridden ? ", as set by the key " : "", overridden ? element->key : "");
}

static void describe(const mor_pc_document *document, const mor_xml *element,
                     char text[MOR_MESSAGE_SIZE], const char *format, va_list arguments)
    MOR_PRINTF(4, 0);

static void describe(const mor_pc_document *document, const mor_xml *element,
                     char text[MOR_MESSAGE_SIZE], const char *format, va_list arguments)
{
    size_t start = name_element(document, element, text);
    start += (size_t)mor_format(text + start, MOR_MESSAGE_SIZE - start, ": ");
    mor_vformat(text + start, MOR_MESSAGE_SIZE - start, format, arguments);
}

void mor_pc_fail(const mor_pc_document *document, const mor_xml *element, const char *format, ...)
{
    char text[MOR_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    describe(document, element ? element : document->root, text, format, arguments);
    va_end(arguments);
    mor_sim_fail(document->sim, MOR_ERR_ARGUMENT, "%s", text);
}

void mor_pc_notice(const mor_pc_document *document, const mor_xml *element, const char *format, ...)
{
    char text[MOR_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    describe(document, element ? element : document->root, text, format, arguments);
    va_end(arguments);
    if (mor_pc_document_is_sound(document))
        mor_notice(document->sim, "%s", text);
}

void mor_pc_notice_idle(const mor_pc_document *document, const mor_xml *element, const char *format,
                        ...)
{
    if (!element || !mor_pc_document_is_sound(document))
        return;
    char subject[MOR_MESSAGE_SIZE], reason[MOR_MESSAGE_SIZE / 2];
    va_list arguments;
    va_start(arguments, format);
    mor_vformat(reason, sizeof reason, format, arguments);
    va_end(arguments);
    name_element(document, element, subject);
    mor_notice_idle(document->sim, is_overridden(document, element) ? element->key : subject, "%s",
                    reason);
}

void mor_pc_notice_idle_keys(const mor_pc_document *document, const mor_xml *element,
                             const char *reason)
{
    const mor_xml *end = element ? mor_xml_following(element, true) : NULL;
    for (; element != end; element = mor_xml_following(element, false))
        if (is_overridden(document, element) && !mor_is_one_of("enabled|enable", element->tag))
            mor_pc_notice_idle(document, element, "%s", reason);
}

/* People write a huge duration or rate for "never" or "at once". */
static bool may_be_huge(const mor_xml *element)
{
    return mor_is_one_of("duration|rate|attack_duration|persistence_time", element->tag);
}

static bool parse_plain_number(const mor_xml *element, const char *text, double *value)
{
    if (!may_be_huge(element) || !mor_is_one_of("inf|infinity", text))
        return mor_parse_real(text, '.', value);
    *value = 1e300;
    return true;
}

/* Returns the unit into which a typed one is converted, or "" if the element takes none. */
static const char *unit_of(const mor_xml *element)
{
    static const struct {
        const char *unit, *tags, *spellings;
    } units[] = {
        {"min", "max_time|interval|duration|persistence_time|attack_duration", "min"},
        {"1/min",
         "rate|death_rate|decay_rate|secretion_rate|uptake_rate|attack_rate|"
         "phagocytosis_rate|fusion_rate|transformation_rate|attachment_rate|detachment_rate",
         "1/min"},
        {"um/min", "speed", "micron/min"},
        {"um^2/min", "diffusion_coefficient", "micron^2/min"},
        {"um^3", "total|nuclear", "micron^3"},
        {"um", "x_min|x_max|y_min|y_max|z_min|z_max|dx|dy|dz", "micron"}};
    const char *written = mor_xml_attribute(element, "units");
    const bool is_users =
        element->parent && mor_is_one_of("custom_data|user_parameters", element->parent->tag);
    for (size_t i = 0; i < MOR_COUNT_OF(units); i++)
        if ((!is_users && mor_is_one_of(units[i].tags, element->tag)) ||
            (written && mor_is_one_of(units[i].spellings, written)))
            return units[i].unit;
    return "";
}

bool mor_pc_parse_typed_number(const mor_xml *element, const char *text, double *value)
{
    return parse_plain_number(element, text, value) ||
           mor_parse_typed_real(text, unit_of(element), value);
}

const char *mor_pc_range_missed(const mor_xml *element, unsigned flags, double number)
{
    if (flags & MOR_KEY_POSITIVE && number <= 0)
        return "above 0";
    if (flags & MOR_KEY_NON_NEGATIVE && number < 0)
        return "0 or more";
    if (flags & MOR_KEY_UNIT && fabs(number) > 1)
        return "at most 1";
    return !may_be_huge(element) && fabs(number) > LARGEST ? "at most 1e12 in size" : NULL;
}

/* An element whose key was typed with a unit gets the plain number. */
static bool parse_number(const mor_pc_document *document, mor_xml *element, double *value)
{
    if (parse_plain_number(element, element->text, value))
        return true;
    if (!is_overridden(document, element) ||
        !mor_pc_parse_typed_number(element, element->text, value))
        return false;
    char number[MOR_NUMBER_SIZE];
    mor_format_real(number, *value);
    const char *copy = mor_key_name(document->sim, "%s", number);
    element->text = copy ? copy : element->text;
    return true;
}

/* A project with its own code may have what PhysiCell takes, but a key may not. */
static bool is_tolerated(const mor_pc_document *document, const mor_xml *element)
{
    return document->runs_code && !is_overridden(document, element);
}

static void read_start_of_text(const mor_pc_document *document, const mor_xml *element,
                               double *number)
{
    *number = strtod(element->text, NULL);
    if (is_tolerated(document, element) && isfinite(*number))
        mor_pc_notice(document, element,
                      "'%.80s' is not a number, and as in PhysiCell counts as %g", element->text,
                      *number);
    else
        mor_pc_fail(document, element, "'%.80s' is not a number%s", element->text,
                    strchr(element->text, ',') ? "; the decimal mark is a point" : "");
}

void mor_pc_read_number(const mor_pc_document *document, mor_xml *element, unsigned flags,
                        double *value)
{
    if (!element || !mor_pc_document_is_sound(document))
        return;
    double number = 0;
    if (*element->text && !parse_number(document, element, &number))
        read_start_of_text(document, element, &number);
    const char *wanted = mor_pc_range_missed(element, flags, number);
    if (wanted && is_tolerated(document, element) && !(flags & MOR_KEY_POSITIVE))
        mor_pc_notice(document, element, "it is '%.80s' and is taken so, but should be %s",
                      element->text, wanted);
    else if (wanted)
        mor_pc_fail(document, element, "it is '%.80s', but must be %s", element->text, wanted);
    else if (!*element->text)
        mor_pc_notice(document, element, "it is empty, and so counts as 0");
    if (mor_pc_document_is_sound(document))
        *value = number;
}

/* PhysiCell goes by the first letter alone, and so takes "on" for false. That is refused here. */
static bool parse_flag(const mor_pc_document *document, const mor_xml *element, const char *text)
{
    text += strspn(text, " ");
    const bool is_flag = !*text || strchr("1tTyY0fFnN", *text);
    if (!is_flag && is_tolerated(document, element))
        mor_pc_notice(document, element, "as in PhysiCell, '%.80s' counts as false", text);
    else if (!is_flag)
        mor_pc_fail(document, element, "'%.80s' is neither true nor false", text);
    return *text && strchr("1tTyY", *text);
}

void mor_pc_read_flag(const mor_pc_document *document, const mor_xml *element, bool *value)
{
    if (element)
        *value = parse_flag(document, element, element->text);
}

bool mor_pc_flag_of(const mor_pc_document *document, const mor_xml *element, const char *attribute,
                    bool fallback)
{
    const char *text = mor_xml_attribute(element, attribute);
    return text ? parse_flag(document, element, text) : fallback;
}

int mor_pc_index_of(const mor_pc_document *document, const mor_xml *element, const char *attribute)
{
    const char *text = mor_xml_attribute(element, attribute);
    double number;
    if (text && mor_parse_real(text, '.', &number) && number >= 0 && number < 1000)
        return (int)number;
    mor_pc_fail(document, element,
                "its attribute %s is '%.80s', but must be a number from 0 to 999", attribute,
                text ? text : "");
    return 0;
}

bool mor_pc_is_enabled(const mor_pc_document *document, mor_xml *element, bool fallback)
{
    const bool enabled = element && mor_pc_flag_of(document, element, "enabled", fallback);
    if (element && !enabled) {
        char reason[120];
        mor_format(reason, sizeof reason, "<%.80s> is not enabled", element->tag);
        mor_pc_notice_idle_keys(document, element, reason);
        mor_pc_pass_over(element);
    }
    return enabled && mor_pc_document_is_sound(document);
}

/* A path is from the working directory. A file that is not there is looked for from the folder
 * that holds the settings' folder, so that a project can be run from elsewhere. */
static const char *locate(const mor_pc_document *document, const char *path)
{
    const char *slash = strrchr(document->path, '/');
    if (!path || *path == '/' || access(path, F_OK) == 0)
        return path;
    const char *beside =
        mor_key_name(document->sim, "%.*s../%s", slash ? (int)(slash + 1 - document->path) : 0,
                     document->path, path);
    return beside && access(beside, F_OK) == 0 ? beside : path;
}

const char *mor_pc_file_named(const mor_pc_document *document, const char *written, const char *key)
{
    mor_sim *sim = document->sim;
    char *path = written && key ? (char *)mor_key_name(sim, "%s", written) : NULL;
    if (!path)
        return NULL;
    for (char *at = path; (at = strchr(at, '\\'));) /* as saved on Windows */
        *at = '/';
    if (!mor_pc_takes_keys(document))
        return locate(document, path);
    mor_key_default(sim, key, "%s", locate(document, path));
    return mor_declare_path_key(sim, key, "the file that the settings name");
}

const char *mor_pc_file_of(const mor_pc_document *document, mor_xml *element, const char *key)
{
    const mor_xml *folder = mor_pc_find(element, "folder"),
                  *name = mor_pc_find(element, "filename");
    if (!name || !*name->text)
        mor_pc_fail(document, element, "it is enabled, but has no <filename>");
    if (!name || !mor_pc_document_is_sound(document))
        return NULL;
    const bool has_folder = folder && *folder->text && *name->text != '/';
    return mor_pc_file_named(
        document,
        has_folder ? mor_key_name(document->sim, "%s/%s", folder->text, name->text) : name->text,
        key);
}

static bool is_switched_off(const mor_xml *element)
{
    const mor_xml *child = element->children;
    while (child && !mor_is_one_of("enabled|enable", child->tag))
        child = child->next;
    const char *flag = child ? child->text : mor_xml_attribute(element, "enabled");
    return flag ? *flag && strchr("0fFnN", *flag)
                : !element->children && !*element->text && !element->attributes->name;
}

void mor_pc_notice_unread(const mor_pc_document *document)
{
    enum { MOST_NAMED = 20 };
    const char *named[MOST_NAMED];
    size_t count = 0;
    for (const mor_xml *element = document->root; element && count < MOST_NAMED;
         element = mor_xml_following(element, !element->used)) {
        if (element->used || is_switched_off(element))
            continue;
        size_t earlier = 0;
        while (earlier < count && strcmp(named[earlier], element->tag) != 0)
            earlier++;
        if (earlier < count)
            continue;
        named[count++] = element->tag;
        mor_pc_notice_idle(document, element, "%s%s",
                           document->runs_code
                               ? "morula has not read it, though the project's own code may"
                               : "it is unknown or repeated",
                           count == MOST_NAMED ? "; any further such elements are not named" : "");
    }
}

/* A project's settings file. Each of its values is a key, and is read as the keys have left it.
 *
 * Every call here takes NULL for an element that is absent, and does nothing after a failure. So a
 * reader need check only at its end. */
#ifndef MOR_FEATURES_PHYSICELL_PROJECT_DOCUMENT_H
#define MOR_FEATURES_PHYSICELL_PROJECT_DOCUMENT_H

#include "host/formats/text/xml.h"
#include "host/sim/sim.h"

typedef struct mor_pc_document {
    mor_sim *sim;
    const char *path;
    mor_xml *root;
    /* The project's own C++ runs too. That may define what the file lacks, read what morula does
     * not, and put right a value that makes no sense. */
    bool runs_code;
} mor_pc_document;

/* The first parses the text. The second declares the keys, once no more elements will be added. */
mor_status mor_pc_document_open(mor_pc_document *document, const char *text);
mor_status mor_pc_document_declare(const mor_pc_document *document);

/* The first element at a path such as "a/b", which then counts as read. */
mor_xml *mor_pc_find(const mor_xml *parent, const char *path);

/* The first of `from` and its later siblings that has this tag, likewise. */
mor_xml *mor_pc_next(mor_xml *from, const char *tag);

#define PC_FOR_CHILDREN(child, parent, tag)                                                   \
    for (mor_xml * (child) = mor_pc_next((parent) ? (parent)->children : NULL, tag); (child); \
         (child) = mor_pc_next((child)->next, tag))

/* Counts all within an element as read, because it is switched off or has no bearing on a run. */
void mor_pc_pass_over(mor_xml *element);

/* These store what an element holds, if it is there. `flags` are those of keys. */
void mor_pc_read_number(const mor_pc_document *document, mor_xml *element, unsigned flags,
                        double *value);
void mor_pc_read_flag(const mor_pc_document *document, const mor_xml *element, bool *value);

/* Reads a text as the value of an element's key, which may have a unit, as in "2 d". */
bool mor_pc_parse_typed_number(const mor_xml *element, const char *text, double *value);

/* Returns NULL if an element may hold a number, and else what it must be, such as "above 0". */
const char *mor_pc_range_missed(const mor_xml *element, unsigned flags, double number);

/* An attribute as a flag, or as a whole number from 0 to 999. */
bool mor_pc_flag_of(const mor_pc_document *document, const mor_xml *element, const char *attribute,
                    bool fallback);
int mor_pc_index_of(const mor_pc_document *document, const mor_xml *element, const char *attribute);

/* Whether an element is there and has enabled="true". If not, it is passed over. */
bool mor_pc_is_enabled(const mor_pc_document *document, mor_xml *element, bool fallback);

/* The file that an element's `folder` and `filename` name. It becomes a key of this name, so that
 * the run records its contents. */
const char *mor_pc_file_of(const mor_pc_document *document, mor_xml *element, const char *key);

/* The same for a path as the settings have it. */
const char *mor_pc_file_named(const mor_pc_document *document, const char *written,
                              const char *key);

/* These put the file, the line and the element before the text. */
void mor_pc_fail(const mor_pc_document *document, const mor_xml *element, const char *format, ...)
    MOR_PRINTF(3, 4);
void mor_pc_notice(const mor_pc_document *document, const mor_xml *element, const char *format, ...)
    MOR_PRINTF(3, 4);

/* Says through host/sim/idle.h that an element has no effect, for a reason that follows "as". */
void mor_pc_notice_idle(const mor_pc_document *document, const mor_xml *element, const char *format,
                        ...) MOR_PRINTF(3, 4);

/* Says so of each value within an element that a key has changed. The file's own values draw no
 * notice, since files hold many that are switched off. */
void mor_pc_notice_idle_keys(const mor_pc_document *document, const mor_xml *element,
                             const char *reason);

/* Says so of the first element of each tag that nothing has read. */
void mor_pc_notice_unread(const mor_pc_document *document);

/* A project's own code may read a part of the settings once the run has begun, which is too late to
 * declare keys. */
static inline bool mor_pc_takes_keys(const mor_pc_document *document)
{
    return !document->runs_code || document->sim->world.stage == MOR_DEFINING;
}

/* Whether nothing has failed so far. */
bool mor_pc_document_is_sound(const mor_pc_document *document);

#endif

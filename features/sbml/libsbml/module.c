/* The module's entry. libSBML's checks of consistency are not run, since many published models fail
 * them on units or annotations alone. The faults that would change a result are found as the model
 * is copied and translated. */
#include "features/sbml/libsbml/model.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

/* These packages only say how to draw or to group a model. */
static bool is_harmless(const char *package)
{
    return strcmp(package, "core") == 0 || strcmp(package, "layout") == 0 ||
           strcmp(package, "render") == 0 || strcmp(package, "groups") == 0;
}

static void check_packages(const mor_sbml_copier *job, SBMLDocument_t *source)
{
    const XMLNamespaces_t *spaces = SBMLDocument_getNamespaces(source);
    for (int i = 0; spaces && i < XMLNamespaces_getLength(spaces); i++) {
        char *address = XMLNamespaces_getURI(spaces, i), package[64];
        if (address &&
            sscanf(address, "http://www.sbml.org/sbml/level3/version%*[0-9]/%63[^/]", package) ==
                1 &&
            !is_harmless(package))
            mor_sbml_refuse(job, source, "morula cannot run the SBML package '%s'%s", package,
                            strcmp(package, "comp") == 0 ? "; flatten the model first" : "");
        free(address);
    }
}

/* libSBML's messages take several lines. */
static void report_fault(const mor_sbml_copier *job, const XMLError_t *fault)
{
    char words[MOR_MESSAGE_SIZE / 2];
    size_t length = 0;
    for (const char *at = XMLError_getMessage(fault); at && *at && length + 1 < sizeof words; at++)
        if ((unsigned char)*at > ' ')
            words[length++] = *at;
        else if (length > 0 && words[length - 1] != ' ')
            words[length++] = ' ';
    length -= length > 0 && words[length - 1] == ' ';
    mor_report(job->error, MOR_ERR_ARGUMENT, "%s, line %u: libSBML says: %.*s", job->document->name,
               XMLError_getLine(fault), (int)length, words);
}

static mor_status copy_document(mor_sbml_copier *job, SBMLDocument_t *source)
{
    check_packages(job, source);
    for (unsigned i = 0; i < SBMLDocument_getNumErrors(source); i++) {
        const XMLError_t *fault = (const XMLError_t *)SBMLDocument_getError(source, i);
        if (XMLError_isError(fault) || XMLError_isFatal(fault))
            report_fault(job, fault);
    }
    job->model = SBMLDocument_getModel(source);
    if (!job->model)
        return MOR_FAIL(job->error, MOR_ERR_ARGUMENT, "%s holds no SBML model",
                        job->document->name);
    MOR_TRY(mor_error_status(job->error));
    return mor_sbml_copy_model(job);
}

/* libSBML has tables that all threads share. */
static mor_status read_text(mor_sbml_document *document, const char *text,
                            void *(*allocate)(mor_arena *arena, size_t bytes, mor_error *error),
                            mor_error *error)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    mor_sbml_copier job = {document, .allocate = allocate, .error = error};
    pthread_mutex_lock(&lock);
    SBMLDocument_t *source = readSBMLFromString(text);
    if (source)
        copy_document(&job, source);
    else
        mor_report(error, MOR_ERR_MEMORY, "not enough memory to read %s", document->name);
    SBMLDocument_free(source);
    pthread_mutex_unlock(&lock);
    return mor_error_status(error);
}

MOR_API extern const mor_sbml_reader mor_sbml_module;
const mor_sbml_reader mor_sbml_module = {MOR_VERSION, read_text};

#include "features/sbml/document.h"

#include "device/queue.h"
#include "host/formats/text/text.h"

#include <dlfcn.h>

mor_status mor_sbml_text_read(const char *path, mor_words *text, mor_error *error)
{
    return mor_text_load(path, (mor_decoding){0}, MOR_SBML_MOST_BYTES, "an SBML file", text, error);
}

/* libSBML would read <cn>0,5</cn> as 0. */
static mor_status refuse_commas(const char *text, const char *name, mor_error *error)
{
    for (const char *at = text; (at = strstr(at, "<cn")) && (at = strchr(at, '>'));) {
        const size_t length = strcspn(++at, "<");
        if (!memchr(at, ',', length))
            continue;
        size_t line = 1;
        for (const char *before = text; before < at; before++)
            line += *before == '\n';
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                        "%s, line %zu: the number '%.*s' has a comma; write a decimal point", name,
                        line, (int)MOR_MIN(length, 40), at);
    }
    return MOR_OK;
}

/* The module stays loaded, since documents point into it. */
mor_status mor_sbml_document_read(mor_sbml_document *document, const char *text, const char *name,
                                  mor_error *error)
{
    *document = (mor_sbml_document){0};
    MOR_TRY(refuse_commas(text, name, error));
    char path[PATH_MAX];
    if (!mor_module_find("sbml", path))
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                        "%s cannot be read, as SBML is not in this build: install libSBML "
                        "(libsbml5-dev on Debian) and build again",
                        name);
    void *module = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    const mor_sbml_reader *reader = module ? dlsym(module, "mor_sbml_module") : NULL;
    if (!reader)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                        "%s cannot be read without libSBML (libsbml5 on Debian): %s", name,
                        dlerror());
    if (strcmp(reader->version, MOR_VERSION) != 0)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "%s is from morula %s, not %s", path,
                        reader->version, MOR_VERSION);
    document->name = mor_arena_copy(&document->arena, name, error);
    MOR_TRY(mor_error_status(error));
    return reader->read(document, text, mor_arena_alloc, error);
}

void mor_sbml_document_free(mor_sbml_document *document)
{
    mor_arena_free(&document->arena);
}

int32_t mor_sbml_find(const mor_sbml_document *document, const char *id)
{
    for (size_t i = 0; i < document->symbol_count; i++)
        if (strcmp(document->symbols[i].id, id) == 0)
            return (int32_t)i;
    return -1;
}

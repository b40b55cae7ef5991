/* The module that links libSBML, and copies a model from it into a mor_sbml_document. */
#ifndef MOR_FEATURES_SBML_LIBSBML_COPIER_H
#define MOR_FEATURES_SBML_LIBSBML_COPIER_H

#include "features/sbml/document.h"

#include <sbml/SBMLTypes.h>

typedef struct mor_sbml_copier {
    mor_sbml_document *document;
    Model_t *model;
    void *(*allocate)(mor_arena *arena, size_t bytes, mor_error *error);
    mor_error *error;
    size_t global_count; /* The reactions' own parameters follow so many symbols. */
    /* Where the MathML stands that is being copied: */
    const void *element;
    FunctionDefinition_t *function; /* or NULL */
    KineticLaw_t *law;              /* or NULL */
    size_t first_local;             /* the symbol of that law's first parameter */
} mor_sbml_copier;

static inline void *mor_sbml_room(const mor_sbml_copier *job, size_t count, size_t size)
{
    return job->allocate(&job->document->arena, count * size, job->error);
}

/* Fails, with the file and the line of one of libSBML's objects. */
void mor_sbml_refuse(const mor_sbml_copier *job, const void *element, const char *format, ...)
    MOR_PRINTF(3, 4);

/* Returns the number of a symbol that is no reaction's own, or fails and returns -1. */
int32_t mor_sbml_resolve(const mor_sbml_copier *job, const void *element, const char *id);

/* Returns NULL for no MathML, and after a failure. */
const mor_sbml_term *mor_sbml_copy_math(mor_sbml_copier *job, const void *element,
                                        const ASTNode_t *math);

#endif

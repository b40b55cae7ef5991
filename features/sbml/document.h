/* An SBML model as plain data, with its names resolved. libSBML reads it, in a module that is
 * loaded when the first model is read. What morula cannot run is refused here, by name. */
#ifndef MOR_FEATURES_SBML_DOCUMENT_H
#define MOR_FEATURES_SBML_DOCUMENT_H

#include "core/base/words.h"

enum { MOR_SBML_MOST_SYMBOLS = 10000, MOR_SBML_DEPTH = 1000, MOR_SBML_MOST_BYTES = 64 << 20 };

typedef enum mor_sbml_term_kind {
    MOR_SBML_NUMBER,
    MOR_SBML_TIME,
    MOR_SBML_SYMBOL,
    MOR_SBML_ARGUMENT, /* of the function in whose body it stands */
    MOR_SBML_CALL,
    MOR_SBML_RATE_OF,
    MOR_SBML_OPERATOR
} mor_sbml_term_kind;

/* A piece of MathML. */
typedef struct mor_sbml_term {
    mor_sbml_term_kind kind;
    int32_t index; /* of a symbol, an argument or a function */
    double number;
    const char *name; /* of an operator, as in MathML */
    const struct mor_sbml_term *of;
    size_t count;
} mor_sbml_term;

typedef enum mor_sbml_symbol_kind {
    MOR_SBML_COMPARTMENT,
    MOR_SBML_SPECIES,
    MOR_SBML_PARAMETER,
    MOR_SBML_STOICHIOMETRY,
    MOR_SBML_REACTION /* Its rule is its kinetic law. */
} mor_sbml_symbol_kind;

/* Whatever has an id and a value. A reaction's own parameter has the id REACTION_PARAMETER. */
typedef struct mor_sbml_symbol {
    const char *id;
    const mor_sbml_term *initial_assignment, *assignment_rule, *rate_rule; /* or NULL */
    double value;                                                          /* as the file has it */
    mor_sbml_symbol_kind kind;
    int32_t compartment, conversion_factor; /* of a species; the numbers of symbols, or -1 */
    bool has_value, is_constant;
    bool is_boundary;      /* Reactions do not change this species. */
    bool is_concentration; /* The id stands for the species' amount over its compartment's size. */
    bool gives_concentration; /* And so does `value`. */
    /* The user may set this before the model is translated. The symbol then has the value that the
     * user gives it in each span, whatever the model's reactions, rules and events say. */
    bool is_input;
} mor_sbml_symbol;

/* A species that a reaction makes or uses up. */
typedef struct mor_sbml_participant {
    int32_t reaction, species;
    const mor_sbml_term *stoichiometry;
    bool is_product;
} mor_sbml_participant;

typedef struct mor_sbml_assignment {
    int32_t symbol;
    const mor_sbml_term *value;
} mor_sbml_assignment;

typedef struct mor_sbml_event {
    const mor_sbml_term *trigger, *priority; /* The second may be NULL. */
    mor_sbml_assignment *assignments;
    size_t count;
    bool starts_true, is_persistent, uses_trigger_values;
} mor_sbml_event;

typedef struct mor_sbml_document {
    const char *name; /* of its file, for messages */
    mor_sbml_symbol *symbols;
    mor_sbml_participant *participants;
    mor_sbml_event *events;
    const mor_sbml_term **functions; /* their bodies */
    size_t symbol_count, participant_count, event_count, constraint_count;
    double time_unit; /* in minutes, if the file states one; or 0 */
    mor_arena arena;
} mor_sbml_document;

/* Reads a file, which may be gzipped, as one word. A checkpoint can keep that. */
mor_status mor_sbml_text_read(const char *path, mor_words *text, mor_error *error);

/* The document must be freed even after a failure. One that is all zero may be freed too. */
mor_status mor_sbml_document_read(mor_sbml_document *document, const char *text, const char *name,
                                  mor_error *error);
void mor_sbml_document_free(mor_sbml_document *document);

/* Returns the number of the symbol that has an id, or -1. */
int32_t mor_sbml_find(const mor_sbml_document *document, const char *id);

/* What the module exports as mor_sbml_module. */
typedef struct mor_sbml_reader {
    const char *version;
    mor_status (*read)(mor_sbml_document *document, const char *text,
                       void *(*allocate)(mor_arena *arena, size_t bytes, mor_error *error),
                       mor_error *error);
} mor_sbml_reader;

#endif

/* Runs many SBML models in one process, for bench/sbml_suite.py.
 *
 * The file that the argument names has a line for each: its duration, its number of steps, the
 * absolute tolerance and its path. A model's answer starts with a line "ids", in which a species is
 * ID/COMPARTMENT if its values are concentrations, and ID*COMPARTMENT if they are amounts. Rows of
 * values follow, and then "done" or "error" with the message. */
#include "features/sbml/solver.h"

#include <stdlib.h>

/* This is the default of equations.tolerance. */
#define RELATIVE 1e-6

static void print_ids(const mor_sbml_document *document)
{
    printf("ids");
    for (size_t i = 0; i < document->symbol_count; i++) {
        const mor_sbml_symbol *symbol = &document->symbols[i];
        printf(" %s", symbol->id);
        if (symbol->kind == MOR_SBML_SPECIES)
            printf("%c%s", symbol->is_concentration ? '/' : '*',
                   document->symbols[symbol->compartment].id);
    }
    printf("\n");
}

/* The solver's own starting values serve as the state. */
static void run(mor_sbml_solver *solver, double duration, long steps, mor_error *error)
{
    const size_t count = solver->system.stored_count;
    mor_lane_source *values = mor_arena_alloc(&solver->tree.arena, count * sizeof *values, error);
    for (size_t i = 0; values && i < count; i++)
        values[i].values = &solver->defaults[i];
    mor_sbml_worker worker = {0};
    print_ids(solver->document);
    double time = 0;
    for (long step = 0; values && step <= steps; step++) {
        const double end = duration * (double)step / (double)steps;
        if (mor_sbml_advance(solver, &worker, (mor_sbml_items){values, NULL, 1}, time, end - time,
                             error) != MOR_OK)
            break;
        for (size_t i = 0; i < solver->document->symbol_count; i++)
            printf("%.15g ", solver->defaults[i]);
        printf("\n");
        time = end;
    }
    mor_sbml_worker_free(&worker);
}

static void answer(char *line)
{
    const double duration = strtod(line, &line);
    const long steps = strtol(line, &line, 10);
    const mor_sbml_options options = {1, RELATIVE, strtod(line, &line)};
    const char *path = strtok(line + 1, "\n");
    mor_error error = {0};
    mor_words text = {0};
    mor_sbml_document document = {0};
    mor_sbml_solver solver = {0};
    if (mor_sbml_text_read(path, &text, &error) == MOR_OK &&
        mor_sbml_document_read(&document, mor_words_at(&text, 0), path, &error) == MOR_OK &&
        mor_sbml_solver_open(&solver, &document, options, &error) == MOR_OK)
        run(&solver, duration, steps, &error);
    printf("%s %s\n", mor_error_status(&error) == MOR_OK ? "done" : "error", error.message);
    mor_sbml_solver_free(&solver);
    mor_sbml_document_free(&document);
    mor_buffer_free(&text.text);
}

int main(int count, char **arguments)
{
    FILE *list = count == 2 ? fopen(arguments[1], "r") : NULL;
    if (!list) {
        fprintf(stderr, "Usage: morula-sbml-cases LIST\n");
        return 2;
    }
    for (char line[8192]; fgets(line, sizeof line, list);)
        answer(line);
    return fclose(list) != 0;
}

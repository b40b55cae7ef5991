#include "features/one_cell/program.h"

#include "device/programs.h"
#include "features/one_cell/words.h"

#include <stdio.h>
#include <stdlib.h>

static bool calls_only_known(mor_text_program *program, const mor_bound_text *bound)
{
    const mor_text_word call = mor_text_foreign_call(bound->def.text);
    if (call.length)
        snprintf(
            program->reason, sizeof program->reason,
            "%s calls %.*s(), which a device does not have with the CPU's bits; call only what "
            "morula/cell.h lists",
            bound->title, (int)MOR_MIN(call.length, 100), call.start);
    return call.length == 0;
}

/* Writes the macros that kernels_common/own_cell/run.h describes. */
static void write_macros(FILE *file, const mor_bound_text *bound)
{
    static const char *const kinds[] = {
        [MOR_REAL] = "real, double", [MOR_INT] = "int, int32_t", [MOR_U64] = "u64, uint64_t"};
    const mor_cell_text *text = bound->def.text;
    fprintf(file, "#define MOR_SINGLE 0\n#define MOR_OWN_COLUMNS(X)");
    for (const mor_text_column *one = bound->columns; one < bound->columns + bound->column_count;
         one++)
        fprintf(file, " X(%s, %s, %d)", kinds[one->kind],
                bound->population->columns[one->column].def.name, one->column);
    fprintf(file, "\n#define MOR_OWN_FIELDS %d\n", bound->field_count);
    fprintf(file, "#define MOR_OWN_NEIGHBOURHOODS %d\n", bound->neighbourhood_count);
    fprintf(file, "#define MOR_OWN_IS_TERM %d\n", text->is_term);
    fprintf(file, "#define MOR_OWN_PARAMETER_BYTES %zu\n", text->parameter_bytes);
    fprintf(file, "#define MOR_OWN_PARAMETERS %s\n", text->parameters);
    fprintf(file, "#define MOR_OWN_TEXT %s\n", text->body);
}

/* A compiler's log may be long, and its first error is the one to mend. */
static void explain(mor_text_program *program, const mor_bound_text *bound, const char *log)
{
    const char *start = strstr(log, "error: ");
    start = start ? start + strlen("error: ") : log;
    /* Clang puts the name of a scratch file after that word, and NVRTC before it. */
    const char *place_end = start[0] == '/' ? strstr(start, ": ") : NULL;
    start = place_end ? place_end + 2 : start;
    snprintf(
        program->reason, sizeof program->reason,
        "the device cannot compile %s (%.*s); the file's functions, variables, types and enums "
        "do not reach it, so make them macros or parameters",
        bound->title, (int)MOR_MIN(strcspn(start, "\n"), 200), start);
}

static mor_status compile(mor_text_program *program, const mor_bound_text *bound,
                          mor_device *device)
{
    char *macros = NULL;
    size_t bytes = 0;
    FILE *file = open_memstream(&macros, &bytes);
    if (file)
        write_macros(file, bound);
    const bool is_whole = file && !ferror(file);
    if ((file && fclose(file) != 0) || !is_whole || !macros) {
        free(macros);
        return MOR_FAIL(device->error, MOR_ERR_MEMORY, "not enough memory for the kernels");
    }
    mor_program_def def = mor_program_def_of(MOR_PROGRAM_own_cell, MOR_DOUBLE);
    def.macros = macros;
    def.subject = bound->title;
    const mor_status status = mor_device_compile(device, &def, &program->kernel);
    free(macros);
    return status;
}

const char *mor_text_compile(mor_text_program *program, const mor_bound_text *bound,
                             mor_device *device)
{
    if (program->device == device)
        return NULL;
    if (program->reason[0] || !calls_only_known(program, bound))
        return program->reason;
    /* A failure that is on record already must not be taken for the compiler's, and forgotten. */
    if (mor_error_status(device->error) != MOR_OK)
        return device->error->message;
    if (compile(program, bound, device) == MOR_OK) {
        program->device = device;
        return NULL;
    }
    mor_error failure = {0};
    mor_device_forget_failure(device, &failure);
    if (strstr(failure.message, "does not compile"))
        explain(program, bound, failure.message);
    else
        snprintf(program->reason, sizeof program->reason, "the device cannot load %s (%.300s)",
                 bound->title, failure.message);
    return program->reason;
}

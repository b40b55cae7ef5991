#include "features/one_cell/program.h"

#include "device/programs.h"
#include "features/one_cell/order.h"
#include "features/one_cell/spelling.h"

#include <stdio.h>
#include <stdlib.h>

#define EXPLAIN(program, ...) snprintf((program)->reason, sizeof(program)->reason, __VA_ARGS__)

/* Gives the name that the user wrote, as far as a macro of <math.h> has left it. */
static mor_text_word as_written(mor_text_word call)
{
    static const char prefix[] = "__builtin_";
    const size_t cut = strncmp(call.start, prefix, strlen(prefix)) == 0 ? strlen(prefix) : 0;
    return (mor_text_word){call.start + cut, MOR_MIN(call.length - cut, 100), call.after};
}

/* Looks for what would compile on the device, but might give other results than on the host. The
 * whole text is read, since a trial on some cells would miss a branch that they do not take. */
static bool means_the_same(mor_text_program *program, const mor_bound_text *bound,
                           const mor_device *device)
{
    const mor_cell_text *text = bound->def.text;
    const mor_text_word call = as_written(mor_text_foreign_call(text));
    const mor_text_word draw = mor_text_unordered_draw(text->body);
    const char *lack = mor_text_unspellable(text->parameters, device->info.rounds_floats);
    lack = lack ? lack : mor_text_unspellable(text->body, device->info.rounds_floats);
    if (call.length)
        EXPLAIN(program,
                "%s calls %.*s(), which a device does not have with the CPU's bits; call only what "
                "morula/cell.h lists",
                bound->title, (int)call.length, call.start);
    else if (draw.length)
        EXPLAIN(program,
                "%s calls %.*s() and draws once more in one expression, where compilers differ in "
                "the order; give each draw a statement of its own",
                bound->title, (int)draw.length, draw.start);
    else if (lack)
        EXPLAIN(program, "%s uses %s", bound->title, lack);
    else if (!text->rounds_each_operation(MOR_CELL_PROBE, MOR_CELL_PROBE_SQUARED))
        EXPLAIN(program,
                "%s was compiled to round otherwise than a device does; compile its file with "
                "-ffp-contract=off, and without -ffast-math or its parts",
                bound->title);
    return !program->reason[0];
}

/* Writes the macros that kernels_common/own_cell/run.h describes. */
static void write_macros(FILE *file, const void *context)
{
    const mor_bound_text *bound = context;
    static const char *const kinds[] = {
        [MOR_REAL] = "real, double", [MOR_INT] = "int, int32_t", [MOR_U64] = "u64, uint64_t"};
    const mor_cell_text *text = bound->def.text;
    fprintf(file, "#define MOR_SINGLE 0\n#define MOR_OWN_COLUMNS(X)");
    for (const mor_text_column *one = bound->columns; one < bound->columns + bound->column_count;
         one++) {
        fprintf(file, " X(%s, ", kinds[one->kind]);
        mor_text_spell(file, bound->population->columns[one->column].def.name);
        fprintf(file, ", %d)", one->column);
    }
    fprintf(file, "\n#define MOR_OWN_FIELDS %d\n", bound->field_count);
    fprintf(file, "#define MOR_OWN_NEIGHBOURHOODS %d\n", bound->neighbourhood_count);
    fprintf(file, "#define MOR_OWN_IS_TERM %d\n", text->is_term);
    fprintf(file, "#define MOR_OWN_PARAMETER_BYTES %zu\n", text->parameter_bytes);
    fputs("#define MOR_OWN_PARAMETERS ", file);
    mor_text_spell(file, text->parameters);
    fputs("\n#define MOR_OWN_TEXT ", file);
    mor_text_spell(file, text->body);
    fputs("\n", file);
}

/* Copies a line of the compiler's, with the user's own names. A name that the compiler suggests
 * would be one of the kernel text's. */
static void copy_error(char *copy, size_t size, const char *line)
{
    const char *guess = strstr(line, "; did you mean"), *end = line + strcspn(line, "\n");
    end = guess && guess < end ? guess : end;
    size_t length = 0;
    while (line < end && length + 1 < size)
        if (strncmp(line, MOR_USER_PREFIX, strlen(MOR_USER_PREFIX)) == 0)
            line += strlen(MOR_USER_PREFIX);
        else
            copy[length++] = *line++;
    copy[length] = '\0';
}

/* A compiler's log may be long, and its first error is the one to mend. */
static void explain(mor_text_program *program, const mor_bound_text *bound, const char *log)
{
    const char *start = strstr(log, "error: ");
    start = start ? start + strlen("error: ") : log;
    /* Clang puts the name of a scratch file after that word, and NVRTC before it. */
    const char *place_end = start[0] == '/' ? strstr(start, ": ") : NULL;
    start = place_end ? place_end + 2 : start;
    char error[200];
    copy_error(error, sizeof error, start);
    if (strstr(error, "mor_own_parameters_agree"))
        EXPLAIN(program,
                "the device lays out the parameters of %s otherwise than the host; declare them as "
                "double, int32_t, int64_t or bool",
                bound->title);
    else
        EXPLAIN(program,
                "the device cannot compile %s (%s); the file's functions, variables, types and "
                "enums do not reach it, so make them macros or parameters",
                bound->title, error);
}

mor_status mor_own_cell_compile(mor_device *device, const char *title,
                                void (*write)(FILE *file, const void *context), const void *context,
                                mor_kernel_id *kernel)
{
    char *macros = NULL;
    size_t bytes = 0;
    FILE *file = open_memstream(&macros, &bytes);
    if (file)
        write(file, context);
    const bool is_whole = file && !ferror(file);
    if ((file && fclose(file) != 0) || !is_whole || !macros) {
        free(macros);
        return MOR_FAIL(device->error, MOR_ERR_MEMORY, "not enough memory for the kernels");
    }
    mor_program_def def = mor_program_def_of(MOR_PROGRAM_own_cell, MOR_DOUBLE);
    def.macros = macros;
    def.subject = title;
    const mor_status status = mor_device_compile(device, &def, kernel);
    free(macros);
    return status;
}

const char *mor_text_compile(mor_text_program *program, const mor_bound_text *bound,
                             mor_device *device)
{
    if (program->device == device)
        return NULL;
    if (program->reason[0] || !means_the_same(program, bound, device))
        return program->reason;
    /* A failure that is on record already must not be taken for the compiler's, and forgotten. */
    if (mor_error_status(device->error) != MOR_OK)
        return device->error->message;
    if (mor_own_cell_compile(device, bound->title, write_macros, bound, &program->kernel) ==
        MOR_OK) {
        program->device = device;
        return NULL;
    }
    mor_error failure = {0};
    mor_device_forget_failure(device, &failure);
    if (strstr(failure.message, "does not compile"))
        explain(program, bound, failure.message);
    else
        EXPLAIN(program, "the device cannot load %s (%.300s)", bound->title, failure.message);
    return program->reason;
}

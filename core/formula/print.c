/* Prints a program as kernel text. */
#include "core/formula/program.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* A constant is given by its bits, which every compiler reads alike. */
static void print_place(const mor_formula_program *program, uint32_t place, FILE *file)
{
    const size_t first_register = program->constants.count * MOR_FORMULA_VECTOR;
    const double *constants = program->constants.items.data;
    if (place < first_register) {
        fprintf(file, "mor_double_of(0x%" PRIx64 "UL)",
                mor_bits_of(constants[place / MOR_FORMULA_VECTOR]));
        return;
    }
    const size_t number = (place - first_register) / program->lanes;
    fprintf(file, number < program->inputs.count ? "in[%zu]" : "r%zu", number);
}

void mor_formula_print(const mor_formula_program *program, FILE *file)
{
#define TEXT_OF(name, operands, value) #value,
    static const char *const texts[] = {MOR_OPERATIONS(TEXT_OF)};
    const mor_instruction *instructions = program->instructions.items.data;
    for (size_t number = program->inputs.count; number < program->registers; number++)
        fprintf(file, "double r%zu;\n", number);
    for (size_t i = 0; i < program->instructions.count; i++) {
        const mor_instruction *one = &instructions[i];
        for (int k = 0; k < mor_operand_count(one->code); k++) {
            fprintf(file, "%s%c = ", k == 0 ? "{ const double " : ", ", "abc"[k]);
            print_place(program, one->of[k], file);
        }
        fputs("; ", file);
        print_place(program, one->to, file);
        fprintf(file, " = %s; }\n", texts[one->code]);
    }
    for (size_t i = 0; i < program->outputs.count; i++) {
        fprintf(file, "out[%zu] = ", i);
        print_place(program, ((const uint32_t *)program->outputs.items.data)[i], file);
        fputs(";\n", file);
    }
}

char *mor_macro_text(void (*print)(FILE *file, const void *context), const void *context,
                     mor_error *error)
{
    char *text = NULL;
    size_t bytes = 0;
    FILE *file = open_memstream(&text, &bytes);
    if (file)
        print(file, context);
    const bool is_whole = file && !ferror(file);
    if ((file && fclose(file) != 0) || !is_whole || !text) {
        free(text);
        mor_report(error, MOR_ERR_MEMORY, "not enough memory for the text of a formula");
        return NULL;
    }
    for (char *end = text; (end = strchr(end, '\n'));)
        *end = ' ';
    return text;
}

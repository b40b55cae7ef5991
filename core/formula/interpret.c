/* Runs a program on the CPU. */
#include "core/formula/program.h"

#include "core/base/numbers.h"
#include "core/os/widest.h"

#include <string.h>

enum { VECTOR = MOR_FORMULA_VECTOR };

size_t mor_frame_size(const mor_formula_program *program)
{
    return program->constants.count * VECTOR + MOR_MAX(program->registers, 1) * program->lanes;
}

void mor_frame_prepare(const mor_formula_program *program, double *frame)
{
    for (size_t i = 0; i < program->constants.count; i++)
        for (size_t lane = 0; lane < VECTOR; lane++)
            frame[i * VECTOR + lane] = ((const double *)program->constants.items.data)[i];
}

mor_status mor_frame_open(const mor_formula_program *program, mor_buffer *frame, mor_error *error)
{
    MOR_TRY(mor_buffer_reserve(frame, mor_frame_size(program), sizeof(double), error));
    mor_frame_prepare(program, frame->data);
    return MOR_OK;
}

/* An operand that is a constant has one vector, which serves all lanes, and so a step of 0. A
 * result may take the register of an operand, but lane for lane. */
#define LOOP(value, a_at, b_at, c_at)                                               \
    _Pragma("GCC unroll 2") for (size_t i = 0; i < count; i += VECTOR)              \
    {                                                                               \
        _Pragma("omp simd simdlen(8)") for (size_t lane = 0; lane < VECTOR; lane++) \
        {                                                                           \
            const double a = (a_at), b = (b_at), c = (c_at);                        \
            (void)b, (void)c;                                                       \
            to[i + lane] = (value);                                                 \
        }                                                                           \
    }
#define ANY(k) of[k][(i & masks[k]) + lane]
#define VARYING(k) of[k][i + lane]

/* The commonest operations are so short that a constant must stay in the processor's register. */
#define CASE_OF(name, operands, value)                                     \
    case MOR_OP_##name:                                                    \
        if (IS_SHORT(MOR_OP_##name) && masks[0] && masks[1] && masks[2]) { \
            LOOP(value, VARYING(0), VARYING(1), VARYING(2))                \
        } else if (IS_SHORT(MOR_OP_##name) && masks[1] && masks[2]) {      \
            const double constant = *of[0];                                \
            LOOP(value, constant, VARYING(1), VARYING(2))                  \
        } else {                                                           \
            LOOP(value, ANY(0), ANY(1), ANY(2))                            \
        }                                                                  \
        break;
#define IS_SHORT(code) ((code) <= MOR_OP_MULTIPLY || (code) >= MOR_OP_ADD_PRODUCT)

MOR_WIDEST __attribute__((flatten)) static void interpret(const mor_formula_program *program,
                                                          double *frame,
                                                          const mor_formula_arrays *arrays,
                                                          size_t count)
{
    const mor_instruction *instructions = program->instructions.items.data;
    const size_t first_register = program->constants.count * VECTOR;
    for (size_t number = 0; number < program->instructions.count; number++) {
        const mor_instruction *one = &instructions[number];
        double *to = frame + one->to;
        const double *of[3];
        size_t masks[3];
        for (int k = 0; k < 3; k++) {
            of[k] = frame + one->of[k];
            masks[k] = one->of[k] < first_register ? 0 : SIZE_MAX;
        }
        for (int k = 0; arrays && k < 3; k++)
            if (one->input[k] >= 0 && arrays->sources[one->input[k]].values)
                of[k] = arrays->sources[one->input[k]].values + arrays->first;
        if (arrays && arrays->last_result && number + 1 == program->instructions.count)
            to = arrays->last_result;
        switch (one->code) {
            MOR_OPERATIONS(CASE_OF)
        default:
            break;
        }
    }
}

void mor_formula_run(const mor_formula_program *program, double *frame, size_t count)
{
    interpret(program, frame, NULL, count);
}

void mor_formula_run_on(const mor_formula_program *program, double *frame,
                        const mor_formula_arrays *arrays, size_t count)
{
    interpret(program, frame, arrays, count);
}

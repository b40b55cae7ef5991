/* Runs a program on the CPU. */
#include "core/formula/program.h"

#include "core/base/numbers.h"
#include "core/os/widest.h"

#include <string.h>

enum { VECTOR = MOR_FORMULA_VECTOR };

mor_status mor_frame_open(const mor_formula_program *program, mor_buffer *frame, mor_error *error)
{
    const size_t constants = program->constants.count * VECTOR;
    MOR_TRY(mor_buffer_reserve(frame, constants + MOR_MAX(program->registers, 1) * program->lanes,
                               sizeof(double), error));
    for (size_t i = 0; i < constants; i++)
        ((double *)frame->data)[i] = ((const double *)program->constants.items.data)[i / VECTOR];
    return MOR_OK;
}

/* A result may take the register of an operand, but lane for lane. */
#define LOOP_OF(name, operands, value)                                               \
    case MOR_OP_##name:                                                              \
        for (; to < end; to += VECTOR) {                                             \
            _Pragma("omp simd simdlen(8)") for (int lane = 0; lane < VECTOR; lane++) \
            {                                                                        \
                const double a = first[lane], b = second[lane], c = third[lane];     \
                (void)b, (void)c;                                                    \
                to[lane] = (value);                                                  \
            }                                                                        \
            first += first_step;                                                     \
            second += second_step;                                                   \
            third += third_step;                                                     \
        }                                                                            \
        break;

MOR_WIDEST __attribute__((flatten)) static void interpret(const mor_formula_program *program,
                                                          double *frame, size_t count)
{
    const mor_instruction *instructions = program->instructions.items.data;
    const size_t first_register = program->constants.count * VECTOR;
    for (size_t i = 0; i < program->instructions.count; i++) {
        const mor_instruction *one = &instructions[i];
        double *to = frame + one->to;
        const double *end = to + count;
        const double *first = frame + one->of[0], *second = frame + one->of[1],
                     *third = frame + one->of[2];
        /* A constant has one vector, which serves all lanes. */
        const size_t first_step = one->of[0] < first_register ? 0 : VECTOR,
                     second_step = one->of[1] < first_register ? 0 : VECTOR,
                     third_step = one->of[2] < first_register ? 0 : VECTOR;
        switch (one->code) {
            MOR_OPERATIONS(LOOP_OF)
        default:
            break;
        }
    }
}

void mor_formula_run(const mor_formula_program *program, double *frame, size_t count)
{
    interpret(program, frame, count);
}

/* Expressions, compiled into a list of instructions over registers. The CPU runs an instruction at
 * a time over many lanes, so its loops are vectorised and users need no compiler. A device gets the
 * same instructions printed as kernel text. Both give the same bits. */
#ifndef MOR_CORE_FORMULA_PROGRAM_H
#define MOR_CORE_FORMULA_PROGRAM_H

#include "core/formula/tree.h"

#include <stdio.h>

enum { MOR_FORMULA_VECTOR = 8, MOR_MOST_LANES = 512 };

/* Its operands are places in a frame, counted in doubles. A frame starts with a vector for each
 * constant, and goes on with `lanes` values for each register. */
typedef struct mor_instruction {
    mor_opcode code;
    uint32_t to, of[3];
    int32_t input[3]; /* the number of each operand that is an input, or else -1 */
} mor_instruction;

/* A program does not need its tree any more. One that is all zero may be freed too. */
typedef struct mor_formula_program {
    mor_list instructions, constants;
    mor_list inputs;  /* their expressions; input i has register i, which no instruction writes */
    mor_list outputs; /* their places, which are no input's */
    size_t registers;
    size_t lanes; /* as many as keep a frame in the caches */
} mor_formula_program;

/* The first inputs are the `leading` ones, and any others that the outputs need follow them. */
mor_status mor_formula_compile(mor_formula_program *program, mor_tree *tree,
                               const mor_expr *leading, size_t leading_count,
                               const mor_expr *outputs, size_t output_count);
void mor_formula_free(mor_formula_program *program);

static inline mor_expr mor_formula_input(const mor_formula_program *program, size_t index)
{
    return ((const mor_expr *)program->inputs.items.data)[index];
}

/* The doubles of a frame. */
size_t mor_frame_size(const mor_formula_program *program);

/* Makes so many doubles into a frame. */
void mor_frame_prepare(const mor_formula_program *program, double *frame);

/* Makes a buffer into a frame of the program. Each thread needs one of its own. */
mor_status mor_frame_open(const mor_formula_program *program, mor_buffer *frame, mor_error *error);

static inline double *mor_frame_input(const mor_formula_program *program, double *frame,
                                      size_t index)
{
    return frame + program->constants.count * MOR_FORMULA_VECTOR + index * program->lanes;
}

static inline double *mor_frame_output(const mor_formula_program *program, double *frame,
                                       size_t index)
{
    return frame + ((const uint32_t *)program->outputs.items.data)[index];
}

/* Computes the outputs of the first `count` lanes. */
void mor_formula_run(const mor_formula_program *program, double *frame, size_t count);

/* Where an input comes from. One that a loop carries ends in its array too. */
typedef struct mor_lane_source {
    double *values; /* for each item, or NULL */
    double common;  /* which all items have otherwise */
} mor_lane_source;

/* Arrays that a program uses in place of its frame's registers, which saves copying them. */
typedef struct mor_formula_arrays {
    const mor_lane_source *sources; /* of the inputs; those with arrays are read from `first` on */
    size_t first;
    double *last_result; /* takes the result of the last instruction, or is NULL */
} mor_formula_arrays;

/* The same on arrays. `count` must be a multiple of MOR_FORMULA_VECTOR. */
void mor_formula_run_on(const mor_formula_program *program, double *frame,
                        const mor_formula_arrays *arrays, size_t count);

/* Prints statements of kernel text that compute the array `out` from the array `in`. They need
 * kernels_common/maths/operations.h, and hold nothing of a user's text. */
void mor_formula_print(const mor_formula_program *program, FILE *file);

/* Returns what `print` prints, in one line, so that it can be the body of a macro. The caller frees
 * it. It is NULL after a failure. */
char *mor_macro_text(void (*print)(FILE *file, const void *context), const void *context,
                     mor_error *error);

#endif

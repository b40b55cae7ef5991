#include "core/formula/loop.h"

#include "core/base/numbers.h"

#include <string.h>

/* Loads the items from `first` on into the lanes from `lane` on. */
static void load(const mor_formula_program *program, double *frame, const mor_lane_source *sources,
                 const uint32_t *items, size_t first, size_t count, size_t lane)
{
    for (size_t i = 0; i < program->inputs.count; i++) {
        double *to = mor_frame_input(program, frame, i) + lane;
        const double *values = sources[i].values, common = sources[i].common;
        if (!values)
            for (size_t k = 0; k < count; k++)
                to[k] = common;
        else if (items)
            for (size_t k = 0; k < count; k++)
                to[k] = values[items[first + k]];
        else
            memcpy(to, values + first, count * sizeof *to);
    }
}

/* Copies the outputs of some lanes to their items, but for one that is there already. */
static void store(const mor_formula_program *program, double *frame, double *const *results,
                  const uint32_t *items, size_t first, size_t count, size_t skipped)
{
    for (size_t i = 0; i < program->outputs.count; i++) {
        const double *from = mor_frame_output(program, frame, i);
        if (!results[i] || i == skipped)
            continue;
        if (!items)
            memcpy(results[i] + first, from, count * sizeof *from);
        for (size_t k = 0; items && k < count; k++)
            results[i][items[first + k]] = from[k];
    }
}

/* Returns the output that the last instruction computes, if that is just one; or else SIZE_MAX. */
static size_t last_output(const mor_formula_program *program)
{
    const mor_instruction *instructions = program->instructions.items.data;
    const uint32_t *places = program->outputs.items.data;
    size_t found = SIZE_MAX, count = 0;
    for (size_t i = 0; i < program->outputs.count; i++)
        if (places[i] == instructions[program->instructions.count - 1].to) {
            found = i;
            count++;
        }
    return count == 1 ? found : SIZE_MAX;
}

/* Runs whole vectors of consecutive items where they are, and returns how many items those are. */
static size_t map_in_place(const mor_formula_program *program, double *frame,
                           const mor_lane_source *sources, double *const *results, size_t count)
{
    const size_t whole = count - count % MOR_FORMULA_VECTOR, last = last_output(program);
    const size_t lanes = program->lanes;
    for (size_t i = 0; i < program->inputs.count; i++)
        for (size_t k = 0; !sources[i].values && k < MOR_MIN(lanes, whole); k++)
            mor_frame_input(program, frame, i)[k] = sources[i].common;
    for (size_t first = 0; first < whole; first += lanes) {
        const mor_formula_arrays arrays = {
            sources, first, last != SIZE_MAX && results[last] ? results[last] + first : NULL};
        mor_formula_run_on(program, frame, &arrays, MOR_MIN(lanes, whole - first));
        store(program, frame, results, NULL, first, MOR_MIN(lanes, whole - first), last);
    }
    return whole;
}

void mor_formula_map(const mor_formula_program *program, double *frame,
                     const mor_lane_source *sources, double *const *results, const uint32_t *items,
                     size_t count)
{
    for (size_t first = items ? 0 : map_in_place(program, frame, sources, results, count);
         first < count; first += program->lanes) {
        const size_t lanes = MOR_MIN(program->lanes, count - first);
        load(program, frame, sources, items, first, lanes, 0);
        mor_formula_run(program, frame, lanes);
        store(program, frame, results, items, first, lanes, SIZE_MAX);
    }
}

/* Stores the items that are done, and moves the others to the first lanes. It returns how many are
 * left. `places` has each lane's place in the sources' arrays. */
static size_t retire(const mor_formula_program *program, double *frame,
                     const mor_lane_source *sources, size_t *places, size_t busy)
{
    const size_t carried = program->outputs.count;
    const double *outcomes = mor_frame_output(program, frame, carried - 1);
    uint16_t staying[MOR_MOST_LANES] = {0}, leaving[MOR_MOST_LANES] = {0};
    size_t left = 0, done = 0;
    for (size_t lane = 0; lane < busy; lane++) {
        staying[left] = leaving[done] = (uint16_t)lane;
        left += outcomes[lane] == 0;
        done += outcomes[lane] != 0;
    }
    for (size_t i = 0; i < (done ? program->inputs.count : carried); i++) {
        double *input = mor_frame_input(program, frame, i);
        const double *from = i < carried ? mor_frame_output(program, frame, i) : input;
        for (size_t k = 0; i < carried && sources[i].values && k < done; k++)
            sources[i].values[places[leaving[k]]] = from[leaving[k]];
        if (done == 0)
            memcpy(input, from, busy * sizeof *input);
        for (size_t k = 0; done && k < left; k++)
            input[k] = from[staying[k]];
    }
    for (size_t k = 0; k < left; k++)
        places[k] = places[staying[k]];
    return left;
}

/* A lane whose item is done takes the next one, so that the vectors stay full. */
size_t mor_loop_run(const mor_formula_program *program, double *frame,
                    const mor_lane_source *sources, const uint32_t *items, size_t count)
{
    size_t places[MOR_MOST_LANES], busy = 0, rounds = 0;
    for (size_t next = 0; next < count || busy > 0;) {
        const size_t taken = MOR_MIN(program->lanes - busy, count - next);
        if (taken > 0)
            load(program, frame, sources, items, next, taken, busy);
        for (size_t k = 0; k < taken; k++, next++)
            places[busy++] = items ? items[next] : next;
        mor_formula_run(program, frame, busy);
        rounds += busy;
        busy = retire(program, frame, sources, places, busy);
    }
    return rounds;
}

#include "core/formula/linear.h"

/* The entry in the row of one pivot and the column of another, by their places in the order. */
static mor_expr *entry(const mor_linear_system *system, size_t row, size_t column)
{
    return &system->entries[system->order[row] * system->size + system->order[column]];
}

/* Markowitz's rule takes the pivot whose elimination touches the fewest entries. */
static void choose_pivot(const mor_linear_system *system, size_t place)
{
    size_t best = place, fewest = SIZE_MAX;
    for (size_t one = place; one < system->size; one++) {
        size_t in_row = 0, in_column = 0;
        for (size_t other = place; other < system->size; other++) {
            in_row += other != one && *entry(system, one, other) != MOR_ZERO;
            in_column += other != one && *entry(system, other, one) != MOR_ZERO;
        }
        if (in_row * in_column < fewest) {
            fewest = in_row * in_column;
            best = one;
        }
    }
    const size_t displaced = system->order[place];
    system->order[place] = system->order[best];
    system->order[best] = displaced;
}

mor_expr mor_linear_factor(mor_tree *tree, const mor_linear_system *system, mor_expr scale)
{
    mor_expr determinant = MOR_ONE;
    for (size_t i = 0; i < system->size; i++)
        system->order[i] = i;
    for (size_t pivot = 0; pivot < system->size; pivot++) {
        choose_pivot(system, pivot);
        determinant = MOR_TIMES(determinant, MOR_TIMES(scale, *entry(system, pivot, pivot)));
        const mor_expr inverse = MOR_OVER(MOR_ONE, *entry(system, pivot, pivot));
        *entry(system, pivot, pivot) = inverse;
        for (size_t row = pivot + 1; row < system->size; row++) {
            const mor_expr share = MOR_TIMES(*entry(system, row, pivot), inverse);
            *entry(system, row, pivot) = share;
            for (size_t column = pivot + 1; share != MOR_ZERO && column < system->size; column++)
                *entry(system, row, column) = MOR_MINUS(
                    *entry(system, row, column), MOR_TIMES(share, *entry(system, pivot, column)));
        }
    }
    return determinant;
}

static mor_expr eliminate(mor_tree *tree, const mor_linear_system *system, const mor_expr *vector,
                          size_t row, size_t first, size_t end)
{
    mor_expr rest = vector[system->order[row]];
    for (size_t column = first; column < end; column++)
        rest =
            MOR_MINUS(rest, MOR_TIMES(*entry(system, row, column), vector[system->order[column]]));
    return rest;
}

void mor_linear_solve(mor_tree *tree, const mor_linear_system *system, mor_expr *vector)
{
    for (size_t row = 0; row < system->size; row++)
        vector[system->order[row]] = eliminate(tree, system, vector, row, 0, row);
    for (size_t row = system->size; row-- > 0;)
        vector[system->order[row]] = MOR_TIMES(
            eliminate(tree, system, vector, row, row + 1, system->size), *entry(system, row, row));
}

#include "features/physicell/code/writes.h"

#include <limits.h>

/* These change the object that they are called on, and return a value too. */
#define CHANGING_METHODS                                                                    \
    "divide|set_*|add_*|remove_*|update_*|advance_*|check_for_death|erase|insert|emplace*|" \
    "assign|append"

/* These change the model whatever they are given, and return a value too. */
#define CHANGING_CALLS                                                       \
    "load_cells_*|initialize_cell_definition_from_pugixml|instantiate_cell|" \
    "setup_microenvironment_from_XML|read_microenvironment_from_matlab"

/* The arguments that a call writes to, counted from 0. */
static const struct {
    const char *names;
    int first, last;
} outputs[] = {
    {"fread|read|fgets|sprintf|snprintf|strcpy|strncpy|strcat|memcpy|memset|exchange|fill|fill_n|"
     "iota|generate|sort|shuffle|reverse|remove|remove_if|unique",
     0, 0},
    {"swap|iter_swap|swap_ranges|tie", 0, INT_MAX},
    {"getline|modf|frexp", 1, 1},
    {"*scanf", 1, INT_MAX},
    {"copy|copy_n|copy_if|copy_backward|reverse_copy|move|partial_sum|from_chars", 2, 2},
    {"transform", 2, 3}};

bool mor_pc_streams_into_model(const mor_pc_scope *scope, const mor_pc_token *at)
{
    if (!mor_pc_is(at, ">") || !mor_pc_is(at + 1, ">"))
        return false;
    /* The same signs close the arguments of two templates, as in vector<vector<int>>. */
    const mor_pc_token *before = at - 1;
    for (int i = 0; i < PC_MOST_NESTING && before->kind != PC_EMPTY && before->partner <= 0 &&
                    !mor_pc_matches(before, "<|;|}|&&|=") && !mor_pc_is(before, "||");
         i++)
        before += before->partner - 1;
    const mor_pc_token *target = at + 2 + mor_pc_is(at + 2, "*");
    return !mor_pc_is(before, "<") && mor_pc_is_in_model(scope, target, mor_pc_path_end(target));
}

static size_t find_outputs(const mor_pc_token *name)
{
    size_t row = 0;
    while (row < MOR_COUNT_OF(outputs) && !mor_pc_matches(name, outputs[row].names))
        row++;
    return row;
}

bool mor_pc_writes_argument(const mor_pc_token *name)
{
    return find_outputs(name) < MOR_COUNT_OF(outputs);
}

bool mor_pc_call_writes_model(const mor_pc_scope *scope, const mor_pc_token *name)
{
    if (mor_pc_matches(name, CHANGING_CALLS))
        return true;
    if (mor_pc_matches(name - 1, ".|->") && mor_pc_matches(name, CHANGING_METHODS))
        return mor_pc_is_in_model(scope, mor_pc_path_start(name + 1), name);
    const size_t row = find_outputs(name);
    const mor_pc_token *from = name + 2, *close = mor_pc_after(name + 1) - 1;
    for (int i = 0; row < MOR_COUNT_OF(outputs) && from < close && i <= outputs[row].last; i++) {
        const mor_pc_token *end = mor_pc_seek(from, close, ",");
        const bool is_lambda = mor_pc_is(from, "[");
        if (i >= outputs[row].first && !is_lambda && mor_pc_is_in_model(scope, from, end))
            return true;
        from = end + 1;
    }
    return false;
}

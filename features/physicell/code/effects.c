#include "features/physicell/code/effects.h"

#include "features/physicell/code/writes.h"

/* The template's calls that may come at any time, and calls that only print, draw, save or time. */
#define HARMLESS_CALLS                                                                           \
    "sync_to_*|build_cell_definitions_maps|setup_signal_*|SeedRandom|srand|omp_*|SVG_*|"         \
    "Write_SVG_*|create_plot_legend|save_*|set_save_*|write*|export_*|log_*|display*|*_display|" \
    "*_citation|*TIC|*TOC|create_output_directory|copy_file_to_output|mkdir|system|assert|time|" \
    "*printf|print*|*puts|fopen|fclose|fwrite|fflush|strcpy|strncpy|strcat|free"

#define SETUP_CALLS "setup_microenvironment|create_cell_types|setup_tissue"
#define STOPPING_CALLS "exit|_exit|_Exit|quick_exit|abort|terminate"
#define PLACING_CALLS "load_cells_*|fill_*|draw_line"

/* These change their first argument and nothing else, as those of std:: do. */
#define VECTOR_CALLS "normalize|axpy|naxpy|memcpy|memset|spaces_to_underscore"

#define NO_FUNCTION "NULL|nullptr|0|empty_function"

/* The classes of PhysiCell's that make up the model. */
#define MODEL_CLASSES                                                                           \
    "Cell|Cell_*|Basic_Agent|Phenotype|Microenvironment|Custom_Cell_Data|Cycle*|Death*|Volume|" \
    "Geometry|Mechanics|Motility|Secretion|Molecular|Voxel"

/* The template's mechanics_voxel_size, in um. */
enum { USUAL_BOX = 30 };

enum { MOST_ARGUMENTS = 8 };

typedef mor_pc_token token;

/* What encloses a statement, in its own function and in those that call it. */
typedef struct context {
    int over_types, over_count; /* loops like the template's two, which scatter cells */
    int others;                 /* any other loops, and conditions whose value is not known */
    int loops;                  /* A `switch` counts, since a `break` leaves it. */
    bool in_inner_loop;
    const token *outer_loop;
    const mor_pc_function *outer_loop_owner;
    bool in_2d_branch, is_dead;
    bool is_callback; /* PhysiCell may call the function at any time. */
} context;

/* What a caller gives a function. */
typedef struct arguments {
    bool is_lent; /* A part of the model is given by reference or by its address. */
    unsigned origins[MOST_ARGUMENTS]; /* PC_FROM_CLOCK, PC_FROM_TIME_STEP or 0 */
} arguments;

typedef struct walk {
    mor_pc_code *code;
    mor_pc_scope scope;
    mor_pc_effects *found;
    const mor_pc_function *function;
    context around;
    size_t changes, scatterings, steps, stops, depth;
    const token *stop;       /* the last way out of the outermost loop */
    bool may_skip;           /* The loop over types has a `continue` or a `break`. */
    bool may_have_returned;  /* A `return` may have passed over the rest of the function. */
    bool may_have_continued; /* A `continue` or a `goto` may have passed over what follows. */
} walk;

static void note(walk *job, mor_pc_effect effect, const token *at)
{
    mor_pc_effects *found = job->found;
    job->changes++;
    for (size_t i = 0; i < found->counts[effect]; i++)
        if (found->lines[effect][i]->line == at->line && found->lines[effect][i]->file == at->file)
            return;
    if (found->counts[effect] < PC_MOST_LINES)
        found->lines[effect][found->counts[effect]++] = at;
    else
        found->has_more[effect] = true;
}

static bool mentions(const token *from, const token *end, const char *patterns)
{
    while (from < end && !mor_pc_matches(from, patterns))
        from++;
    return from < end;
}

static bool is_certain(const walk *job)
{
    const context *around = &job->around;
    return around->others == (around->outer_loop != NULL) && !around->over_types &&
           !around->over_count && !job->may_have_returned && !job->may_have_continued;
}

static void take_step(walk *job, mor_pc_code_step step, const token *at, bool is_usual)
{
    if (is_usual && !mor_pc_step_has_work(job->scope.project, step))
        return;
    job->steps++;
    if (!mor_pc_step_take(&job->found->steps, step, job->around.outer_loop,
                          is_usual && is_certain(job)))
        note(job, PC_MOVES_STEP, at);
}

/* Before the main loop, a stop on a condition is taken to guard against bad input. */
static void note_stop(walk *job, const token *at)
{
    job->stops++;
    job->stop = at;
    if (job->around.is_callback || (is_certain(job) && !job->found->steps.main_loop))
        job->found->stop = at;
}

/* Gives the first declarator, with its * or &, if the statement is a declaration; or else NULL. */
static const token *find_declarator(const token *at, const token *end)
{
    const token *first = at, *last_name = NULL;
    if (at->kind != PC_NAME || mor_pc_matches(at, "return|delete|throw|new|goto"))
        return NULL;
    for (int angles = 0; at < end; at++) {
        angles += mor_pc_is(at, "<") - mor_pc_is(at, ">");
        if (angles > 0 || mor_pc_matches(at, ">|::|const"))
            continue;
        if (at->kind != PC_NAME)
            break;
        last_name = at == first || mor_pc_is(at - 1, "::") ? NULL : at;
    }
    if (at < end && mor_pc_matches(at, "*|&|&&"))
        return at;
    return last_name;
}

static bool is_assignment(const token *sign)
{
    return mor_pc_matches(sign, "=|+=|-=|*=|/=|%=|&=|^=|++|--") || mor_pc_is(sign, "|=");
}

static int undecided_depth(const walk *job)
{
    return job->around.others + job->around.over_count;
}

/* Whether the rest of the function takes a variable's address, or reads a stream into it. */
static bool escapes(const walk *job, const token *name)
{
    const token *end = mor_pc_after(job->function->body);
    for (const token *at = name + 1; at < end; at++)
        if (mor_pc_is(at, name->text) &&
            (mor_pc_is(at - 1, "&") || (mor_pc_is(at - 1, ">") && mor_pc_is(at - 2, ">"))))
            return true;
    return false;
}

/* Forgets the values of the locals that some tokens assign to, or with `all` that they name. */
static void forget_values(walk *job, const token *from, const token *end, bool all)
{
    for (const token *at = from; at < end; at++) {
        const bool may_change = all || is_assignment(at + 1) || mor_pc_matches(at - 1, "++|--");
        mor_pc_local *local = may_change ? mor_pc_local_of(&job->scope, at) : NULL;
        if (local)
            local->value.known = false;
    }
}

/* Adds the local that `declarator` names. Its type starts at `type`. Returns its name, or NULL. */
static const token *declare(walk *job, const token *type, const token *declarator, const token *end,
                            bool is_lent)
{
    const token *name = declarator;
    while (name < end && mor_pc_matches(name, "*|&|&&|const"))
        name++;
    if (name >= end || name->kind != PC_NAME)
        return NULL;
    const token *value = name + 1 + (name + 1 < end && mor_pc_matches(name + 1, "=|:"));
    const bool refers = mentions(declarator, name, "&|&&"),
               is_alias = refers && !mentions(type, name, "const"),
               is_list = mentions(type, name, "vector|map|set|list"),
               has_class = mentions(type, name, MODEL_CLASSES),
               is_text = mentions(type, name, "string|char|*stream|FILE");
    mor_pc_local local = {.name = name->text,
                          .type = mor_pc_number_type_of(type, name),
                          .depth = undecided_depth(job),
                          .escapes = is_alias || escapes(job, name),
                          .is_pointer = !refers && mentions(declarator, name, "*"),
                          .is_deduced = mentions(type, name, "auto|*iterator")};
    /* A list of cells is the code's own, though the cells in it are the model's. */
    if ((refers || local.is_pointer) && !(is_list && has_class))
        local.in_model =
            has_class || (is_lent && !is_text) || mor_pc_is_in_model(&job->scope, value, end);
    local.origins = mor_pc_origins_of(&job->scope, value, end);
    /* The numbers in `vector<double> at(3)` or `at = {0, 0, 0}` only make room. */
    if (mentions(type, name, "vector") && mor_pc_is(value, "(") && end - value <= 5)
        local.origins = 0;
    local.value = mor_pc_evaluate(&job->scope, value, end);
    if (!local.is_deduced)
        local.value = mor_pc_convert(local.value, local.type);
    local.value.known &= !local.escapes && !mentions(type, name, "static");
    /* A negative number wraps round in an unsigned variable. */
    if (mentions(type, name, "unsigned|size_t")) {
        local.type = PC_AS_UNKNOWN;
        local.value.known &= local.value.number >= 0;
    }
    mor_pc_local *original = is_alias && value < end ? mor_pc_local_of(&job->scope, value) : NULL;
    if (original) {
        original->escapes = true;
        original->value.known = false;
    }
    mor_list_append(&job->scope.locals, &local, 1, sizeof local, job->code->error);
    return name;
}

static void declare_parameters(walk *job, const token *open, const arguments *given)
{
    const token *close = open + open->partner;
    size_t i = 0;
    for (const token *from = open + 1, *end; from < close; from = end + 1) {
        end = mor_pc_seek(from, close, ",");
        /* A default value is left out, since a caller may give another. */
        const token *last = mor_pc_seek(from, end, "="), *declarator = find_declarator(from, last);
        const token *name =
            declarator ? declare(job, from, declarator, last, given->is_lent) : NULL;
        mor_pc_local *local = name ? mor_pc_local_of(&job->scope, name) : NULL;
        if (local)
            local->origins =
                i < MOST_ARGUMENTS && given->origins[i] ? given->origins[i] : PC_FROM_OTHER;
        i++;
    }
}

/* Keeps track of a local's value, and of what it is made from, so that a position can be told from
 * the template's. */
static void assign_local(walk *job, mor_pc_local *local, const token *sign, const token *end)
{
    const token *index = mor_pc_is(sign - 1, "]") ? sign - 2 : NULL;
    const int axis = index && mor_pc_matches(index, "0|1|2") ? *index->text - '0' : -1;
    const unsigned origins = mor_pc_origins_of(&job->scope, sign, end);
    const bool is_flat =
        job->around.in_2d_branch || (axis == 2 && job->scope.project->dimensions == 2);
    const bool is_drawn = origins == (PC_FROM_DOMAIN | PC_FROM_CHANCE);
    const bool is_whole = mor_pc_is(sign, "=") && mor_pc_is(sign - 1, local->name);
    const mor_pc_constant value =
        mor_pc_convert(mor_pc_evaluate(&job->scope, sign + 1, end), local->type);
    local->value =
        undecided_depth(job) == local->depth ? value : mor_pc_common_value(local->value, value);
    local->value.known &= is_whole && !local->escapes;
    local->origins |= origins;
    if (index ? !is_drawn && !is_flat : origins == 0 && !is_flat && mor_pc_is(sign, "="))
        local->origins |= PC_FROM_OTHER;
    if (index && is_drawn)
        local->axes |= axis < 0 ? 7U : 1U << axis;
    local->in_model |= local->is_pointer && mor_pc_is_in_model(&job->scope, sign + 1, end);
}

static bool is_in_scatter_loops(const walk *job)
{
    return job->around.over_types == 1 && job->around.over_count == 1 && !job->around.others &&
           !job->may_skip && !job->may_have_returned;
}

/* The template makes number_of_cells of each type, and draws each place evenly from the domain. */
static void check_placing(walk *job, const token *call)
{
    const token *from = call + 2, *end = mor_pc_after(call + 1) - 1;
    const unsigned origins = mor_pc_origins_of(&job->scope, from, end);
    bool is_usual = is_in_scatter_loops(job);
    if (mor_pc_is(call, "create_cell")) {
        is_usual &= origins == PC_FROM_TYPES && job->scatterings == 0;
        is_usual = is_usual && mor_pc_step_take(&job->found->steps, PC_STEP_SCATTER, NULL, true);
        job->scatterings += is_usual;
    } else {
        const mor_pc_local *place = end - from == 1 ? mor_pc_local_of(&job->scope, from) : NULL;
        const unsigned all_axes = (1U << job->scope.project->dimensions) - 1;
        is_usual &= origins == (PC_FROM_DOMAIN | PC_FROM_CHANCE) &&
                    (!place || !place->axes || (place->axes & all_axes) == all_axes);
    }
    if (!is_usual)
        note(job, PC_PLACES, call);
}

/* The settings fill some slots, so to fill one later switches off what they ask for. */
static bool is_filled_by_settings(const walk *job, const token *slot)
{
    const mor_pc_project *project = job->scope.project;
    if (!job->found->steps.taken[PC_STEP_TYPES] && !job->around.is_callback)
        return false;
    for (size_t i = 0; i < mor_pc_count(project, PC_OF_TYPE); i++)
        if ((mor_pc_is(slot, "update_migration_bias") && project->definitions[i].taxis) ||
            (mor_pc_is(slot, "cell_division_function") && project->definitions[i].asymmetric))
            return true;
    return (mor_pc_is(slot, "add_cell_basement_membrane_interactions") && project->has_wall) ||
           (mor_pc_is(slot, "set_orientation") && project->dimensions == 2);
}

/* Whether the function in one of a cell's slots is the one that the template leaves there. */
static bool is_usual_function(const walk *job, const token *slot, const token *function)
{
    if (mor_pc_is(slot, "set_orientation") && mor_pc_is(function, "up_orientation"))
        return job->scope.project->dimensions == 2;
    if (mor_pc_is(slot, "update_velocity"))
        return mor_pc_is(function, "standard_update_cell_velocity");
    if (mor_pc_is(slot, "volume_update_function"))
        return mor_pc_is(function, "standard_volume_update_function");
    return mor_pc_matches(function, NO_FUNCTION) && !is_filled_by_settings(job, slot);
}

/* NOLINTBEGIN(misc-no-recursion): walk_statement() limits the depth. */
static const token *walk_statement(walk *job, const token *at, const token *limit);

/* `open` starts the arguments of a call, or is NULL. An argument that is copied lends nothing. */
static arguments read_arguments(const walk *job, const token *open, const mor_pc_function *function)
{
    arguments given = {0};
    if (!open)
        return given;
    const token *close = open + open->partner, *parameter = function->name + 2,
                *last = mor_pc_after(function->name + 1) - 1;
    bool is_paired = true; /* The commas in a template's arguments put the two lists out of step. */
    size_t i = 0;
    for (const token *from = open + 1, *end; from < close; from = end + 1, i++) {
        end = mor_pc_seek(from, close, ",");
        const token *next = mor_pc_seek(parameter, last, ",");
        is_paired &= !mentions(parameter, next, "<") || mentions(parameter, next, ">");
        given.is_lent |= (!is_paired || mentions(parameter, next, "&|&&|*|[")) &&
                         mor_pc_is_in_model(&job->scope, from, end);
        const unsigned origins = mor_pc_origins_of(&job->scope, from, end);
        if (is_paired && i < MOST_ARGUMENTS &&
            (origins == PC_FROM_CLOCK || origins == PC_FROM_TIME_STEP))
            given.origins[i] = origins;
        parameter = next + (next < last);
    }
    return given;
}

static bool walk_function(walk *job, mor_pc_function *function, const token *open)
{
    const arguments given = read_arguments(job, open, function);
    const bool is_lent = given.is_lent;
    if (function->visited[is_lent]) {
        job->changes += function->acts[is_lent];
        if (function->scatters)
            note(job, PC_PLACES, function->name);
        else if (function->takes_steps)
            note(job, PC_MOVES_STEP, open ? open : function->name);
        if (function->stops && job->around.outer_loop)
            note_stop(job, open ? open : function->name);
        return function->acts[is_lent];
    }
    const walk caller = *job;
    function->visited[is_lent] = true;
    job->function = function;
    job->scope.first = job->scope.locals.count;
    declare_parameters(job, function->name + 1, &given);
    walk_statement(job, function->body, mor_pc_after(function->body));
    job->scope.locals.count = caller.scope.locals.count;
    job->scope.first = caller.scope.first;
    job->function = caller.function;
    job->around = caller.around;
    job->may_have_returned = caller.may_have_returned;
    function->takes_steps = job->steps > caller.steps;
    function->stops = job->stops > caller.stops;
    function->scatters = job->scatterings > caller.scatterings;
    return function->acts[is_lent] = job->changes > caller.changes;
}

/* Folders often hold spare copies of custom.cpp, so that file's function hides others of its name.
 * The program's own main.cpp does too. */
static bool is_in_usual_file(const mor_pc_function *function)
{
    return mor_is_one_of("main.cpp|custom_modules/custom.cpp", function->name->file);
}

/* Walks the project's functions of this name, and gives whether any of them changes the model. */
static bool walk_named(walk *job, const char *name, const token *open)
{
    mor_pc_function *first = mor_dictionary_get(&job->code->functions, name);
    bool is_hidden = false, acts = false;
    for (const mor_pc_function *one = first; one; one = one->namesake)
        is_hidden |= is_in_usual_file(one);
    for (mor_pc_function *one = first; one; one = one->namesake)
        if (!is_hidden || is_in_usual_file(one))
            acts |= walk_function(job, one, open);
    return acts;
}

static bool is_defined(const walk *job, const token *name)
{
    return name->kind == PC_NAME && mor_dictionary_get(&job->code->functions, name->text);
}

static void walk_expression(walk *job, const token *from, const token *end);

/* `cell.functions.SLOT = VALUE`. An idle function still changes the model where it takes the place
 * of one that moves cells or grows them. */
static void give_function(walk *job, const token *slot, const token *end)
{
    const token *value = end - 1;
    const size_t before = job->changes;
    walk_expression(job, slot + 2, end);
    const bool is_own = is_defined(job, value) || mor_pc_is(value, "}");
    const bool displaces = mor_pc_matches(slot, "update_velocity|volume_update_function|"
                                                "update_migration_bias") ||
                           is_filled_by_settings(job, slot);
    if (is_own ? job->changes > before || displaces : !is_usual_function(job, slot, value))
        note(job, PC_GIVES_FUNCTION, slot);
}

static void set_clock(walk *job, const token *sign, const token *end)
{
    const mor_pc_constant time = mor_pc_evaluate(&job->scope, sign + 1, end);
    const bool has_started =
        job->around.outer_loop || job->around.is_callback || job->found->steps.main_loop;
    if (has_started || !time.known || time.number != 0)
        take_step(job, PC_STEP_CLOCK, sign, mor_pc_is_usual_tick(&job->scope, sign, end));
}

static void assign(walk *job, const token *sign, const token *end)
{
    const token *from = mor_pc_path_start(sign), *last = sign;
    if (from == sign) { /* ++x */
        from = sign + 1;
        last = mor_pc_path_end(from);
    }
    mor_pc_local *local = mor_pc_local_of(&job->scope, from);
    const bool only_repoints =
        local && local->is_pointer && last - from == 1 && !mor_pc_is(from - 1, "*");
    /* What is written through a global pointer cannot be followed. */
    const bool gives_address =
        !local && mor_pc_is(sign + 1, "&") && mor_pc_is_in_model(&job->scope, sign + 1, end);
    const bool in_model = !only_repoints && mor_pc_is_in_model(&job->scope, from, last);
    if (in_model && mor_pc_is(last - 1, "current_time"))
        set_clock(job, sign, end);
    else if (in_model || gives_address)
        note(job, PC_CHANGES, sign);
    else if (local)
        assign_local(job, local, sign, end);
}

/* A call of a function that the project does not define, whether or not its value is used. */
static void walk_library_call(walk *job, const token *at)
{
    const mor_pc_code_step step = mor_pc_step_called(at);
    if (step != PC_NO_STEP)
        take_step(job, step, at, mor_pc_step_has_usual_arguments(&job->scope, at));
    else if (mor_pc_matches(at, STOPPING_CALLS))
        note_stop(job, at);
    else if (mor_pc_call_writes_model(&job->scope, at))
        note(job, mor_pc_matches(at, PLACING_CALLS) ? PC_PLACES : PC_CHANGES, at);
    job->found->has_setup &= !mor_pc_matches(at, SETUP_CALLS);
    if (mor_pc_is(at, "create_cell_container_for_microenvironment")) {
        const token *close = mor_pc_after(at + 1) - 1;
        const mor_pc_constant side =
            mor_pc_evaluate(&job->scope, mor_pc_seek(at + 2, close, ",") + 1, close);
        job->found->has_other_boxes = !side.known || side.number != USUAL_BOX;
    }
}

/* A function that is named and not called is handed on, to be called at any time. */
static void walk_callback(walk *job, const token *name)
{
    const context around = job->around;
    job->around.others++;
    job->around.is_callback = true;
    walk_named(job, name->text, NULL);
    job->around = around;
}

static void walk_name(walk *job, const token *at)
{
    const bool is_call = mor_pc_is(at + 1, "("),
               is_own = is_defined(job, at) && !mor_pc_local_of(&job->scope, at);
    if (is_call && (is_own || mor_pc_writes_argument(at))) /* It may take them by reference. */
        forget_values(job, at + 1, mor_pc_after(at + 1), true);
    if (mor_pc_is(at + 1, ".") &&
        !mor_pc_matches(at + 2, "c_str|size|length|empty|compare|find|substr"))
        forget_values(job, at, at + 1, true);
    if (is_call && mor_pc_matches(at, "create_cell|assign_position"))
        check_placing(job, at);
    else if (is_call && is_own)
        walk_named(job, at->text, at + 1);
    else if (is_call)
        walk_library_call(job, at);
    else if (is_own && !mor_pc_matches(at - 1, ".|->"))
        walk_callback(job, at);
}

static void walk_expression(walk *job, const token *from, const token *end)
{
    const int others = job->around.others;
    for (const token *at = from; at < end; at++) {
        if (mor_pc_matches(at, "?|&&|and|or") || mor_pc_is(at, "||")) {
            job->around.others = others + 1; /* What follows may not be reached. */
        } else if (mor_pc_streams_into_model(&job->scope, at)) {
            note(job, PC_CHANGES, at);
        } else if (mor_pc_is(at, "{") && mor_pc_matches(at - 1, ")|]") &&
                   mentions(at, mor_pc_after(at), ";")) { /* a lambda */
            const context around = job->around;
            const bool may_have_returned = job->may_have_returned;
            job->around.others++;
            job->around.is_callback = true;
            if (mor_pc_is(at - 1, ")"))
                declare_parameters(job, at - 1 + at[-1].partner, &(arguments){.is_lent = true});
            at = walk_statement(job, at, end) - 1;
            job->around = around;
            job->may_have_returned = may_have_returned;
        } else if (mor_pc_is(at, "=") && at - from > 2 && mor_pc_is(at - 3, "functions")) {
            give_function(job, at - 1, end);
            break;
        } else if (is_assignment(at)) {
            assign(job, at, mor_pc_seek(at, end, ",|)|]|;"));
        } else if (at->kind == PC_NAME) {
            walk_name(job, at);
        }
    }
    job->around.others = others;
}

/* A call whose value is not used is made for its effect. */
static void check_call(walk *job, const token *from, const token *end)
{
    if (from >= end || !mor_pc_is(end - 1, ")") || mor_pc_path_end(from) != end)
        return;
    const token *open = end - 1 + end[-1].partner, *name = open - 1;
    if (name < from || name->kind != PC_NAME || is_defined(job, name) ||
        mor_pc_matches(name, HARMLESS_CALLS "|" SETUP_CALLS "|" STOPPING_CALLS
                                            "|create_cell|assign_position") ||
        mor_pc_step_called(name) != PC_NO_STEP)
        return;
    const token *first_argument = mor_pc_seek(open + 1, end - 1, ",");
    bool acts =
        !mor_pc_local_of(&job->scope, name) && !mor_pc_matches(name, "*scanf|getline|fread");
    if (mor_pc_matches(name - 1, ".|->"))
        acts = mor_pc_is_in_model(&job->scope, from, name);
    else if (mor_pc_is(from, "std") || mor_pc_matches(name, VECTOR_CALLS))
        acts = mor_pc_is_in_model(&job->scope, open + 1, first_argument);
    if (acts)
        note(job, mor_pc_matches(name, PLACING_CALLS) ? PC_PLACES : PC_CHANGES, name);
}

/* Walks a declaration or an expression. */
static void walk_simple(walk *job, const token *from, const token *end)
{
    const token *first = from < end ? find_declarator(from, end) : NULL;
    if (!first) {
        check_call(job, from, end);
        walk_expression(job, from, end);
        return;
    }
    walk_expression(job, from, first); /* The type may be a class with a constructor. */
    for (const token *at = first, *last; at < end; at = last + 1) {
        last = mor_pc_seek(at, end, ",");
        const token *value = mor_pc_seek(at, last, "=|:|(|{");
        const token *equals = mor_pc_seek(at, last, "=");
        walk_expression(job, equals < last ? equals + 1 : value, last);
        declare(job, from, at, last, false);
    }
}

/* Walks a branch or the body of a loop, and gives whether it always returns. */
static bool walk_within(walk *job, const token **at, const token *limit, context within)
{
    const context around = job->around;
    job->around = within;
    *at = walk_statement(job, *at, limit);
    const bool returns = job->around.is_dead;
    job->around = around;
    return returns;
}

static void walk_part(walk *job, const token *from, const token *end, context within)
{
    const context around = job->around;
    job->around = within;
    walk_expression(job, from, end);
    job->around = around;
}

static const token *walk_if(walk *job, const token *open, const token *limit)
{
    const token *close = open + open->partner, *at = close + 1;
    const mor_pc_constant test = mor_pc_evaluate(&job->scope, open + 1, close);
    if (!job->around.is_dead)
        walk_expression(job, open + 1, close);
    context taken = job->around;
    taken.others += !test.known;
    taken.in_2d_branch |= mentions(open, close, "simulate_2D");
    context other = taken;
    taken.is_dead |= test.known && test.number == 0;
    other.is_dead |= test.known && test.number != 0;
    bool returns = walk_within(job, &at, limit, taken);
    if (at < limit && mor_pc_is(at, "else")) {
        at++;
        returns &= walk_within(job, &at, limit, other);
    } else {
        returns &= other.is_dead;
    }
    job->around.is_dead = returns;
    return at;
}

/* The last part of a `for` loop's head may advance the clock, which it does after the body. */
static const token *find_late_part(const token *open)
{
    const token *close = open + open->partner, *test = mor_pc_seek(open + 1, close, ";");
    const token *step = mor_pc_seek(test + 1, close, ";");
    return mentions(step, close, "current_time") ? step : close;
}

/* Walks the head of a `for` loop, and gives the context of its body. */
static context enter_loop(walk *job, const token *open)
{
    const token *close = open + open->partner, *test = mor_pc_seek(open + 1, close, ";");
    const token *step = mor_pc_seek(test + 1, close, ";");
    context within = job->around;
    walk_simple(job, open + 1, test);
    /* A loop is never entered if its test fails at the start. */
    const mor_pc_constant enters = mor_pc_evaluate(&job->scope, test + 1, step);
    within.is_dead |= enters.known && enters.number == 0;
    job->around.others++;
    walk_expression(job, test, find_late_part(open));
    job->around.others--;
    const unsigned origins = mor_pc_origins_of(&job->scope, open + 1, close);
    const bool is_plain = !mentions(open, close, "<=");
    if (is_plain && origins == PC_FROM_TYPES)
        within.over_types++;
    else if (is_plain && origins == PC_FROM_COUNT)
        within.over_count++;
    else
        within.others++;
    job->found->scatters |= within.over_count > 0;
    return within;
}

/* Notes whether anything but max_time ends the main loop. `next` follows the loop's body. */
static void check_end(walk *job, const token *loop, const token *next)
{
    const token *open = mor_pc_is(loop, "do") ? next + (next->kind == PC_NAME) : loop + 1;
    const token *from = open + 1, *end = open + open->partner;
    if (mor_pc_is(loop, "for")) {
        from = mor_pc_seek(from, end, ";") + 1;
        end = mor_pc_seek(from, end, ";");
    }
    mor_pc_code_steps *steps = &job->found->steps;
    if (!steps->taken[PC_STEP_CLOCK] && !mentions(from, end, "current_time")) {
        /* It is not the main loop after all, but one that takes steps while time stands still. */
        note(job, PC_MOVES_STEP, loop);
        steps->taken[PC_STEP_DIFFUSION] = steps->taken[PC_STEP_CELLS] = false;
        steps->main_loop = NULL;
        return;
    }
    if (from >= end || !mor_pc_is_usual_end(from, end))
        job->found->stop = loop;
    if (job->stop)
        job->found->stop = job->stop;
}

/* A `switch` and a `catch` are taken as loops too, since their bodies may or may not run. */
static const token *walk_loop(walk *job, const token *at, const token *limit)
{
    const token *body = mor_pc_is(at, "do") ? at + 1 : mor_pc_after(at + 1), *next = body;
    const size_t locals = job->scope.locals.count;
    context within = job->around;
    within.others++;
    if (!within.is_dead && mor_pc_is(at, "for"))
        within = enter_loop(job, at + 1);
    else if (!within.is_dead)
        walk_part(job, at + 1, body, within);
    const bool is_outer = !within.loops && mor_pc_matches(at, "for|while|do");
    within.loops++;
    if (is_outer) {
        within.outer_loop = at;
        within.outer_loop_owner = job->function;
        job->stop = NULL;
    }
    within.in_inner_loop |= !is_outer && !mor_pc_is(at, "switch");
    /* A later round starts with what an earlier one has assigned. */
    forget_values(job, body, mor_pc_is(body, "{") ? mor_pc_after(body) : limit, false);
    walk_within(job, &next, limit, within);
    if (!within.is_dead && mor_pc_is(at, "for"))
        walk_part(job, find_late_part(at + 1), body - 1, within);
    forget_values(job, body, next, false);
    if (at == job->found->steps.main_loop)
        check_end(job, at, next);
    job->may_have_continued &= !is_outer;
    job->scope.locals.count = locals;
    job->may_skip &= job->around.over_types > 0;
    return next;
}

static const token *walk_block(walk *job, const token *open)
{
    const token *close = open + open->partner;
    const size_t locals = job->scope.locals.count;
    const bool was_dead = job->around.is_dead;
    for (const token *at = open + 1; at < close;) {
        /* A label can be reached though the statement before it returns. */
        if (mor_pc_matches(at, "case|default|catch") || mor_pc_is(at + 1, ":"))
            job->around.is_dead = was_dead;
        at = walk_statement(job, at, close);
    }
    job->scope.locals.count = locals;
    return close + 1;
}

/* Notes what a statement that jumps may pass over, and whether it may end the run. */
static void follow_jump(walk *job, const token *at)
{
    const context *around = &job->around;
    const bool returns = mor_pc_is(at, "return");
    job->may_skip |= around->over_types && mor_pc_matches(at, "continue|break");
    job->may_have_continued |=
        mor_pc_is(at, "goto") || (mor_pc_is(at, "continue") && !around->in_inner_loop);
    if (mor_pc_is(at, "throw"))
        note_stop(job, at);
    else if ((mor_pc_is(at, "break") && around->loops == 1) ||
             (returns && !around->is_callback && job->function == around->outer_loop_owner))
        job->stop = at;
    else if (returns && !mor_pc_is(job->function->name, "main"))
        job->may_have_returned = true;
}

static const token *walk_by_kind(walk *job, const token *at, const token *limit)
{
    if (mor_pc_is(at, "{"))
        return walk_block(job, at);
    if (mor_pc_matches(at, "try|else"))
        return at + 1;
    if (mor_pc_is(at, "case") || (at->kind == PC_NAME && mor_pc_is(at + 1, ":")))
        return mor_pc_seek(at, limit - 1, ":") + 1;
    const bool has_head = mor_pc_is(at + 1, "(");
    if (has_head && mor_pc_is(at, "if"))
        return walk_if(job, at + 1, limit);
    if (mor_pc_is(at, "do") || (has_head && mor_pc_matches(at, "for|while|switch|catch")))
        return walk_loop(job, at, limit);
    const token *end = mor_pc_seek(at, limit, ";");
    if (job->around.is_dead)
        return end + 1;
    const bool returns = mor_pc_is(at, "return");
    /* A function that returns nothing may still end with `return call();`. */
    if (returns && !mor_pc_is(job->function->name - 1, "void"))
        walk_expression(job, at + 1, end);
    else
        walk_simple(job, at + returns, end);
    follow_jump(job, at);
    job->around.is_dead = returns;
    return end + 1;
}

/* Returns the token after the statement. Code that is too deep to follow counts as a change. */
static const token *walk_statement(walk *job, const token *at, const token *limit)
{
    if (at >= limit)
        return limit;
    if (job->depth == (size_t)2 * PC_MOST_NESTING) {
        note(job, PC_CHANGES, at);
        return limit;
    }
    job->depth++;
    const token *next = walk_by_kind(job, at, limit);
    job->depth--;
    return next;
}
/* NOLINTEND(misc-no-recursion) */

/* A global variable runs its constructor and its initializer, and may name a part of the model. */
static void walk_global(walk *job, const token *from, const token *end)
{
    const mor_pc_function statement = {.name = from, .body = end};
    const token *equals = mor_pc_seek(from, end, "="), *brace = mor_pc_seek(from, equals, "{");
    const token *declarator = find_declarator(from, equals);
    job->function = &statement;
    if (mor_pc_matches(from, "struct|class") && brace < equals) {
        if (mor_pc_after(brace) < end)
            walk_name(job, from + 1);
    } else if (declarator && !mor_pc_matches(from, "extern|typedef|using|template|struct|class")) {
        const bool is_object = declarator->kind == PC_NAME;
        const bool is_prototype =
            is_defined(job, declarator) ||
            (mor_pc_is(declarator + 1, "(") &&
             mor_pc_matches(declarator + 2, ")|void|const|bool|int|double|" MODEL_CLASSES));
        if (is_object && !is_prototype)
            walk_expression(job, from, declarator);
        walk_expression(job, equals + 1, end);
        if (!is_object && mor_pc_is_in_model(&job->scope, equals, end) &&
            job->scope.globals < PC_MOST_NESTING && declare(job, from, declarator, end, true))
            job->scope.globals = job->scope.locals.count;
    }
    job->scope.locals.count = job->scope.globals;
    job->function = NULL;
}

static void walk_globals(walk *job)
{
    const token *at = job->code->tokens.items.data;
    if (!at)
        return;
    for (const token *limit = at + job->code->tokens.count - 1; at < limit;) {
        if (at->kind != PC_NAME) {
            at++;
            continue;
        }
        const token *end = mor_pc_seek(at, limit, ";|{|=|}|");
        const bool has_body = mor_pc_is(end, "{");
        if (has_body && mor_pc_matches(at, "namespace|extern")) {
            at = end + 1;
        } else if (has_body && mor_pc_seek(at, end, "(") < end) { /* a function */
            at = mor_pc_after(end);
        } else {
            end = mor_pc_seek(end, limit, ";|}|");
            walk_global(job, at, end);
            at = end + 1;
        }
    }
}

mor_status mor_pc_effects_find(mor_pc_code *code, const mor_pc_project *project,
                               mor_pc_effects *found)
{
    /* Without a main() of its own, a project is taken to have the template's, which calls these. */
    static const char *const steps[] = {"setup_microenvironment", "create_cell_types",
                                        "setup_tissue"};
    walk job = {.code = code, .scope = {.project = project, .code = code}, .found = found};
    const bool has_main = mor_dictionary_get(&code->functions, "main");
    *found = (mor_pc_effects){.has_main = has_main, .has_setup = true};
    for (size_t i = 0; !has_main && i < MOR_COUNT_OF(steps); i++)
        found->has_setup &= mor_dictionary_get(&code->functions, steps[i]) != NULL;
    walk_globals(&job);
    walk_named(&job, "main", NULL);
    for (size_t i = 0; !has_main && i < MOR_COUNT_OF(steps); i++)
        walk_named(&job, steps[i], NULL);
    mor_buffer_free(&job.scope.locals.items);
    return mor_error_status(code->error);
}

/* Copies libSBML's syntax trees, and finds what their names stand for. */
#include "features/sbml/libsbml/copier.h"

#include "core/base/format.h"
#include "core/base/numbers.h"

#include <math.h>

/* SBML fixes this value of Avogadro's constant. */
#define AVOGADRO 6.02214179e23

static const struct {
    ASTNodeType_t type;
    const char *name;
} operators[] = {{AST_PLUS, "plus"},
                 {AST_MINUS, "minus"},
                 {AST_TIMES, "times"},
                 {AST_DIVIDE, "divide"},
                 {AST_POWER, "power"},
                 {AST_FUNCTION_POWER, "power"},
                 {AST_FUNCTION_ROOT, "root"},
                 {AST_FUNCTION_ABS, "abs"},
                 {AST_FUNCTION_EXP, "exp"},
                 {AST_FUNCTION_LN, "ln"},
                 {AST_FUNCTION_LOG, "log"},
                 {AST_FUNCTION_FLOOR, "floor"},
                 {AST_FUNCTION_CEILING, "ceiling"},
                 {AST_FUNCTION_FACTORIAL, "factorial"},
                 {AST_FUNCTION_QUOTIENT, "quotient"},
                 {AST_FUNCTION_REM, "rem"},
                 {AST_FUNCTION_MAX, "max"},
                 {AST_FUNCTION_MIN, "min"},
                 {AST_FUNCTION_PIECEWISE, "piecewise"},
                 {AST_FUNCTION_SIN, "sin"},
                 {AST_FUNCTION_COS, "cos"},
                 {AST_FUNCTION_TAN, "tan"},
                 {AST_FUNCTION_SEC, "sec"},
                 {AST_FUNCTION_CSC, "csc"},
                 {AST_FUNCTION_COT, "cot"},
                 {AST_FUNCTION_SINH, "sinh"},
                 {AST_FUNCTION_COSH, "cosh"},
                 {AST_FUNCTION_TANH, "tanh"},
                 {AST_FUNCTION_SECH, "sech"},
                 {AST_FUNCTION_CSCH, "csch"},
                 {AST_FUNCTION_COTH, "coth"},
                 {AST_FUNCTION_ARCSIN, "arcsin"},
                 {AST_FUNCTION_ARCCOS, "arccos"},
                 {AST_FUNCTION_ARCTAN, "arctan"},
                 {AST_FUNCTION_ARCSEC, "arcsec"},
                 {AST_FUNCTION_ARCCSC, "arccsc"},
                 {AST_FUNCTION_ARCCOT, "arccot"},
                 {AST_FUNCTION_ARCSINH, "arcsinh"},
                 {AST_FUNCTION_ARCCOSH, "arccosh"},
                 {AST_FUNCTION_ARCTANH, "arctanh"},
                 {AST_FUNCTION_ARCSECH, "arcsech"},
                 {AST_FUNCTION_ARCCSCH, "arccsch"},
                 {AST_FUNCTION_ARCCOTH, "arccoth"},
                 {AST_LOGICAL_AND, "and"},
                 {AST_LOGICAL_OR, "or"},
                 {AST_LOGICAL_XOR, "xor"},
                 {AST_LOGICAL_NOT, "not"},
                 {AST_LOGICAL_IMPLIES, "implies"},
                 {AST_RELATIONAL_EQ, "eq"},
                 {AST_RELATIONAL_NEQ, "neq"},
                 {AST_RELATIONAL_LT, "lt"},
                 {AST_RELATIONAL_LEQ, "leq"},
                 {AST_RELATIONAL_GT, "gt"},
                 {AST_RELATIONAL_GEQ, "geq"}};

void mor_sbml_refuse(const mor_sbml_copier *job, const void *element, const char *format, ...)
{
    char reason[MOR_MESSAGE_SIZE / 2];
    va_list arguments;
    va_start(arguments, format);
    mor_vformat(reason, sizeof reason, format, arguments);
    va_end(arguments);
    mor_report(job->error, MOR_ERR_ARGUMENT, "%s, line %u: %s", job->document->name,
               SBase_getLine(element), reason);
}

int32_t mor_sbml_resolve(const mor_sbml_copier *job, const void *element, const char *id)
{
    for (size_t i = 0; id && i < job->global_count; i++)
        if (strcmp(job->document->symbols[i].id, id) == 0)
            return (int32_t)i;
    mor_sbml_refuse(job, element, "the model has nothing with the id '%s'", id ? id : "");
    return -1;
}

static bool is_named(const char *own, const char *name)
{
    return own && strcmp(own, name) == 0;
}

/* A function's arguments and a kinetic law's parameters hide the model's ids. */
static mor_sbml_term name_term(const mor_sbml_copier *job, const char *name)
{
    for (unsigned i = 0; job->function && i < FunctionDefinition_getNumArguments(job->function);
         i++)
        if (is_named(ASTNode_getName(FunctionDefinition_getArgument(job->function, i)), name))
            return (mor_sbml_term){MOR_SBML_ARGUMENT, .index = (int32_t)i};
    for (unsigned i = 0; job->law && i < KineticLaw_getNumParameters(job->law); i++)
        if (is_named(Parameter_getId(KineticLaw_getParameter(job->law, i)), name))
            return (mor_sbml_term){MOR_SBML_SYMBOL, .index = (int32_t)(job->first_local + i)};
    return (mor_sbml_term){MOR_SBML_SYMBOL, .index = mor_sbml_resolve(job, job->element, name)};
}

static mor_sbml_term call_term(const mor_sbml_copier *job, const char *name, unsigned count)
{
    for (unsigned i = 0; i < Model_getNumFunctionDefinitions(job->model); i++) {
        FunctionDefinition_t *function = Model_getFunctionDefinition(job->model, i);
        if (!is_named(FunctionDefinition_getId(function), name))
            continue;
        if (!FunctionDefinition_getBody(function))
            mor_sbml_refuse(job, job->element, "the function '%s' has no body", name);
        else if (FunctionDefinition_getNumArguments(function) != count)
            mor_sbml_refuse(job, job->element, "the function '%s' takes %u arguments, not %u", name,
                            FunctionDefinition_getNumArguments(function), count);
        return (mor_sbml_term){MOR_SBML_CALL, .index = (int32_t)i};
    }
    mor_sbml_refuse(job, job->element, "the model defines no function '%s'", name);
    return (mor_sbml_term){0};
}

static mor_sbml_term operator_term(const mor_sbml_copier *job, ASTNodeType_t type, const char *name)
{
    for (size_t i = 0; i < MOR_COUNT_OF(operators); i++)
        if (operators[i].type == type)
            return (mor_sbml_term){MOR_SBML_OPERATOR, .name = operators[i].name};
    if (type == AST_FUNCTION_DELAY)
        mor_sbml_refuse(job, job->element, "morula cannot run the function delay");
    else
        mor_sbml_refuse(job, job->element, "'%s' is no MathML that SBML's core allows here", name);
    return (mor_sbml_term){0};
}

static mor_sbml_term number_term(double number)
{
    return (mor_sbml_term){MOR_SBML_NUMBER, .number = number};
}

static mor_sbml_term head_of(const mor_sbml_copier *job, const ASTNode_t *node)
{
    const char *name = ASTNode_getName(node) ? ASTNode_getName(node) : "";
    switch (ASTNode_getType(node)) {
    case AST_INTEGER:
        return number_term((double)ASTNode_getInteger(node));
    case AST_REAL:
    case AST_REAL_E:
    case AST_RATIONAL:
        return number_term(ASTNode_getReal(node));
    case AST_NAME_AVOGADRO:
        return number_term(AVOGADRO);
    case AST_CONSTANT_E:
        return number_term(M_E);
    case AST_CONSTANT_PI:
        return number_term(M_PI);
    case AST_CONSTANT_TRUE:
        return number_term(1);
    case AST_CONSTANT_FALSE:
        return number_term(0);
    case AST_NAME_TIME:
        return (mor_sbml_term){.kind = MOR_SBML_TIME};
    case AST_NAME:
        return name_term(job, name);
    case AST_FUNCTION:
        return call_term(job, name, ASTNode_getNumChildren(node));
    case AST_FUNCTION_RATE_OF:
        if (ASTNode_getNumChildren(node) != 1)
            mor_sbml_refuse(job, job->element, "rateOf takes one argument");
        return (mor_sbml_term){.kind = MOR_SBML_RATE_OF};
    default:
        return operator_term(job, ASTNode_getType(node), name);
    }
}

/* NOLINTNEXTLINE(misc-no-recursion): at most MOR_SBML_DEPTH deep */
static void copy_term(const mor_sbml_copier *job, const ASTNode_t *node, int depth,
                      mor_sbml_term *term)
{
    if (depth > MOR_SBML_DEPTH)
        mor_sbml_refuse(job, job->element, "a formula is nested more than %d deep", MOR_SBML_DEPTH);
    *term = head_of(job, node);
    term->count = ASTNode_getNumChildren(node);
    mor_sbml_term *of = term->count ? mor_sbml_room(job, term->count, sizeof *of) : NULL;
    term->of = of;
    for (unsigned i = 0; of && i < term->count && mor_error_status(job->error) == MOR_OK; i++)
        copy_term(job, ASTNode_getChild(node, i), depth + 1, &of[i]);
}

const mor_sbml_term *mor_sbml_copy_math(mor_sbml_copier *job, const void *element,
                                        const ASTNode_t *math)
{
    mor_sbml_term *term = math ? mor_sbml_room(job, 1, sizeof *term) : NULL;
    job->element = element;
    if (term)
        copy_term(job, math, 0, term);
    return mor_error_status(job->error) == MOR_OK ? term : NULL;
}

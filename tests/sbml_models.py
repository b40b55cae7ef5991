"""Writes small SBML models of level 3, with their formulas given as Python."""

import ast

OPERATORS = {
    ast.Add: "plus",
    ast.Sub: "minus",
    ast.USub: "minus",
    ast.Mult: "times",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.Gt: "gt",
    ast.GtE: "geq",
    ast.Lt: "lt",
    ast.Eq: "eq",
}
SYMBOLS = ("time", "delay", "rateOf")


def element(tag, *children, **attributes):
    words = "".join(
        f' {name}="{str(value).lower() if isinstance(value, bool) else value}"'
        for name, value in attributes.items()
    )
    return f"<{tag}{words}>{''.join(children)}</{tag}>" if children else f"<{tag}{words}/>"


def name_term(name):
    if name in SYMBOLS:
        address = f"http://www.sbml.org/sbml/symbols/{name}"
        return element("csymbol", name, encoding="text", definitionURL=address)
    return element("ci", name)


def term(node):
    """A function whose name starts with `own` is the model's, and any other is MathML's."""
    match node:
        case ast.Constant(value):
            return element("cn", str(value))
        case ast.Name(name):
            return name_term(name)
        case ast.BinOp(left, operator, right) | ast.Compare(left, [operator], [right]):
            return element("apply", element(OPERATORS[type(operator)]), term(left), term(right))
        case ast.UnaryOp(operator, operand):
            return element("apply", element(OPERATORS[type(operator)]), term(operand))
        case ast.IfExp(test, then, otherwise):
            piece = element("piece", term(then), term(test))
            return element("piecewise", piece, element("otherwise", term(otherwise)))
        case ast.Lambda(arguments, body):
            names = [element("bvar", name_term(one.arg)) for one in arguments.args]
            return element("lambda", *names, term(body))
        case ast.Call(ast.Name(name), operands):
            is_named = name in SYMBOLS or name.startswith("own")
            head = name_term(name) if is_named else element(name)
            return element("apply", head, *map(term, operands))


def math(formula):
    tree = ast.parse(str(formula), mode="eval").body
    return element("math", term(tree), xmlns="http://www.w3.org/1998/Math/MathML")


def function(name, formula):
    return element("functionDefinition", math(formula), id=name)


def compartment(name="cell", size=1, constant=True):
    return element("compartment", id=name, size=size, constant=constant)


def species(name, **attributes):
    usual = {"compartment": "cell", "hasOnlySubstanceUnits": False, "boundaryCondition": False}
    return element("species", id=name, **usual | {"constant": False} | attributes)


def parameter(name, value=None, constant=True):
    given = {} if value is None else {"value": value}
    return element("parameter", id=name, constant=constant, **given)


def initially(name, formula):
    return element("initialAssignment", math(formula), symbol=name)


def assigned(name, formula):
    return element("assignmentRule", math(formula), variable=name)


def rate(name, formula):
    return element("rateRule", math(formula), variable=name)


def reference(name, **attributes):
    usual = {"stoichiometry": 1, "constant": True}
    return element("speciesReference", species=name, **usual | attributes)


def reaction(name, reactants, products, law, modifiers=(), **own_parameters):
    """A reactant or a product is an id, or a whole reference."""
    lists = {
        "Reactants": [one if "<" in one else reference(one) for one in reactants],
        "Products": [one if "<" in one else reference(one) for one in products],
        "Modifiers": [element("modifierSpeciesReference", species=one) for one in modifiers],
    }
    own = [element("localParameter", id=k, value=v) for k, v in own_parameters.items()]
    return element(
        "reaction",
        *(element(f"listOf{kind}", *ones) for kind, ones in lists.items() if ones),
        element("kineticLaw", math(law), element("listOfLocalParameters", *own) if own else ""),
        id=name,
        reversible=False,
    )


def event(trigger, priority=None, persistent=True, initial=True, early=True, delay=None, **values):
    """`early` says that the values are those of the moment at which it was triggered."""
    changes = [element("eventAssignment", math(v), variable=k) for k, v in values.items()]
    return element(
        "event",
        element("trigger", math(trigger), initialValue=initial, persistent=persistent),
        element("delay", math(delay)) if delay else "",
        element("priority", math(priority)) if priority else "",
        element("listOfEventAssignments", *changes),
        useValuesFromTriggerTime=early,
    )


LISTS = {
    "FunctionDefinitions": ("<functionDefinition",),
    "Compartments": ("<compartment",),
    "Species": ("<species",),
    "Parameters": ("<parameter",),
    "InitialAssignments": ("<initialAssignment",),
    "Rules": ("<assignmentRule", "<rateRule", "<algebraicRule"),
    "Constraints": ("<constraint",),
    "Reactions": ("<reaction",),
    "Events": ("<event",),
}


def model(*parts, **attributes):
    """Each part has a line of its own."""
    groups = {
        kind: [f"\n{part}" for part in parts if part.startswith(tags)]
        for kind, tags in LISTS.items()
    }
    lists = [element(f"listOf{kind}", *group) for kind, group in groups.items() if group]
    address = "http://www.sbml.org/sbml/level3/version2/core"
    whole = element(
        "sbml", element("model", *lists, **attributes), xmlns=address, level=3, version=2
    )
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{whole}\n'

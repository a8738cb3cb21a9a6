"""One-line faults that can be planted in a function, in a process that has already imported it."""

import ast
import gc
from pathlib import Path
from types import CodeType, FunctionType
from typing import NamedTuple

_SWAPS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Add,
    ast.Div: ast.Mult,
    ast.FloorDiv: ast.Mult,
    ast.Mod: ast.FloorDiv,
    ast.And: ast.Or,
    ast.Or: ast.And,
}
_COMPARISONS = {
    ast.Lt: ast.LtE,
    ast.LtE: ast.Lt,
    ast.Gt: ast.GtE,
    ast.GtE: ast.Gt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.Is: ast.IsNot,
    ast.IsNot: ast.Is,
    ast.In: ast.NotIn,
    ast.NotIn: ast.In,
}
_NAMES = {"min": "max", "max": "min", "any": "all", "all": "any"}


class Mutation(NamedTuple):
    path: Path
    number: int  # among the file's
    lines: tuple[str, str]  # the text of its own line, and of its statement's first
    words: str


def _fault(node):
    """A function that changes the node in place, or None."""
    match node:
        case ast.BinOp(op=op) | ast.AugAssign(op=op) | ast.BoolOp(op=op) if type(op) in _SWAPS:
            return lambda: setattr(node, "op", _SWAPS[type(op)]())
        case ast.Compare(ops=[op, *rest]):
            return lambda: setattr(node, "ops", [_COMPARISONS[type(op)](), *rest])
        case ast.Constant(value=bool(value)):
            return lambda: setattr(node, "value", not value)
        case ast.Constant(value=int(value) | float(value)):
            return lambda: setattr(node, "value", value + 1)
        case ast.If(test=test) | ast.IfExp(test=test):
            return lambda: setattr(node, "test", ast.UnaryOp(ast.Not(), test))
        case ast.Call(func=ast.Name(id=name)) if name in _NAMES:
            return lambda: setattr(node.func, "id", _NAMES[name])
        case ast.Expr(value=ast.Call()):
            # The call stays in the code, or the function might lose a free variable.
            never = ast.BoolOp(ast.And(), [ast.Constant(False), node.value])
            return lambda: setattr(node, "value", never)
    return None


def _sites(node, statement=None):
    """In the bodies of functions. Annotations and assertions do nothing when it plays."""
    if isinstance(node, ast.Assert):
        return
    if statement and (fault := _fault(node)):
        yield node, statement, fault
    is_function = isinstance(node, ast.FunctionDef)
    for child in node.body if is_function else ast.iter_child_nodes(node):
        if child is not getattr(node, "annotation", None):
            is_statement = isinstance(child, ast.stmt) and (statement or is_function)
            yield from _sites(child, child if is_statement else statement)


def places(path):
    return [(path, number) for number, _ in enumerate(_sites(ast.parse(path.read_text())))]


def _mutated(path, number):
    text = path.read_text()
    tree, lines = ast.parse(text), [line.strip() for line in text.splitlines()]
    node, statement, fault = list(_sites(tree))[number]

    def shown():
        return ast.unparse(node.test if isinstance(node, ast.If) else node)[:70]

    before = shown()
    fault()
    words = f"{node.lineno}: {before}  ->  {shown()}"
    own = lines[node.lineno - 1], lines[statement.lineno - 1]
    return ast.fix_missing_locations(tree), Mutation(path, number, own, words)


def describe(path, number):
    return _mutated(path, number)[1]


def _functions(code):
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield each
            yield from _functions(each)


def plant(mutation):
    name = str(mutation.path)
    module = compile(_mutated(mutation.path, mutation.number)[0], name, "exec")
    codes = {(each.co_qualname, each.co_firstlineno): each for each in _functions(module)}
    for each in gc.get_objects():
        if type(each) is FunctionType and (code := each.__code__).co_filename == name:
            is_named = not code.co_name.startswith("<")
            if is_named and (key := (code.co_qualname, code.co_firstlineno)) in codes:
                each.__code__ = codes[key]

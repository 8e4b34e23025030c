"""Every small wrong change to a module: one operator, constant or statement at a time.

mutmut and its like import what they mutate. The firmware is never imported, but loaded anew for each board.
"""

import ast
from collections import Counter
from collections.abc import Iterator
from copy import deepcopy
from types import CodeType
from typing import NamedTuple

from prove.firmware import PATHS, source

_PAIRS = (
    *((ast.Lt, ast.LtE), (ast.Gt, ast.GtE), (ast.Eq, ast.NotEq), (ast.Is, ast.IsNot), (ast.In, ast.NotIn)),
    *((ast.And, ast.Or), (ast.Add, ast.Sub), (ast.Mult, ast.FloorDiv), (ast.BitAnd, ast.BitOr)),
    (ast.LShift, ast.RShift),
)
_INSTEAD: dict[type, type] = (
    dict(_PAIRS) | {b: a for a, b in _PAIRS} | {ast.Mod: ast.FloorDiv, ast.BitXor: ast.BitAnd}
)
_OTHER_CALL = {"min": "max", "max": "min"}


class Mutant(NamedTuple):
    module: str
    name: str  # "function: before => after", which outlasts a change elsewhere in the file
    line: int | None  # of its statement; None if that runs at import
    tree: ast.Module
    swap: "_Swap"

    def code(self) -> CodeType:
        """It spoils the tree, which the module's other mutants share: so it is for a fork."""
        self.swap.visit(self.tree)
        return compile(ast.fix_missing_locations(self.tree), PATHS[self.module], "exec")


class _Swap(ast.NodeTransformer):
    def __init__(self, old: ast.AST, new: ast.AST) -> None:
        self._old, self._new = old, ast.copy_location(new, old)

    def visit(self, node: ast.AST) -> ast.AST:
        return self._new if node is self._old else self.generic_visit(node)


def mutants(module: str) -> Iterator[Mutant]:
    seen = Counter[str]()
    tree = ast.parse(source(module))
    for scope, statement, node, new in _changes(tree):
        before, after = ast.unparse(node), ast.unparse(ast.fix_missing_locations(new))
        if isinstance(node, ast.Constant):
            before += f" in {ast.unparse(statement).splitlines()[0][:70].rstrip(': ')}"
        seen[name := f"{scope or module}: {before} => {after}"] += 1
        line = statement.lineno if scope else None
        yield Mutant(module, name + f" #{seen[name]}" * (seen[name] > 1), line, tree, _Swap(node, new))


def _changes(
    node: ast.AST, scope: str = "", owner: str = "", statement: ast.stmt | None = None
) -> Iterator[tuple[str, ast.stmt, ast.AST, ast.AST]]:
    """The function and the statement that each is in, the node, and what takes its place."""
    if isinstance(node, ast.stmt):
        statement = node
        if "TYPE_CHECKING" in ast.unparse(node).partition("\n")[0]:
            return
    if statement:
        yield from ((scope, statement, node, new) for new in _variants(node, scope))
    if isinstance(node, ast.ClassDef):
        owner = f"{node.name}."
    elif isinstance(node, ast.FunctionDef):
        scope = owner + node.name
    for field, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and field not in ("annotation", "returns"):
                yield from _changes(child, scope, owner, statement)


def _variants(node: ast.AST, scope: str) -> Iterator[ast.AST]:
    match node:
        case ast.Compare():
            for at, operator in enumerate(node.ops):
                changed = deepcopy(node)
                changed.ops[at] = _INSTEAD[type(operator)]()
                yield changed
        case ast.BinOp() | ast.BoolOp() | ast.AugAssign():
            swapped = deepcopy(node)
            swapped.op = _INSTEAD[type(node.op)]()
            yield swapped
        case ast.UnaryOp():
            yield node.operand
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value)):
            yield ast.Constant(value + 1)
        case ast.Name(id=name) if name in _OTHER_CALL:
            yield ast.Name(_OTHER_CALL[name], ast.Load())
    if _may_be_removed(node, scope):
        yield ast.Pass()


def _may_be_removed(node: ast.AST, scope: str) -> bool:
    match node:
        case ast.Expr(value=ast.Call()):
            return bool(scope)
        case ast.Assign(targets=[ast.Attribute(), *_]):
            return not scope.endswith("__init__")
        case ast.AugAssign() | ast.Return(value=None) | ast.Raise() | ast.Break() | ast.Continue():
            return True
    return False

"""Turns the firmware's modules, which are written for people, into fewer and smaller ones for the chip.

MicroPython looks up every name of every module as it loads it, which is most of a start. So constants are
folded, what the board lacks is dropped, and the modules that load together are joined into one. Every
statement keeps its line, after an offset, so that a crash can name its place in the source.
"""

import ast
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from packwarden_tools.common.files import InputError
from packwarden_tools.image.folding import Folder

PACKAGE = "packwarden"
# In the order in which a start loads them. Each takes in all that its modules import, unless an earlier one
# has. They are apart so that the outputs are blocked first, and a broken supervisor can still be logged.
_BUNDLES = {
    "outputs": ("outputs",),
    "startup": ("startup",),
    "state": ("state", "settings"),
    "supervisor": ("supervisor",),
}
_USED_FROM_OUTSIDE = ("Outputs", "start", "pack")  # by the loader, and by users
# A built-in name is found only after a search of all the module's own, which the tick has no time for.
_BUILTINS = "abs, max, min = abs, max, min\n"
_BOARD = "board"  # Users may import it, so it stays whole.


@dataclass
class Linked:
    files: dict[str, str]  # each one's text, by its module's name
    places: dict[str, tuple[str, int]]  # by source module: its file, and the line there after which it begins


def link(sources: Mapping[str, str]) -> Linked:
    """`sources` are the modules of the flattened package, by name."""
    trees = {name: _stripped(name, text) for name, text in sources.items()}
    known: dict[str, Any] = {}
    for name in _in_import_order(trees, trees):
        Folder(name, _origins(trees[name]), known).visit(trees[name])
    board, trees = trees[_BOARD], {name: tree for name, tree in trees.items() if name != _BOARD}

    bundles: dict[str, list[str]] = {}
    for bundle, roots in _BUNDLES.items():
        taken = {name for members in bundles.values() for name in members}
        bundles[bundle] = [name for name in _in_import_order(trees, roots) if name not in taken]
    file_of = {name: bundle for bundle, members in bundles.items() for name in members}
    _drop_unused(trees, file_of.keys())

    linked = Linked({_BOARD: _text(board)}, {})
    for file, members in (bundles | {name: [name] for name in trees if name not in file_of}).items():
        _refuse_twins({name: trees[name] for name in members})
        text = _BUILTINS if file == "supervisor" else ""
        for name in members:
            linked.places[name] = file, text.count("\n")
            text += _text(_Joiner(file, file_of, _origins(trees[name])).visit(trees[name]))
        linked.files[file] = text
    return linked


class _Stripper(ast.NodeTransformer):
    """Takes out what is only for readers and type checkers."""

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        return node.value and ast.copy_location(ast.Assign([node.target], self.visit(node.value)), node)

    def visit_arg(self, node: ast.arg) -> ast.arg:
        return ast.arg(node.arg)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.returns = None
        return self.generic_visit(node)

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.Call:
        """As MicroPython does itself. It cannot read the quotes that a newer CPython may nest."""
        layout, values = "", []
        for part in node.values:
            if isinstance(part, ast.FormattedValue):
                conversion = f"!{part.conversion:c}" if part.conversion > 0 else ""
                spec = ast.literal_eval(ast.unparse(part.format_spec)[1:]) if part.format_spec else ""
                layout += f"{{{conversion}:{spec}}}" if spec else f"{{{conversion}}}"
                values.append(self.visit(part.value))
            else:
                layout += ast.literal_eval(part).replace("{", "{{").replace("}", "}}")
        return ast.Call(ast.Attribute(ast.Constant(layout), "format", ast.Load()), values, [])


def _stripped(name: str, text: str) -> ast.Module:
    try:
        tree = ast.parse(text)
    except SyntaxError as error:
        raise InputError(f"{name}.py, line {error.lineno}: {error.msg}; mend the source") from None
    _Stripper().visit(tree)
    return tree


def _imports(node: ast.AST) -> Iterator[tuple[ast.alias, str]]:
    """If it imports from the package: each name, and its origin as "module" or "module.name"."""
    if isinstance(node, ast.ImportFrom) and (node.module or "").partition(".")[0] == PACKAGE:
        yield from (
            (alias, f"{node.module}.{alias.name}".removeprefix(f"{PACKAGE}.")) for alias in node.names
        )


def _origins(tree: ast.Module) -> dict[str, str]:
    return {alias.asname or alias.name: origin for node in ast.walk(tree) for alias, origin in _imports(node)}


def _in_import_order(trees: Mapping[str, ast.Module], roots: Iterable[str]) -> list[str]:
    """The roots, each after all that it imports at its top level."""
    ordered: dict[str, None] = {}

    def add(name: str) -> None:
        if name in trees and name not in ordered:
            for statement in trees[name].body:
                for _, origin in _imports(statement):
                    add(origin.partition(".")[0])
            ordered[name] = None

    for root in roots:
        add(root)
    return list(ordered)


def _uses(node: ast.AST) -> Counter[str]:
    return Counter(
        each.id if isinstance(each, ast.Name) else each.attr
        for each in ast.walk(node)
        if isinstance(each, ast.Name | ast.Attribute) and isinstance(each.ctx, ast.Load)
    )


def _defined_by(statement: ast.stmt) -> str | None:
    match statement:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.Assign(targets=[ast.Name(id=name)]):
            return name
    return None


def _is_needed(statement: ast.stmt, here: Counter[str], anywhere: Counter[str] | None) -> bool:
    """`anywhere` is None for a module in no bundle, which keeps its public names."""
    match statement:
        case ast.Assign(targets=[ast.Name(id=name)], value=ast.Constant(value=int() | None)) if (
            name.isupper()
        ):
            return anywhere is None and not name.startswith("_")  # Each use has been folded.
        case ast.Assign() if any(isinstance(node, ast.Call) for node in ast.walk(statement)):
            return True
    if not (defined := _defined_by(statement)):
        return True
    return here[defined] > 0 if defined.startswith("_") else anywhere is None or anywhere[defined] > 0


def _drop_unused(trees: Mapping[str, ast.Module], bundled: Container[str]) -> None:
    """Functions, classes and constants, until none is left that only a dropped one used; then imports."""
    uses = {name: _uses(tree) for name, tree in trees.items()}
    dropped = True
    while dropped:
        dropped, anywhere = False, sum(uses.values(), Counter(_USED_FROM_OUTSIDE))
        for module, tree in trees.items():
            for statement in list(tree.body):
                if not _is_needed(statement, uses[module], anywhere if module in bundled else None):
                    tree.body.remove(statement)
                    uses[module] -= _uses(statement)
                    dropped = True
    for module, tree in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and any(_imports(node)):
                node.names = [alias for alias in node.names if uses[module][alias.asname or alias.name]]


def _refuse_twins(trees: Mapping[str, ast.Module]) -> None:
    """In one file, a name can mean only one thing."""
    owners: dict[str, str] = {}
    for module, tree in trees.items():
        meanings = {name: f"{module}.{name}" for name in map(_defined_by, tree.body) if name}
        for name, meaning in (_origins(tree) | meanings).items():
            if owners.setdefault(name, meaning) != meaning:
                raise InputError(
                    f"{module}.py: {name!r} is also {owners[name]}, which the build puts in the same file; "
                    "rename one of them"
                )


class _Joiner(ast.NodeTransformer):
    """Points one module's imports at the files that now hold what they name."""

    def __init__(self, file: str, file_of: Mapping[str, str], origins: Mapping[str, str]) -> None:
        self._file, self._file_of, self._origins = file, file_of, origins
        self._locals: set[str] = set()

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.ImportFrom]:
        if (node.module or "").partition(".")[0] != PACKAGE:
            return [node]
        names = []
        for alias, origin in _imports(node):
            module, _, member = origin.partition(".")
            if (file := self._file_of.get(module, module)) != self._file:
                local = alias.asname or alias.name
                names.append(alias if member else ast.alias(file, local if local != file else None))
                node.module = f"{PACKAGE}.{file}" if member else PACKAGE
        node.names = names
        return [node] if names else []

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        outer = self._locals
        self._locals = outer | {each.arg for each in ast.walk(node) if isinstance(each, ast.arg)}
        self._locals |= {
            n.id for n in ast.walk(node) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)
        }
        self.generic_visit(node)
        self._locals = outer
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        through = node.value.id if isinstance(node.value, ast.Name) else ""
        if through in self._locals or self._file_of.get(self._origins.get(through, "")) != self._file:
            return self.generic_visit(node)
        if node.attr in self._locals:
            raise InputError(f"{through}.{node.attr}, line {node.lineno}: a local hides it; rename the local")
        return ast.Name(node.attr, node.ctx)


def _statements(node: ast.AST) -> Iterator[ast.stmt]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.stmt):
            yield child
        if not isinstance(child, ast.expr):
            yield from _statements(child)


def _text(tree: ast.Module) -> str:
    """With each statement on the line where the source has it."""
    for node in ast.walk(tree):
        if isinstance(node, ast.stmt | ast.ExceptHandler) and vars(node).get("body") == []:
            vars(node)["body"] = [ast.Pass(lineno=node.lineno, col_offset=0)]
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple) and len(node.value.elts) > 1:
            # MicroPython makes `a, b = x, y` with no tuple, but only without the brackets that unparse adds.
            node.value = ast.Name(ast.unparse(node.value)[1:-1], ast.Load())
    lines = [line for line in ast.unparse(tree).splitlines() if line]
    printed = _statements(ast.parse("\n".join(lines)))
    wanted = {new.lineno: old.lineno for old, new in zip(_statements(tree), printed, strict=True)}
    placed: list[str] = []
    for number, line in enumerate(lines, 1):
        placed += [""] * (wanted.get(number, 0) - 1 - len(placed))
        placed.append(line)
    return "".join(f"{line}\n" for line in placed)

import ast

import pytest

from prove.firmware import DECIDING, source


@pytest.mark.parametrize("module", DECIDING)
def test_no_assignment_of_several_values_builds_a_tuple(module):
    """MicroPython spares the tuple only for two or three values with no brackets, which a formatter adds."""
    text = source(module)
    building = [
        node.lineno
        for node in outside_constructors(ast.parse(text))
        if isinstance(node, ast.Assign)
        and isinstance(node.targets[0], ast.Tuple)
        and isinstance(node.value, ast.Tuple)
        and (len(node.value.elts) > 3 or is_in_brackets(ast.get_source_segment(text, node.value)))
    ]
    assert building == []


def outside_constructors(node):
    """Those run at the start, which may allocate."""
    yield node
    for child in ast.iter_child_nodes(node):
        if not (isinstance(child, ast.FunctionDef) and child.name == "__init__"):
            yield from outside_constructors(child)


def is_in_brackets(values):
    return ast.parse(f"[{values}]", mode="eval").body.elts[1:] == []

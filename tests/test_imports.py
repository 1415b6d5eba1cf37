import ast
import graphlib
from collections import defaultdict
from pathlib import Path

import grimp

import forecastkit

# Public by the conventions of named tuples and of Jupyter.
INHERITED = {"_replace", "_asdict", "_fields", "_repr_html_"}


def test_no_modules_import_one_another_in_a_circle():
    """Imports inside functions, and those for type checking, count too."""
    graph = grimp.build_graph("forecastkit", cache_dir=None)
    needs = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(graphlib.TopologicalSorter(needs).static_order())  # a CycleError names the circle
    assert order.index("forecastkit.errors") < order.index("forecastkit.pipeline")


def trespasses(sources):
    """Where a package reads or imports an underscore name that it does not define itself."""
    defined, used = defaultdict(set), []
    for path, text in sources.items():
        package = path.partition("/")[0]
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                defined[package].add(node.name)
            elif isinstance(getattr(node, "ctx", None), ast.Store):
                defined[package].add(getattr(node, "id", getattr(node, "attr", "")))
            elif isinstance(node, ast.Attribute):
                if ast.unparse(node.value) not in ("self", "cls", "super()"):
                    used.append((package, path, node.attr))
            elif isinstance(node, ast.ImportFrom) and node.module != "forecastkit":
                used += [(package, path, alias.name) for alias in node.names]
    return [
        f"{path}: {name}"
        for package, path, name in used
        if name[0] == "_" and name[:2] != "__" and name not in defined[package] | INHERITED
    ]


def test_no_package_touches_anothers_underscore_names():
    root = Path(forecastkit.__file__).parent
    sources = {x.relative_to(root).as_posix(): x.read_text("utf-8") for x in root.rglob("*.py")}
    assert trespasses(sources) == []
    prying = {"panel/x.py": "from forecastkit.pipeline.state import _COMMON\nforecaster._state"}
    assert trespasses(sources | prying) == ["panel/x.py: _COMMON", "panel/x.py: _state"]

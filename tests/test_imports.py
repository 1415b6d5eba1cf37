import graphlib

import grimp


def test_no_modules_import_one_another_in_a_circle():
    """Imports inside functions, and those for type checking, count too."""
    graph = grimp.build_graph("forecastkit", cache_dir=None)
    needs = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(graphlib.TopologicalSorter(needs).static_order())  # a CycleError names the circle
    assert order.index("forecastkit.errors") < order.index("forecastkit.pipeline")

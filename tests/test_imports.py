"""No module imports itself by way of others, not even lazily or for a type checker."""

from graphlib import TopologicalSorter

import grimp


def test_the_imports_have_no_cycle():
    graph = grimp.build_graph("dbsample", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert "dbsample.api.run" in imports["dbsample.api.sample"]
    TopologicalSorter(imports).prepare()  # raises CycleError, which lists the cycle

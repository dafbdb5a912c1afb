"""Running a notebook's cells in this process, which saves starting a kernel."""

from eegbook.running import code_cells, tags


def run_cells(cells, **parameters):
    """The variables that these code cells leave. ``parameters`` replace the notebook's own."""
    variables = {"__name__": "__main__"}
    for number, cell in enumerate(cells):
        exec(compile(cell.source, f"code cell {number}", "exec"), variables)
        if "parameters" in tags(cell):
            assert parameters.keys() <= variables.keys()
            variables.update(parameters)
    return variables


def run_notebook(notebook, **parameters):
    return run_cells(code_cells(notebook), **parameters)

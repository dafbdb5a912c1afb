"""A chapter's exercises: their cells, and what their code needs in order to run."""

import ast
import builtins
import re
import symtable
import sys
from dataclasses import dataclass
from typing import Any, NamedTuple

from nbformat import NotebookNode

from eegbook.figures import ARRAYS
from eegbook.running._notebooks import tags

# What an exercise may use without defining it, in the page as in the notebook.
PROVIDED = frozenset({"np", "check", "puzzle", "seed"})
_MODULES = sys.stdlib_module_names | {"numpy"}
_TEST_MARKERS = re.compile(r"(?m)^#+ (BEGIN|END) HIDDEN TESTS$\n?")


class Arrays(NamedTuple):
    words: str = ""  # what ``page.share`` said of them
    content: str = ""  # an .npz file, in base 64


@dataclass
class Exercise:
    """A task and the cells that follow it. A written answer has no check."""

    number: int
    task: Any
    given: Any = None
    solution: Any = None
    check: Any = None

    @property
    def title(self) -> str:
        return re.sub(r"^#+ *(Exercise:)? *", "", self.task.source.partition("\n")[0])

    @property
    def text(self) -> str:
        return self.task.source.partition("\n")[2].strip()

    @property
    def cells(self) -> list[Any]:
        return [cell for cell in (self.task, self.given, self.solution, self.check) if cell]

    @property
    def is_code(self) -> bool:
        return bool(self.solution and self.check and self.solution.cell_type == "code")

    @property
    def shared(self) -> set[str]:
        """The names of the arrays that its ``given`` cell passes to ``page.share``."""
        nodes = ast.walk(ast.parse(_python(self.given.source))) if self.given else []
        calls = [node for node in nodes if isinstance(node, ast.Call)]
        shares = [call for call in calls if ast.unparse(call.func).endswith(".share")]
        return {keyword.arg for call in shares for keyword in call.keywords if keyword.arg}

    @property
    def arrays(self) -> Arrays:
        """What its ``given`` cell shared, once the chapter has run."""
        for output in self.given.outputs if self.given else []:
            if ARRAYS in output.get("data", {}):
                return Arrays(output.data["text/markdown"], output.data[ARRAYS])
        return Arrays()

    @property
    def _code(self) -> str:
        return _python(f"{self.solution.source}\n{self.check.source}")

    @property
    def free_names(self) -> set[str]:
        """The names that its code takes from the chapter."""
        return _undefined_names(self._code) - PROVIDED - self.shared

    @property
    def needs(self) -> list[str]:
        """What its code uses beyond NumPy and its shared arrays. With none, it runs in the page."""
        return sorted(self.free_names | (_imported_modules(self._code) - _MODULES))


def exercises_in(notebook: NotebookNode) -> list[Exercise]:
    found: list[Exercise] = []
    for cell in notebook.cells:
        if "exercise" in tags(cell):
            found.append(Exercise(len(found) + 1, cell))
        for part in ("given", "solution", "check"):
            if found and part in tags(cell):
                setattr(found[-1], part, cell)
    return found


def whole_check(check: str) -> str:
    """A learner gets every test. Only a graded assignment hides those between the markers."""
    return _TEST_MARKERS.sub("", check).rstrip()


def _python(cell: str) -> str:
    """A line such as ``%time`` becomes the call that Jupyter would make of it."""
    from IPython.core.inputtransformer2 import TransformerManager

    return TransformerManager().transform_cell(cell)


def names_defined_by(code: str) -> set[str]:
    symbols = symtable.symtable(_python(code), "cell", "exec").get_symbols()
    return {each.get_name() for each in symbols if each.is_local()}


def _undefined_names(code: str) -> set[str]:
    used = set()
    scopes = [symtable.symtable(code, "exercise", "exec")]
    while scopes:
        scope = scopes.pop()
        used |= {each.get_name() for each in scope.get_symbols() if each.is_global()}
        scopes += scope.get_children()
    return used - names_defined_by(code) - set(dir(builtins))


def _imported_modules(code: str) -> set[str]:
    modules = set()
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            modules |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            modules.add(node.module or "")
    return {module.partition(".")[0] for module in modules if module != "eegbook.exercises"}

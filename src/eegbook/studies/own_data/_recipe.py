"""Short programs that rebuild the own-data study's model."""

from dataclasses import fields
from typing import Any

from sklearn import config_context
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

from eegbook.auditing import Report
from eegbook.selection import MultiTaskL21
from eegbook.studies.own_data._audit import fitted_models, winners
from eegbook.studies.own_data._data import Table
from eegbook.studies.own_data._methods import preparation, subjects_are_tasks, trials_of
from eegbook.studies.own_data._settings import EVOKED, SPATIAL, Settings

_NOT_ABOUT_THE_DATA = ("size", "n_jobs", "permutations", "predict", "blocks", "cv")


def _loading(settings: Settings, table: Table) -> list[str]:
    given = [
        f"{field.name}={getattr(settings, field.name)!r}"
        for field in fields(settings)
        if field.name not in _NOT_ABOUT_THE_DATA and getattr(settings, field.name) != field.default
    ]
    mark = "  # simulated" if table.simulated else ""
    return [f"settings = Settings({', '.join(given)})", f"table = load(settings){mark}"]


def recipe(settings: Settings, table: Table, selector: Any, classifier: Any) -> str:
    """A program that reads the data and fits this selector and classifier to all of it."""
    first = preparation(table)
    steps = [step for _, step in first.steps] if isinstance(first, Pipeline) else [first]
    steps += [classifier] if isinstance(selector, FunctionTransformer) else [selector, classifier]
    imports = {"from sklearn.pipeline import make_pipeline"}
    for kind in map(type, steps):
        imports.add(f"from {kind.__module__.split('._')[0]} import {kind.__name__}")
    if settings._is_table() and not (settings.within or settings.confounds or settings.stimuli):
        imports.add("from eegbook.reading import read_table")
        arguments = (settings.data_path, settings.label or "label", settings.group or None)
        lines = [f"X, y, groups = read_table{arguments!r}"]
    else:
        imports.add("from eegbook.studies.own_data import Settings, load")
        lines = [*_loading(settings, table), "X, y, groups = table.X, table.y, table.groups"]
    with config_context(print_changed_only=True):
        lines.append(f"model = make_pipeline({', '.join(map(repr, steps))})")
    has_tasks = isinstance(selector, MultiTaskL21) and subjects_are_tasks(table)
    lines.append("model.fit(X, y, multitaskl21__groups=groups)" if has_tasks else "model.fit(X, y)")
    return "\n".join([*sorted(imports), "", *lines])


def recipe_of_winner(settings: Settings, table: Table, report: Report) -> str:
    """A program that fits the method that the inner loop chose on all rows; or each person's."""
    choices = {person: choice.choice_ for person, choice in winners(report).items()}
    if not fitted_models(report):
        return "# No model could be tested for anybody, so there is none to rebuild."
    if None in choices and choices[None][0] not in (*SPATIAL, *EVOKED):
        winner = report.estimator_.candidates[choices[None]]
        return recipe(settings, table, winner["select"], winner["classify"])
    trials = trials_of(table)
    lines = ["from eegbook.studies.own_data import Settings, load, pipeline", ""]
    lines += _loading(settings, table)
    if trials is None:
        lines.append("X, y = table.X, table.y")
    elif table.recordings is not None and trials.channels == table.recordings.channels:
        lines.append("X, y = table.recordings.signals, table.y")
    else:
        lines.append(f"X, y = table.recordings.pick({trials.channels}).signals, table.y")
    if not choices:
        whose = "" if table.within is None else "  # for a model each, give one person's rows"
        lines.append(f"model = pipeline(settings, table).fit(X, y){whose}")
    elif table.within is None:
        lines += [
            f"model = pipeline(settings, table).candidates[{choices[None]}]",
            "model.fit(X, y)",
        ]
    else:
        lines += [
            f"choices, models = {choices}, {{}}",
            "for person, choice in choices.items():",
            "    own = table.within == person",
            "    models[person] = pipeline(settings, table).candidates[choice].fit(X[own], y[own])",
        ]
    return "\n".join(lines)

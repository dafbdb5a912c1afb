"""What ``audit`` returns."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from eegbook._core.errors import InputError
from eegbook._core.folders import as_csv, write_files
from eegbook.auditing import _methods, _tables, _words
from eegbook.auditing._evidence import Evidence
from eegbook.evaluation import Results


class Report:
    """The result of :func:`eegbook.audit`. A notebook shows it as a page, and ``print`` as text.

    Attributes
    ----------
    verdict : str
        ``"above chance"``; ``"confounded"`` (above chance, but not shown to go beyond a confound
        or a probe); ``"not shown"``; or ``"untestable"`` (the design, as it was described,
        cannot support a test).
    score : Score
        The leak-free score, with its 95% interval. NaN if nothing can be held out. For a model of
        each time, the mean over the times.
    chance, p_value : float
        Its chance level, and its test.
    gain : Score or None
    p_gain : float or None
        The score minus the ``baseline``'s, and a p-value that is 0.05 if that interval starts at 0.
    prevalence : Score or None
        With ``within``, the share of people in whom such an experiment would show the effect.
    over_time : DataFrame or None
        Each ``time``'s ``score`` and ``p_value``, which is corrected over all times.
    generalization : DataFrame or None
        The score of each training time (line) at each test time (column). It is not tested.
    pattern : Series or None
        For a linear model of signals, each electrode's covariance with the model's output.
    leaks : DataFrame
        For each mistake that this model and design allow: the ``score`` that it gives, and what it
        ``added``, with an interval.
    probes : DataFrame
        For each confound and probe: its ``score`` alone, its ``p_value``, and whether that is
        ``above_chance``. If so, the model's score without a probe's source (``model_without``),
        the model's ``p_beyond``, and whether it ``goes_beyond``.
    predictions : DataFrame
        Each row's label and out-of-fold prediction, with probabilities if the model gives them.
    by_group : DataFrame
        The score of each group; with ``within``, of each person, with an interval and a p-value.
    candidates : dict
        If the estimator is a search, the ``Score`` of each of its settings alone. Each is honest,
        but the highest is partly lucky.
    assumptions, next_steps : list of str
        What must be true for the verdict to hold, and what to do about it.
    warnings : list of str
        What looks wrong in the data or the model, and what the audit did about it.
    data_name : str
    reading_notes : list of str
        What the page calls the data, and what was assumed or left out in reading them.
    summary, methods : str
        The verdict's paragraph, and a paragraph for a paper that states what was done.
    estimator_ : estimator
        Fitted to all rows. With ``within``, a dict of one for each person.
    """

    def __init__(self, evidence: Evidence, fitted: Any) -> None:
        self._evidence = evidence
        self.verdict = evidence.verdict
        self.score = evidence.score
        self.chance = evidence.chance
        self.p_value = evidence.p_value
        self.leaks = _tables.leaks(evidence)
        self.probes = _tables.probes(evidence)
        self.predictions = _tables.predictions(evidence)
        self.by_group = _tables.by_group(evidence)
        self.gain, self.p_gain = evidence.gain, evidence.p_gain
        self.prevalence = evidence.prevalence
        self.over_time, self.generalization = evidence.over_time, evidence.generalization
        self.pattern = evidence.pattern.values if evidence.pattern else None
        self.candidates = {name: each.score for name, each in evidence.fixed.items()}
        self.warnings: list[str] = []
        self.data_name = evidence.data.name
        self.reading_notes: list[str] = []
        self.assumptions = _words.assumptions(evidence)
        self.next_steps = _words.next_steps(evidence)
        self.summary = _words.summary(evidence)
        self.methods = _methods.methods(evidence)
        self.estimator_ = fitted

    def __repr__(self) -> str:
        lists = {"Assumes": self.assumptions, "Next": self.next_steps, "Warning": self.warnings}
        lines = [f"{title}: {text}" for title, texts in lists.items() for text in texts]
        return "\n".join([f"Verdict: {self.verdict}. {self.summary}", *lines])

    def _repr_html_(self) -> str:
        from eegbook.auditing._page import fragment  # plotting libraries load only if needed

        return fragment(self, ["scores", "time"])

    def markdown(self) -> str:
        """The verdict's paragraph, its assumptions and the next steps."""
        from eegbook.auditing._page import verdict_markdown

        return verdict_markdown(self)

    def html(self, methods: str = "", more: str = "") -> str:
        """The whole page, with your own text of the ``methods`` and ``more`` HTML before them."""
        from eegbook.auditing._page import page

        return page(self, methods or self.methods, more)

    @property
    def confusion(self) -> pd.DataFrame:
        """How many rows of each class (line) got each prediction (column)."""
        if self._evidence.metric.for_numbers:
            raise InputError("A regressor has no classes to confuse. See report.predictions.")
        tested = self.predictions.dropna(subset="predicted")
        classes = sorted(set(tested["label"]))
        counts = pd.crosstab(tested["label"], tested["predicted"])
        return counts.reindex(index=classes, columns=classes, fill_value=0)

    def add_to(
        self, results: Results, method: str = "", mistakes: Mapping[str, str] | None = None
    ) -> Results:
        """Add every score to a results table, under your names for the model and the mistakes."""
        _tables.add_scores(results, self._evidence, self.by_group, method, mistakes or {})
        return results

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables that the page shows, by title, with their numbers in words."""
        from eegbook.auditing._page import readable_tables

        return readable_tables(self)

    def figures(self) -> dict[str, Any]:
        """Matplotlib figures by name: ``scores``, and those of the others that apply.

        They are ``confusion``, ``predictions``, ``groups``, ``time``, ``generalization`` and
        ``pattern``.
        """
        from eegbook.auditing._figures import figures_of

        return figures_of(self)

    def save(self, folder: str | os.PathLike[str], force: bool = False) -> None:
        """Write ``report.html``, ``results.csv``, ``predictions.csv``, ``methods.md`` and figures.

        An earlier report is replaced only with ``force``, and other files never are.
        """
        from eegbook.figures import escape, still_files

        data = self._evidence.data
        results = Results("audit", dataset=data.name, simulated=data.simulated)
        predictions = self.predictions.reset_index()
        if data.simulated:
            predictions["simulated"] = True
        files: dict[str, str | bytes] = {
            "report.html": self.html(),
            "results.csv": as_csv(self.add_to(results).table),
            "predictions.csv": as_csv(predictions),
            "methods.md": escape(self.methods) + "\n",
            **still_files(self.figures()),
        }
        if self.generalization is not None:
            files["generalization.csv"] = as_csv(
                self.generalization.stack().rename("score").reset_index()
            )
        write_files(files, Path(folder).expanduser(), "report", force, last="report.html")

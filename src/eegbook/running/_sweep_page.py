"""The page that compares a sweep's runs."""

import html
from collections.abc import Mapping
from typing import Any

import pandas as pd

from eegbook.auditing import VERDICTS
from eegbook.evaluation import score_of
from eegbook.figures import chart, document, figure_html, figure_output, markdown_html

_MOST_IN_FIGURE = 60


def describe(row: Any) -> tuple[str, str]:
    """A row of a results table in words: what was scored, and the score with its interval."""
    parts = filter(None, (row.dataset, row.method, row.setting, f"per {row.unit}"))
    return "; ".join(parts), str(score_of(row))


def _figure(headlines: pd.DataFrame) -> str:
    """A probe matters if any is high, so the strongest stands for them."""
    strength = (headlines["value"] - headlines["chance"]).where(headlines["protocol"] == "probe", 0)
    order = strength.sort_values(ascending=False, kind="stable").index
    shown = headlines.loc[order].drop_duplicates(["run", "protocol"]).sort_index()
    shown = shown[shown["run"].isin(shown["run"].unique()[:_MOST_IN_FIGURE])]
    chances = shown["chance"].dropna().unique()
    figure = chart(
        shown.rename(columns={"value": "score"}),
        *("score", "title", "protocol"),
        kind="bar",
        percent=shown["metric"].str.endswith("accuracy").all(),
        chance=chances[0] if len(chances) == 1 else None,
    )
    caption = (
        f"Each protocol's first headline score, and the strongest probe, for up to "
        f"{_MOST_IN_FIGURE} runs. The tables have the intervals."
    )
    simulated = headlines["simulated"].all()
    return figure_html(*figure_output(figure, "The runs side by side", caption, simulated))


def _table(rows: pd.DataFrame, column: str, title: str) -> str:
    lines = f"<tr><th>run<th>{title}<th>score (95% interval)<th>chance<th>method"
    for row in rows.itertuples():
        method, score = describe(row)
        chance = "–" if pd.isna(row.chance) else type(score_of(row))(row.chance)
        link = f'<a href="runs/{row.run}/report.html">{html.escape(row.title)}</a>'
        cells = [html.escape(str(each)) for each in (getattr(row, column), score, chance, method)]
        lines += f"<tr><td>{link}<td>{'<td>'.join(cells)}"
    return f"<div class=eegbook-table tabindex=0><table>{lines}</table></div>"


def comparison_page(
    study: str, results: pd.DataFrame, titles: Mapping[str, str], failures: Mapping[str, str]
) -> str:
    """``titles`` says, for each run's name, what sets it apart."""
    body = (
        f"<h1>A sweep of {study}</h1><p>{len(titles) - len(failures)} of {len(titles)} runs "
        "finished. The best of many runs is partly the luckiest: a setting that you choose by "
        "these scores has been tuned on the test folds.</p>"
    )
    for name, why in failures.items():
        body += f"<h2>Failed: {html.escape(titles[name])}</h2>"
        body += f"<pre tabindex=0>{html.escape(why)}</pre>"
    if not results.empty:
        headlines = results.query("headline and protocol != 'published'")
        simulated = headlines.groupby("run")["simulated"].transform("any")
        marks = simulated.map({True: " (simulated)", False: ""})
        headlines = headlines.assign(title=headlines["run"].map(titles) + marks)
        verdicts = headlines[headlines["note"].isin(VERDICTS)]
        if len(verdicts):
            body += "<h2>The verdicts</h2>" + _table(verdicts, "note", "verdict")
            meanings = (f"- **{word}.** {VERDICTS[word]}" for word in verdicts["note"].unique())
            body += markdown_html("\n".join(meanings))
        body += (
            "<h2>All scores</h2>" + _figure(headlines) + _table(headlines, "protocol", "protocol")
        )
    return document(f"A sweep of {study}", body)

"""Details of how words, numbers and equations are set."""

import pandas as pd
import pytest

from eegbook.evaluation import Score
from eegbook.figures import heatmap, in_words, mathml
from eegbook.publishing._glossary import TermLinker


@pytest.mark.parametrize(("latex", "signs"), [("(-2, -1)", 2), ("a = -b - c", 1), ("(a) - b", 0)])
def test_a_sign_is_not_spaced_like_a_subtraction(latex, signs):
    assert mathml(latex, block=False).count('form="prefix"') == signs


def test_plus_or_minus_is_an_operator():
    assert "<mo>&#x000B1;</mo>" in mathml(r"m \pm t", block=False)


def test_an_interval_that_stops_just_short_of_zero_shows_it():
    assert in_words(Score(-0.04, -0.081, -0.0003)).endswith("-8.1 to -0.03)")


def test_a_narrow_heatmap_names_every_column():
    assert heatmap(pd.DataFrame([range(7)]), "x").layout.xaxis.dtick == 1
    assert heatmap(pd.DataFrame([range(70)]), "x").layout.xaxis.dtick is None


def test_an_abbreviation_spelt_out_links_whole_and_once():
    glossary = {"SVM": "Support vector machine: a classifier.", "support vector": "A trial."}
    linker = TermLinker(glossary, lambda words, term: f"[{words}|{term}]")
    assert linker("A support vector machine, or SVM, has support vectors.") == (
        "A [support vector machine|SVM], or SVM, has [support vectors|support vector]."
    )

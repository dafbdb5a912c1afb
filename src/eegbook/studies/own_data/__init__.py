"""The book's methods, audited on a user's own table or recordings."""

from eegbook.studies.own_data._audit import documents, new_results, new_warnings, run_audit, verdict
from eegbook.studies.own_data._data import Table, load, load_new
from eegbook.studies.own_data._fitted import channel_map, chosen_features, predict, recipe_of_winner
from eegbook.studies.own_data._methods import pipeline
from eegbook.studies.own_data._settings import STUDY as STUDY
from eegbook.studies.own_data._settings import Settings

__all__ = [
    "Settings",
    "Table",
    "channel_map",
    "chosen_features",
    "documents",
    "load",
    "load_new",
    "new_results",
    "new_warnings",
    "pipeline",
    "predict",
    "recipe_of_winner",
    "run_audit",
    "verdict",
]

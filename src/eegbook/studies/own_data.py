"""The book's methods, audited on a user's own table or recordings."""

from eegbook.studies._own_audit import documents, new_results, new_warnings, run_audit, verdict
from eegbook.studies._own_input import Table, load, load_new
from eegbook.studies._own_methods import pipeline
from eegbook.studies._own_model import channel_map, chosen_features
from eegbook.studies._own_predict import predict
from eegbook.studies._own_recipe import recipe_of_winner
from eegbook.studies._own_settings import STUDY as STUDY
from eegbook.studies._own_settings import Settings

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

"""One module a study: its facts, its parameters and its pipeline."""

from eegbook.studies._cohort import Cohort
from eegbook.studies._example_folder import example_channels, example_folder, is_simulated
from eegbook.studies._settings import PATH_PARAMETERS as PATH_PARAMETERS
from eegbook.studies._settings import BaseSettings
from eegbook.studies._settings import input_digest as input_digest
from eegbook.studies._settings import is_injected as is_injected
from eegbook.studies._study import Study as Study
from eegbook.studies._study import add_verdict
from eegbook.studies._study import all_studies as all_studies
from eegbook.studies._study import study_named as study_named

__all__ = [
    "BaseSettings",
    "Cohort",
    "add_verdict",
    "example_channels",
    "example_folder",
    "is_simulated",
]

"""One module a study: its parameters, pipelines and published figures."""

from eegbook.studies._cohort import Cohort
from eegbook.studies._settings import BaseSettings

__all__ = ["BaseSettings", "Cohort"]

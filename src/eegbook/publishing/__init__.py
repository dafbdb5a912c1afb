"""Running notebooks, and building the site and the course files."""

from eegbook.publishing._chapters import benchmark_results, chapter_results
from eegbook.publishing._folders import read_run
from eegbook.publishing._record import record

__all__ = ["benchmark_results", "chapter_results", "read_run", "record"]

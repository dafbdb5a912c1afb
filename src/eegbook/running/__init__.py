"""Executing notebooks: run folders, sweeps and their workers."""

from eegbook.running._cells import CITATION as CITATION
from eegbook.running._cells import PAGE_LINK as PAGE_LINK
from eegbook.running._cells import code_cells as code_cells
from eegbook.running._cells import code_key as code_key
from eegbook.running._cells import is_figure as is_figure
from eegbook.running._cells import reading_order as reading_order
from eegbook.running._cells import recorded as recorded
from eegbook.running._cells import shown_outputs as shown_outputs
from eegbook.running._cells import tagged as tagged
from eegbook.running._cells import tags as tags
from eegbook.running._compare import compare as compare
from eegbook.running._comparing import reference_folder as reference_folder
from eegbook.running._execute import checked_parameters as checked_parameters
from eegbook.running._execute import execute as execute
from eegbook.running._exercises import Exercise as Exercise
from eegbook.running._exercises import exercises_in as exercises_in
from eegbook.running._exercises import names_defined_by as names_defined_by
from eegbook.running._exercises import without_hidden_tests as without_hidden_tests
from eegbook.running._read_run import read_run
from eegbook.running._record import record
from eegbook.running._references import references as references
from eegbook.running._report import output_html as output_html
from eegbook.running._report import prose_html as prose_html
from eegbook.running._report import title_of as title_of
from eegbook.running._results_file import read_results as read_results
from eegbook.running._run import run as run
from eegbook.running._source import packaged_source as packaged_source
from eegbook.running._source import read_notebook as read_notebook
from eegbook.running._source import source_folder as source_folder
from eegbook.running._sweep import sweep as sweep
from eegbook.running._sweep_page import describe as describe

__all__ = ["read_run", "record"]

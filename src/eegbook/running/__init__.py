"""Executing notebooks: run folders, sweeps and their workers."""

from eegbook.running._compare import compare as compare
from eegbook.running._compare import reference_folder as reference_folder
from eegbook.running._exercises import Exercise as Exercise
from eegbook.running._exercises import exercises_in as exercises_in
from eegbook.running._exercises import names_defined_by as names_defined_by
from eegbook.running._exercises import whole_check as whole_check
from eegbook.running._notebooks import CITATION as CITATION
from eegbook.running._notebooks import PAGE_LINK as PAGE_LINK
from eegbook.running._notebooks import code_cells as code_cells
from eegbook.running._notebooks import code_key as code_key
from eegbook.running._notebooks import is_figure as is_figure
from eegbook.running._notebooks import packaged_source as packaged_source
from eegbook.running._notebooks import read_notebook as read_notebook
from eegbook.running._notebooks import reading_order as reading_order
from eegbook.running._notebooks import recorded as recorded
from eegbook.running._notebooks import references as references
from eegbook.running._notebooks import shown_outputs as shown_outputs
from eegbook.running._notebooks import source_folder as source_folder
from eegbook.running._notebooks import tagged as tagged
from eegbook.running._notebooks import tags as tags
from eegbook.running._record import output_html as output_html
from eegbook.running._record import prose_html as prose_html
from eegbook.running._record import record
from eegbook.running._record import title_of as title_of
from eegbook.running._run import checked_parameters as checked_parameters
from eegbook.running._run import execute as execute
from eegbook.running._run import run as run
from eegbook.running._run_folder import read_results as read_results
from eegbook.running._run_folder import read_run
from eegbook.running._sweep import sweep as sweep
from eegbook.running._sweep_page import describe as describe

__all__ = ["read_run", "record"]

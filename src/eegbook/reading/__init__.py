"""A user's files to a recording, to :class:`Recordings` or to a table."""

from eegbook.reading._classes import participants_file as participants_file
from eegbook.reading._collecting import Collection as Collection
from eegbook.reading._columns import as_labels as as_labels
from eegbook.reading._columns import date_readings as date_readings
from eegbook.reading._inspecting import inspect as inspect
from eegbook.reading._labels import Facts as Facts
from eegbook.reading._new_table import read_new_rows as read_new_rows
from eegbook.reading._notes import Notes as Notes
from eegbook.reading._opening import holds_features as holds_features
from eegbook.reading._parsing import parsing as parsing
from eegbook.reading._predictions import read_predictions as read_predictions
from eegbook.reading._preprocessing import Preprocessing as Preprocessing
from eegbook.reading._raw import cut as cut
from eegbook.reading._raw import dropped as dropped
from eegbook.reading._raw import microvolts as microvolts
from eegbook.reading._raw import open_with_mne as open_with_mne
from eegbook.reading._raw import resample as resample
from eegbook.reading._reading import read_raw, read_trials
from eegbook.reading._recordings import Recordings
from eegbook.reading._recordings import join as join
from eegbook.reading._recordings import with_eyes as with_eyes
from eegbook.reading._sheet import has_column as has_column
from eegbook.reading._side_files import side_files as side_files
from eegbook.reading._table import read_labelled as read_labelled
from eegbook.reading._table import read_table
from eegbook.reading._trials import USUAL_TMAX as USUAL_TMAX
from eegbook.reading._trials import USUAL_TMIN as USUAL_TMIN
from eegbook.reading._trials import FileTrials as FileTrials
from eegbook.reading._trials import Trials as Trials

__all__ = ["Recordings", "read_raw", "read_table", "read_trials"]

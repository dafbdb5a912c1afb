"""A user's files to a recording, to :class:`Recordings` or to a table."""

from eegbook.reading._catalogue import cut as cut
from eegbook.reading._catalogue import dropped as dropped
from eegbook.reading._catalogue import microvolts as microvolts
from eegbook.reading._catalogue import open_with_mne as open_with_mne
from eegbook.reading._catalogue import resample as resample
from eegbook.reading._cells import as_labels as as_labels
from eegbook.reading._cells import date_readings as date_readings
from eegbook.reading._cells import find_column as find_column
from eegbook.reading._cutting import Preprocessing as Preprocessing
from eegbook.reading._folder import side_files as side_files
from eegbook.reading._formats import holds_features as holds_features
from eegbook.reading._inspect import inspect
from eegbook.reading._metadata import column_of as column_of
from eegbook.reading._metadata import default_group as default_group
from eegbook.reading._metadata import names_in as names_in
from eegbook.reading._names import PERSON_COLUMN as PERSON_COLUMN
from eegbook.reading._names import LabelTable as LabelTable
from eegbook.reading._names import ask_for_people as ask_for_people
from eegbook.reading._names import spelling_key as spelling_key
from eegbook.reading._read import read_raw, read_trials
from eegbook.reading._recordings import Recordings
from eegbook.reading._recordings import join as join
from eegbook.reading._recordings import with_eyes as with_eyes
from eegbook.reading._refusals import parsing as parsing
from eegbook.reading._sheet import parse_sheet as parse_sheet
from eegbook.reading._tables import read_features as read_features
from eegbook.reading._tables import read_new_rows as read_new_rows
from eegbook.reading._tables import read_predictions as read_predictions
from eegbook.reading._tables import read_table
from eegbook.reading._trials import USUAL_TMAX as USUAL_TMAX
from eegbook.reading._trials import USUAL_TMIN as USUAL_TMIN
from eegbook.reading._trials import TrialReader as TrialReader

__all__ = ["Recordings", "inspect", "read_raw", "read_table", "read_trials"]

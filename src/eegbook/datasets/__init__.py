"""The catalogue of public data sets and simulations, loaded as :class:`Recordings`."""

from eegbook.datasets._bci3a import BCI3A_NAMES as BCI3A_NAMES
from eegbook.datasets._bonn import clusters as clusters
from eegbook.datasets._catalogue import choose, load, load_each
from eegbook.datasets._catalogue import eegmmidb_one_fist_files as eegmmidb_one_fist_files
from eegbook.datasets._catalogue import folder_of as folder_of
from eegbook.datasets._catalogue import gameemo_whole_subjects as gameemo_whole_subjects
from eegbook.datasets._catalogue import guinea_bissau_people as guinea_bissau_people
from eegbook.datasets._catalogue import inventory as inventory
from eegbook.datasets._catalogue import prepare as prepare
from eegbook.datasets._catalogue import present as present
from eegbook.datasets._catalogue import source_named as source_named
from eegbook.datasets._catalogue import try_to_fetch as try_to_fetch
from eegbook.datasets._catalogue import verify as verify
from eegbook.datasets._simulated import PLANTED as PLANTED

__all__ = ["choose", "load", "load_each"]

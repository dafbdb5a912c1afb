"""Files to :class:`Recordings`."""

from eegbook.datasets._catalogue import load, load_each
from eegbook.datasets._recordings import Recordings
from eegbook.datasets._table import read_table

__all__ = ["Recordings", "load", "load_each", "read_table"]

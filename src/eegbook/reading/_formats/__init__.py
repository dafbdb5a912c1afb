"""Opening one recording, whatever its format. Each module honours what a file says of itself."""

from collections.abc import Callable, Sequence
from pathlib import Path

from eegbook._core.errors import InputError, listing
from eegbook.reading._cells import find_column
from eegbook.reading._channels import settle_types
from eegbook.reading._event_files import read_events, replace_events
from eegbook.reading._events import with_triggers, with_usual_cuts
from eegbook.reading._formats import arrays, bids, brainvision, edf, eeglab, others, text, xdf
from eegbook.reading._opened import Hints, Opened
from eegbook.reading._refusals import parsing

_BY_MNE_ALONE = ".mff .raw .cdt .dap .eeg .nedf .lay .ahdr .nxe .ds .sqd .con .ns3 .mefd .data .dat"
# Of two files that hold one recording, the one whose suffix comes first here is read.
_READERS: dict[str, Callable[[Path, Hints], Opened]] = {
    **dict.fromkeys([".fif", ".fif.gz"], others.read_fif),
    ".vhdr": brainvision.read,
    ".set": eeglab.read,
    **dict.fromkeys([".bdf", ".edf"], edf.read),
    ".gdf": others.read_gdf,
    ".cnt": others.read_cnt,
    **dict.fromkeys([".xdf", ".xdfz", ".xdf.gz"], xdf.read),
    **dict.fromkeys(_BY_MNE_ALONE.split(), others.read_any),
}
TEXT = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz")
ARRAYS = (".mat", ".npz", ".npy")
_READERS |= dict.fromkeys(TEXT, text.read) | dict.fromkeys(ARRAYS, arrays.read)
SUFFIXES = tuple(_READERS)
FOLDERS = (".mff", ".ds", ".mefd")  # some makers save a recording as a folder
# Files that belong to another, with the suffixes that it may have.
_COMPANIONS = {".vmrk": ".vhdr", ".eeg": ".vhdr .ahdr", ".dat": ".vhdr .dap .lay"}
_COMPANIONS |= {".fdt": ".set", ".evt": ".cnt"}
_BCI2000 = (b"BCI2000", b"HeaderL")  # how such files begin
# Formats that MNE does not read, each with a package that does.
UNREAD = {".trc": "neo", ".nwb": "pynwb", ".hea": "wfdb", ".h5": "h5py", ".hdf5": "h5py"}
_ARCHIVES = (".zip", ".gz", ".tar", ".tgz", ".7z", ".rar", ".bz2", ".xz")


def owner_of(file: Path) -> Path | None:
    """The header that goes with a file of samples or markers, if it is there."""
    owners = [file.with_suffix(each) for each in _COMPANIONS.get(file.suffix.lower(), "").split()]
    return next(filter(Path.is_file, owners), None)


def suffix_of(file: Path) -> str:
    """Empty for a file that is no recording of its own. Tables may end in .dat or .data too."""
    suffix = next((suffix for suffix in SUFFIXES if file.name.lower().endswith(suffix)), "")
    if suffix == ".dat" and file.is_file():
        with file.open("rb") as stream:
            suffix *= stream.read(7) in _BCI2000
    is_without_header = suffix == ".data" and not file.with_suffix(".head").is_file()
    return "" if is_without_header or owner_of(file) else suffix


def holds_features(file: Path, label: str) -> bool:
    """Whether a file is a table with a row a trial, and not a recording.

    With a column ``label``, even a table whose columns are a headset's is one.
    """
    if not file.is_file() or owner_of(file) or file.suffix.lower() in (*UNREAD, ".vmrk", ".fdt"):
        return False
    if suffix_of(file) not in TEXT:
        return not suffix_of(file)
    names = text.headset_columns(file)
    return not names or bool(label and find_column(names, label))


def unread(file: Path) -> InputError:
    """Says what a file is that we do not read, and how to get one that we do."""
    suffix = file.suffix.lower()
    if owner := owner_of(file):
        return InputError(f"{file} is one part of a recording. Give {owner.name} instead.")
    if suffix in _ARCHIVES:
        return InputError(f"{file} is an archive. Unpack it, and give what it holds.")
    reader = UNREAD.get(suffix, "its maker's program or MNE")
    return InputError(
        f"{file} is of a kind that eegbook does not read. Convert it: open it with {reader}, and "
        f"save it as FIF or EDF. eegbook reads {listing(SUFFIXES)}."
    )


def open_file(file: Path, hints: Hints) -> Opened:
    """As its format's reader gives it, without the files that describe it from outside."""
    import mne

    suffix = suffix_of(file)
    if not suffix:
        raise unread(file)
    if file.is_file() and not file.stat().st_size:
        raise InputError(f"{file} is empty. Replace it with a whole copy.")
    with parsing(file, "a recording"), mne.use_log_level("error"):
        return _READERS[suffix](file, hints)


def open_recording(file: Path, hints: Hints, event_files: Sequence[Path] = ()) -> Opened:
    """With the right channel types, and with all its events and cuts as markers."""
    import mne

    opened = open_file(file, hints)
    with parsing(file, "a recording"), mne.use_log_level("error"):
        has_events = bids.add_side_files(opened)
        settle_types(opened)
        if opened.is_epoched:
            return opened
        if event_files and not bids.side_files(file, "events.tsv"):
            events = [event for each in event_files for event in read_events(each, opened)]
            replace_events(opened, events, event_files[0])
            opened.files += event_files
            opened.notes.append("its events were read from the file beside it.")
            has_events = True
        is_biosemi = opened.format == edf.BIOSEMI
        markers = with_triggers(opened.data, opened.markers, is_biosemi, opened.notes)
        if has_events:  # then the trigger channel only adds its pauses
            markers = opened.markers + [each for each in markers if each.is_cut]
        opened.markers = with_usual_cuts(markers)
    return opened

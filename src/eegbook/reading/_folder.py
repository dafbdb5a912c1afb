"""Which files under a path are recordings, so that each is read once, and whose they are."""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path

from eegbook._core.channels import channel_key
from eegbook._core.errors import InputError, listing
from eegbook._core.files import files_under
from eegbook.reading._event_files import belongs_to, holds_events
from eegbook.reading._formats import (
    ARRAYS,
    FOLDERS,
    SUFFIXES,
    TEXT,
    UNREAD,
    bids,
    open_file,
    open_recording,
    suffix_of,
    unread,
)
from eegbook.reading._formats.text import headset_columns
from eegbook.reading._names import NamePattern, stem_of, usual_fields
from eegbook.reading._opened import Hints, Notes, Opened
from eegbook.reading._refusals import NoRecording

_STAGE = re.compile(r"(?i)[-_](raw|epo|eeg|psg)$")  # what programs add to a recording's name
_BIDS_SIDE_FILE = re.compile(r"sub-.*_(channels|electrodes|scans|sessions)\.tsv")
_BIDS_EXTRAS = ("derivatives", "sourcedata", "stimuli", "code", "phenotype")
_MARK_BAD_CHANNELS = (".fif", ".fif.gz", ".cnt")


def _recording_name(file: Path) -> Path:
    return file.parent / _STAGE.sub("", stem_of(file.name))


def _everything(path: Path) -> list[Path]:
    """A BIDS folder often holds its recordings again, as they came or as they were cleaned."""
    found: dict[Path, None] = {}
    for file in files_under(path, links=True):
        folders = [path / folder for folder in file.relative_to(path).parents[:-1]]
        if not any(each.name in _BIDS_EXTRAS and bids.is_bids(each.parent) for each in folders):
            found[next((each for each in folders if each.suffix.lower() in FOLDERS), file)] = None
    files = [file for file in found if not _BIDS_SIDE_FILE.fullmatch(file.name)]
    if not bids.root_of(path):
        return files
    own = [file for file in files if file.name.startswith("sub-") and bids.root_of(file)]
    eeg = [file for file in own if re.search(r"_i?eeg\.", file.name)]
    return eeg or [file for file in own if suffix_of(file) not in TEXT]


class RecordingFolder:
    """The recordings under a path, or the one that it names. The options are ``read_trials``'s.

    ``files`` has each recording by its name, ``fields`` what each name says, and ``tables`` the
    files beside them that may describe them.
    """

    def __init__(
        self,
        path: Path,
        hints: Hints,
        notes: Notes,
        files: str = "",
        pattern: str = "",
        table: str = "",
    ) -> None:
        if not path.exists():
            hint = (
                "It is a link: fetch its content." if path.is_symlink() else "Check its spelling."
            )
            raise InputError(f"{path} does not exist. {hint}")
        self.path, self.hints, self.notes = path, hints, notes
        self.is_folder = path.is_dir() and path.suffix.lower() not in FOLDERS
        self.tables: list[Path] = []
        self.bad: set[str] = set()  # the keys of the channels that any file marks as bad
        beside = _everything(path) if self.is_folder else sorted(path.parent.iterdir())
        if table:
            beside = [file for file in beside if file.resolve() != Path(table).resolve()]
        found = self._recordings(beside) if self.is_folder else [path]
        self._event_files = self._match(found, filter(holds_events, beside))
        found = self._one_format_each(self._without_later_parts(self._matching(found, files)))
        self.files = {self.name_of(file): file for file in found}
        self.fields = {name: usual_fields(name) for name in self.files}
        if pattern:
            self._apply(NamePattern(pattern))

    def name_of(self, file: Path) -> str:
        return file.relative_to(self.path).as_posix() if self.is_folder else file.name

    def _leave_out(self, files: Iterable[Path], why: str) -> None:
        for file in files:
            self.notes.add(self.name_of(file), f"left out, as {why}")

    def _recordings(self, everything: list[Path]) -> list[Path]:
        absent = [file for file in everything if not file.exists() and suffix_of(file)]
        self._leave_out(absent, "it is a link whose content is missing. Fetch it: datalad get.")
        present = [file for file in everything if file.exists() and not holds_events(file)]
        known = [file for file in present if suffix_of(file)]
        plain = [
            file
            for file in known
            if suffix_of(file) in ARRAYS or (suffix_of(file) in TEXT and not headset_columns(file))
        ]
        others = [file for file in present if file.suffix.lower() in UNREAD]
        if not known and others:
            raise unread(others[0])
        if not known:
            advice = " ".join(self.notes.lines()) or "For a table, give the file itself."
            raise InputError(f"{self.path} holds no recording ({listing(SUFFIXES)}). {advice}")
        self._leave_out(others, "eegbook does not read this format.")
        self.tables = [file for file in present if file.suffix.lower() == ".xlsx"]
        if self.hints.sfreq or len(plain) == len(known):
            return known
        self.tables += [file for file in plain if suffix_of(file) in TEXT]
        self._leave_out(plain, "beside other recordings, text and arrays need sfreq.")
        return sorted(set(known) - set(plain))

    def _match(self, recordings: list[Path], event_files: Iterable[Path]) -> dict[Path, list[Path]]:
        """The files of events that are named after each recording, or lie alone with it."""
        owners = defaultdict(list)
        for file in recordings:
            name = _recording_name(file)
            # Sleep-EDF changes the last character, to say who scored the night.
            for key in {name, file.parent / stem_of(file.name), Path(f"{name}"[:-1] + "?")}:
                owners[key].append(file)
            owners[file.parent].append(file)
        matches = defaultdict(list)
        for file in event_files:
            name = file.parent / belongs_to(file)
            found = owners[name]
            if not found and "hypnogram" in file.name.lower() and name.name[-1:].isalpha():
                found = owners[Path(f"{name}"[:-1] + "?")]
            if len({_recording_name(each) for each in found}) == 1:
                if self.is_folder or name != file.parent:
                    for each in found:
                        matches[each].append(file)
            elif self.is_folder:
                self._leave_out([file], "no one recording has its name. Call it NAME_events.csv.")
        return matches

    def _matching(self, files: list[Path], words: str) -> list[Path]:
        patterns = [f"*{each.strip().lower()}*" for each in words.split(",")]
        names = {file: file.name.lower() for file in files}
        matching = [file for file in files if any(fnmatch(names[file], p) for p in patterns)]
        if not matching:
            there = listing((file.name for file in files), 8)
            raise InputError(f"No recording matches '{words}'. There are {there}.")
        return matching

    def _without_later_parts(self, files: list[Path]) -> list[Path]:
        """Reads the headers, which also say what is bad. All files must share their channels."""
        later = set()
        for file in sorted(files, key=lambda file: len(file.name)) if files[1:] else []:
            with suppress(InputError):  # opening it will report that
                bad = bids.bad_channels(file)
                if file not in later and suffix_of(file) in _MARK_BAD_CHANNELS:
                    opened = open_file(file, self.hints)
                    later.update(opened.files[1:])
                    bad += opened.data.info["bads"]
                self.bad.update(map(channel_key, bad))
                if bad:
                    text = f"marks {listing(bad, 12)} as bad, so that is left out of every file."
                    self.notes.add(self.name_of(file), text)
        return [file for file in files if file not in later]

    def _one_format_each(self, files: list[Path]) -> list[Path]:
        """A recording beside its own export would put the same trials on both sides of a split."""
        chosen: dict[Path, Path] = {}
        for file in sorted(files, key=lambda file: ("", *SUFFIXES).index(suffix_of(file))):
            first = chosen.setdefault(_recording_name(file), file)
            if first != file:
                why = f"its name says that a {suffix_of(first)} file beside it holds the same"
                self._leave_out([file], f"{why} recording. `files` picks another.")
        return sorted(chosen.values())

    def _apply(self, pattern: NamePattern) -> None:
        found = {name: pattern.fields_of(name) for name in self.files}
        if all(fields is None for fields in found.values()):
            raise InputError(
                f"No name fits the pattern '{pattern.text}'. There are {listing(self.files, 4)}."
            )
        misfits = [self.files.pop(name) for name, fields in found.items() if fields is None]
        self._leave_out(misfits, f"its name does not fit the pattern '{pattern.text}'.")
        self.fields = {name: self.fields[name] | (found[name] or {}) for name in self.files}

    def open(self, name: str) -> Opened | None:
        """None for a file in a folder that proves to hold something else."""
        file = self.files[name]
        try:
            return open_recording(file, self.hints, self._event_files.get(file, ()))
        except NoRecording as error:
            if len(self.files) == 1:
                raise
            self._leave_out([file], f"it {error.what}.")
            self.tables += [file] * (suffix_of(file) in TEXT)
            return None


def participants_file(path: Path) -> Path | None:
    root = bids.root_of(path)
    return root / "participants.tsv" if root and (root / "participants.tsv").is_file() else None


def side_files(path: Path) -> list[Path]:
    """The files outside a path that can change what is read from it."""
    files: list[Path] = []
    if path.is_file():
        files += filter(holds_events, sorted(path.parent.iterdir()))
        # A header may give its samples and markers any name, so its reader is asked.
        if suffix_of(path) not in ("", *TEXT, *ARRAYS):
            with suppress(InputError):  # whoever reads the recording will report it
                files += open_file(path, Hints()).files[1:]
    path = path.absolute()
    if (root := bids.root_of(path)) and root != path:
        above = [*sorted(root.iterdir()), *files_under(root / path.relative_to(root).parts[0])]
        files += [file for file in above if file.suffix in (".tsv", ".json") and file.is_file()]
    return files

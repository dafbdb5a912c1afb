"""BCI Competition IV, set 2a, as BNCI's .mat files or the competition's GDF."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.io import loadmat, whosmat

from eegbook.datasets import _graz
from eegbook.datasets._download import download
from eegbook.datasets._source import Source, find_all
from eegbook.reading import Recordings, join, parsing

# The present address, then the older one. The checksums vouch for a file from either.
URLS = (
    "https://lampx.tugraz.at/~bci/database/001-2014",
    "http://bnci-horizon-2020.eu/database/data-sets/001-2014",
)
CHANNELS = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz".split()
_CUE_SECONDS = 2
_TRIALS_A_RUN = 48
CHECKSUMS = {
    "A01T": "054f02e70cf9c4ada1517e9b9864f45407939c1062c6793516585c6f511d0325",
    "A01E": "53d415f39c3d7b0c88b894d7b08d99bcdfe855ede63831d3691af1a45607fb62",
    "A02T": "5ddd5cb520b1692c3ba1363f48d98f58f0e46f3699ee50d749947950fc39db27",
    "A02E": "d63c454005d3a9b41d8440629482e855afc823339bdd0b5721842a7ee9cc7b12",
    "A03T": "7e731ee8b681d5da6ecb11ae1d4e64b1653c7f15aad5d6b7620b25ce53141e80",
    "A03E": "d4229267ec7624fa8bd3af5cbebac17f415f7c722de6cb676748f8cb3b717d97",
    "A04T": "15850d81b95fc88cc8b9589eb9b713d49fa071e28adaf32d675b3eaa30591d6e",
    "A04E": "81916dff2c12997974ba50ffc311da006ea66e525010d010765f0047e771c86a",
    "A05T": "77387d3b669f4ed9a7c1dac4dcba4c2c40c8910bae20fb961bb7cf5a94912950",
    "A05E": "8b357470865610c28b2f1d351beac247a56a856f02b2859d650736eb2ef77808",
    "A06T": "4dc3be1b0d60279134d1220323c73c68cf73799339a7fb224087a3c560a9a7e2",
    "A06E": "bf67a40621b74b6af7a986c2f6edfff7fc2bbbca237aadd07b575893032998d1",
    "A07T": "43b6bbef0be78f0ac2b66cb2d9679091f1f5b7f0a5d4ebef73d2c7cc8e11aa96",
    "A07E": "b9aaec73dcee002fab84ee98e938039a67bf6a3cbf4fc86d5d8df198cfe4c323",
    "A08T": "7a4b3bd602d5bc307d3f4527fca2cf076659e94aca584dd64f6286fd413a82f2",
    "A08E": "0eedbd89790c7d621c8eef68065ddecf80d437bbbcf60321d9253e2305f294f7",
    "A09T": "b28d8a262c779c8cad9cc80ee6aa9c5691cfa6617c03befe490a090347ebd15c",
    "A09E": "5d79649a42df9d51215def8ffbdaf1c3f76c54b88b9bbaae721e8c6fd972cc36",
}


def _files(path: Path, session: str) -> dict[str, Path]:
    """A session's files by kind. BNCI's recording and the true labels have the same name."""
    kinds = {}
    for file in find_all(path, rf"{session}\.(gdf|mat)"):
        kind = file.suffix.lower().removeprefix(".")
        if kind == "mat":
            with parsing(file, "a .mat file"):
                if "classlabel" in [name for name, *_ in whosmat(file)]:
                    kind = "labels"
        kinds[kind] = file
    return kinds


def _from_mat(file: Path, subject: int) -> Recordings:
    return _trials(*_graz.read_bnci(file, len(CHANNELS)), subject, file)


def _from_gdf(file: Path, labels: Path | None, subject: int) -> Recordings:
    session = _graz.read_gdf(file, len(CHANNELS))
    if labels:
        session = _graz.with_labels(session, loadmat(labels)["classlabel"].ravel(), labels)
    runs = np.arange(len(session.starts)) // _TRIALS_A_RUN
    return _trials(session, runs, subject, *filter(None, (file, labels)))


def _trials(session: _graz.Session, runs: np.ndarray, subject: int, *files: Path) -> Recordings:
    names = np.array([f"{files[0].stem.upper()} run {run + 1}" for run in runs])
    return _graz.trials(session, _CUE_SECONDS, names, CHANNELS, subject, *files)


def _sessions(path: Path, subject: int) -> Iterator[dict[str, Path]]:
    found = (_files(path, f"A{subject:02}{day}") for day in "TE")
    return (files for files in found if files.keys() & {"mat", "gdf"})


def _read(path: Path, subject: int, task: str) -> Recordings:
    parts = []
    for files in _sessions(path, subject):
        if "mat" in files:
            parts.append(_from_mat(files["mat"], subject))
        else:
            parts.append(_from_gdf(files["gdf"], files.get("labels"), subject))
    return _graz.for_task(join(parts), task)


def _fetch(path: Path, subject: int, task: str) -> None:
    for session in (f"A{subject:02}T", f"A{subject:02}E"):
        if not _files(path, session).keys() & {"mat", "gdf"}:
            addresses = [f"{url}/{session}.mat" for url in URLS]
            download(addresses, path / "bnci" / f"{session}.mat", CHECKSUMS[session])


SOURCE = Source(
    name="bci4-2a",
    title="BCI Competition IV, set 2a (Graz)",
    licence="open download; cite the competition",
    tasks=_graz.TASKS,
    subjects=range(1, 10),
    present=lambda path: [subject for subject in range(1, 10) if any(_sessions(path, subject))],
    read=_read,
    fetch=_fetch,
)

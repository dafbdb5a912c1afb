import zipfile

import numpy as np
import pytest

from eegbook import InputError
from eegbook.datasets import _bonn, load
from eegbook.studies.epilepsy_experts import clusters


@pytest.fixture
def copy(tmp_path, monkeypatch):
    """Made-up recordings: one set zipped, the rest unpacked, as people keep them."""
    texts = {n: f"{n}\r\n" * 4097 for n in range(1, 101)}
    for letter, label in list(_bonn.CLASSES.items())[1:]:
        folder = tmp_path / f"{label}_{letter.upper()}"
        folder.mkdir()
        for n, text in texts.items():
            (folder / f"{letter.upper()}{n:03}.TXT").write_bytes(text.encode())
    with zipfile.ZipFile(tmp_path / "z.zip", "w") as archive:
        archive.writestr("__MACOSX/Z/._Z001.txt", b"\0\5")
        for n, text in texts.items():
            archive.writestr(f"z/Z/Z{n:03}.txt", text)
    monkeypatch.setattr(_bonn, "SUMS", dict.fromkeys("zonfs", 5050 * 4097))
    return tmp_path


def test_zips_and_folders_are_read(copy):
    data = load("bonn", copy)
    assert data.signals.shape == (500, 1, 4097) and not data.simulated
    assert (data.labels[106], data.groups[106], data.signals[106, 0, 0]) == ("B", "O007", 7)


@pytest.mark.parametrize(
    ("text", "message"),
    [("1\n" * 4097, "differ"), ("1\n2\n", "2 samples"), ("<html>", "O007"), (None, "lacks O007")],
)
def test_a_damaged_copy_is_refused(copy, text, message):
    file = copy / "B_O" / "O007.TXT"
    file.write_text(text) if text else file.unlink()
    with pytest.raises(InputError, match=message):
        load("bonn", copy)


def test_a_zip_that_climbs_out_is_refused(tmp_path):
    (tmp_path / "in").mkdir()
    with zipfile.ZipFile(tmp_path / "in" / "z.zip", "w") as archive:
        archive.writestr("../Z001.txt", "1")
    with pytest.raises(InputError, match="leads out"):
        load("bonn", tmp_path / "in")
    assert [path.name for path in tmp_path.rglob("*")] == ["in", "z.zip"]


def test_the_real_recordings(real):
    data = load("bonn", real("bonn"))
    assert data.signals[0, 0, :5].tolist() == [12, 22, 35, 45, 69]
    windows = data.windows(256)
    assert len(windows) == 8000 and (windows.signals[17, 0] == data.signals[1, 0, 256:512]).all()


def test_a_chain_of_correlated_recordings_is_one_cluster(rng):
    a, b, c, d = rng.normal(size=(4, 4000))
    signals = np.array([a, d, a + b, -b, c])[:, None]
    assert list(clusters(signals)) == [0, 1, 0, 0, 4]
    assert list(clusters(signals, threshold=0.8)) == [0, 1, 2, 3, 4]


def test_no_real_recording_follows_one_of_another_group(real):
    data = load("bonn", real("bonn"))
    alike = np.abs(np.corrcoef(data.signals[:, 0])) > 0.3
    assert not (alike & (data.groups[:, None] != data.groups)).any()
    assert 150 < len(set(data.groups)) < 250 and data.metadata["recording"].is_unique

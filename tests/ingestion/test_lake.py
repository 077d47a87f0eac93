import json
import shutil

import pytest

from meterhouse.errors import MeterhouseError
from meterhouse.storage.folder import Folder
from tests.ingestion.workspace import event


@pytest.fixture
def landed(events):
    for name in "12":
        events.write(name, event(name))
        events.land()
    return events


@pytest.mark.parametrize("step", ["put", "create"])
@pytest.mark.parametrize("completes", [False, True])
def test_a_run_that_dies_while_committing_loses_and_doubles_nothing(sheets, monkeypatch, step, completes):
    original = getattr(Folder, step)

    def die(*args):
        if completes:
            original(*args)
        raise KeyboardInterrupt

    sheets.write("a.csv", "tenant_id,timestamp\nacme,2025-01-10\nacme,2025-01-11\nacme,never\n")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Folder, step, die)
        sheets.land()
    assert sheets.audit() == ((2, 0, 1) if (step, completes) == ("create", True) else (0, 0, 0))
    sheets.land()
    assert sheets.audit() == (2, 0, 1)


def test_a_batch_number_is_taken_once(landed, monkeypatch):
    landed.write("3", event("3"))
    monkeypatch.setattr(Folder, "listing", lambda _, folder: ["log/00000001.json"] * (folder == "log"))
    with pytest.raises(MeterhouseError, match="another run landed batch 2"):
        landed.land()
    monkeypatch.undo()
    assert landed.audit() == (2, 0, 0)


def test_a_run_with_nothing_new_commits_nothing(landed):
    landed.land()
    assert landed.refresh().batches["batch"].to_pylist() == [1, 2]


def test_a_newer_format_is_refused(landed):
    commit = landed.paths.lake / "log/00000002.json"
    commit.write_text(json.dumps({"format_version": 99}))
    with pytest.raises(MeterhouseError, match="upgrade"):
        landed.land()


def test_a_missing_commit_is_named(landed):
    (landed.paths.lake / "log/00000001.json").unlink()
    with pytest.raises(MeterhouseError, match=r"00000001\.json.*missing"):
        landed.refresh()


def test_a_missing_part_is_named_even_when_its_readings_are_cached(landed):
    landed.refresh()
    part = next(landed.paths.lake.rglob("*.parquet"))
    part.unlink()
    with pytest.raises(MeterhouseError, match=f"{part.name}.*missing"):
        landed.refresh()


def test_a_part_with_one_changed_bit_is_named(landed):
    part = next(landed.paths.lake.rglob("*.parquet"))
    content = bytearray(part.read_bytes())
    content[40] ^= 1
    part.write_bytes(content)
    with pytest.raises(MeterhouseError, match=f"{part.name}.*damaged"):
        landed.refresh()


def test_the_lake_alone_gives_the_same_readings_in_another_place(landed, tmp_path):
    before = landed.rows()
    moved = type(landed)(tmp_path / "moved")
    shutil.copytree(landed.paths.lake, moved.paths.lake)
    assert moved.rows() == before

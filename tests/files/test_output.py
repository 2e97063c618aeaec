import json
from pathlib import Path

import pytest

from shiftbench.errors import InputError
from shiftbench.files.output import MARKER, output_folder, write_atomic


def write(path, files, kind="run"):
    with output_folder(path, kind) as staging:
        for name, text in files.items():
            write_atomic(staging / name, text)


def contents(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and path.name != MARKER)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in paths}


def test_new_results_replace_all_earlier_ones(tmp_path):
    out = tmp_path / "a" / "b"
    write(out, {"summary": "1", "old/table": "1"})
    write(out, {"summary": "2", "new/table": "2"})
    assert contents(out) == {"summary": "2", "new/table": "2"}
    assert sorted(path.name for path in out.iterdir()) == [MARKER, "new", "summary"]


def test_the_same_input_gives_the_same_bytes(tmp_path):
    write(tmp_path / "one", {"a": "1", "b": "2"})
    write(tmp_path / "two", {"b": "2", "a": "1"})
    assert (tmp_path / "one" / MARKER).read_bytes() == (tmp_path / "two" / MARKER).read_bytes()


def test_the_current_folder_can_be_written_twice(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(".", {"summary": "1"})
    write(".", {"summary": "2"})
    assert Path("summary").read_text() == "2"


def test_a_folder_that_is_not_ours_is_refused(tmp_path):
    (tmp_path / "summary").write_text("mine")
    with pytest.raises(InputError, match="did not write"):
        write(tmp_path, {"summary": "1"})
    with pytest.raises(InputError, match="is a file"):
        write(tmp_path / "summary", {})
    assert [path.name for path in tmp_path.iterdir()] == ["summary"]
    assert contents(tmp_path) == {"summary": "mine"}


def test_results_of_another_kind_or_a_newer_version_are_refused(tmp_path):
    write(tmp_path, {"a": "1"}, "calibration")
    with pytest.raises(InputError, match="holds calibration results"):
        write(tmp_path, {"a": "2"})
    (tmp_path / MARKER).write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match="newer shiftbench"):
        write(tmp_path, {"a": "2"})


def test_a_folder_that_was_emptied_but_for_the_hidden_list_takes_any_results(tmp_path):
    write(tmp_path, {"a": "1"}, "calibration")
    (tmp_path / "a").unlink()
    write(tmp_path, {"b": "2"})
    assert contents(tmp_path) == {"b": "2"}


def test_a_folder_of_the_first_release_is_known_as_ours(tmp_path):
    digest = "6b86b273ff34fce19d6b804eff5a3f5747ada4eaa22f1d49c01e52ddb7875b4b"
    (tmp_path / ".shiftbench").write_text(
        f'{{"format": 1, "kind": "run", "files": {{"a": "{digest}"}}}}'
    )
    (tmp_path / "a").write_text("1")
    write(tmp_path, {"b": "2"})
    assert contents(tmp_path) == {"b": "2"}


def test_nothing_that_a_user_added_or_edited_is_lost(tmp_path, caplog):
    write(tmp_path, {"tables/up": "1", "tables/down": "1"})
    for name in ("notes", "tables/mine", "tables/up", "report", "plots"):
        (tmp_path / name).write_text("mine")
    write(tmp_path, {"tables/up": "2", "report": "2", "plots/a": "2"})
    theirs = ["notes", "tables/mine", "kept/1/tables/up", "kept/1/report", "kept/1/plots"]
    ours = ["tables/up", "report", "plots/a"]
    assert contents(tmp_path) == dict.fromkeys(theirs, "mine") | dict.fromkeys(ours, "2")
    assert "your tables/up is now" in caplog.text


def interrupted(path):
    with output_folder(path, "run") as staging:
        (staging / "summary").write_text("half")
        raise KeyboardInterrupt


def test_a_failure_leaves_everything_as_it_was(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        interrupted(tmp_path / "new" / "out")
    assert not list(tmp_path.iterdir())
    write(tmp_path, {"summary": "1"})
    with pytest.raises(KeyboardInterrupt):
        interrupted(tmp_path)
    assert contents(tmp_path) == {"summary": "1"}


def test_a_file_that_cannot_be_moved_undoes_the_swap(tmp_path, monkeypatch):
    write(tmp_path, {"a": "1", "open-in-excel": "1"})
    rename = Path.rename

    def refusing(source, target):
        if source.name == "open-in-excel":
            raise PermissionError(13, "in use", str(source))
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", refusing)
    with pytest.raises(InputError, match="open-in-excel: cannot be written: in use"):
        write(tmp_path, {"a": "2", "open-in-excel": "2"})
    assert contents(tmp_path) == {"a": "1", "open-in-excel": "1"}


def test_a_second_writer_is_refused_and_spoils_nothing(tmp_path):
    with output_folder(tmp_path, "run") as staging:
        (staging / "summary").write_text("first")
        with pytest.raises(InputError, match="another shiftbench is writing"):
            write(tmp_path, {"summary": "second"})
    assert contents(tmp_path) == {"summary": "first"}


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    write_atomic(tmp_path / "learned", "old")

    def disk_full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(InputError, match="No space left"):
        write_atomic(tmp_path / "learned", "new")
    assert contents(tmp_path) == {"learned": "old"}

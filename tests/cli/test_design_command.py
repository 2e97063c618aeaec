import json
import re

import pytest

from shiftbench.cli import main


@pytest.mark.parametrize(
    ("preset", "findings", "pictures"),
    [
        ("dct7", 8, ["Traction", "Speeds", "reverse mesh 2: 19/33", "Shaft V3 in gear 1"]),
        ("ev2", 2, ["Traction", "final drive: 13/43", "Shaft V1 in gear 2"]),
        ("reducer", 2, ["gear 1 as built", "Shaft output in gear 1"]),
        ("valvetrain", 3, ["Lift", "Acceleration", "Follower force"]),
    ],
)
def test_each_preset_gives_json_and_a_report(preset, findings, pictures, tmp_path, capsys):
    assert main(["design", preset, "--json", "-o", str(tmp_path)]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert {tuple(r)[:4] for r in printed["results"]} == {("part", "quantity", "value", "unit")}
    keys = ["part", "quantity", "value", "limit", "message"]
    assert [list(finding) for finding in printed["findings"]] == [keys] * findings
    assert json.loads((tmp_path / "ratings.json").read_text()) == printed
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert '<table id="inputs">' in page
    assert [title for title in pictures if f"<h3>{title}" not in page] == []


def test_the_table_marks_a_finding_and_strict_fails_on_it(capsys):
    assert main(["design", "dct7", "--strict"]) == 1
    printed = capsys.readouterr().out
    assert re.search(r"reverse input +2\.846 c +! 395\.4 +333\.3", printed)
    assert "ISO 6336-3:2006" in printed


def test_init_then_a_mended_design_passes_strict(tmp_path, capsys):
    path = tmp_path / "mine.toml"
    assert main(["init", "reducer", str(path)]) == 0
    path.write_bytes(path.read_bytes().replace(b"= 111.5", b"= 109"))
    capsys.readouterr()
    assert main(["design", str(path), "--strict"]) == 0
    printed = capsys.readouterr().out
    assert printed.startswith("mine\n")
    assert "No findings" in printed


def test_init_never_overwrites(tmp_path, capsys):
    path = tmp_path / "mine.toml"
    path.write_text("my work")
    assert main(["init", "dct7", str(path)]) == 2
    assert "already exists" in capsys.readouterr().err
    assert path.read_text() == "my work"


def test_init_refuses_a_name_that_would_load_a_preset_in_its_place(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["init", "dct7", "dct7"]) == 2
    assert "dct7.toml" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "report.html").write_text("my work")
    assert main(["design", "reducer", "-o", str(tmp_path)]) == 2
    assert (tmp_path / "report.html").read_text() == "my work"


def test_an_empty_design_does_not_pass(tmp_path, capsys):
    (tmp_path / "empty.toml").write_text('name = "nothing"')
    assert main(["design", str(tmp_path / "empty.toml"), "--strict"]) == 2
    assert "nothing to rate" in capsys.readouterr().err


def test_names_stay_text(tmp_path, capsys):
    path, name = tmp_path / "mine.toml", "</script><b>[red]x"
    main(["init", "reducer", str(path)])
    text = path.read_text(encoding="utf-8").replace('"mine"', f'"{name}"')
    text = text.replace("shafts.output", f'shafts."{name}"').replace('"output.', f'"{name}.')
    path.write_text(text.replace('shaft = "output"', f'shaft = "{name}"'), encoding="utf-8")
    assert main(["design", str(path), "-o", str(tmp_path / "out")]) == 0
    assert f"shaft {name} section" in capsys.readouterr().out
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "<b>[red]" not in page
    assert "Shaft &lt;/script&gt;&lt;b&gt;[red]x" in page

import json

import pytest

from shiftbench.errors import InputError
from shiftbench.studies.campaign.store import open_store
from tests.studies.campaign.support import campaign, table

VARIED = "plant.extra_mass_kg=-100:100"


def fill(folder, planned, numbers, message=""):
    with open_store(folder, planned) as store:
        for number in numbers:
            store.add(planned.row(number, "passed", message))
        return store.rows


def test_rows_come_back_as_they_were_and_a_cut_one_does_not(tmp_path):
    planned = campaign(VARIED, samples=5)
    written = fill(tmp_path, planned, [3, 1, 4], '=1+2, "x"\n→')
    path = tmp_path / "results.csv"
    path.write_bytes(path.read_bytes()[:-9])
    assert fill(tmp_path, planned, []) == {1: written[1], 3: written[3]}
    fill(tmp_path, planned, [2])
    assert [row["case"] for row in table(tmp_path)] == ["1", "2", "3"]
    assert table(tmp_path)[0]["message"].startswith("'=")
    assert all(-100 <= float(row["plant.extra_mass_kg"]) <= 100 for row in table(tmp_path))


def test_more_samples_go_on_in_the_same_folder_and_fewer_are_refused(tmp_path):
    fill(tmp_path, campaign(VARIED, samples=3), [1, 2, 3])
    assert len(fill(tmp_path, campaign(VARIED, samples=9), [])) == 3
    with pytest.raises(InputError, match="more cases than the 2"):
        fill(tmp_path, campaign(VARIED, samples=2), [])


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (campaign("plant.extra_mass_kg=0:100"), "differs in its variations"),
        (campaign(VARIED, design="ev2"), "differs in its design and calibration"),
        (campaign(VARIED, text="duration_s = 2"), "differs in its scenarios"),
    ],
)
def test_another_campaign_never_mixes_its_rows_in(tmp_path, other, message):
    fill(tmp_path, campaign(VARIED), [1])
    with pytest.raises(InputError, match=message):
        fill(tmp_path, other, [2])
    assert len(table(tmp_path)) == 1


@pytest.mark.parametrize(("old", "new"), [(b",", b";"), (b"\n2,", b"\n1,"), (b"passed", b"fine")])
def test_an_edited_table_is_refused_and_kept(tmp_path, old, new):
    fill(tmp_path, campaign(VARIED), [1, 2])
    path = tmp_path / "results.csv"
    path.write_bytes(edited := path.read_bytes().replace(old, new))
    with pytest.raises(InputError, match="changed since the campaign wrote it"):
        fill(tmp_path, campaign(VARIED), [])
    assert path.read_bytes() == edited


def test_a_busy_a_newer_and_a_foreign_folder_are_refused(tmp_path):
    planned = campaign(VARIED)
    with open_store(tmp_path / "ours", planned), pytest.raises(InputError, match="already running"):
        fill(tmp_path / "ours", planned, [])
    (tmp_path / "ours" / "campaign.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match="format 2 is newer"):
        fill(tmp_path / "ours", planned, [])
    with pytest.raises(InputError, match="did not write"):
        fill(tmp_path, planned, [])


def test_a_name_that_begins_with_an_apostrophe_resumes(tmp_path):
    planned = campaign("description='90s,=new")
    written = fill(tmp_path, planned, [1, 2], "'x' is not a value")
    assert fill(tmp_path, planned, []) == written

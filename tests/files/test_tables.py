import openpyxl
import pytest

from shiftbench.errors import InputError
from shiftbench.files import grid
from shiftbench.files.grid import read_grid, text_cell
from shiftbench.files.tables import read_table

COLUMNS = {"time_s": ["time", "cycSecs"], "speed_kmh": [], "speed_mph": [], "pedal_pct": []}


def read(tmp_path, text):
    path = tmp_path / "cycle.csv"
    path.write_bytes(text.encode())
    return read_table(path, COLUMNS, required=["time_s"])


def save_workbook(path, *sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


@pytest.mark.parametrize(
    "text",
    [
        "time_s,speed_kmh\n0,0\n0.5,1.234\n1000,12.5\n",
        "time_s;speed_kmh\r\n0;0\r\n0,5;1,234\r\n1000;12,5\r\n",
        "time_s;speed_kmh\n0;0\n0.5;1.234\n1000;12.5",
        "time_s\tspeed_kmh\n0\t0\n0,5\t1,234\n1000\t12,5\n",
        "time_s|speed_kmh\n0|0\n0.5|1.234\n1000|12.5\n",
        "time_s   speed_kmh\n   0  0\n 0.5  1.234\n1000  12.5\n",
        '"time_s","speed_kmh"\n"0","0"\n"0,5","1,234"\n"1000","12,5"\n',
        "sep=;\ntime_s;speed_kmh\n0;0\n5e-1;1,234\n1 000;1,25E+01\n",
        "Town; lap 2, wet\n\n,,\nTime (s), Speed [km/h],\n0, 0,\n\n0.5, 1.234,\n1000, 12.5,\n,,\n",
        "2024 test, second lap\nTIME;SPEED\ns;km/h\n0;0\n0,5;1,234\n1000;12,5\n",
        "# logged\nnote,SPEED_KMH,cycSecs\na,0,0\n# pause\nb,1.234,0.5\nc,12.5,1000\n",
        'time_s,"Speed\n(km/h)",note\n0,0,"wet,\n2 laps"\n0.5,1.234,17" rims\n1000,12.5\n',
        "\ufefftime_s,speed_kmh\n0,0\n0.5,1.234\n1000,12.5\n",
    ],
)
def test_every_way_of_saving_gives_the_same_numbers(tmp_path, text):
    table = read(tmp_path, text)
    assert table.numbers("time_s").tolist() == [0, 0.5, 1000]
    assert table.numbers("speed_kmh").tolist() == [0, 1.234, 12.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_s,speed_kmh\n0,1\n\n1,NaN\n", "line 4: speed_kmh: 'NaN' is not a number"),
        ("time_s,speed_kmh\n0,1e999\n", "line 2: speed_kmh: '1e999' is too large"),
        ("time_s,speed_kmh\n0,1_0\n", "'1_0' is not a number"),
        ("time_s,speed_kmh\n0,1\n1\n", "line 3: speed_kmh: the cell is empty"),
        ("speed_kmh,time_s\n1,0\n#N/A,1\n", "line 3: speed_kmh: '#N/A' is not a number"),
        ("time_s;speed_kmh\n0;1.200\n", "line 2: speed_kmh: '1.200' could be 1.2 or 1200"),
        ("time_s\tspeed_kmh\n0,5\t1.200\n", "'1.200' could be 1.2 or 1200"),
        ('time_s,speed_kmh\n0,"1,200"\n', "'1,200' could be 1.2 or 1200"),
        ("time_s,speed_kmh\n0,0\n0,5,12,5\n", "line 3: 4 cells under 2 headers"),
        ("time_s,Time,speed_kmh\n0,0,0\n", "'time_s' and 'Time' both give time_s"),
        ("tme_s,speed_kmh\n0,0\n", "line 1: no column time_s .* is it 'tme_s'"),
        ('time_s,speed_kmh,note\n0,0,"wet\n1,5,\n2,9,\n', "line 2: a quote is not closed"),
        ('time_s;speed_kmh;note\n0;0;wet\n1;5;"\n2,5;9;"\n', "line 3: a quote is not closed"),
        ("0,0\n1,1\n", "found no header row"),
        ("time_s,speed_kmh\n", "no rows below the header"),
        ("\n\n", "the file is empty"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"cycle\.csv.*{message}"):
        read(tmp_path, text).numbers("speed_kmh")


@pytest.mark.parametrize("encoding", ["cp1250", "cp1251", "cp850", "mac-roman", "gbk"])
def test_another_code_page_spoils_no_number(tmp_path, encoding):
    path = tmp_path / "cycle.csv"
    note = "Čakovec Größe Скорость 速度".encode(encoding, "ignore")
    path.write_bytes(note + b"\nnote;time_s\n" + note + b";0,5\n" + note + b";-2\n")
    assert read_table(path, COLUMNS).numbers("time_s").tolist() == [0.5, -2]


def test_thousands_separators_are_read_where_the_file_shows_them(tmp_path):
    table = read(tmp_path, "time_s;speed_kmh\n1.000;0\n1.000,5;0\n")
    assert table.numbers("time_s").tolist() == [1000, 1000.5]


def test_a_unit_below_the_header_is_not_ignored(tmp_path):
    with pytest.raises(InputError, match="no column time_s"):
        read(tmp_path, "time,speed\nms,mph\n0,0\n")
    assert "speed_mph" in read(tmp_path, "time,speed\ns,mph\n0,0\n")


def test_the_table_is_found_on_any_sheet_of_a_workbook(tmp_path):
    path = tmp_path / "named-wrongly.csv"
    rows = [["Lap"], [], ["Time (s)", "Speed (km/h)"], [0, 1.234], [1, "12,5"], [2, "fast"]]
    save_workbook(path, [["Notes"]], rows[:-1])
    assert read_table(path, COLUMNS).numbers("speed_kmh").tolist() == [1.234, 12.5]
    save_workbook(path, [["Notes"]], rows)
    with pytest.raises(InputError, match="sheet 'Sheet1', row 6: speed_kmh: 'fast'"):
        read_table(path, COLUMNS).numbers("speed_kmh")


def test_a_cell_shown_as_a_percentage_is_read_as_shown(tmp_path):
    path = tmp_path / "pedal.xlsx"
    book = save_workbook(path, [["time_s", "Pedal %"], [0, 0.35]])
    book.active["B2"].number_format = "0%"
    book.save(path)
    assert read_table(path, COLUMNS).numbers("pedal_pct").tolist() == [35]


def test_a_cut_workbook_is_refused(tmp_path):
    path = tmp_path / "cut.xlsx"
    save_workbook(path, [["time_s"], [0]])
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="not a whole xlsx workbook"):
        read_grid(path)


def test_a_map_keeps_its_empty_corner_and_its_lines(tmp_path):
    path = tmp_path / "map.csv"
    path.write_text("Upshift\n\n;0;50\n1;10,5;20\n")
    cells = read_grid(path)
    assert cells.rows == [(1, ("Upshift",)), (3, ("", "0", "50")), (4, ("1", "10,5", "20"))]
    assert cells.number("10,5", 4) == 10.5


def test_too_many_rows_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "MAX_ROWS", 5)
    with pytest.raises(InputError, match="longer than the limit of 5 rows"):
        read(tmp_path, "time_s\n" + "1\n" * 5)


def test_names_never_become_formulas():
    assert [text_cell(name) for name in ("=1+1", "@a", "+a", "-a", "second")] == [
        *("'=1+1", "'@a", "'+a", "'-a"),
        "second",
    ]

"""Reads a calibration from any of its formats."""

import logging
import re
from pathlib import Path

from shiftbench.calibration.csv_tables import SUFFIXES, read_tables
from shiftbench.calibration.dcm_file import is_dcm, parse_dcm
from shiftbench.calibration.draft import Draft
from shiftbench.calibration.hex_file import parse_hex
from shiftbench.calibration.json_file import parse_json
from shiftbench.controller.calibration import Calibration
from shiftbench.design import derive
from shiftbench.design.schema import Design
from shiftbench.errors import InputError
from shiftbench.files.text import MEGABYTE, StrPath, read_text

TABLES_FOLDER = "tables"
# Room for the HEX file of a whole ECU with 4 MB of flash.
MAX_FILE_BYTES = 20 * MEGABYTE
_log = logging.getLogger(__name__)


def read_calibration(path: StrPath, design: Design) -> Calibration:
    """Read and validate a design's calibration. Items that it lacks take the design's values."""
    return read_draft(path).completed(derive.calibration(design), design.name)


def read_draft(path: StrPath) -> Draft:
    """Read the items that a file or a folder of tables gives, without judging their values."""
    place = Path(path)
    if place.is_dir():
        draft = read_tables(_table_paths(place), str(path))
    elif place.suffix.lower() in SUFFIXES:
        draft = read_tables([place], str(path))
    else:
        draft = _parse(read_text(path, MAX_FILE_BYTES), str(path))
    if not draft.values:
        raise InputError(f"{path}: gives no calibration item")
    return draft


def _parse(text: str, source: str) -> Draft:
    """Go by the content, since HEX files and S-records have a dozen endings."""
    if text.lstrip().startswith("{") or source.lower().endswith(".json"):
        return parse_json(text, source)
    if re.match(r"\s*(:|[Ss]\d)[0-9A-Fa-f]{2}", text):
        return parse_hex(text, source)
    if is_dcm(text):
        return parse_dcm(text, source)
    raise InputError(
        f"{source}: not a calibration; "
        "give JSON, DCM, Intel HEX, S-records, or CSV or xlsx tables or their folder"
    )


def _table_paths(folder: Path) -> list[Path]:
    if (folder / TABLES_FOLDER).is_dir():
        folder /= TABLES_FOLDER
        _log.warning("shiftbench: reading the tables in %s, not the files beside it", folder)
    # Spreadsheets keep a lock file beside each open table.
    visible = (path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    paths = sorted(path for path in visible if path.suffix.lower() in SUFFIXES)
    if not paths:
        raise InputError(f"{folder}: holds no CSV or xlsx tables; give their folder, or one file")
    return paths

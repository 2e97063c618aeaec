"""The DBC that defines every frame between controller and plant."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cantools.database import Database

DBC_PATH = Path(__file__).with_name("shiftbench.dbc")
CONTROLLER_NODE = "TCU"


@cache
def database() -> "Database":
    """Load the DBC strictly. Callers share the result and must not change it."""
    # Imported late: it takes over a second, and most runs need only the file's path.
    from cantools.database import Database, load_file

    loaded = load_file(DBC_PATH, strict=True)
    assert isinstance(loaded, Database)
    return loaded

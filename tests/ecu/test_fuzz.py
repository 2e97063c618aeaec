import json
import os
import pickle

from shiftbench.hil.session import open_road
from tests.firmware_gen.support import needs_sanitizers, run_sanitized
from tests.hil.services.support import record_drive

SEEDS = int(os.environ.get("SHIFTBENCH_FUZZ_SEEDS", "1"))


@needs_sanitizers
def test_random_input_under_asan_and_ubsan(tmp_path):
    through_some_shifts = open_road(start={"speed_kmh": 20, "pedal_pct": 50})
    (tmp_path / "drive").write_bytes(pickle.dumps(record_drive(through_some_shifts, 800)))
    done = run_sanitized(
        """
        import json, pathlib, pickle, sys
        from tests.ecu.fuzzing import fuzz
        drive = pickle.loads(pathlib.Path(sys.argv[1]).read_bytes())
        print(json.dumps(fuzz(drive, range(int(sys.argv[2])))))
        """,
        tmp_path / "drive",
        SEEDS,
    )
    assert done.returncode == 0, done.stderr
    counts = json.loads(done.stdout)
    reached = ["new calibrations", "xcp ff", "xcp fe", "xcp fc", "xcp 00"]
    for kind in [*reached, "uds 0", "uds 1", "uds 2", "uds 3"]:
        assert counts[kind] >= 10, kind

"""Small campaigns, and work that goes wrong in a worker."""

import csv
import os
import time
from pathlib import Path

from shiftbench.studies.campaign.cases import Campaign
from shiftbench.studies.campaign.factors import parse_factor
from shiftbench.studies.campaign.plan import make_plan
from tests.hil.support import car, scenario

PULL = """
duration_s = 3
[start]
speed_kmh = 22
gear = 1
pedal_pct = 25
"""


def campaign(*varied, samples=None, kind=Campaign, design="dct7", text=PULL):
    plan = make_plan(car(design), None, [parse_factor(each) for each in varied], samples)
    return kind(car(design), (scenario(text),), plan)


def table(folder):
    with Path(folder, "results.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def wait_until(condition, patience_s=120):
    deadline_s = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.005)


def rows_in(folder):
    path = Path(folder, "results.csv")
    return max(path.read_bytes().count(b"\n") - 1, 0) if path.exists() else 0


class Fatal(Campaign):
    """Its second case ends the process, as a fault in native code would."""

    def run(self, number):
        if number == 2:
            os._exit(70)
        return super().run(number)

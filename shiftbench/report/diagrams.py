"""Draws the controller's state machines for the manual, from the tables that run them.

`python -m shiftbench.report.diagrams docs/strategy.md` brings that page's diagrams up to date.
"""

import re
import sys
from pathlib import Path

from shiftbench.controller.actuators.shaft import SHAFT_CHART
from shiftbench.controller.gearbox.dual_clutch import CLUTCH_CHART
from shiftbench.controller.gearbox.electric import MOTOR_CHART
from shiftbench.controller.strategy.selector import RANGE_CHART
from shiftbench.portable.chart import Chart

_CHARTS = {c.states.__name__: c for c in (RANGE_CHART, SHAFT_CHART, CLUTCH_CHART, MOTOR_CHART)}
_BLOCK = re.compile(r"(?<=```mermaid\n)%% (\w+)\n.*?(?=```)", re.DOTALL)


def mermaid(chart: Chart) -> str:
    """Write a chart as a Mermaid state diagram, with each arrow named by its guard."""
    lines = [f"%% {chart.states.__name__}", "stateDiagram-v2"]
    lines.append(f"    [*] --> {next(iter(chart.states)).name}")
    lines += [f"    {row.source.name} --> {row.dest.name}: {row.guard}" for row in chart.rows]
    return "\n".join(lines) + "\n"


def with_diagrams(page: str) -> str:
    """Redraw each Mermaid block whose first line names a chart's states."""
    return _BLOCK.sub(lambda block: mermaid(_CHARTS[block[1]]), page)


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_diagrams(path.read_text(encoding="utf-8")), encoding="utf-8")

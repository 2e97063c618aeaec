"""Runs the cases that a campaign's folder doesn't have yet."""

from collections.abc import Callable
from contextlib import ExitStack

from shiftbench.hil.engines import choose_engine
from shiftbench.hil.engines.native import library
from shiftbench.studies.campaign.cases import Campaign
from shiftbench.studies.campaign.cluster import connect, run_on_cluster
from shiftbench.studies.campaign.pool import Crash, Pool
from shiftbench.studies.campaign.store import Store


def run_missing(
    campaign: Campaign,
    store: Store,
    workers: int = 1,
    scheduler: str | None = None,
    on_row: Callable[[], None] = lambda: None,
) -> None:
    """Run them in local processes, or on the Dask cluster whose scheduler has this address."""
    missing = [number for number in range(1, len(campaign) + 1) if number not in store.rows]
    if not missing:
        return
    with ExitStack() as stack:
        if scheduler is not None:
            answers = run_on_cluster(stack.enter_context(connect(scheduler)), campaign, missing)
        else:
            if choose_engine(campaign.engine) == "native":
                library()  # Once, and where a failure stops the campaign.
            answers = stack.enter_context(Pool(campaign.run, workers)).run(missing)
        for number, answer in answers:
            if isinstance(answer, Crash):
                answer = campaign.row(number, "crashed", answer.reason)
            store.add(answer)
            on_row()

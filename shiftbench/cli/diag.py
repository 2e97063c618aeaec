"""`shiftbench diag`: read and clear trouble codes, and fetch a tuned calibration."""

import argparse
from pathlib import Path

from shiftbench.cli.bus_flags import add_bus_arguments, bench_settings
from shiftbench.controller.code_texts import dtc_name
from shiftbench.controller.codes import Code, FreezeFrame
from shiftbench.controller.learned import Learned
from shiftbench.errors import BenchError, InputError
from shiftbench.hil.adapters.opening import open_transport
from shiftbench.hil.adapters.settings import each_bus
from shiftbench.hil.services.tester import Tester, TroubleCode
from shiftbench.hil.services.upload import check_save_path, read_working_page, save_page
from shiftbench.hil.services.wire import Wire, over

# Long enough for the controller to store again a fault that is still there.
_SETTLING_TICKS = 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument("--clear", action="store_true", help="clear the codes after listing them")
    parser.add_argument(
        "--reset-learned",
        action="store_true",
        help="forget all that was learned about the car, as after fitting new clutches",
    )
    parser.add_argument(
        "--save-calibration",
        type=Path,
        metavar="FILE",
        help="write the ECU's working page as JSON, which --calibration takes",
    )
    add_bus_arguments(parser, mapping=False, listen_only=False, wait=False)


def run(args: argparse.Namespace) -> int:
    """Exit with 0 once the ECU has answered, whether it has codes or not."""
    settings = next(iter(each_bus(bench_settings(args)).values()))
    check_save_path(args.save_calibration)
    with open_transport(settings) as transport:
        if transport.listen_only:
            raise InputError("diag has to transmit; take listen_only out of the bus settings")
        _diagnose(over(transport), args)
    return 0


def _diagnose(wire: Wire, args: argparse.Namespace) -> None:
    tester = Tester(wire)
    software, calibration = tester.versions()
    print(f"Software {software}, calibration version {calibration:08X}")
    if timing := tester.timing():
        print(
            f"Longest step {timing.longest_step_us / 1000:.1f} ms; overruns: {timing.overruns}; "
            f"resets since the power came on: {timing.resets}"
        )
    codes = tester.codes()
    if args.save_calibration:
        _save_calibration(wire, codes, args.save_calibration)
    if args.reset_learned:
        tester.reset_learned()
        print("The learned values are reset.")
    _show_learned(tester.learned())
    _show(f"{len(codes) or 'No'} trouble code{'' if len(codes) == 1 else 's'}", codes)
    if args.clear:
        tester.clear_codes()
        for _ in range(_SETTLING_TICKS):
            wire([])
        codes = tester.codes()
        _show("Cleared, but these came back at once" if codes else "Cleared", codes)


def _save_calibration(wire: Wire, codes: list[TroubleCode], path: Path) -> None:
    damaged = dtc_name(Code.BAD_CALIBRATION)
    if any(code.name == damaged and code.active for code in codes):
        raise BenchError(
            f"the ECU reports {damaged} and uses no calibration; {path} is not written"
        )
    save_page(path, read_working_page(wire), "read from an ECU")
    print(f"Saved the working page as {path}")


def _show_learned(learned: Learned) -> None:
    if learned == Learned():
        # UDS gives only the clutches' values. The controller may have learned others.
        print("Nothing has been learned about the clutches.")
        return
    for number, (kiss, gain) in enumerate(zip(learned.kiss_share, learned.gain_share, strict=True)):
        print(f"Clutch {number + 1}: kiss point {kiss:.1%}, gain {gain:.1%} of the calibrated")


def _show(heading: str, codes: list[TroubleCode]) -> None:
    print(heading + (":" if codes else "."))
    for code in codes:
        print(f"  {code.name}  {code.meaning} ({'present now' if code.active else 'not present'})")
        if code.moment:
            print(f"         {_in_words(code.moment)}")


def _in_words(moment: FreezeFrame) -> str:
    gear = {-1: "in reverse", 0: "in no gear"}.get(moment.gear, f"in gear {moment.gear}")
    return (
        f"First seen {moment.time_ds / 10:.1f} s after a start, at {moment.speed_kmh} km/h {gear}, "
        f"{moment.engine_rpm} rpm, pedal {moment.pedal_pct} %"
    )

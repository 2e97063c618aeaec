"""Writes the actuators' requests into the command messages."""

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.actuators.history import HISTORY_STEPS
from shiftbench.controller.actuators.shaft import ShaftState
from shiftbench.controller.calibration import Calibration, slot
from shiftbench.controller.learned import Learned
from shiftbench.controller.link import ControllerLink
from shiftbench.controller.signals import Signals
from shiftbench.dbc.messages import ForkCommand
from shiftbench.dbc.values import MAX_FORKS, SHAFTS, ForkTarget, TorqueMode

# A clutch that is stuck may still load the dogs, and no blocker ring limits a pull.
STUCK_FORCE_FACTOR = 2.0
# The range of the signal `BrakeRequest`.
MOST_BRAKE_NM = 16000.0


def write_commands(box: Actuators, learned: Learned, link: ControllerLink, free_nm: float) -> None:
    """Fill in the clutch and torque commands, and leave every fork where it is.

    `free_nm` is what the engine or motor gives when nothing is asked of it.
    """
    clutches = box.clutches
    command = link.clutch_command
    command.clutch1_request_bar = clutches[0].valve.send(box.oil, clutches[0].request_bar)
    command.clutch2_request_bar = clutches[1].valve.send(box.oil, clutches[1].request_bar)
    command.brake_request_nm = min(box.brake_request_nm, MOST_BRAKE_NM)
    command.extra_brake_request_nm = box.brake_request_nm - command.brake_request_nm
    command.park_request = int(box.park_request)
    request_nm = box.torque_request_nm
    if box.torque_mode == TorqueMode.TORQUE:
        request_nm = learned.request_nm(request_nm)
    link.torque_command.torque_mode = box.torque_mode
    link.torque_command.torque_request_nm = request_nm
    link.torque_command.speed_request_rpm = box.speed_request_rpm
    box.torques.push(free_nm if box.torque_mode == TorqueMode.DRIVER else box.torque_request_nm)
    spun = box.torque_mode == TorqueMode.SPEED
    box.spun_steps = HISTORY_STEPS if spun else max(box.spun_steps - 1, 0)
    for fork in range(MAX_FORKS):
        _write_fork(link.fork_command, fork, ForkTarget.HOLD, 0.0)


def write_fork_commands(
    cal: Calibration, sig: Signals, box: Actuators, link: ControllerLink
) -> None:
    """Push the forks that their shafts want pushed.

    With inputs lost they stay put. One on its cone is pulled back then, and whenever the load is
    dropped: the output rings when the clutches open, and dogs that met then would clash.
    """
    vented = box.clutches[0].request_bar + box.clutches[1].request_bar == 0.0
    dropping = vented and box.clutches[0].coming_nm + box.clutches[1].coming_nm > 0.0
    for s in range(SHAFTS):
        shaft = box.shafts[s]
        if shaft.resting() and not shaft.jumped_out:
            continue
        pulled = shaft.state == ShaftState.SYNCHRONISE and (dropping or not sig.trusted)
        if not (sig.trusted or pulled):
            continue
        for i in range(cal.gear_count + 1):
            fork = cal.gear_fork[i]
            if cal.gear_side[i] == 0 or cal.gear_shaft[i] != s or box.shafts[1 - s].uses(cal, fork):
                continue
            target = ForkTarget.NEUTRAL if pulled else shaft.fork_target(cal, fork)
            force_n = 0.0 if target == ForkTarget.HOLD else cal.withdraw_force_n
            if shaft.aimed != 0 and target != ForkTarget.NEUTRAL:
                force_n = shaft.cone.force_n(cal, shaft.aimed)
            elif box.blocked[s] and target == ForkTarget.NEUTRAL:
                force_n = max(force_n, STUCK_FORCE_FACTOR * cal.sync_force_n[slot(shaft.left)])
            _write_fork(link.fork_command, fork, target, force_n)


def _write_fork(command: ForkCommand, fork: int, target: ForkTarget, force_n: float) -> None:
    match fork:
        case 0:
            command.fork1_target = target
            command.fork1_force_n = force_n
        case 1:
            command.fork2_target = target
            command.fork2_force_n = force_n
        case 2:
            command.fork3_target = target
            command.fork3_force_n = force_n
        case 3:
            command.fork4_target = target
            command.fork4_force_n = force_n
        case _:
            command.fork5_target = target
            command.fork5_force_n = force_n

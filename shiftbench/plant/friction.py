"""Rigid inertias joined by contacts that truly stick and slip.

Each step finds the torques that bring every contact's slip to zero as far as its capacity allows
(projected Gauss-Seidel on impulses, started from the last step's answer).
"""

from dataclasses import dataclass

from shiftbench.plant.parameters import STEP_S
from shiftbench.portable.records import array, records

MAX_BODIES = 5
MAX_CONTACTS = 9
MAX_SWEEPS = 60
SETTLED_NM = 1e-4
# Below this a body is at rest; it keeps rounding errors from creeping.
REST_RAD_S = 1e-12
# The body that never moves.
GROUND = 0


@dataclass(slots=True)
class Contact:
    """Friction on the slip `ratio_a * speed[a] - ratio_b * speed[b]`. Its torque drives `b`."""

    a: int = GROUND
    b: int = GROUND
    ratio_a: float = 1.0
    ratio_b: float = 1.0
    sliding_nm: float = 0.0
    breakaway_ratio: float = 1.0
    torque_nm: float = 0.0
    heat_w: float = 0.0
    closed: bool = False
    stuck: bool = False
    # False until the values below have been found for its present place and bodies.
    weighed: bool = False
    # The speed that one Nm takes from each body, and the torque that ends a slip of 1 rad/s.
    give_a: float = 0.0
    give_b: float = 0.0
    stiffness: float = 0.0
    # The slip with which this step began and with which it ends, and the capacity within it.
    first_slip_rad_s: float = 0.0
    slip_rad_s: float = 0.0
    limit_nm: float = 0.0

    def join(self, a: int, ratio_a: float, b: int, ratio_b: float) -> None:
        """Place the contact. Between two gears of one body, it can only brake that body."""
        self.a = a
        self.b = GROUND if a == b else b
        self.ratio_a = ratio_a - ratio_b if a == b else ratio_a
        self.ratio_b = ratio_b
        self.weighed = False


@dataclass(slots=True)
class Mechanism:
    """The bodies and contacts. Set the inertias, add to `torque_nm`, `press`, then step."""

    speed_rad_s: list[float] = array(0.0, MAX_BODIES)
    # Step time over inertia: the speed that one Nm adds in one step. The ground has none.
    mobility: list[float] = array(0.0, MAX_BODIES)
    torque_nm: list[float] = array(0.0, MAX_BODIES)
    contacts: list[Contact] = records(Contact, MAX_CONTACTS)
    # The contacts from this one on are all open.
    count: int = 0
    heat_w: float = 0.0

    def set_inertia(self, body: int, inertia_kg_m2: float) -> None:
        """Give a body its inertia. Call it too after changing speeds between two steps."""
        self.mobility[body] = STEP_S / inertia_kg_m2
        for c in self.contacts:
            c.weighed = False

    def press(self, contact: int, sliding_nm: float) -> None:
        """Give a contact the torque that it passes while it slides. With none it is open."""
        self.contacts[contact].sliding_nm = sliding_nm
        if contact >= self.count and sliding_nm > 0.0:
            self.count = contact + 1

    def tidy(self) -> None:
        """Every few steps: stop what only rounding errors move, and pass over open contacts."""
        for k in range(self.count - 1, -1, -1):
            if self.contacts[k].closed or self.contacts[k].sliding_nm > 0.0:
                break
            self.count = k
        for i in range(MAX_BODIES):
            if abs(self.speed_rad_s[i]) < REST_RAD_S:
                self.speed_rad_s[i] = 0.0

    def step(self) -> None:
        """Advance all speeds by one step, and clear the applied torques."""
        count = min(self.count, MAX_CONTACTS)
        for k in range(count):
            c = self.contacts[k]
            if c.sliding_nm > 0.0:
                self._apply_last_torque(c)
            elif c.closed:
                _open(c)
        for i in range(MAX_BODIES):
            self.speed_rad_s[i] += self.mobility[i] * self.torque_nm[i]
            self.torque_nm[i] = 0.0
        # What slid nearly always goes on sliding, and then this first sweep is the only one.
        for k in range(count):
            if self.contacts[k].stuck:
                self._correct(self.contacts[k])
        for _ in range(MAX_SWEEPS):
            if self._settle():
                return
            for k in range(count):
                if self.contacts[k].closed:
                    self._correct(self.contacts[k])
        self._settle()

    def _apply_last_torque(self, c: Contact) -> None:
        if not c.weighed:
            self._weigh(c)
        c.first_slip_rad_s = c.slip_rad_s
        if not c.closed:
            # Its direction is still to be found.
            c.closed = True
            c.stuck = True
            c.limit_nm = c.sliding_nm
        elif c.stuck:
            c.limit_nm = c.sliding_nm * c.breakaway_ratio
        else:
            c.limit_nm = c.sliding_nm
            c.torque_nm = c.sliding_nm if c.torque_nm > 0.0 else -c.sliding_nm
        self.torque_nm[c.a] -= c.ratio_a * c.torque_nm
        self.torque_nm[c.b] += c.ratio_b * c.torque_nm

    def _weigh(self, c: Contact) -> None:
        c.weighed = True
        c.give_a = c.ratio_a * self.mobility[c.a]
        c.give_b = c.ratio_b * self.mobility[c.b]
        c.stiffness = 1.0 / (c.ratio_a * c.give_a + c.ratio_b * c.give_b)
        c.slip_rad_s = c.ratio_a * self.speed_rad_s[c.a] - c.ratio_b * self.speed_rad_s[c.b]

    def _correct(self, c: Contact) -> None:
        """Give one contact the torque that ends its slip, or else its sliding torque."""
        slip_rad_s = c.ratio_a * self.speed_rad_s[c.a] - c.ratio_b * self.speed_rad_s[c.b]
        change_nm = slip_rad_s * c.stiffness
        torque_nm = c.torque_nm + change_nm
        c.stuck = abs(torque_nm) < c.limit_nm
        if not c.stuck:
            c.limit_nm = c.sliding_nm
            torque_nm = c.sliding_nm if torque_nm > 0.0 else -c.sliding_nm
            change_nm = torque_nm - c.torque_nm
        c.torque_nm = torque_nm
        self.speed_rad_s[c.a] -= c.give_a * change_nm
        self.speed_rad_s[c.b] += c.give_b * change_nm

    def _settle(self) -> bool:
        """Count the heat. Say whether what sticks has no slip, and what slides opposes its own."""
        settled = True
        heat_w = 0.0
        for k in range(min(self.count, MAX_CONTACTS)):
            c = self.contacts[k]
            if not c.closed:
                continue
            slip_rad_s = c.ratio_a * self.speed_rad_s[c.a] - c.ratio_b * self.speed_rad_s[c.b]
            if c.stuck:
                if abs(slip_rad_s * c.stiffness) >= SETTLED_NM:
                    settled = False
            elif slip_rad_s * c.torque_nm < 0.0:
                settled = False
            c.slip_rad_s = slip_rad_s
            c.heat_w = 0.5 * c.torque_nm * (slip_rad_s + c.first_slip_rad_s)
            heat_w += c.heat_w
        self.heat_w = heat_w
        return settled


def _open(c: Contact) -> None:
    c.closed = False
    c.stuck = False
    c.weighed = False
    c.torque_nm = 0.0
    c.heat_w = 0.0

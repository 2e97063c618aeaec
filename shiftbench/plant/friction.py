"""Rigid inertias joined by contacts that truly stick and slip.

Each step finds the torques that bring every contact's slip to zero as far as its capacity allows
(projected Gauss-Seidel on impulses, started from the last step's answer).
"""

from dataclasses import dataclass

from shiftbench.portable.records import array, records

MAX_BODIES = 7
MAX_CONTACTS = 11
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
    stuck: bool = False
    heat_w: float = 0.0
    # Working values of one step: its capacity, its first slip, and the torque that ends 1 rad/s.
    limit_nm: float = 0.0
    first_slip_rad_s: float = 0.0
    stiffness: float = 0.0

    def join(self, a: int, ratio_a: float, b: int, ratio_b: float) -> None:
        """Place the contact. Between two gears of one body, it can only brake that body."""
        self.a = a
        self.b = GROUND if a == b else b
        self.ratio_a = ratio_a - ratio_b if a == b else ratio_a
        self.ratio_b = ratio_b


@dataclass(slots=True)
class Mechanism:
    """The bodies and contacts. Set `mobility`, `torque_nm` and the capacities, then step."""

    speed_rad_s: list[float] = array(0.0, MAX_BODIES)
    # Step time over inertia: the speed that one Nm adds in one step. The ground has none.
    mobility: list[float] = array(0.0, MAX_BODIES)
    torque_nm: list[float] = array(0.0, MAX_BODIES)
    contacts: list[Contact] = records(Contact, MAX_CONTACTS)
    closed: list[int] = array(0, MAX_CONTACTS)
    closed_count: int = 0
    heat_w: float = 0.0

    def step(self) -> None:
        """Advance all speeds by one step, and clear the applied torques."""
        self._apply_last_torques()
        for i in range(MAX_BODIES):
            speed_rad_s = self.speed_rad_s[i] + self.mobility[i] * self.torque_nm[i]
            self.speed_rad_s[i] = 0.0 if abs(speed_rad_s) < REST_RAD_S else speed_rad_s
            self.torque_nm[i] = 0.0
        for sweep in range(MAX_SWEEPS):
            for k in range(self.closed_count):
                c = self.contacts[self.closed[k]]
                # What slid nearly always goes on sliding, and then one sweep is enough.
                if c.stuck or sweep > 0:
                    self._correct(c)
            if self._settle():
                break

    def _apply_last_torques(self) -> None:
        count = 0
        for i in range(MAX_CONTACTS):
            c = self.contacts[i]
            if c.sliding_nm > 0.0:
                self._apply_last_torque(c)
                self.closed[count] = i
                count += 1
            else:
                c.torque_nm = 0.0
                c.heat_w = 0.0
                c.stuck = False
        self.closed_count = count

    def _apply_last_torque(self, c: Contact) -> None:
        c.limit_nm = c.sliding_nm
        if c.stuck:
            c.limit_nm *= c.breakaway_ratio
        elif c.torque_nm == 0.0:
            # It has only just closed, so its direction is still to be found.
            c.stuck = True
        else:
            c.torque_nm = c.sliding_nm if c.torque_nm > 0.0 else -c.sliding_nm
        c.first_slip_rad_s = c.ratio_a * self.speed_rad_s[c.a] - c.ratio_b * self.speed_rad_s[c.b]
        self.torque_nm[c.a] -= c.ratio_a * c.torque_nm
        self.torque_nm[c.b] += c.ratio_b * c.torque_nm

    def _correct(self, c: Contact) -> None:
        """Give one contact the torque that ends its slip, or else its sliding torque."""
        give_a = c.ratio_a * self.mobility[c.a]
        give_b = c.ratio_b * self.mobility[c.b]
        c.stiffness = 1.0 / (c.ratio_a * give_a + c.ratio_b * give_b)
        slip_rad_s = c.ratio_a * self.speed_rad_s[c.a] - c.ratio_b * self.speed_rad_s[c.b]
        change_nm = slip_rad_s * c.stiffness
        torque_nm = c.torque_nm + change_nm
        c.stuck = abs(torque_nm) < c.limit_nm
        if not c.stuck:
            c.limit_nm = c.sliding_nm
            torque_nm = c.sliding_nm if torque_nm > 0.0 else -c.sliding_nm
            change_nm = torque_nm - c.torque_nm
        c.torque_nm = torque_nm
        self.speed_rad_s[c.a] -= give_a * change_nm
        self.speed_rad_s[c.b] += give_b * change_nm

    def _settle(self) -> bool:
        """Count the heat. Say whether what sticks has no slip, and what slides opposes its own."""
        settled = True
        heat_w = 0.0
        for k in range(self.closed_count):
            c = self.contacts[self.closed[k]]
            slip_rad_s = c.ratio_a * self.speed_rad_s[c.a] - c.ratio_b * self.speed_rad_s[c.b]
            if c.stuck:
                settled = settled and abs(slip_rad_s * c.stiffness) < SETTLED_NM
            else:
                settled = settled and slip_rad_s * c.torque_nm >= 0.0
            c.heat_w = 0.5 * c.torque_nm * (slip_rad_s + c.first_slip_rad_s)
            heat_w += c.heat_w
        self.heat_w = heat_w
        return settled

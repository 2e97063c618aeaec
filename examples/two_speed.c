/* A deliberately simple controller for the two-speed electric car, `ev2`.
 *
 *     cc -shared -fPIC -O2 examples/two_speed.c -o two_speed.so
 *     shiftbench test ev2 --controller two_speed.so
 *
 * It drives, reverses, parks, and shifts at two fixed speeds or by paddle. It believes every sensor,
 * doesn't creep, and brakes only once the car rolls the wrong way. docs/own-controller.md says what
 * fails for that. The frames are those of docs/can.md.
 */
#include <stdint.h>
#include <string.h>

#define UP_KMH 52.0
#define DOWN_KMH 28.0
#define FIRST_TOP_KMH 78.0
#define SILENT_STEPS 10  /* A message that stays away for this long is lost. */
#define RAMP_NM 3.0      /* The most by which the torque changes in a step. */
#define IN_GEAR_MM 7.0
#define NEUTRAL_MM 1.0
#define MATCHED_RPM 40.0
#define MATCHING_NM 200.0
#define FORK_N 600.0
#define REVERSE_KMH 21.0
#define BRAKE_NM 3000.0

static const double RATIO[3] = {0.0, 33.0 / 13.0, 26.0 / 20.0};

enum { LEVER_P, LEVER_R, LEVER_N, LEVER_D, LEVER_S };
enum { FORK_HOLD, FORK_FIRST, FORK_NEUTRAL, FORK_SECOND };
enum { TORQUE_MODE = 1, SPEED_MODE = 2 };
typedef enum { STARTING, DRIVING, UNLOADING, LEAVING, MATCHING, ENGAGING } Phase;

static struct {
    /* What the car has said. */
    double motor_rpm, motor_nm, driver_nm, output_rpm, fork_mm, speed_kmh, brake_pct;
    int lever, manual, paddle_up, paddle_down, pawl_in;
    /* For each of the six messages: the steps until it counts as lost, and its last counter. */
    int steps_left[6];
    int counters[6];
    /* What the controller does. */
    Phase phase;
    int gear, best;
    double torque_nm, brake_nm;
    /* The three command frames, of which `unsent` are still to go. */
    uint64_t commands[3];
    int unsent;
    uint64_t counter;
} self;

static double size(double value) { return value < 0.0 ? -value : value; }

static double signed_at(uint64_t frame, int first, int bits)
{
    const int64_t sign = (int64_t)1 << (bits - 1);
    return (double)(((int64_t)((frame >> first) & (uint64_t)(2 * sign - 1)) ^ sign) - sign);
}

static uint64_t put(double steps, int first, int bits)
{
    return ((uint64_t)(int64_t)steps & (((uint64_t)1 << bits) - 1)) << first;
}

static uint8_t crc8(uint8_t crc, uint8_t byte)
{
    crc ^= byte;
    for (int bit = 0; bit < 8; bit++) {
        crc = (uint8_t)((crc << 1) ^ (crc & 0x80 ? 0x1D : 0));
    }
    return crc;
}

static uint8_t frame_crc(uint32_t can_id, const uint8_t *data)
{
    uint8_t crc = crc8(crc8(0xFF, (uint8_t)can_id), (uint8_t)(can_id >> 8));
    for (int i = 0; i < 7; i++) {
        crc = crc8(crc, data[i]);
    }
    return crc ^ 0xFF;
}

static double direction(void)
{
    return self.lever >= LEVER_D ? 1.0 : self.lever == LEVER_R ? -1.0 : 0.0;
}

/* The motor torque that gives the same pull in both gears, in the direction of the lever. */
static double wanted_nm(void)
{
    const double nm = self.driver_nm * RATIO[1] / RATIO[self.gear];
    const double limited_nm = nm > 360.0 ? 360.0 : nm;
    const int wrong_way = direction() * self.speed_kmh < -1.0;
    const int held_back = self.brake_pct > 5.0 || self.speed_kmh < -REVERSE_KMH;
    return wrong_way || (held_back && nm > 0.0) ? 0.0 : direction() * limited_nm;
}

/* Stop a car that creeps in P or against the lever, and hold it until the motor pulls. */
static void hold_car(void)
{
    const double wrong_kmh = self.lever == LEVER_P ? size(self.speed_kmh) : -direction() * self.speed_kmh;
    if (self.pawl_in) {
        self.brake_nm = 0.0;
    } else if (wrong_kmh > 0.1 && wrong_kmh < 10.0) {
        self.brake_nm = BRAKE_NM;
    } else if (self.lever == LEVER_N || wrong_kmh < -0.1 || size(self.torque_nm) > 20.0) {
        self.brake_nm *= 0.9;
    }
}

static void choose_gear(void)
{
    const int floored = self.driver_nm > 300.0;
    if (self.speed_kmh > FIRST_TOP_KMH || self.paddle_up) {
        self.best = 2;
    } else if (self.paddle_down || (floored && !self.manual && self.speed_kmh < FIRST_TOP_KMH - 10.0)) {
        self.best = 1;
    } else if (!self.manual && !floored) {
        self.best = self.speed_kmh > UP_KMH ? 2 : self.speed_kmh < DOWN_KMH ? 1 : self.best;
    }
}

static void ramp_torque(double goal_nm)
{
    const double change_nm = goal_nm - self.torque_nm;
    self.torque_nm += size(change_nm) < RAMP_NM ? change_nm : change_nm > 0.0 ? RAMP_NM : -RAMP_NM;
}

int32_t shiftbench_start(void)
{
    memset(&self, 0, sizeof self);
    return 0;
}

void shiftbench_receive(uint32_t can_id, const uint8_t *data, uint32_t length)
{
    const uint32_t message = (can_id - 0x100) / 0x10;
    uint64_t frame = 0;
    if (message >= 6 || length != 8 || data[7] != frame_crc(can_id, data)) {
        return;
    }
    if (data[6] >> 4 != self.counters[message]) {
        self.counters[message] = data[6] >> 4;
        self.steps_left[message] = SILENT_STEPS;
    }
    for (uint32_t i = 0; i < length; i++) {
        frame |= (uint64_t)data[i] << (8 * i);
    }
    switch (can_id) {
    case 0x100:
        self.motor_rpm = 0.25 * signed_at(frame, 0, 17);
        self.motor_nm = 0.1 * signed_at(frame, 17, 15);
        self.driver_nm = 0.1 * signed_at(frame, 32, 15);
        break;
    case 0x110: self.output_rpm = 0.25 * signed_at(frame, 34, 17); break;
    case 0x120: self.pawl_in = (int)((frame >> 32) & 1); break;
    case 0x130: self.fork_mm = 0.05 * signed_at(frame, 0, 10); break;
    case 0x140: self.speed_kmh = 0.01 * signed_at(frame, 0, 17); break;
    case 0x150:
        self.brake_pct = 0.1 * (double)((frame >> 10) & 0x3FF);
        /* With the key off, P stays P and all else is N. */
        self.lever = (frame >> 27) & 1 ? (int)((frame >> 20) & 7) : self.lever == LEVER_P ? LEVER_P : LEVER_N;
        self.manual = ((frame >> 23) & 3) == 3;
        self.paddle_up = (int)((frame >> 25) & 1);
        self.paddle_down = (int)((frame >> 26) & 1);
        break;
    }
}

void shiftbench_step(void)
{
    const int engaged = self.fork_mm < -IN_GEAR_MM ? 1 : self.fork_mm > IN_GEAR_MM ? 2 : 0;
    int fork = FORK_HOLD;
    int lost = 0;
    for (int i = 0; i < 6; i++) {
        lost |= self.steps_left[i] == 0;
        self.steps_left[i] -= self.steps_left[i] > 0;
    }
    if (lost) {
        /* It falls silent, and the car then drops its last commands. */
        self.phase = STARTING;
        self.torque_nm = 0.0;
        return;
    }
    choose_gear();
    hold_car();
    switch (self.phase) {
    case STARTING:
        self.gear = self.best = engaged ? engaged : self.speed_kmh > UP_KMH ? 2 : 1;
        self.phase = engaged ? DRIVING : LEAVING;
        break;
    case DRIVING:
        ramp_torque(wanted_nm());
        self.phase = self.best != self.gear ? UNLOADING : DRIVING;
        break;
    case UNLOADING:
        ramp_torque(0.0);
        if (self.torque_nm == 0.0 && size(self.motor_nm) < 1.0) {
            self.gear = self.best;
            self.phase = LEAVING;
        }
        break;
    case LEAVING:
        fork = FORK_NEUTRAL;
        self.phase = size(self.fork_mm) < NEUTRAL_MM ? MATCHING : LEAVING;
        break;
    case MATCHING:
        if (size(self.motor_rpm - RATIO[self.gear] * self.output_rpm) < MATCHED_RPM) {
            self.phase = ENGAGING;
        }
        break;
    case ENGAGING:
        /* The cone does the rest, once the motor has let go. */
        fork = size(self.motor_nm) > 5.0 ? FORK_HOLD : self.gear == 1 ? FORK_FIRST : FORK_SECOND;
        self.phase = engaged == self.gear ? DRIVING : ENGAGING;
        break;
    }
    const int matching = self.phase == MATCHING;
    const int park = self.lever == LEVER_P && size(self.speed_kmh) < 1.0;
    self.commands[0] = put(self.brake_nm, 24, 14) | put(park, 38, 1);
    self.commands[1] = put(fork, 0, 2) | put(FORK_N / 10.0, 2, 8);
    self.commands[2] = put(matching ? SPEED_MODE : TORQUE_MODE, 0, 2)
        | put(10.0 * (matching ? MATCHING_NM : self.torque_nm), 2, 15)
        | put(4.0 * RATIO[self.gear] * self.output_rpm, 17, 17);
    self.counter = (self.counter + 1) & 15;
    self.unsent = 3;
}

uint32_t shiftbench_transmit(uint32_t *can_id, uint8_t *data)
{
    if (self.unsent == 0) {
        return 0;
    }
    const int index = 3 - self.unsent--;
    const uint64_t frame = self.commands[index] | self.counter << 52;
    *can_id = 0x080u + 0x010u * (uint32_t)index;
    for (int i = 0; i < 7; i++) {
        data[i] = (uint8_t)(frame >> (8 * i));
    }
    data[7] = frame_crc(*can_id, data);
    return 8;
}

/* The controller with XCP and UDS, the two pages of its calibration, and what watches over it. */
#include "firmware.h"

#include "board.h"
#include "calibration.h"
#include "ecu_device.h"
#include "epk.h"
#include "store.h"

/* Define this as 1 to let an XCP master change the working page. */
#ifndef XCP_WRITES
#define XCP_WRITES 0
#endif

#define STEP_US 10000u
/* Learned values drift all the time, and flash wears, so they are saved only every five minutes. */
#define SAVE_EVERY_STEPS 30000u
/* RAM that has just got its power is most unlikely to hold this. */
#define POWERED 0x52574F50u

static Ecu ecu;
static Calibration working_page;
static const Calibration *const reference_page = &calibration_block.values;
/* Why the generated code last trapped, or 0. The safe state then holds until the next reset. */
static int32_t trap_reason;
/* Cycles spent on received frames since the last step. */
static uint32_t receiving_cycles;
static uint32_t unsaved_steps;
static int32_t saved_codes;

static uint32_t power_mark FIRMWARE_RETAINED;
static int32_t reset_count FIRMWARE_RETAINED;

__attribute__((section(".epk"), used)) static const char epk_text[] = FIRMWARE_EPK;

const void *const firmware_measured = &ecu.xcp.memory.measured;

/* A page as the services take it: its bytes, and how many. */
#define WORKING_BYTES (uint8_t *)&working_page, (int32_t)sizeof working_page
#define REFERENCE_BYTES (const uint8_t *)reference_page, (int32_t)sizeof *reference_page

/* Start the controller or the whole ECU afresh, but for what belongs in non-volatile memory.
 * Inlined, its copies would stay on the stack during every step.
 */
__attribute__((noinline)) static void start_afresh(bool services_too)
{
    Learned learned;
    CodeMemory codes;
    learned = ecu.controller.learned;
    codes = ecu.controller.codes;
    if (services_too) {
        const Timing timing = ecu.uds.timing;
        Ecu_init(&ecu);
        ecu.uds.timing = timing;
    } else {
        Controller_init(&ecu.controller);
    }
    ecu.controller.learned = learned;
    ecu.controller.codes = codes;
    ecu.controller.codes.active = 0;
    ecu.controller.codes.now = (FreezeFrame){0};
}

static void start_from_reset(void)
{
    reset_count = power_mark == POWERED ? sb_min(reset_count, INT32_MAX - 1) + 1 : 0;
    power_mark = POWERED;
    Ecu_init(&ecu);
    store_load(&ecu.controller);
    saved_codes = ecu.controller.codes.stored;
    ecu.uds.timing.measured = true;
    ecu.uds.timing.resets = reset_count;
}

void firmware_main(void)
{
    if (trap_reason == 0) {
        start_from_reset();
    } else {
        start_afresh(true);
        /* If these led to the trap, they would lead to it again after every start. */
        Learned_reset(&ecu.controller.learned);
    }
    ecu.xcp.memory.calibration_address = (int32_t)(uintptr_t)reference_page;
    ecu.xcp.memory.measurement_address = (int32_t)(uintptr_t)&ecu.xcp.memory.measured;
    for (uint32_t i = 0u; i < sizeof epk_text - 1u && i < sizeof ecu.xcp.memory.epk; i++) {
        ecu.xcp.memory.epk[i] = (uint8_t)epk_text[i];
    }
    ecu.xcp.pages.writable = XCP_WRITES != 0;
    const bool sound = trap_reason == 0 && calibration_check(&calibration_block) != 0;
    Ecu_start(&ecu, sound, &working_page, WORKING_BYTES, REFERENCE_BYTES);
    board_watchdog_run(true);
    link_run();
}

bool firmware_was_reset(void)
{
    return reset_count > 0;
}

void firmware_receive(const Frame *frame)
{
    const uint32_t began = board_cycles();
    Ecu_receive(&ecu, frame, &working_page, WORKING_BYTES, REFERENCE_BYTES);
    receiving_cycles += board_cycles() - began;
}

/* Codes are saved at once, and learned values also when the ignition goes off. */
static void keep_memory(bool switched_off)
{
    unsaved_steps++;
    if (switched_off || ecu.uds.save_asked || ecu.controller.codes.stored != saved_codes) {
        ecu.uds.save_asked = false;
        saved_codes = ecu.controller.codes.stored;
        unsaved_steps = SAVE_EVERY_STEPS;
    }
    if (unsaved_steps < SAVE_EVERY_STEPS ? false : store_save(&ecu.controller)) {
        unsaved_steps = 0u;
    } else {
        store_work();
    }
}

/* A step overruns if it takes more than its period, together with the frames that came before it. */
static void note_time(uint32_t step_cycles)
{
    Timing *timing = &ecu.uds.timing;
    const uint32_t taken_us = (receiving_cycles + step_cycles) / (BOARD_CLOCK_HZ / 1000000u);
    receiving_cycles = 0u;
    timing->longest_step_us = sb_max(timing->longest_step_us, (int32_t)taken_us);
    if (taken_us > STEP_US && timing->overruns < INT32_MAX) {
        timing->overruns++;
    }
}

void firmware_step(void)
{
    const uint32_t began = board_cycles();
    const bool was_commanding = ecu.controller.commanding;
    Frame frame = {0};
    Ecu_step(&ecu, &working_page, reference_page, WORKING_BYTES, REFERENCE_BYTES);
    while (Ecu_transmit(&ecu, &frame, WORKING_BYTES, REFERENCE_BYTES)) {
        link_send(&frame);
    }
    if (ecu.restart_due) {
        firmware_restart();
    }
    keep_memory(was_commanding && !ecu.controller.commanding);
    note_time(board_cycles() - began);
    board_watchdog_feed();
}

void firmware_restart(void)
{
    start_afresh(false);
    ecu.restart_due = false;
}

Learned *firmware_learned(void)
{
    return &ecu.controller.learned;
}

void sb_trap(int32_t reason)
{
    trap_reason = reason;
    startup_unwind();
}

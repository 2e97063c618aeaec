/* The controller with XCP and UDS, and the two pages of its calibration. */
#include "firmware.h"

#include "calibration.h"
#include "ecu_device.h"

/* Define this as 1 to let an XCP master change the working page. */
#ifndef XCP_WRITES
#define XCP_WRITES 0
#endif

static Ecu ecu;
static Calibration working;
static const Calibration *const reference = &calibration_block.values;
/* Why the generated code last trapped, or 0. The safe state then holds until the power goes. */
static int32_t trap_reason;

/* The A2L takes the address of the measurements from here. */
const void *const firmware_measured = &ecu.xcp.measured;

/* A page as the services take it: its bytes, and how many. */
#define WORKING_BYTES (uint8_t *)&working, (int32_t)sizeof working
#define REFERENCE_BYTES (const uint8_t *)reference, (int32_t)sizeof *reference

/* Start the controller or the whole ECU afresh, but for what belongs in non-volatile memory.
 * Inlined, its copies would stay on the stack during every step.
 */
__attribute__((noinline)) static void start_afresh(bool services_too)
{
    const Learned learned = ecu.controller.learned;
    const CodeMemory codes = ecu.controller.codes;
    if (services_too) {
        Ecu_init(&ecu);
    } else {
        Controller_init(&ecu.controller);
    }
    ecu.controller.learned = learned;
    ecu.controller.codes = codes;
    ecu.controller.codes.active = 0;
    ecu.controller.codes.now = (FreezeFrame){0};
}

void firmware_main(void)
{
    if (trap_reason == 0) {
        Ecu_init(&ecu);
    } else {
        start_afresh(true);
    }
    ecu.xcp.calibration_address = (int32_t)(uintptr_t)reference;
    ecu.xcp.measurement_address = (int32_t)(uintptr_t)firmware_measured;
    ecu.xcp.pages.writable = XCP_WRITES;
    const bool sound = trap_reason == 0 && calibration_check(&calibration_block);
    Ecu_start(&ecu, sound, &working, WORKING_BYTES, REFERENCE_BYTES);
    link_run();
}

void firmware_receive(const Frame *frame)
{
    Ecu_receive(&ecu, frame, &working, WORKING_BYTES, REFERENCE_BYTES);
}

void firmware_step(void)
{
    Frame frame = {0};
    Ecu_step(&ecu, &working, reference, WORKING_BYTES);
    while (Ecu_transmit(&ecu, &frame, WORKING_BYTES, REFERENCE_BYTES)) {
        link_send(&frame);
    }
    if (ecu.restart_due) {
        firmware_restart();
    }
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

/* The transmission controller's port interface. Call everything from one task, or under one lock.
 *
 * The port also supplies sb_trap, which portable.h declares.
 */
#ifndef SB_TCU_H
#define SB_TCU_H

#ifdef __cplusplus
extern "C" {
#endif

#include "calibration.h"
#include "controller_step.h"

#define TCU_STEP_MS 10

/* All state of one controller. `controller.learned` and `controller.codes` are worth keeping in
 * non-volatile memory: put them back after tcu_init.
 */
typedef struct Tcu {
    Controller controller;
    /* NULL if the calibration failed its check. */
    const Calibration *calibration;
    int32_t frames_taken;
} Tcu;

/* Start afresh. The block, usually &calibration_block, is read at every step and must stay in
 * place. Returns false if it is damaged or belongs to another gearbox or software; every step then
 * commands the safe state and reports a trouble code. NULL has the same effect.
 */
bool tcu_init(Tcu *tcu, const CalibrationBlock *block);

/* Hand over a received data frame with an 11-bit identifier. Foreign frames are ignored. */
void tcu_receive(Tcu *tcu, uint32_t can_id, const uint8_t *data, uint32_t length);

/* Run the controller once. Call it every TCU_STEP_MS. */
void tcu_step(Tcu *tcu);

/* Give the next frame that the last step wants sent, or NULL. It is valid until the next step. */
const Frame *tcu_next_frame(Tcu *tcu);

#ifdef __cplusplus
}
#endif

#endif

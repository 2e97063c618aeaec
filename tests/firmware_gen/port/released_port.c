/* A port as it was written against the tcu.h of 0.1.0. Never change it: it must go on compiling. */
#include <stdlib.h>

#include "tcu.h"

static Tcu tcu;
static Learned saved_learned;
static CodeMemory saved_codes;

static bool (*const init)(Tcu *, const CalibrationBlock *) = tcu_init;
static void (*const receive)(Tcu *, uint32_t, const uint8_t *, uint32_t) = tcu_receive;
static void (*const step)(Tcu *) = tcu_step;
static const Frame *(*const next_frame)(Tcu *) = tcu_next_frame;

SB_NORETURN void sb_trap(int32_t reason)
{
    switch (reason) {
    case SB_TRAP_OVERFLOW:
    case SB_TRAP_DIVISION:
    case SB_TRAP_INDEX:
    case SB_TRAP_DOMAIN:
    case SB_TRAP_ENUM:
        exit(2);
    default:
        exit(3);
    }
}

int main(void)
{
    const uint8_t foreign[8] = {0};
    const Code code = CODE_BAD_CALIBRATION;
    const Frame *frame;
    int32_t sent = 0;

    if (init(&tcu, NULL) || tcu.calibration != NULL) {
        return 4;
    }
    for (int elapsed_ms = 0; elapsed_ms < 100; elapsed_ms += TCU_STEP_MS) {
        receive(&tcu, 0x7FFu, foreign, sizeof foreign);
        step(&tcu);
        while ((frame = next_frame(&tcu)) != NULL) {
            sent += frame->can_id > 0 && frame->length == (int32_t)sizeof frame->data;
        }
    }
    saved_learned = tcu.controller.learned;
    saved_codes = tcu.controller.codes;
    if (!init(&tcu, &calibration_block) || !calibration_check(&calibration_block)) {
        return 5;
    }
    tcu.controller.learned = saved_learned;
    tcu.controller.codes = saved_codes;
    return !(sent >= 40 && tcu.frames_taken == 0 && tcu.calibration->gear_count == 7
             && tcu.controller.codes.stored == 1 << code && saved_codes.freeze_frames[code].gear == 0
             && saved_learned.kiss_share[0] == REAL(1.0) && saved_learned.gain_share[1] == REAL(1.0));
}

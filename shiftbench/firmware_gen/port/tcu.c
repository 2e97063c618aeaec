/* The port interface, on top of the generated controller. */
#include "tcu.h"

#define HIGHEST_ID 0x7FFu

bool tcu_init(Tcu *tcu, const CalibrationBlock *block)
{
    const bool intact = block != NULL && calibration_check(block) != 0;
    Controller_init(&tcu->controller);
    tcu->calibration = intact ? &block->values : NULL;
    tcu->frames_taken = 0;
    return intact;
}

void tcu_receive(Tcu *tcu, uint32_t can_id, const uint8_t *data, uint32_t length)
{
    Frame frame;
    if (can_id > HIGHEST_ID || length > sizeof frame.data) {
        return;
    }
    frame.can_id = (int32_t)can_id;
    frame.length = (int32_t)length;
    for (uint32_t i = 0; i < sizeof frame.data; i++) {
        frame.data[i] = i < length ? data[i] : 0u;
    }
    Controller_receive(&tcu->controller, &frame);
}

void tcu_step(Tcu *tcu)
{
    if (tcu->calibration != NULL) {
        Controller_step(&tcu->controller, tcu->calibration);
    } else {
        Controller_refuse_calibration(&tcu->controller);
    }
    tcu->frames_taken = 0;
}

const Frame *tcu_next_frame(Tcu *tcu)
{
    const Outbox *outbox = &tcu->controller.outbox;
    const Frame *frame = NULL;
    if (tcu->frames_taken < outbox->count) {
        frame = &outbox->frames[tcu->frames_taken];
        tcu->frames_taken++;
    }
    return frame;
}

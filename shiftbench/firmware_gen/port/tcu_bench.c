/* The four functions by which `shiftbench run --controller` steps a shared library.
 *
 * They exist only in position-independent code for a desktop system, so a microcontroller's
 * library has neither them nor their global state.
 */
#include "tcu.h"

#if (defined(__PIC__) && (defined(__linux__) || defined(__APPLE__))) || defined(_WIN32)

#ifdef _WIN32
#define BENCH_EXPORT __declspec(dllexport)
#else
#define BENCH_EXPORT __attribute__((visibility("default")))
#endif

BENCH_EXPORT int32_t shiftbench_start(void);
BENCH_EXPORT void shiftbench_receive(uint32_t can_id, const uint8_t *data, uint32_t length);
BENCH_EXPORT void shiftbench_step(void);
BENCH_EXPORT uint32_t shiftbench_transmit(uint32_t *can_id, uint8_t *data);

static Tcu bench_tcu;

/* A second call stands for a loss of power, which the learned values and stored codes outlast. */
int32_t shiftbench_start(void)
{
    const Controller before = bench_tcu.controller;
    const bool restart = bench_tcu.calibration != NULL;
    const bool intact = tcu_init(&bench_tcu, &calibration_block);
    if (restart) {
        bench_tcu.controller.learned = before.learned;
        bench_tcu.controller.codes = before.codes;
        bench_tcu.controller.codes.active = 0;
    }
    return intact ? 0 : 1;
}

void shiftbench_receive(uint32_t can_id, const uint8_t *data, uint32_t length)
{
    tcu_receive(&bench_tcu, can_id, data, length);
}

void shiftbench_step(void)
{
    tcu_step(&bench_tcu);
}

uint32_t shiftbench_transmit(uint32_t *can_id, uint8_t *data)
{
    const Frame *frame = tcu_next_frame(&bench_tcu);
    uint32_t length = 0u;
    if (frame != NULL) {
        *can_id = (uint32_t)frame->can_id;
        length = (uint32_t)frame->length;
        for (uint32_t i = 0u; i < length; i++) {
            data[i] = frame->data[i];
        }
    }
    return length;
}

#endif

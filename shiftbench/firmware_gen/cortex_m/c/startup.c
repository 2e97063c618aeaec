/* From reset to firmware_main, on any Armv7-M core. */
#include "board.h"
#include "firmware.h"

#define RESET_CONTROL (*(volatile uint32_t *)0xE000ED0Cu)
#define RESET_REQUEST 0x05FA0004u
#define COPROCESSOR_ACCESS (*(volatile uint32_t *)0xE000ED88u)
#define FPU_FULL_ACCESS 0x00F00000u

/* Placed by the linker script. */
extern uint32_t sb_stack_top[], sb_data_image[], sb_data_start[], sb_data_end[];
extern uint32_t sb_bss_start[], sb_bss_end[];

SB_NORETURN void on_reset(void);

void on_reset(void)
{
#ifdef __ARM_FP
    COPROCESSOR_ACCESS |= FPU_FULL_ACCESS;
    __asm__ volatile("dsb\n\tisb" ::: "memory");
#endif
    const uint32_t *from = sb_data_image;
    for (volatile uint32_t *to = sb_data_start; to != sb_data_end; to++) {
        *to = *from++;
    }
    for (volatile uint32_t *to = sb_bss_start; to != sb_bss_end; to++) {
        *to = 0;
    }
    board_init();
    firmware_main();
}

/* After a fault or the watchdog's NMI nothing can be trusted. Commands stop until after the reset. */
static void on_fault(void)
{
    RESET_CONTROL = RESET_REQUEST;
    for (;;) {
    }
}

void startup_unwind(void)
{
    __asm__ volatile("msr msp, %0\n\tb firmware_main" : : "r"(sb_stack_top) : "memory");
    __builtin_unreachable();
}

__attribute__((section(".vectors.core"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[15])(void);
} vectors = {
    sb_stack_top,
    {on_reset, on_fault, on_fault, on_fault, on_fault, on_fault, 0, 0, 0, 0, on_fault, on_fault, 0,
     on_fault, board_on_systick},
};

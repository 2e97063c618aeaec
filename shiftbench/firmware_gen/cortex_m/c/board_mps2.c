/* Arm's MPS2 board, with a Cortex-M3 (AN385) or a Cortex-M4F (AN386) and CMSDK peripherals. */
#include "board.h"

#define TICK_HZ 100u
#define BAUD 921600u

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define TIMER_CONTROL REGISTER(0x40000000u)
#define TIMER_COUNT REGISTER(0x40000004u)
#define TIMER_RELOAD REGISTER(0x40000008u)
#define UART_DATA REGISTER(0x40004000u)
#define UART_STATE REGISTER(0x40004004u)
#define UART_CONTROL REGISTER(0x40004008u)
#define UART_INTERRUPT_CLEAR REGISTER(0x4000400Cu)
#define UART_DIVIDER REGISTER(0x40004010u)
#define WATCHDOG_LOAD REGISTER(0x40008000u)
#define WATCHDOG_CONTROL REGISTER(0x40008008u)
#define WATCHDOG_LOCK REGISTER(0x40008C00u)
#define SYSTICK_CONTROL REGISTER(0xE000E010u)
#define SYSTICK_RELOAD REGISTER(0xE000E014u)
#define SYSTICK_COUNT REGISTER(0xE000E018u)
#define NVIC_ENABLE REGISTER(0xE000E100u)

#define TIMER_ENABLE 1u
#define TX_FULL 1u
#define RX_FULL 2u
#define TX_ENABLE 1u
#define RX_ENABLE 2u
#define RX_INTERRUPT_ENABLE 8u
#define RX_INTERRUPT 2u
#define RX_IRQ_BIT 1u
#define WATCHDOG_KEY 0x1ACCE551u
/* It raises an NMI, whose handler resets. If even that fails, it resets by itself as long again. */
#define WATCHDOG_NMI_AND_RESET 3u
#define WATCHDOG_CYCLES (BOARD_CLOCK_HZ / 1000u * BOARD_WATCHDOG_MS)
#define SYSTICK_ENABLE 1u
#define SYSTICK_INTERRUPT 2u
#define SYSTICK_CORE_CLOCK 4u
#define ERASED_PER_CALL 256u

/* Placed by the linker script. This board has RAM there, which is made to act as flash does. */
extern volatile uint8_t sb_sectors[2u * BOARD_SECTOR_BYTES];

static volatile uint32_t ticks;
/* The UART holds one byte; this ring holds those that arrive during a step. Its indices wrap. */
static volatile uint8_t ring[256];
static volatile uint8_t head, tail;

static void on_receive(void)
{
    uint8_t at = head;
    const uint8_t full_at = tail - 1u;
    UART_INTERRUPT_CLEAR = RX_INTERRUPT;
    while ((UART_STATE & RX_FULL) != 0u && at != full_at) {
        ring[at] = (uint8_t)UART_DATA;
        at++;
    }
    head = at;
}

/* The board's interrupts from IRQ 0 on. The linker puts them after the core's vectors. */
__attribute__((section(".vectors.board"), used)) static void (*const vectors[])(void) = {on_receive};

void board_on_systick(void)
{
    ticks++;
}

void board_init(void)
{
    UART_DIVIDER = BOARD_CLOCK_HZ / BAUD;
    UART_CONTROL = TX_ENABLE | RX_ENABLE | RX_INTERRUPT_ENABLE;
    NVIC_ENABLE = RX_IRQ_BIT;
    SYSTICK_RELOAD = BOARD_CLOCK_HZ / TICK_HZ - 1u;
    SYSTICK_COUNT = 0u; /* It has no defined value after a reset. */
    SYSTICK_CONTROL = SYSTICK_ENABLE | SYSTICK_INTERRUPT | SYSTICK_CORE_CLOCK;
    TIMER_RELOAD = UINT32_MAX;
    TIMER_COUNT = UINT32_MAX;
    TIMER_CONTROL = TIMER_ENABLE;
}

uint32_t board_ticks(void)
{
    return ticks;
}

uint32_t board_cycles(void)
{
    return ~TIMER_COUNT;
}

static void set_watchdog(uint32_t control, uint32_t cycles)
{
    WATCHDOG_LOCK = WATCHDOG_KEY;
    WATCHDOG_LOAD = cycles;
    WATCHDOG_CONTROL = control;
    WATCHDOG_LOCK = 0u;
}

void board_watchdog_run(bool running)
{
    if (!running) {
        set_watchdog(0u, UINT32_MAX);
    } else if (WATCHDOG_CONTROL == 0u) {
        set_watchdog(WATCHDOG_NMI_AND_RESET, WATCHDOG_CYCLES);
    } else {
        /* It runs on. */
    }
}

void board_watchdog_feed(void)
{
    set_watchdog(WATCHDOG_NMI_AND_RESET, WATCHDOG_CYCLES);
}

void board_flash_read(uint32_t offset, uint8_t *bytes, uint32_t count)
{
    for (uint32_t i = 0u; i < count; i++) {
        bytes[i] = sb_sectors[offset + i];
    }
}

void board_flash_write(uint32_t offset, const uint8_t *bytes, uint32_t count)
{
    for (uint32_t i = 0u; i < count; i++) {
        sb_sectors[offset + i] &= bytes[i];
    }
}

bool board_flash_erase(uint32_t sector)
{
    static uint32_t erased;
    for (uint32_t i = 0u; i < ERASED_PER_CALL; i++) {
        sb_sectors[sector * BOARD_SECTOR_BYTES + erased + i] = 0xFFu;
    }
    erased = (erased + ERASED_PER_CALL) % BOARD_SECTOR_BYTES;
    return erased == 0u;
}

bool board_read(uint8_t *byte)
{
    const uint8_t at = tail;
    if (head == at) {
        return false;
    }
    *byte = ring[at];
    tail = at + 1u;
    return true;
}

void board_write(uint8_t byte)
{
    while ((UART_STATE & TX_FULL) != 0u) {
    }
    UART_DATA = byte;
}

void board_wait(uint32_t ticks_seen)
{
    /* In QEMU 7.2 a stopped watchdog counts on, and would strike as soon as it is started. */
    if (WATCHDOG_CONTROL == 0u) {
        board_watchdog_run(false);
    }
    /* An interrupt that comes while they are masked still ends the sleep, so none is missed. */
    __asm__ volatile("cpsid i" ::: "memory");
    on_receive(); /* A byte that found the ring full raises no second interrupt. */
    if (head == tail && ticks == ticks_seen) {
        __asm__ volatile("wfi");
    }
    __asm__ volatile("cpsie i" ::: "memory");
}

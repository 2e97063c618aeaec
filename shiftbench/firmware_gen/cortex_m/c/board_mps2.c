/* Arm's MPS2 board with the AN385 image: a Cortex-M3 at 25 MHz, and a CMSDK UART. */
#include "board.h"

#define CLOCK_HZ 25000000u
#define TICK_HZ 100u
#define BAUD 921600u

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define UART_DATA REGISTER(0x40004000u)
#define UART_STATE REGISTER(0x40004004u)
#define UART_CONTROL REGISTER(0x40004008u)
#define UART_INTERRUPT_CLEAR REGISTER(0x4000400Cu)
#define UART_DIVIDER REGISTER(0x40004010u)
#define SYSTICK_CONTROL REGISTER(0xE000E010u)
#define SYSTICK_RELOAD REGISTER(0xE000E014u)
#define SYSTICK_COUNT REGISTER(0xE000E018u)
#define NVIC_ENABLE REGISTER(0xE000E100u)

enum { TX_FULL = 1, RX_FULL = 2 };
enum { TX_ENABLE = 1, RX_ENABLE = 2, RX_INTERRUPT_ENABLE = 8 };
enum { RX_INTERRUPT = 2, RX_IRQ_BIT = 1 };
enum { SYSTICK_ENABLE = 1, SYSTICK_INTERRUPT = 2, SYSTICK_CORE_CLOCK = 4 };

static volatile uint32_t ticks;
/* The UART holds one byte; this ring holds those that arrive during a step. Its indices wrap. */
static volatile uint8_t ring[256];
static volatile uint8_t head, tail;

static void on_receive(void)
{
    UART_INTERRUPT_CLEAR = RX_INTERRUPT;
    while ((uint8_t)(head + 1) != tail && (UART_STATE & RX_FULL)) {
        ring[head] = (uint8_t)UART_DATA;
        head++;
    }
}

/* The board's interrupts from IRQ 0 on. The linker puts them after the core's vectors. */
__attribute__((section(".vectors.board"), used)) static void (*const vectors[])(void) = {on_receive};

void board_on_systick(void)
{
    ticks++;
}

void board_init(void)
{
    UART_DIVIDER = CLOCK_HZ / BAUD;
    UART_CONTROL = TX_ENABLE | RX_ENABLE | RX_INTERRUPT_ENABLE;
    NVIC_ENABLE = RX_IRQ_BIT;
    SYSTICK_RELOAD = CLOCK_HZ / TICK_HZ - 1u;
    SYSTICK_COUNT = 0; /* It has no defined value after a reset. */
    SYSTICK_CONTROL = SYSTICK_ENABLE | SYSTICK_INTERRUPT | SYSTICK_CORE_CLOCK;
}

uint32_t board_ticks(void)
{
    return ticks;
}

bool board_read(uint8_t *byte)
{
    if (head == tail) {
        return false;
    }
    *byte = ring[tail];
    tail++;
    return true;
}

void board_write(uint8_t byte)
{
    while (UART_STATE & TX_FULL) {
    }
    UART_DATA = byte;
}

void board_wait(uint32_t ticks_seen)
{
    /* An interrupt that comes while they are masked still ends the sleep, so none is missed. */
    __asm__ volatile("cpsid i" ::: "memory");
    on_receive(); /* A byte that found the ring full raises no second interrupt. */
    if (head == tail && ticks == ticks_seen) {
        __asm__ volatile("wfi");
    }
    __asm__ volatile("cpsie i" ::: "memory");
}

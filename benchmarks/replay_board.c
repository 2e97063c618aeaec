/* The MPS2 board with files of the host in place of its UART, which in QEMU is too slow for a suite.
 * After each step's frames it writes the cycles that have passed since the step before.
 */
#define board_read uart_read
#define board_write uart_write
#define board_wait uart_wait
#define board_watchdog_feed watchdog_feed
#include "mps2.c"
#undef board_read
#undef board_write
#undef board_wait
#undef board_watchdog_feed

/* Arm's semihosting calls, and buffers in the board's 16 MiB of further RAM. */
enum { SYS_OPEN = 1, SYS_WRITE = 5, SYS_READ = 6, SYS_EXIT = 0x18, APPLICATION_EXIT = 0x20026 };
enum { READ_BINARY = 1, WRITE_BINARY = 5, BUFFER_BYTES = 1 << 20 };
#define INPUT ((uint8_t *)0x21000000u)
#define OUTPUT ((uint8_t *)0x21400000u)

static uint32_t input_file, output_file, step_began;
static uint8_t *taken, *input_end, *given = OUTPUT;

static uint32_t host(uint32_t operation, uint32_t first, const void *second, uint32_t third)
{
    const uint32_t arguments[] = {first, (uint32_t)second, third};
    register uint32_t r0 __asm__("r0") = operation;
    register uint32_t r1 __asm__("r1") = operation == SYS_EXIT ? first : (uint32_t)arguments;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1), "m"(arguments) : "memory");
    return r0;
}

bool board_read(uint8_t *byte)
{
    if (taken == input_end) {
        return false;
    }
    *byte = *taken++;
    return true;
}

void board_write(uint8_t byte)
{
    *given++ = byte;
}

void board_watchdog_feed(void)
{
    watchdog_feed();
    const uint32_t cycles = board_cycles() - step_began;
    for (int shift = 28; shift >= 0; shift -= 4) {
        board_write((uint8_t) "0123456789ABCDEF"[cycles >> shift & 15u]);
    }
    if (given > OUTPUT + BUFFER_BYTES) {
        host(SYS_WRITE, output_file, OUTPUT, (uint32_t)(given - OUTPUT));
        given = OUTPUT;
    }
    step_began = board_cycles();
}

void board_wait(uint32_t ticks_seen)
{
    (void)ticks_seen;
    if (!taken) {
        input_file = host(SYS_OPEN, (uint32_t) "input", (void *)READ_BINARY, 5);
        output_file = host(SYS_OPEN, (uint32_t) "output", (void *)WRITE_BINARY, 6);
        given = OUTPUT;
        step_began = board_cycles();
    }
    taken = INPUT;
    input_end = INPUT + BUFFER_BYTES - host(SYS_READ, input_file, INPUT, BUFFER_BYTES);
    if (taken == input_end) {
        host(SYS_WRITE, output_file, OUTPUT, (uint32_t)(given - OUTPUT));
        host(SYS_EXIT, APPLICATION_EXIT, 0, 0);
    }
}

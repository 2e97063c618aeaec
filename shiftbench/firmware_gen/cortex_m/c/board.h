/* What the firmware needs from a board. One short file supplies it: see board_mps2.c. */
#ifndef SB_BOARD_H
#define SB_BOARD_H

#include <stdbool.h>
#include <stdint.h>

#define BOARD_CLOCK_HZ 25000000u
/* The watchdog resets the processor this long after it was started or fed. */
#define BOARD_WATCHDOG_MS 50u
/* Two sectors of flash hold what outlasts the power. Offsets count from the start of the first. */
#define BOARD_SECTOR_BYTES 4096u

/* Start the serial port, the 10 ms timer and the count of cycles. */
void board_init(void);

/* Count the timer's periods since board_init. The count wraps. */
uint32_t board_ticks(void);

/* Count the cycles of BOARD_CLOCK_HZ. The count wraps. */
uint32_t board_cycles(void);

/* Start or stop the watchdog. If it runs already, starting it does not feed it. It is stopped only
 * while the serial port's peer holds the steps back, which a link over CAN never does.
 */
void board_watchdog_run(bool running);
void board_watchdog_feed(void);

void board_flash_read(uint32_t offset, uint8_t *bytes, uint32_t count);

/* Program up to 64 erased bytes. Offset and count are multiples of 8. The caller reads them back. */
void board_flash_write(uint32_t offset, const uint8_t *bytes, uint32_t count);

/* Erase sector 0 or 1 to 0xFF. That takes longer than a step, so return false until it is done:
 * each step calls this again, and calls neither of the two above meanwhile.
 */
bool board_flash_erase(uint32_t sector);

/* Take one byte from the serial port, if one has arrived. */
bool board_read(uint8_t *byte);

/* Send one byte, waiting for room. */
void board_write(uint8_t byte);

/* Sleep until a byte waits or board_ticks differs from this. Returning early does no harm. */
void board_wait(uint32_t ticks_seen);

/* The handler of the core's SysTick interrupt. */
void board_on_systick(void);

#endif

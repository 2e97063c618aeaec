/* A board whose serial port is the standard input and output. It has no timer. */
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "board.h"
#include "firmware.h"

static jmp_buf start;
static uint8_t flash[2 * BOARD_SECTOR_BYTES];

uint32_t board_ticks(void)
{
    return 0;
}

uint32_t board_cycles(void)
{
    return 0;
}

void board_watchdog_run(bool running)
{
    (void)running;
}

void board_watchdog_feed(void)
{
}

void board_flash_read(uint32_t offset, uint8_t *bytes, uint32_t count)
{
    memcpy(bytes, &flash[offset], count);
}

void board_flash_write(uint32_t offset, const uint8_t *bytes, uint32_t count)
{
    memcpy(&flash[offset], bytes, count);
}

bool board_flash_erase(uint32_t sector)
{
    memset(&flash[sector * BOARD_SECTOR_BYTES], 0xFF, BOARD_SECTOR_BYTES);
    return true;
}

bool board_read(uint8_t *byte)
{
    return fread(byte, 1, 1, stdin) == 1;
}

void board_write(uint8_t byte)
{
    putchar(byte);
}

void board_wait(uint32_t ticks_seen)
{
    (void)ticks_seen;
    exit(0);
}

void startup_unwind(void)
{
    fputs("trap\n", stderr);
    longjmp(start, 1);
}

int main(void)
{
    (void)setjmp(start);
    firmware_main();
}

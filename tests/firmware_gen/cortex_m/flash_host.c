/* NOR flash for store.c, whose power can fail after any byte, and a way into it for the tests. */
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>

#include "board.h"
#include "store.h"

uint8_t flash[2 * BOARD_SECTOR_BYTES];
int32_t erasures[2];
/* Calls that break what board.h promises the board. */
int32_t misuses;
/* This byte keeps its bits whatever is written, unless it is -1. */
int32_t worn_at = -1;

static jmp_buf power_cut;
static int32_t bytes_left;
static uint8_t spared_bits;

/* The byte in which the power fails gets only some of its new bits. */
static void change(uint32_t at, uint8_t byte)
{
    if (bytes_left-- == 0) {
        flash[at] = (uint8_t)((flash[at] & spared_bits) | (byte & ~spared_bits));
        longjmp(power_cut, 1);
    }
    flash[at] = byte;
}

void board_flash_read(uint32_t offset, uint8_t *bytes, uint32_t count)
{
    if (offset + count > sizeof flash) {
        misuses++;
        return;
    }
    memcpy(bytes, &flash[offset], count);
}

void board_flash_write(uint32_t offset, const uint8_t *bytes, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        misuses += offset % 8 || count % 8 || count > 64 || flash[offset + i] != 0xFF;
        change(offset + i, (int32_t)(offset + i) == worn_at ? 0xFF : bytes[i]);
    }
}

bool board_flash_erase(uint32_t sector)
{
    erasures[sector]++;
    for (uint32_t i = 0; i < BOARD_SECTOR_BYTES; i++) {
        change(sector * BOARD_SECTOR_BYTES + i, 0xFF);
    }
    return true;
}

/* Save, with the power failing after this many bytes, or never with -1. Says whether it lasted. */
bool save(const Controller *controller, int32_t bytes, uint8_t spared)
{
    bytes_left = bytes;
    spared_bits = spared;
    if (setjmp(power_cut)) {
        return false;
    }
    (void)store_save(controller);
    for (int step = 0; step < 300; step++) {
        store_work();
    }
    return true;
}

void sb_trap(int32_t reason)
{
    (void)reason;
    abort();
}

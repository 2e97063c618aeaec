/* Records follow each other in one sector until it is full; then the other is erased and takes its
 * turn. The sector with the newest whole record is never erased, and a record counts only once its
 * last word, the CRC, is right. So a power cut at any byte leaves the old record or the new one.
 *
 * Each field has a tag, so that a later build, with other fields, takes those that it knows.
 */
#include "store.h"

#include "board.h"
#include "ecu_checksum.h"
#include "kept_fields.h"

/* "SBK" and the version of this format. */
#define MARK 0x014B4253u
#define AT_LENGTH 4u
#define AT_SEQUENCE 8u
#define AT_GEARBOX 12u
#define HEADER_BYTES 16u
/* A field's tag and size come before its bytes. */
#define FIELD_HEAD_BYTES 8u
#define CRC_BYTES 4u
#define UNIT_BYTES 8u
#define CHUNK_BYTES 64u
#define FILLED_BYTES (HEADER_BYTES + KEPT_COUNT * FIELD_HEAD_BYTES + KEPT_BYTES + CRC_BYTES)
#define RECORD_BYTES ((FILLED_BYTES + UNIT_BYTES - 1u) / UNIT_BYTES * UNIT_BYTES)
/* A worn sector is not erased over and over. The next save tries again. */
#define TRIES 3u

typedef char store_record_fits[RECORD_BYTES <= BOARD_SECTOR_BYTES ? 1 : -1];

typedef struct StoreField {
    uint32_t tag;
    uint32_t offset;
    uint32_t size;
} StoreField;

typedef struct StoreState {
    /* The newest whole record lies in this sector, which is erased from `free_at` on. */
    uint32_t home;
    uint32_t free_at;
    uint32_t sequence;
    /* The flash lacks what `record` holds. It is being written while tries are left. */
    bool stale;
    uint32_t tries_left;
    /* Where this try goes, and how far it has got. */
    bool erasing;
    uint32_t target;
    uint32_t written;
    uint32_t crc;
} StoreState;

static const StoreField store_fields[KEPT_COUNT] = KEPT_FIELDS;
static StoreState store;
static uint8_t store_record[RECORD_BYTES];

static uint32_t shorter(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

static void set_word(uint32_t at, uint32_t word)
{
    for (uint32_t i = 0u; i < 4u; i++) {
        store_record[at + i] = (uint8_t)(word >> (8u * i));
    }
}

static uint32_t flash_word(uint32_t offset)
{
    uint8_t bytes[4];
    uint32_t word = 0u;
    board_flash_read(offset, bytes, 4u);
    for (uint32_t i = 0u; i < 4u; i++) {
        word |= (uint32_t)bytes[i] << (8u * i);
    }
    return word;
}

static uint32_t summed(uint32_t crc, const uint8_t *bytes, uint32_t count)
{
    return (uint32_t)checksum_crc32(bytes, (int32_t)count, 0, (int32_t)count, (int32_t)crc);
}

/* Give the length of the record that starts here, or 0 if there is no whole one. */
static uint32_t whole_length(uint32_t start, uint32_t room)
{
    if (room <= HEADER_BYTES || flash_word(start) != MARK) {
        return 0u;
    }
    const uint32_t length = flash_word(start + AT_LENGTH);
    if (length <= HEADER_BYTES || length > room || length % UNIT_BYTES != 0u) {
        return 0u;
    }
    const uint32_t end = start + length - CRC_BYTES;
    uint32_t crc = 0u;
    for (uint32_t at = start; at < end; at += CHUNK_BYTES) {
        uint8_t chunk[CHUNK_BYTES];
        const uint32_t count = shorter(CHUNK_BYTES, end - at);
        board_flash_read(at, chunk, count);
        crc = summed(crc, chunk, count);
    }
    return flash_word(end) == crc ? length : 0u;
}

static bool is_erased(uint32_t start, uint32_t end)
{
    for (uint32_t at = start; at < end; at += 4u) {
        if (flash_word(at) != 0xFFFFFFFFu) {
            return false;
        }
    }
    return true;
}

/* A list that has grown since the record was written keeps its first values in the new places. */
static void read_fields(uint32_t start, Controller *controller)
{
    uint8_t *memory = (uint8_t *)controller;
    const uint32_t end = start + flash_word(start + AT_LENGTH) - CRC_BYTES;
    uint32_t at = start + HEADER_BYTES;
    while (at + FIELD_HEAD_BYTES <= end) {
        const uint32_t tag = flash_word(at);
        const uint32_t size = shorter(flash_word(at + 4u), end - at - FIELD_HEAD_BYTES);
        at += FIELD_HEAD_BYTES;
        for (uint32_t i = 0u; i < KEPT_COUNT; i++) {
            const StoreField *field = &store_fields[i];
            if (field->tag == tag) {
                board_flash_read(at, &memory[field->offset], shorter(size, field->size));
            }
        }
        at += size;
    }
}

/* Copy the fields into the record, and say whether that changes it. */
static bool copy_fields(const Controller *controller)
{
    const uint8_t *memory = (const uint8_t *)controller;
    uint32_t at = HEADER_BYTES;
    bool changed = false;
    for (uint32_t i = 0u; i < KEPT_COUNT; i++) {
        const StoreField field = store_fields[i];
        set_word(at, field.tag);
        set_word(at + 4u, field.size);
        at += FIELD_HEAD_BYTES;
        const uint8_t *from = &memory[field.offset];
        uint8_t *to = &store_record[at];
        for (uint32_t j = 0u; j < field.size; j++) {
            if (to[j] != from[j]) {
                to[j] = from[j];
                changed = true;
            }
        }
        at += field.size;
    }
    return changed;
}

void store_load(Controller *controller)
{
    uint32_t newest = 0u;
    store = (StoreState){.home = 1u, .free_at = BOARD_SECTOR_BYTES};
    for (uint32_t sector = 0u; sector < 2u; sector++) {
        const uint32_t base = sector * BOARD_SECTOR_BYTES;
        uint32_t at = 0u;
        uint32_t length = whole_length(base, BOARD_SECTOR_BYTES);
        while (length > 0u) {
            const uint32_t sequence = flash_word(base + at + AT_SEQUENCE);
            if (sequence > store.sequence) {
                newest = base + at;
                store.sequence = sequence;
                store.home = sector;
                store.free_at = at + length;
            }
            at += length;
            length = whole_length(base + at, BOARD_SECTOR_BYTES - at);
        }
    }
    const uint32_t home_start = store.home * BOARD_SECTOR_BYTES;
    if (!is_erased(home_start + store.free_at, home_start + BOARD_SECTOR_BYTES)) {
        store.free_at = BOARD_SECTOR_BYTES; /* A write was cut short there. */
    }
    /* What was learned about another gearbox would mislead. */
    if (store.sequence > 0u && flash_word(newest + AT_GEARBOX) == KEPT_GEARBOX) {
        read_fields(newest, controller);
    }
    (void)copy_fields(controller);
}

static void begin_try(void)
{
    store.erasing = store.free_at + RECORD_BYTES > BOARD_SECTOR_BYTES;
    store.target = store.erasing ? (1u - store.home) * BOARD_SECTOR_BYTES
                                 : store.home * BOARD_SECTOR_BYTES + store.free_at;
    store.written = 0u;
    store.crc = 0u;
    store.sequence++;
    set_word(0u, MARK);
    set_word(AT_LENGTH, RECORD_BYTES);
    set_word(AT_SEQUENCE, store.sequence);
    set_word(AT_GEARBOX, KEPT_GEARBOX);
}

bool store_save(const Controller *controller)
{
    if (store.tries_left > 0u) {
        return false;
    }
    if (copy_fields(controller) || store.stale) {
        store.stale = true;
        store.tries_left = TRIES;
        begin_try();
    }
    return true;
}

/* Write the next chunk, and say whether the flash took it. */
static bool write_chunk(void)
{
    const uint8_t *bytes = &store_record[store.written];
    const uint32_t count = shorter(CHUNK_BYTES, RECORD_BYTES - store.written);
    const bool last = store.written + count == RECORD_BYTES;
    uint8_t back[CHUNK_BYTES];
    store.crc = summed(store.crc, bytes, last ? count - CRC_BYTES : count);
    if (last) {
        set_word(RECORD_BYTES - CRC_BYTES, store.crc);
    }
    board_flash_write(store.target + store.written, bytes, count);
    board_flash_read(store.target + store.written, back, count);
    store.written += count;
    for (uint32_t i = 0u; i < count; i++) {
        if (back[i] != bytes[i]) {
            return false;
        }
    }
    return true;
}

void store_work(void)
{
    if (store.tries_left == 0u) {
        return;
    }
    if (store.erasing) {
        store.erasing = !board_flash_erase(1u - store.home);
    } else if (!write_chunk()) {
        store.free_at = BOARD_SECTOR_BYTES;
        store.tries_left--;
        begin_try();
    } else if (store.written == RECORD_BYTES) {
        store.home = store.target / BOARD_SECTOR_BYTES;
        store.free_at = store.target % BOARD_SECTOR_BYTES + RECORD_BYTES;
        store.stale = false;
        store.tries_left = 0u;
    } else {
        /* The next step writes on. */
    }
}

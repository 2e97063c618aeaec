/* CAN over the serial port. To its peer the ECU is an SLCAN adapter with one node behind it.
 *
 * Each line ends in a carriage return. A line that is not understood is answered with a bell.
 *
 *   tIIILDD...  a frame: identifier, length and data in hexadecimal
 *   O, C        start or stop stepping on the board's 10 ms timer
 *   K           stop the timer and make one step; answered with its frames and then `k`
 *   P           restart the controller, as after a loss of power
 *   G[DD...]    set the learned values, if given; answered with `g` and their bytes
 */
#include "board.h"
#include "firmware.h"

#define HIGHEST_ID 0x7FFu
#define FRAME_HEAD 5u
#define LONGEST_FRAME_LINE 26u
#define LEARNED_LINE (1u + 2u * sizeof(Learned))
#define END '\r'
#define BELL '\a'
#define NO_DIGIT 16u

static char line[LEARNED_LINE > LONGEST_FRAME_LINE ? LEARNED_LINE : LONGEST_FRAME_LINE];
/* One more than `line` holds marks a line that was too long or held a control character. */
static uint32_t line_length;
static bool greeted, step_asked;
/* The peer need not open the port again after a reset by the watchdog. */
static bool on_timer FIRMWARE_RETAINED;
static uint32_t ticks_done;

__attribute__((always_inline)) static inline uint32_t digit_at(uint32_t at)
{
    const uint32_t code = (uint8_t)line[at];
    const uint32_t number = code - (uint32_t)'0';
    const uint32_t letter = (code | 0x20u) - (uint32_t)'a';
    return number < 10u ? number : (letter < 6u ? letter + 10u : NO_DIGIT);
}

/* Read the rest of the line as exactly `count` bytes, and say whether it is. */
static bool read_bytes(uint32_t start, uint8_t *bytes, uint32_t count)
{
    uint32_t seen = 0u;
    if (line_length != start + 2u * count) {
        return false;
    }
    for (uint32_t i = 0u; i < count; i++) {
        const uint32_t high = digit_at(start + 2u * i);
        const uint32_t low = digit_at(start + 2u * i + 1u);
        seen |= high | low;
        bytes[i] = (uint8_t)(16u * high + low);
    }
    return seen < NO_DIGIT;
}

__attribute__((always_inline)) static inline void write_character(char character)
{
    board_write((uint8_t)character);
}

__attribute__((always_inline)) static inline void write_digit(uint32_t value)
{
    static const char digits[] = "0123456789ABCDEF";
    write_character(digits[value & 0xFu]);
}

static void write_bytes(const uint8_t *bytes, uint32_t count)
{
    for (uint32_t i = 0u; i < count; i++) {
        write_digit((uint32_t)bytes[i] >> 4u);
        write_digit(bytes[i]);
    }
    write_character(END);
}

void link_send(const Frame *frame)
{
    const uint32_t can_id = (uint32_t)frame->can_id;
    write_character('t');
    write_digit(can_id >> 8u);
    write_digit(can_id >> 4u);
    write_digit(can_id);
    write_digit((uint32_t)frame->length);
    write_bytes(frame->data, (uint32_t)frame->length);
}

static bool take_frame(void)
{
    Frame frame;
    uint32_t can_id = 0u;
    if (line_length < FRAME_HEAD) {
        return false;
    }
    for (uint32_t i = 1u; i <= 3u; i++) {
        const uint32_t digit = digit_at(i);
        can_id = digit == NO_DIGIT ? HIGHEST_ID + 1u : 16u * can_id + digit;
    }
    const uint32_t count = digit_at(4u);
    if (can_id > HIGHEST_ID || count > sizeof frame.data) {
        return false;
    }
    for (uint32_t i = count; i < sizeof frame.data; i++) {
        frame.data[i] = 0u;
    }
    if (!read_bytes(FRAME_HEAD, frame.data, count)) {
        return false;
    }
    frame.can_id = (int32_t)can_id;
    frame.length = (int32_t)count;
    /* The line is done with now, in case the frame leads to a trap. */
    line_length = 0u;
    firmware_receive(&frame);
    return true;
}

/* Inlined, its copy would stay on the stack during every step. */
__attribute__((noinline)) static bool exchange_learned(void)
{
    Learned learned;
    learned = *firmware_learned();
    if (line_length > 1u ? !read_bytes(1u, (uint8_t *)&learned, sizeof learned) : false) {
        return false;
    }
    *firmware_learned() = learned;
    write_character('g');
    write_bytes((const uint8_t *)&learned, sizeof learned);
    return true;
}

static bool take_command(char command)
{
    if (command == 'K') {
        on_timer = false;
        step_asked = true;
    } else if (command == 'O' || command == 'C') {
        on_timer = command == 'O';
        write_character(END);
    } else if (command == 'P') {
        firmware_restart();
        write_character(END);
    } else {
        return false;
    }
    board_watchdog_run(on_timer || step_asked);
    return true;
}

static bool take_line(void)
{
    if (line_length == 0u || (line[0] == 'S' && line_length == 2u)) {
        write_character(END); /* Any bit rate will do. */
        return true;
    }
    if (line_length > sizeof line) {
        return false;
    }
    switch (line[0]) {
    case 't':
        return take_frame();
    case 'T':
    case 'r':
    case 'R':
        return true; /* The ECU has no use for extended or remote frames. */
    case 'G':
        return exchange_learned();
    default:
        return line_length == 1u ? take_command(line[0]) : false;
    }
}

/* Take a control character, or any that comes when the line is full. */
static void take_other(char character)
{
    if (character == END) {
        if (!take_line()) {
            write_character(BELL);
        }
        line_length = 0u;
    } else if (character != '\n') {
        line_length = sizeof line + 1u;
    } else {
        /* Some terminals add a line feed. */
    }
}

/* Take what has arrived, as far as the end of a line. Returns false if more must be waited for. */
static bool take_bytes(void)
{
    uint32_t length = line_length;
    uint8_t byte;
    while (board_read(&byte)) {
        const char character = (char)byte;
        if (character > END && length < sizeof line) {
            line[length] = character;
            length++;
        } else {
            line_length = length;
            take_other(character);
            return true;
        }
    }
    line_length = length;
    return false;
}

void link_run(void)
{
    if (!greeted) {
        greeted = true;
        on_timer = firmware_was_reset() && on_timer;
        write_character(END);
    }
    board_watchdog_run(on_timer || step_asked);
    for (;;) {
        const uint32_t now = board_ticks();
        if (step_asked) {
            firmware_step();
            step_asked = false;
            /* In lockstep, time stands still until the peer asks for the next step. */
            board_watchdog_run(false);
            write_character('k');
            write_character(END);
        } else if (now != ticks_done) {
            /* Late steps are not made up for: a burst of them would see no new frames. */
            ticks_done = now;
            if (on_timer) {
                firmware_step();
            }
        } else if (!take_bytes()) {
            board_wait(now);
        } else {
            /* A step may have come due. */
        }
    }
}

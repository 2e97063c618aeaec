/* How the three parts of the firmware call each other: start-up, the ECU, and its link to CAN. */
#ifndef SB_FIRMWARE_H
#define SB_FIRMWARE_H

#include "controller_learned.h"
#include "portable_frame.h"

/* Marks a variable that a reset of the processor leaves as it is. */
#define FIRMWARE_RETAINED __attribute__((section(".noinit")))

/* firmware.c: the ECU. Call these from the link's loop only, never from an interrupt. */

/* The A2L takes the address of the measurements from here. */
extern const void *const firmware_measured;

/* Check the calibration, start the ECU and run the link. */
SB_NORETURN void firmware_main(void);
/* Say whether the processor started from a reset, so that retained variables hold their values. */
bool firmware_was_reset(void);
/* Take a data frame with an 11-bit identifier. The bytes beyond its length are zero. */
void firmware_receive(const Frame *frame);
/* Make one 10 ms step, pass its frames to link_send, and then feed the watchdog. */
void firmware_step(void);
/* Start the controller afresh, with its trouble codes and learned values. */
void firmware_restart(void);
/* Give the learned values, to save or to restore them. */
Learned *firmware_learned(void);

/* slcan.c, or what replaces it on a board with a CAN peripheral. */

/* Pass on received frames, and step every 10 ms. After a trap it is entered again. */
SB_NORETURN void link_run(void);
void link_send(const Frame *frame);

/* startup.c */

/* Drop every call in progress and enter firmware_main again. Variables keep their values. */
SB_NORETURN void startup_unwind(void);

#endif

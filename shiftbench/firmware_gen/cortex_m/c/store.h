/* Keeps the trouble codes and the learned values in the board's two sectors of flash. */
#ifndef SB_STORE_H
#define SB_STORE_H

#include "controller_step.h"

/* At start-up: put the newest whole record into a new controller. Without one it stays as it is. */
void store_load(Controller *controller);

/* Take a copy to be written, unless the flash has the same. Returns false, and takes nothing,
 * while the last one is still being written.
 */
bool store_save(const Controller *controller);

/* Do one step's share of erasing or writing. */
void store_work(void);

#endif

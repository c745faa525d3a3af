#ifndef HOST_PORT_H
#define HOST_PORT_H

#include "native.h"

extern uint16_t host_phases[NATIVE_CHANNELS], host_steps[NATIVE_CHANNELS];
extern unsigned host_phase_latches, host_step_latches;
extern char host_reply[];

void host_power_up(void);
void host_restart(void);
/* Return the length of the reply that this byte brought about. */
size_t host_receive(uint8_t byte);

#endif

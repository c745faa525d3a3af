/* The smallest port: its hardware is a few variables, which the tests read through a shared library. */
#include "port.h"

#include <string.h>

uint16_t host_phases[NATIVE_CHANNELS], host_steps[NATIVE_CHANNELS];
unsigned host_phase_latches, host_step_latches;
char host_reply[200 + 6 * NATIVE_CHANNELS];
size_t host_reply_length;

static native_outputs outputs;

void native_port_send(uint8_t byte) { host_reply[host_reply_length++] = (char)byte; }

void native_port_set_phases(native_word *phases)
{
    for (size_t channel = 0; channel < NATIVE_CHANNELS; channel++)
        host_phases[channel] = phases[channel];
    host_phase_latches++;
}

void native_port_set_attenuators(const native_word *steps)
{
    for (size_t channel = 0; channel < NATIVE_CHANNELS; channel++)
        host_steps[channel] = steps[channel];
    host_step_latches++;
}

void host_restart(void) { native_start(&outputs); }

void host_power_up(void)
{
    memset(&outputs, 0xA5, sizeof outputs);
    host_restart();
}

size_t host_receive(uint8_t byte)
{
    host_reply_length = 0;
    native_receive(byte);
    return host_reply_length;
}

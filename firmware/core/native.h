/* The portable core of a native-protocol device: C99, with no allocation and no hardware access.
 * The protocol is in docs/reference/native-protocol.md, and a port's steps in docs/how-to/firmware.md.
 *
 * A port supplies native_config.h, which defines:
 *   NATIVE_IDENTITY      the reply to *IDN?: "maker,model,serial,version"
 *   NATIVE_CHANNELS      phase shifters
 *   NATIVE_BITS          bits of each, 1 to 16
 *   NATIVE_BEAMS         beams that the table holds; may be 0
 *   NATIVE_LINE          longest line taken, at least 64
 *   NATIVE_ATT_MAX       steps of each attenuator; 0 if there are none
 *   NATIVE_ATT_STEP_MDB  their step, in thousandths of a dB
 *   NATIVE_SENSED        1 if native_port_set_phases reads the outputs back, or else 0
 */
#ifndef NATIVE_H
#define NATIVE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "native_config.h"

#if NATIVE_CHANNELS < 1 || NATIVE_BITS < 1 || NATIVE_BITS > 16 || NATIVE_BEAMS < 0 || NATIVE_LINE < 64
#error "Needs at least 1 channel, 1 to 16 bits, 0 or more beams, and lines of at least 64 bytes"
#endif
#if NATIVE_ATT_MAX < 0 || NATIVE_ATT_MAX > 65535 || (NATIVE_ATT_MAX > 0 && NATIVE_ATT_STEP_MDB < 1)
#error "Attenuators need 1 to 65535 steps, and a step above 0"
#endif

#ifdef __cplusplus
extern "C" {
#endif

#if NATIVE_BITS > 8 || NATIVE_ATT_MAX > 255
typedef uint16_t native_word;
#else
typedef uint8_t native_word;
#endif

/* What the hardware holds. In memory that a reset leaves alone, it lets the beam outlast the reset. */
typedef struct {
    uint32_t seal; /* tells these values from what memory holds at power-up */
    uint32_t phases_crc;
    uint32_t steps_crc;
    uint8_t phases_are_set;
    native_word phases[NATIVE_CHANNELS];
    native_word steps[NATIVE_CHANNELS];
} native_outputs;

/* The port calls these, never from an interrupt. */

/* Start with no table. Write `kept` to the hardware again if it is intact, or else zeros. */
void native_start(native_outputs *kept);
/* Take one byte from the host. The end of a line runs its command and sends the reply. */
void native_receive(uint8_t byte);
/* Hold a beam that did not come from the host. Return false, changing nothing, if a value is too large. */
bool native_hold(const native_word *phases, const native_word *steps);

/* The port defines these. Each array has NATIVE_CHANNELS values, the first channel first. */

void native_port_send(uint8_t byte);
/* Latch all phases together. A port that can read its outputs overwrites `phases` with what it finds. */
void native_port_set_phases(native_word *phases);
void native_port_set_attenuators(const native_word *steps);

#ifdef __cplusplus
}
#endif
#endif

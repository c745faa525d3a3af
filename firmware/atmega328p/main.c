/* The port for an ATmega328P (Arduino Uno or Nano). Wiring is in docs/how-to/firmware.md.
 *
 * Two chains of shift registers share data (D11) and clock (D13). A pulse on D10 latches the phases, and
 * one on D9 the attenuators. Channel 1 is nearest to the board.
 */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <util/delay.h>

#include "native.h"

#define BAUD_TOL 3 /* 115200 baud is 2.1 % off at 16 MHz, as on every Uno */
#include <util/setbaud.h>

enum { ATT_LATCH = _BV(PB1), PHASE_LATCH = _BV(PB2), DATA = _BV(PB3), CLOCK = _BV(PB5) };

/* Opening the port resets an Arduino. Start-up code doesn't clear this section, so the beam stays. */
static native_outputs outputs __attribute__((section(".noinit")));

/* Holds what a terminal pastes while a reply is going out. The driver sends one line at a time. */
static volatile uint8_t input[64], input_head, input_tail;

ISR(USART_RX_vect)
{
    uint8_t byte = UDR0, next = (input_head + 1) % sizeof input;
    if (next != input_tail) {
        input[input_head] = byte;
        input_head = next;
    } else {
        /* Spoil the line that lost a byte, so that it is refused and not misread. */
        input[(uint8_t)(input_head - 1) % sizeof input] = '#';
    }
}

void native_port_send(uint8_t byte)
{
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = byte;
}

/* Send the farthest channel first, after any padding, which falls off the chain's end. */
static void shift_out(const native_word *words, uint8_t field_bits, uint8_t shift, bool lsb_first, uint8_t latch)
{
    uint8_t byte = 0, filled = (uint8_t)(0u - (unsigned)CHANNELS * field_bits) % 8;
    for (uint16_t channel = CHANNELS; channel--;) {
        uint16_t field = (uint16_t)words[channel] << shift;
        uint16_t mask = lsb_first ? 1 : 1u << (field_bits - 1);
        for (uint8_t bit = 0; bit < field_bits; bit++, mask = lsb_first ? mask << 1 : mask >> 1) {
            byte = byte << 1 | !!(field & mask);
            if (++filled == 8) {
                SPDR = byte;
                loop_until_bit_is_set(SPSR, SPIF);
                filled = 0;
            }
        }
    }
    PORTB |= latch;
    _delay_us(1);
    PORTB &= ~latch;
}

void native_port_set_phases(native_word *phases)
{
    shift_out(phases, PHASE_FIELD, PHASE_SHIFT, false, PHASE_LATCH);
}

void native_port_set_attenuators(const native_word *steps)
{
    shift_out(steps, ATT_FIELD, 0, ATT_LSB_FIRST, ATT_LATCH);
}

#ifdef TABLE
#define FROM_FLASH(value) (sizeof(value) == 1 ? pgm_read_byte(&(value)) : pgm_read_word(&(value)))
#define SETTLE_TICKS ((uint16_t)(1ULL * F_CPU / 64 * SELECT_SETTLE_US / 1000000))

static void hold_built_in_beam(uint8_t beam)
{
    static native_word phases[CHANNELS], steps[CHANNELS];
    for (uint16_t channel = 0; channel < CHANNELS; channel++) {
        bool is_used = channel < BEAMCTL_CHANNELS;
        uint16_t word = is_used ? FROM_FLASH(beamctl_table[beam][channel]) : 0;
        if ((uint32_t)word >> BITS)
            return;
        phases[channel] = word;
        steps[channel] = ATT_MAX;
#if ATT_MAX
        if (is_used && FROM_FLASH(beamctl_amplitudes[channel])) {
            uint32_t wanted = FROM_FLASH(beamctl_attenuators[channel]);
            wanted *= BEAMCTL_ATTENUATOR_STEP_MDB / ATT_STEP_MDB;
            if (wanted > ATT_MAX)
                return;
            steps[channel] = wanted;
        }
#endif
    }
    native_hold(phases, steps);
}

/* D2 to D7, A0 and A1 are bits 0 to 7 of the beam's index. A pin tied to ground is a 1. */
static void follow_select_pins(void)
{
    static int16_t seen = -1, taken = -1;
    static uint16_t seen_at;
    uint8_t index = ~(PIND >> 2 | PINC << 6);
    if (index != seen) {
        seen = index;
        seen_at = TCNT1;
    } else if (index != taken && (uint16_t)(TCNT1 - seen_at) >= SETTLE_TICKS) {
        taken = index;
        if (taken < BEAMCTL_BEAMS)
            hold_built_in_beam(index);
    }
}
#endif

int main(void)
{
    DDRB = ATT_LATCH | PHASE_LATCH | DATA | CLOCK;
    SPCR = _BV(SPE) | _BV(MSTR) | _BV(SPR0); /* mode 0, most significant bit first, 1 MHz at 16 MHz */
    UBRR0 = UBRR_VALUE;
    UCSR0A = USE_2X << U2X0;
    UCSR0B = _BV(RXCIE0) | _BV(RXEN0) | _BV(TXEN0);
#ifdef TABLE
    PORTD = 0xFC; /* pull-ups */
    PORTC = 0x03;
    TCCR1B = _BV(CS11) | _BV(CS10); /* counts the clock over 64 */
#endif
    native_start(&outputs);
    sei();
    for (;;) {
        if (input_tail != input_head) {
            uint8_t byte = input[input_tail];
            input_tail = (input_tail + 1) % sizeof input;
            native_receive(byte);
        }
#ifdef TABLE
        follow_select_pins();
#endif
    }
}

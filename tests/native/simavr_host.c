/* Runs a firmware image on simavr's ATmega328P, one request at a time, so that it uses no core while idle.
 *
 * Each line of input is a letter and hexadecimal bytes: U sends them to the UART, P grounds the select
 * pins that are 1 in its byte, G does so for 1 ms only, and R resets the chip. The line in answer lists
 * what happened: Txx a byte from the UART, Sxx one from SPI, Lxx a rise of that pin of port B, and
 * Kxxxx the lowest stack pointer so far.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <simavr/avr_ioport.h>
#include <simavr/avr_spi.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

enum { CYCLES_PER_MS = 16000 };

static avr_t *avr;
static FILE *out;
static avr_cycle_count_t stop_at;
static int uart_is_full;
static unsigned lowest_stack = 0xFFFF;

static void run_on_for(int ms) { stop_at = avr->cycle + (avr_cycle_count_t)ms * CYCLES_PER_MS; }

static void on_uart(avr_irq_t *irq, uint32_t byte, void *unused)
{
    fprintf(out, "T%02X ", byte);
    run_on_for(byte == '\n' ? 5 : 50);
}

static void on_spi(avr_irq_t *irq, uint32_t byte, void *unused)
{
    fprintf(out, "S%02X ", byte);
    run_on_for(20);
}

static void on_latch(avr_irq_t *irq, uint32_t level, void *pin)
{
    if (level & 1)
        fprintf(out, "L%02X ", (unsigned)(size_t)pin);
}

static void on_flow(avr_irq_t *irq, uint32_t value, void *is_full) { uart_is_full = is_full != NULL; }

static avr_irq_t *uart(int irq) { return avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), irq); }

static void step(void)
{
    int state = avr_run(avr);
    if (state == cpu_Crashed || state == cpu_Done)
        exit(1);
    /* The two halves of the pointer are written one after the other, with interrupts off. */
    unsigned stack = avr->data[R_SPL] | avr->data[R_SPH] << 8;
    if (avr->sreg[S_I] && avr->interrupt_state == 0 && stack < lowest_stack)
        lowest_stack = stack;
}

static void settle(int ms)
{
    for (run_on_for(ms); avr->cycle < stop_at;)
        step();
}

static void ground_select_pins(unsigned pins)
{
    for (int bit = 0; bit < 8; bit++) {
        avr_irq_t *pin = avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(bit < 6 ? 'D' : 'C'), (bit + 2) % 8);
        avr_raise_irq(pin, !(pins >> bit & 1));
    }
}

static void reset(void)
{
    uint32_t flags = 0; /* no echo to the console, and no sleeping while the firmware polls */
    avr_reset(avr);
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
}

int main(int argc, char **argv)
{
    static elf_firmware_t firmware;
    static char request[16384];
    /* simavr prints its own messages on standard output. */
    out = fdopen(dup(1), "w");
    dup2(2, 1);
    if (argc != 2 || elf_read_firmware(argv[1], &firmware))
        return 2;
    avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    firmware.frequency = 1000 * CYCLES_PER_MS;
    avr_load_firmware(avr, &firmware);
    memset(avr->data + 0x100, 0x5A, 2048); /* real RAM powers up with anything in it */
    avr_irq_register_notify(uart(UART_IRQ_OUTPUT), on_uart, NULL);
    avr_irq_register_notify(uart(UART_IRQ_OUT_XON), on_flow, NULL);
    avr_irq_register_notify(uart(UART_IRQ_OUT_XOFF), on_flow, avr);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_SPI_GETIRQ(0), SPI_IRQ_OUTPUT), on_spi, NULL);
    for (size_t pin = 1; pin <= 2; pin++)
        avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('B'), pin), on_latch, (void *)pin);

    while (fgets(request, sizeof request, stdin)) {
        unsigned byte;
        if (request[0] == 'R')
            reset();
        for (const char *at = request + 1; sscanf(at, "%2x", &byte) == 1; at += 2) {
            if (request[0] != 'U') {
                ground_select_pins(byte);
                continue;
            }
            while (uart_is_full)
                step();
            avr_raise_irq(uart(UART_IRQ_INPUT), byte);
        }
        settle(request[0] == 'G' ? 1 : 60);
        fprintf(out, "K%04X\n", lowest_stack);
        fflush(out);
    }
    return 0;
}

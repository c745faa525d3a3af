/* A libFuzzer target (`make fuzz`). With -DREPLAY it runs standard input instead, under any compiler. */
#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "port.h"

static bool is_refusal(size_t length)
{
    size_t start = host_reply[0] == '@' ? 6 : 0;
    return length > start + 4 && !memcmp(host_reply + start, "ERR ", 4);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    host_power_up();
    for (size_t at = 0; at < size; at++) {
        unsigned latches = host_phase_latches + host_step_latches;
        size_t length = host_receive(data[at]);
        if (!length || is_refusal(length))
            assert(latches == host_phase_latches + host_step_latches);
        if (!length)
            continue;
        assert(memchr(host_reply, '\n', length) == host_reply + length - 1);
        for (size_t channel = 0; channel < NATIVE_CHANNELS; channel++)
            assert(host_phases[channel] < 1UL << NATIVE_BITS && host_steps[channel] <= NATIVE_ATT_MAX);
    }
    return 0;
}

#ifdef REPLAY
int main(void)
{
    static uint8_t data[1 << 22];
    return LLVMFuzzerTestOneInput(data, fread(data, 1, sizeof data, stdin));
}
#endif

/* The commands. Each checks all of its arguments before it changes anything. */
#include <string.h>

#include "native_line.h"

#define LARGEST_PHASE ((1UL << NATIVE_BITS) - 1)
#define ROW_BYTES (NATIVE_CHANNELS * sizeof(native_word))
/* The table starts with a row for the attenuators, if there are any. */
#define FIRST_PHASE (NATIVE_ATT_MAX ? NATIVE_CHANNELS : 0UL)
#define SEAL (0x4E410000UL ^ NATIVE_CHANNELS * 32UL ^ NATIVE_BITS ^ (uint32_t)NATIVE_ATT_MAX << 16)
#define NO_BEAM UINT32_MAX

static const char UNKNOWN[] = "ERR 3,unknown command";
static const char BAD_ARGUMENT[] = "ERR 4,bad argument";
static const char OTHER_TABLE[] = "ERR 5,other table";
static const char OUT_OF_ORDER[] = "ERR 6,out of order";
static const char BAD_TABLE[] = "ERR 7,bad table";
static const char NONE[] = "NONE";
static const char SENT[] = ""; /* the command has sent its own reply */

static native_outputs *outputs;
static uint32_t held_beam;

static struct {
    enum { EMPTY, UPLOADING, VALID } state;
    uint32_t id, beams, filled;
    native_word values[FIRST_PHASE + 1UL * NATIVE_BEAMS * NATIVE_CHANNELS + 1];
} table;

static struct {
    uint32_t filled;
    native_word values[NATIVE_CHANNELS];
} staged;

/* CRC-32, as in zlib, of the values as 16-bit little-endian words. */
static uint32_t digest(const native_word *values, uint32_t count)
{
    uint32_t crc = UINT32_MAX;
    while (count--) {
        crc ^= *values++;
        for (uint8_t bit = 0; bit < 16; bit++)
            crc = crc & 1 ? crc >> 1 ^ 0xEDB88320u : crc >> 1;
    }
    return ~crc;
}

static void set_phases(const native_word *phases, uint32_t beam)
{
    memcpy(outputs->phases, phases, ROW_BYTES);
    native_port_set_phases(outputs->phases);
    outputs->phases_crc = digest(outputs->phases, NATIVE_CHANNELS);
    outputs->phases_are_set = 1;
    held_beam = beam;
}

/* Return whether the attenuators had to change. */
static bool set_steps(const native_word *steps)
{
    if (!NATIVE_ATT_MAX || !memcmp(outputs->steps, steps, ROW_BYTES))
        return false;
    memcpy(outputs->steps, steps, ROW_BYTES);
    native_port_set_attenuators(outputs->steps);
    outputs->steps_crc = digest(outputs->steps, NATIVE_CHANNELS);
    return true;
}

void native_start(native_outputs *kept)
{
    outputs = kept;
    if (kept->seal != SEAL || kept->phases_crc != digest(kept->phases, NATIVE_CHANNELS) ||
        kept->steps_crc != digest(kept->steps, NATIVE_CHANNELS))
        memset(kept, 0, sizeof *kept);
    if (NATIVE_ATT_MAX)
        native_port_set_attenuators(kept->steps);
    native_port_set_phases(kept->phases);
    kept->phases_crc = digest(kept->phases, NATIVE_CHANNELS);
    kept->steps_crc = digest(kept->steps, NATIVE_CHANNELS);
    kept->seal = SEAL;
    table.state = EMPTY;
    staged.filled = 0;
    held_beam = NO_BEAM;
    native_forget_line();
}

static bool exceeds(uint32_t value, uint32_t largest) { return value > largest; }

bool native_hold(const native_word *phases, const native_word *steps)
{
    for (size_t channel = 0; channel < NATIVE_CHANNELS; channel++)
        if (exceeds(phases[channel], LARGEST_PHASE) || exceeds(steps[channel], NATIVE_ATT_MAX))
            return false;
    /* The host's table stands for its amplitudes too, so it can't outlast them. */
    if (set_steps(steps) && table.state == VALID)
        table.state = EMPTY;
    set_phases(phases, NO_BEAM);
    return true;
}

static native_text trimmed(native_text text)
{
    while (text.start < text.end && *text.start == ' ')
        text.start++;
    while (text.start < text.end && text.end[-1] == ' ')
        text.end--;
    return text;
}

/* Take one number, and the comma after it, from the front of a list that count_numbers has passed. */
static uint32_t take_number(native_text *list)
{
    uint32_t value = 0;
    for (; list->start < list->end && *list->start != ','; list->start++)
        if (*list->start != ' ')
            value = value * 10 + (uint32_t)(*list->start - '0');
    if (list->start < list->end)
        list->start++;
    return value;
}

/* Return 0 unless the text is numbers of 1 to 9 digits with commas between. */
static uint32_t count_numbers(native_text list)
{
    for (uint32_t count = 1;; count++) {
        const char *comma = memchr(list.start, ',', (size_t)(list.end - list.start));
        native_text number = trimmed((native_text){list.start, comma ? comma : list.end});
        if (number.start == number.end || number.end - number.start > 9)
            return 0;
        for (; number.start < number.end; number.start++)
            if (*number.start < '0' || *number.start > '9')
                return 0;
        if (!comma)
            return count;
        list.start = comma + 1;
    }
}

/* Store "OFFSET,VALUE,..." in `values`, whose first `step_count` are attenuator steps. Return any error. */
static const char *fill(native_text list, native_word *values, uint32_t *filled, uint32_t size,
                        uint32_t step_count)
{
    uint32_t count = count_numbers(list);
    if (!count--)
        return BAD_ARGUMENT;
    uint32_t offset = take_number(&list);
    if (offset > *filled)
        return OUT_OF_ORDER;
    if (!count || offset + count > size)
        return BAD_ARGUMENT;
    native_text unchecked = list;
    for (uint32_t at = offset; at < offset + count; at++)
        if (take_number(&unchecked) > (at < step_count ? NATIVE_ATT_MAX : LARGEST_PHASE))
            return BAD_ARGUMENT;
    for (*filled = offset; count--; ++*filled)
        values[*filled] = (native_word)take_number(&list);
    return NULL;
}

static uint32_t table_size(void) { return (uint32_t)(FIRST_PHASE + table.beams * NATIVE_CHANNELS); }

static const char *send_digest(bool exists, uint32_t crc)
{
    if (exists)
        native_put_hex(crc, 8);
    else
        native_put(NONE);
    return SENT;
}

static const char *begin_table(native_text arguments)
{
    if (count_numbers(arguments) != 1)
        return BAD_ARGUMENT;
    uint32_t beams = take_number(&arguments);
    if (beams > NATIVE_BEAMS)
        return BAD_ARGUMENT;
    table.state = UPLOADING;
    table.beams = beams;
    table.filled = 0;
    held_beam = NO_BEAM;
    return "OK";
}

static const char *take_data(native_text arguments)
{
    if (table.state != UPLOADING)
        return count_numbers(arguments) ? OUT_OF_ORDER : BAD_ARGUMENT;
    const char *error = fill(arguments, table.values, &table.filled, table_size(), FIRST_PHASE);
    return error ? error : "OK";
}

static const char *commit(native_text arguments)
{
    uint32_t stated = 0;
    bool is_stated = arguments.start != arguments.end;
    if (is_stated && (arguments.end - arguments.start != 8 || !native_read_hex(arguments.start, 8, &stated)))
        return BAD_ARGUMENT;
    if (table.state != UPLOADING) /* the host asks again if it missed the reply */
        return table.state == VALID && is_stated && stated == table.id ? send_digest(true, stated) : OUT_OF_ORDER;
    table.id = digest(table.values, table.filled);
    if (table.filled != table_size() || (is_stated && stated != table.id))
        return BAD_TABLE;
    table.state = VALID;
    set_steps(table.values);
    return send_digest(true, table.id);
}

static const char *switch_beam(native_text arguments)
{
    uint32_t count = count_numbers(arguments);
    if (count && table.state != VALID)
        return OTHER_TABLE;
    uint32_t beam = count == 1 ? take_number(&arguments) : NO_BEAM;
    if (beam >= table.beams)
        return BAD_ARGUMENT;
    set_phases(table.values + FIRST_PHASE + beam * NATIVE_CHANNELS, beam);
    return send_digest(true, outputs->phases_crc);
}

static const char *take_phases(native_text arguments)
{
    const char *error = fill(arguments, staged.values, &staged.filled, NATIVE_CHANNELS, 0);
    if (error || staged.filled < NATIVE_CHANNELS)
        return error ? error : "OK";
    set_phases(staged.values, NO_BEAM);
    return send_digest(true, outputs->phases_crc);
}

static void send_field(const char *label, uint32_t value)
{
    native_put(label);
    native_put_decimal(value);
}

static const char *send_capabilities(void)
{
    uint32_t step_mdb = NATIVE_ATT_MAX ? NATIVE_ATT_STEP_MDB : 0;
    send_field("protocol=1,channels=", NATIVE_CHANNELS);
    send_field(",bits=", NATIVE_BITS);
    send_field(",beams=", NATIVE_BEAMS);
    send_field(",line=", NATIVE_LINE);
    send_field(",att_step_db=", step_mdb / 1000);
    send_field(".", step_mdb / 100 % 10);
    send_field("", step_mdb / 10 % 10);
    send_field("", step_mdb % 10);
    send_field(",att_max=", NATIVE_ATT_MAX);
    send_field(",sensed=", NATIVE_SENSED);
    return ",simulated=0";
}

static const char *send_state(void)
{
    native_put("table=");
    send_digest(table.state == VALID, table.id);
    if (held_beam == NO_BEAM)
        native_put(",beam=NONE");
    else
        send_field(",beam=", held_beam);
    native_put(",phase=");
    send_digest(outputs->phases_are_set, outputs->phases_crc);
    native_put(",att=");
    return send_digest(NATIVE_ATT_MAX, outputs->steps_crc);
}

static const char *send_list(bool exists, const native_word *values)
{
    for (size_t channel = 0; exists && channel < NATIVE_CHANNELS; channel++)
        send_field(channel ? "," : "", values[channel]);
    return exists ? SENT : NONE;
}

static bool is(native_text text, const char *word)
{
    size_t length = strlen(word);
    return (size_t)(text.end - text.start) == length && !memcmp(text.start, word, length);
}

/* Return the reply, or what is left of it to send. */
static const char *run(native_text command)
{
    uint32_t id;
    command = trimmed(command);
    if (command.end - command.start >= 12 && !memcmp(command.end - 12, " IF ", 4) &&
        native_read_hex(command.end - 8, 8, &id)) {
        if (table.state != VALID || table.id != id)
            return OTHER_TABLE;
        command.end -= 12;
    }
    const char *space = memchr(command.start, ' ', (size_t)(command.end - command.start));
    native_text name = {command.start, space ? space : command.end};
    native_text arguments = trimmed((native_text){name.end, command.end});
    bool bare = arguments.start == arguments.end;

    if (is(name, "BEAM")) return switch_beam(arguments);
    if (is(name, "PHASE")) return take_phases(arguments);
    if (is(name, "TABLE")) return begin_table(arguments);
    if (is(name, "DATA")) return take_data(arguments);
    if (is(name, "COMMIT")) return commit(arguments);
    if (is(name, "*IDN?")) return bare ? NATIVE_IDENTITY : BAD_ARGUMENT;
    if (is(name, "CAP?")) return bare ? send_capabilities() : BAD_ARGUMENT;
    if (is(name, "STATE?")) return bare ? send_state() : BAD_ARGUMENT;
    if (is(name, "PHASE?")) return bare ? send_list(outputs->phases_are_set, outputs->phases) : BAD_ARGUMENT;
    if (is(name, "ATT?")) return bare ? send_list(NATIVE_ATT_MAX, outputs->steps) : BAD_ARGUMENT;
    return UNKNOWN;
}

void native_execute(native_text command) { native_put(run(command)); }

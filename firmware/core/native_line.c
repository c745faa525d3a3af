/* Gathers lines, checks their frames, and frames the replies: "@TTTT text #CCCC". */
#include "native_line.h"

#include <string.h>

enum { TAG_BYTES = 6, CHECKSUM_BYTES = 6 };

static char line[NATIVE_LINE];
static size_t length;
static bool overflowed;
static uint16_t reply_crc;

/* CRC-16/IBM-3740, also called CCITT-FALSE. */
static uint16_t crc16_add(uint16_t crc, char byte)
{
    crc ^= (uint16_t)((unsigned)(uint8_t)byte << 8);
    for (uint8_t bit = 0; bit < 8; bit++)
        crc = (uint16_t)((unsigned)crc << 1 ^ (crc & 0x8000u ? 0x1021u : 0u));
    return crc;
}

static void put_byte(char byte)
{
    reply_crc = crc16_add(reply_crc, byte);
    native_port_send((uint8_t)byte);
}

void native_put(const char *text)
{
    while (*text)
        put_byte(*text++);
}

void native_put_decimal(uint32_t value)
{
    char digits[10];
    uint8_t count = 0;
    do {
        digits[count++] = (char)('0' + value % 10);
        value /= 10;
    } while (value);
    while (count)
        put_byte(digits[--count]);
}

void native_put_hex(uint32_t value, uint8_t digits)
{
    while (digits--) {
        uint8_t digit = value >> 4 * digits & 15;
        put_byte((char)(digit < 10 ? '0' + digit : 'A' + digit - 10));
    }
}

bool native_read_hex(const char *text, uint8_t digits, uint32_t *value)
{
    for (*value = 0; digits--; text++) {
        if (*text >= '0' && *text <= '9')
            *value = *value << 4 | (uint32_t)(*text - '0');
        else if (*text >= 'A' && *text <= 'F')
            *value = *value << 4 | (uint32_t)(*text - 'A' + 10);
        else
            return false;
    }
    return true;
}

static bool frame_is_whole(void)
{
    uint32_t tag, stated;
    uint16_t crc = 0xFFFF;
    if (length < TAG_BYTES + CHECKSUM_BYTES)
        return false;
    const char *checksum = line + length - CHECKSUM_BYTES;
    if (line[0] != '@' || !native_read_hex(line + 1, 4, &tag) || line[5] != ' ')
        return false;
    if (checksum[0] != ' ' || checksum[1] != '#' || !native_read_hex(checksum + 2, 4, &stated))
        return false;
    for (const char *at = line; at < checksum; at++)
        crc = crc16_add(crc, *at);
    return crc == stated;
}

static void execute(size_t start, size_t end)
{
    for (size_t at = start; at < end; at++)
        if (line[at] >= 'a' && line[at] <= 'z')
            line[at] = (char)(line[at] - 'a' + 'A');
    native_execute((native_text){line + start, line + end});
}

static void answer(void)
{
    if (overflowed) {
        native_put("ERR 2,line too long");
    } else if (!memchr(line, '@', length) && !memchr(line, '#', length)) {
        /* Either mark makes a frame, so a line that lost one of its ends is never taken as typed. */
        execute(0, length);
    } else if (!frame_is_whole()) {
        native_put("ERR 1,bad checksum");
    } else {
        reply_crc = 0xFFFF;
        for (uint8_t at = 0; at < TAG_BYTES; at++)
            put_byte(line[at]);
        execute(TAG_BYTES, length - CHECKSUM_BYTES);
        uint16_t crc = reply_crc;
        native_put(" #");
        native_put_hex(crc, 4);
    }
    put_byte('\n');
}

void native_forget_line(void)
{
    length = 0;
    overflowed = false;
}

void native_receive(uint8_t byte)
{
    if (byte == '\n' || byte == '\r') {
        if (length)
            answer();
        native_forget_line();
    } else if (length < NATIVE_LINE) {
        line[length++] = (char)byte;
    } else {
        overflowed = true;
    }
}

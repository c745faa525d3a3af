/* Between the two halves of the core: lines and their frames, and the commands inside them. */
#ifndef NATIVE_LINE_H
#define NATIVE_LINE_H

#include "native.h"

/* Part of a line, which may hold any byte, NUL included. */
typedef struct {
    const char *start;
    const char *end;
} native_text;

void native_forget_line(void);
/* Run a command, given in upper case, and send the text of its reply. */
void native_execute(native_text command);

void native_put(const char *text);
void native_put_decimal(uint32_t value);
void native_put_hex(uint32_t value, uint8_t digits);
/* Read exactly `digits` upper-case hexadecimal digits. */
bool native_read_hex(const char *text, uint8_t digits, uint32_t *value);

#endif

/* The board. Give any of these to make, as in `make CHANNELS=8 BITS=4`, or change the defaults here. */
#ifndef NATIVE_CONFIG_H
#define NATIVE_CONFIG_H

/* A header from `beamctl export --format c --wired` brings beams for the select pins, and the sizes. */
#ifdef TABLE
#include <avr/pgmspace.h>
#define BEAMCTL_FLASH PROGMEM
#include TABLE
#if !(BEAMCTL_PLAIN_CODES || BEAMCTL_PLAIN_SETTINGS) || BEAMCTL_WORD_BITS > 16
#error "Export the table with one code or setting to a word: no packing, chip words or reversed bits"
#endif
#ifndef CHANNELS
#define CHANNELS BEAMCTL_CHANNELS
#endif
#if BEAMCTL_PLAIN_SETTINGS && !defined(BITS)
#error "The table holds raw settings: give BITS, their width"
#endif
#ifndef BITS
#define BITS BEAMCTL_BITS
#endif
#if CHANNELS < BEAMCTL_CHANNELS || (BEAMCTL_PLAIN_CODES && BITS != BEAMCTL_BITS)
#error "The table was made for other CHANNELS or BITS"
#endif
#if BEAMCTL_BEAMS > 256
#error "The eight select pins reach 256 beams"
#endif
#ifdef BEAMCTL_ATTENUATOR_STEP_MDB
#ifndef ATT_MAX
#error "The table sets attenuators: give ATT_MAX, their number of steps, or 0 if the feed has the amplitudes"
#endif
#ifndef ATT_STEP_MDB
#define ATT_STEP_MDB BEAMCTL_ATTENUATOR_STEP_MDB
#endif
#if ATT_MAX && BEAMCTL_ATTENUATOR_STEP_MDB % ATT_STEP_MDB
#error "The table's step_db is no multiple of ATT_STEP_MDB"
#endif
#if ATT_MAX && BEAMCTL_ATTENUATOR_MOST_STEPS * BEAMCTL_ATTENUATOR_STEP_MDB > ATT_MAX * ATT_STEP_MDB
#error "The table needs more attenuation than ATT_MAX steps give: lower dynamic_range in [amplitudes]"
#endif
#elif ATT_MAX
#error "The table has no attenuator steps: give step_db in [amplitudes], or build without ATT_MAX"
#endif
#endif

#ifndef CHANNELS
#define CHANNELS 16
#endif
#ifndef BITS
#define BITS 6
#endif
#ifndef BAUD
#define BAUD 115200
#endif

/* Each channel takes PHASE_FIELD bits of the chain, with its code moved up by PHASE_SHIFT. */
#ifndef PHASE_SHIFT
#define PHASE_SHIFT 0
#endif
#ifndef PHASE_FIELD
#define PHASE_FIELD (BITS + PHASE_SHIFT > 8 ? 16 : 8)
#endif

#ifndef ATT_MAX
#define ATT_MAX 0
#endif
#ifndef ATT_STEP_MDB
#define ATT_STEP_MDB 500
#endif
#ifndef ATT_FIELD
#define ATT_FIELD (ATT_MAX > 255 ? 16 : 8)
#endif
#ifndef ATT_LSB_FIRST
#define ATT_LSB_FIRST 0
#endif

/* How long the select pins must stay the same, so that a bouncing switch shows no beam in between. */
#ifndef SELECT_SETTLE_US
#define SELECT_SETTLE_US 5000
#endif

#if PHASE_FIELD > 16 || BITS + PHASE_SHIFT > PHASE_FIELD || ATT_FIELD > 16 || ATT_MAX >> ATT_FIELD
#error "A code does not fit its field of the chain, or a field is over 16 bits"
#endif
#if SELECT_SETTLE_US > 200000
#error "SELECT_SETTLE_US may be 200000 at most"
#endif

/* Of the 2 KB of RAM, this much is for rows of one word a channel. Up to six are not for beams. */
#define ROWS (1152 / (CHANNELS * (BITS > 8 || ATT_MAX > 255 ? 2 : 1)))
#ifdef TABLE
#define WORKING_ROWS 6
#else
#define WORKING_ROWS 4
#endif
#if ROWS < WORKING_ROWS
#error "Too many channels for this chip's RAM"
#endif

#define NATIVE_IDENTITY "beamctl,atmega328p,0,1"
#define NATIVE_CHANNELS CHANNELS
#define NATIVE_BITS BITS
#define NATIVE_BEAMS (ROWS - WORKING_ROWS)
#define NATIVE_LINE 128
#define NATIVE_ATT_MAX ATT_MAX
#define NATIVE_ATT_STEP_MDB ATT_STEP_MDB
#define NATIVE_SENSED 0

#endif

/* The core on a desktop computer, for tests and fuzzing. Each value may be given with -D. */
#ifndef NATIVE_CONFIG_H
#define NATIVE_CONFIG_H

#define NATIVE_IDENTITY "beamctl,host,0,1"
#ifndef NATIVE_CHANNELS
#define NATIVE_CHANNELS 4
#endif
#ifndef NATIVE_BITS
#define NATIVE_BITS 4
#endif
#ifndef NATIVE_BEAMS
#define NATIVE_BEAMS 3
#endif
#ifndef NATIVE_LINE
#define NATIVE_LINE 64
#endif
#ifndef NATIVE_ATT_MAX
#define NATIVE_ATT_MAX 240
#endif
#define NATIVE_ATT_STEP_MDB 500
#define NATIVE_SENSED 0

#endif

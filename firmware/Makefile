# The reference firmware for an ATmega328P. Settings are listed in docs/how-to/firmware.md.
#
#   make CHANNELS=16 BITS=6
#   make CHANNELS=16 BITS=6 flash PORT=/dev/ttyACM0
#   make TABLE=beams.h

BUILD ?= build
F_CPU ?= 16000000
PORT ?= /dev/ttyACM0
UPLOAD_BAUD ?= 115200
FUZZ_SECONDS ?= 60

SETTINGS = CHANNELS BITS BAUD PHASE_FIELD PHASE_SHIFT ATT_MAX ATT_STEP_MDB ATT_FIELD ATT_LSB_FIRST SELECT_SETTLE_US
DEFINES = $(foreach name,$(SETTINGS),$(if $($(name)),-D$(name)=$($(name)))) $(if $(TABLE),'-DTABLE="$(TABLE)"')
AVR_FLAGS = -mmcu=atmega328p -DF_CPU=$(F_CPU)UL -std=gnu99 -Os -Wall -Wextra -Werror \
	-ffunction-sections -fdata-sections -Wl,--gc-sections -Icore -Iatmega328p -I.

# Always rebuilt, since make can't see that a setting has changed.
.PHONY: firmware flash fuzz clean
firmware:
	mkdir -p "$(BUILD)"
	avr-gcc $(AVR_FLAGS) $(DEFINES) -o "$(BUILD)/firmware.elf" atmega328p/main.c core/*.c
	avr-objcopy -O ihex -j .text -j .data "$(BUILD)/firmware.elf" "$(BUILD)/firmware.hex"
	avr-size "$(BUILD)/firmware.elf"

flash: firmware
	avrdude -p atmega328p -c arduino -P "$(PORT)" -b $(UPLOAD_BAUD) -U "flash:w:$(BUILD)/firmware.hex:i"

fuzz:
	mkdir -p "$(BUILD)/corpus"
	clang -g -O1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all -Icore -Ihost \
		-o "$(BUILD)/fuzz" host/*.c core/*.c
	"$(BUILD)/fuzz" -dict=host/fuzz.dict -max_len=600 -use_value_profile=1 -max_total_time=$(FUZZ_SECONDS) \
		-artifact_prefix="$(BUILD)/" "$(BUILD)/corpus"

clean:
	rm -f "$(BUILD)/firmware.elf" "$(BUILD)/firmware.hex"

# Compiles the sketch for an Arduino Uno, with Debian's arduino-core-avr, gcc-avr
# and avr-libc. The Arduino IDE opens heater/heater.ino as it is.

ARDUINO ?= /usr/share/arduino/hardware/arduino/avr
BUILD ?= build

CORE := $(ARDUINO)/cores/arduino
FLAGS := -mmcu=atmega328p -DF_CPU=16000000L -DARDUINO=10800 -DARDUINO_ARCH_AVR -Os \
	-ffunction-sections -fdata-sections -I$(CORE) -I$(ARDUINO)/variants/standard
# Debian's avr-gcc defines DECIMAL_DIG, which the core's strings use, only for C.
CXXFLAGS := -std=gnu++11 -fno-exceptions -fno-threadsafe-statics -DDECIMAL_DIG=__DECIMAL_DIG__
OBJECTS := $(patsubst $(CORE)/%,$(BUILD)/%.o,$(wildcard $(CORE)/*.c $(CORE)/*.cpp))

$(BUILD)/heater.hex: $(BUILD)/heater.elf
	avr-objcopy -O ihex -R .eeprom $< $@
	avr-size $<

$(BUILD)/heater.elf: heater/heater.ino $(BUILD)/core.a
	avr-g++ $(FLAGS) $(CXXFLAGS) -Wall -Wextra -Werror -Wl,--gc-sections -o $@ -x c++ $< -x none $(BUILD)/core.a -lm

$(BUILD)/core.a: $(OBJECTS)
	@avr-ar rcs $@ $^

$(BUILD)/%.c.o: $(CORE)/%.c | $(BUILD)
	@avr-gcc $(FLAGS) -std=gnu11 -c -o $@ $<

$(BUILD)/%.cpp.o: $(CORE)/%.cpp | $(BUILD)
	@avr-g++ $(FLAGS) $(CXXFLAGS) -c -o $@ $<

$(BUILD):
	mkdir -p $@

.PHONY: clean
clean:
	rm -rf $(BUILD)

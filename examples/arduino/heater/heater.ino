// A heater and a thermometer for DeePC Bridge's serial backend, with a watchdog.
//
// At 115200 baud, each line gets one line in reply:
//
//   READ       Y 23.46    the temperature in °C, or nan
//   SET 42.5   OK         sets the heater, in %
//   GET        42.500     the heater as it is now
//   any other  ERR ...    and nothing changes
//
// The heater goes to its safe value when no SET has come for HOST_TIMEOUT_MS, and
// at once above CUTOUT_CELSIUS or without a sensor. No program on the host can do
// that for a board whose cable has been pulled.
//
// Wire 47 kΩ from A0 to ground, at the board. Without it, the pin of a sensor that
// has come off floats, and may read as any temperature while the heater stays on.

#include <Arduino.h>
#include <avr/wdt.h>

const uint8_t HEATER_PIN = 3;  // PWM, to a transistor; pull it low for the time of a reset
const uint8_t SENSOR_PIN = A0; // a TMP36: 0.5 V at 0 °C, and 10 mV per °C
const float REFERENCE_VOLTS = 5.0;
// The sensor's range starts at -40 °C. An open pin stays below that: it leaks at
// most 1 µA, which makes 0.047 V across the pull-down.
const float LOWEST_VOLTS = 0.1;
const float HIGHEST_VOLTS = REFERENCE_VOLTS - 0.03;

const float SAFE_PERCENT = 0;
const float CUTOUT_CELSIUS = 95;
const unsigned long HOST_TIMEOUT_MS = 10000; // at least three of the rig's periods

float heater = SAFE_PERCENT;
float celsius = NAN;
unsigned long lastSet = 0;

char line[32];
uint8_t length = 0;
bool spoilt = false; // the line is too long, or holds noise

void setHeater(float percent) {
  heater = percent;
  analogWrite(HEATER_PIN, lround(percent * 255 / 100));
}

// measure returns NAN for a sensor that is shorted, or open and pulled down.
float measure() {
  const uint8_t SAMPLES = 16;
  float counts = 0;
  for (uint8_t i = 0; i < SAMPLES; i++) {
    counts += analogRead(SENSOR_PIN);
  }
  float volts = counts / SAMPLES * REFERENCE_VOLTS / 1024;
  if (volts < LOWEST_VOLTS || volts > HIGHEST_VOLTS) {
    return NAN;
  }
  return (volts - 0.5) * 100;
}

bool cutOut() { return !(celsius < CUTOUT_CELSIUS); } // true for NAN too

void set(const char *text) {
  char *end;
  float percent = strtod(text, &end);
  if (end == text || *end != '\0' || !(percent >= 0 && percent <= 100)) {
    Serial.println(F("ERR SET takes 0..100"));
  } else if (cutOut() && percent != SAFE_PERCENT) {
    Serial.println(F("ERR cut out"));
  } else {
    setHeater(percent);
    lastSet = millis();
    Serial.println(F("OK"));
  }
}

void obey(const char *command) {
  if (strcmp(command, "READ") == 0) {
    Serial.print(F("Y "));
    Serial.println(celsius, 2);
  } else if (strncmp(command, "SET ", 4) == 0) {
    set(command + 4);
  } else if (strcmp(command, "GET") == 0) {
    Serial.println(heater, 3);
  } else {
    Serial.println(F("ERR unknown command"));
  }
}

// receive takes bytes up to the end of one line, so that a flood cannot starve the watchdog.
void receive() {
  while (Serial.available() > 0) {
    char c = Serial.read();
    if (c == '\r' || c == '\n') {
      line[length] = '\0';
      if (spoilt) {
        Serial.println(F("ERR bad line"));
      } else if (length > 0) {
        obey(line);
      }
      length = 0;
      spoilt = false;
      return;
    }
    if (c < ' ' || length == sizeof line - 1) {
      spoilt = true;
    } else {
      line[length++] = c;
    }
  }
}

void setup() {
  // The chip's own watchdog resets a sketch that hangs, which frees the heater's pin.
  wdt_enable(WDTO_2S);
  setHeater(SAFE_PERCENT);
  Serial.begin(115200);
}

void loop() {
  wdt_reset();
  celsius = measure();
  receive();
  if (cutOut() || millis() - lastSet > HOST_TIMEOUT_MS) { // the difference survives the wrap of millis
    setHeater(SAFE_PERCENT);
  }
}

// An Arduino Uno on libsimavr, whose time passes only when it is told to.
//
//   uno SKETCH.elf
//
// Each line on standard input is a command:
//
//   sensor MILLIVOLTS   sets the voltage at A0
//   send TEXT           sends a line to the serial port, and runs until one comes back
//   run MILLISECONDS    lets time pass
//   hang                makes the sketch spin in an empty loop
//
// Each is answered on descriptor 3, since the library prints to standard output:
// the share of time for which pin 3 is high, then the line that came back, if any.

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <simavr/avr_adc.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

enum { HERTZ = 16000000, SUPPLY_MILLIVOLTS = 5000, REPLY_MILLISECONDS = 100 };

// The ATmega328P's registers and bits behind pin 3, which is PD3 and OC2B.
enum { DDRD = 0x2A, PORTD = 0x2B, TCCR2A = 0xB0, OCR2B = 0xB4, PD3 = 1 << 3, COM2B1 = 1 << 5 };

static avr_t *avr;
static char reply[128];
static size_t reply_length;
static bool replied;

static void receive(avr_irq_t *irq, uint32_t byte, void *param) {
  (void)irq, (void)param;
  if (byte == '\n') {
    replied = true;
  } else if (byte != '\r' && reply_length < sizeof reply) {
    reply[reply_length++] = byte;
  }
}

// duty is read from the registers. A pin that is no output counts as pulled low.
static double duty(void) {
  if (!(avr->data[DDRD] & PD3)) {
    return 0;
  }
  if (avr->data[TCCR2A] & COM2B1) {
    return avr->data[OCR2B] / 255.0;
  }
  return (avr->data[PORTD] & PD3) != 0;
}

static void run(unsigned milliseconds, bool until_reply) {
  avr_cycle_count_t left = (avr_cycle_count_t)milliseconds * (HERTZ / 1000);
  while (left > 0 && !(until_reply && replied)) {
    avr_cycle_count_t before = avr->cycle;
    int state = avr_run(avr);
    if (state == cpu_Done || state == cpu_Crashed) {
      fprintf(stderr, "the processor stopped at 0x%x\n", avr->pc);
      exit(1);
    }
    avr_cycle_count_t spent = avr->cycle > before ? avr->cycle - before : 1; // a reset may restart the count
    left -= spent < left ? spent : left;
  }
}

// hang jumps, outside any interrupt, to an instruction that jumps to itself.
static void hang(void) {
  while (!avr->sreg[S_I]) {
    avr_run(avr);
  }
  avr->pc = avr->flashend - 3;
  avr->flash[avr->pc] = 0xFF; // rjmp .-2
  avr->flash[avr->pc + 1] = 0xCF;
}

int main(int argc, char **argv) {
  static elf_firmware_t firmware;
  FILE *answers = fdopen(3, "w");
  if (argc != 2 || !answers || elf_read_firmware(argv[1], &firmware) != 0) {
    fprintf(stderr, "usage: uno SKETCH.elf 3>ANSWERS\n");
    return 2;
  }
  firmware.frequency = HERTZ;
  firmware.vcc = firmware.avcc = firmware.aref = SUPPLY_MILLIVOLTS;
  avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  avr_load_firmware(avr, &firmware);

  uint32_t flags = 0; // neither sleep in real time nor print what is sent
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
  avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), receive, NULL);
  avr_irq_t *serial = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT);
  avr_irq_t *sensor = avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0);

  char command[sizeof "send " + 60]; // the simulated port queues 63 bytes
  while (fgets(command, sizeof command, stdin)) {
    unsigned number;
    reply_length = 0;
    replied = false;
    if (sscanf(command, "sensor %u", &number) == 1) {
      avr_raise_irq(sensor, number);
    } else if (sscanf(command, "run %u", &number) == 1) {
      run(number, false);
    } else if (strncmp(command, "send ", 5) == 0) {
      for (const char *c = command + 5; *c; c++) {
        avr_raise_irq(serial, (uint8_t)*c);
      }
      run(REPLY_MILLISECONDS, true);
    } else if (strcmp(command, "hang\n") == 0) {
      hang();
    } else {
      fprintf(stderr, "unknown command: %s", command);
      return 2;
    }
    fprintf(answers, "%f %.*s\n", duty(), (int)reply_length, reply);
    fflush(answers);
  }
  return 0;
}

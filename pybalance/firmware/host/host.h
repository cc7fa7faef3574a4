/* The program in which firmware runs. process.py is the other end of its pipes, and describes the messages. */
#ifndef HOST_H
#define HOST_H

#include <stddef.h>

#include "pybalance.h"

enum status { DONE, UNUSABLE, FAILED, CRASHED, EXITED, STUCK };
enum { MOST_SIGNALS = 1024 };
typedef void (*function)(void);

/* host.c */
extern double signals[MOST_SIGNALS];
extern size_t signal_count;
void *allocate(void *old, size_t doubles);
void last_words(enum status status, const char *text);
_Noreturn void stop(enum status status, const char *format, ...);

/* system.c */
extern volatile unsigned calls; /* odd while the firmware runs */
void take_pipes(void);
void receive(void *data, size_t bytes);
void transmit(const void *data, size_t bytes);
void guard(double timeout_s);
void load(const char *file);
function find(const char *name);

/* fmu.c */
void fmu_start(const char *guid, const char *resources, size_t count, const double *readings);
void fmu_step(const pybalance_readings *seen, double *command);
void fmu_end(void);

#endif

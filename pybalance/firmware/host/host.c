/* Calls the firmware at each tick of a control period, and answers with the commands wherever they changed. */
#include "host.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { END, TIME, PACK_CURRENT, PACK_VOLTAGE, BOARD, SCALARS }; /* of a request; then come five arrays */
enum { HEADER = 5, LONGEST_NAME = 100, SPARE_CHANNELS = 256 };
typedef struct {
    double cells, channels, tick_s, slack_s, timeout_s, ports;
} settings;

double signals[MOST_SIGNALS];
size_t signal_count;
static char names[MOST_SIGNALS][LONGEST_NAME + 1];
static size_t names_given, names_sent;
static volatile double now_s;
static int has_ended;

/* A signal handler may call it. */
void last_words(enum status status, const char *text) {
    const double header[HEADER] = {status, now_s, 0, 0, (double)strlen(text)};
    if (has_ended) return;
    has_ended = 1;
    transmit(header, sizeof header);
    transmit(text, strlen(text));
}

void stop(enum status status, const char *format, ...) {
    char text[2000];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    last_words(status, text);
    _Exit(1);
}

void *allocate(void *old, size_t doubles) {
    void *memory = old ? realloc(old, (doubles + 1) * sizeof(double)) : calloc(doubles + 1, sizeof(double));
    if (!memory) stop(FAILED, "ran out of memory");
    return memory;
}

static void at_exit(void) { last_words(EXITED, ""); }

static void record(const char *name, double value) {
    size_t k = 0;
    if (!name || !*name || strlen(name) > LONGEST_NAME)
        stop(FAILED, "recorded a signal with a bad name. Give it 1 to %d characters", LONGEST_NAME);
    while (k < names_given && strcmp(names[k], name)) k++;
    if (k == MOST_SIGNALS) stop(FAILED, "recorded over %d signals. Use the same names in each call", MOST_SIGNALS);
    if (k == names_given) {
        strcpy(names[k], name);
        signal_count = ++names_given;
    }
    signals[k] = value;
}

/* With a whole number of ticks a second, tick 3 of 0.1 s is at 0.3 and not at 0.30000000000000004. */
static double time_of(double tick, double tick_s) {
    const double rate = round(1 / tick_s);
    return fabs(rate * tick_s - 1) < 1e-15 ? tick / rate : tick * tick_s;
}

/* `reply` has room for the header, then the rows, and room for the signals. */
static void answer(double *reply, size_t rows, size_t width) {
    const size_t bytes = (names_given - names_sent) * sizeof names[0];
    const double header[HEADER] = {DONE, now_s, (double)rows, (double)signal_count, (double)bytes};
    memcpy(reply, header, sizeof header);
    memcpy(reply + HEADER + rows * width, signals, signal_count * sizeof(double));
    transmit(reply, (HEADER + rows * width + signal_count) * sizeof(double));
    transmit(names + names_sent, bytes);
    names_sent = names_given;
}

static void serve(void (*step)(const pybalance_readings *, double *), const settings *given, const double *constants,
                  double *request) {
    const size_t cells = (size_t)given->cells, channels = (size_t)given->channels, width = 1 + channels;
    const size_t room = channels + cells + SPARE_CHANNELS; /* so that a write past the end is seen, and does no harm */
    double *command = allocate(NULL, room), *last = allocate(NULL, room), tick = 0;
    double *reply = allocate(NULL, HEADER + MOST_SIGNALS), *arrays = request + SCALARS;
    size_t most_rows = 0;
    answer(reply, 0, width);
    for (;;) {
        size_t rows = 0;
        double start_s, time_s;
        receive(request, (SCALARS + 5 * cells) * sizeof(double));
        if (request[END] < 0) return;
        start_s = request[TIME];
        for (; (time_s = time_of(tick, given->tick_s)) < request[END] - given->slack_s; tick++) {
            now_s = request[TIME] = fabs(time_s - start_s) <= given->slack_s ? start_s : time_s;
            const pybalance_readings seen = {
                .cells = (int)cells,
                .channels = (int)channels,
                .time_s = request[TIME],
                .tick_s = given->tick_s,
                .pack_current_a = request[PACK_CURRENT],
                .pack_voltage_v = request[PACK_VOLTAGE],
                .board_temperature_c = request[BOARD],
                .voltage_v = arrays,
                .soc = arrays + cells,
                .temperature_c = arrays + 2 * cells,
                .current_a = arrays + 3 * cells,
                .soh = arrays + 4 * cells,
                .capacity_ah = constants,
                .rating_a = constants + cells,
                .record = record,
            };
            calls++;
            step(&seen, command);
            calls++;
            if (!memcmp(command, last, room * sizeof(double))) continue;
            memcpy(last, command, room * sizeof(double));
            for (size_t k = channels; k < room; k++)
                if (command[k] != 0)
                    stop(FAILED, "set command[%d], and this hardware has %d channels. Stay below seen->channels",
                         (int)k, (int)channels);
            if (rows == most_rows) {
                most_rows = 2 * most_rows + 1;
                reply = allocate(reply, HEADER + most_rows * width + MOST_SIGNALS);
            }
            reply[HEADER + rows * width] = now_s;
            memcpy(reply + HEADER + rows++ * width + 1, command, channels * sizeof(double));
        }
        answer(reply, rows, width);
    }
}

/* The arguments are a shared library and, if it is an FMU's, the GUID and the URI of the resources. */
int main(int count, char **arguments) {
    const int is_fmu = count == 4;
    void (*step)(const pybalance_readings *, double *) = fmu_step;
    double *constants, *request;
    settings given;
    if (count < 2) return 2;
    take_pipes();
    receive(&given, sizeof given);
    constants = allocate(NULL, (size_t)(given.cells + given.channels));
    receive(constants, (size_t)(given.cells + given.channels) * sizeof(double));
    request = allocate(NULL, SCALARS + 5 * (size_t)given.cells);
    receive(request, (SCALARS + 5 * (size_t)given.cells) * sizeof(double));
    atexit(at_exit);
    guard(given.timeout_s);

    calls++;
    load(arguments[1]);
    if (is_fmu)
        fmu_start(arguments[2], arguments[3], (size_t)given.ports, request);
    else if (!(step = (void (*)(const pybalance_readings *, double *))find("pybalance_step")))
        stop(UNUSABLE, "has no function pybalance_step. Define it, not as static, in a file that includes pybalance.h");
    calls++;
    serve(step, &given, constants, request);

    has_ended = 1;
    calls++;
    if (is_fmu) fmu_end();
    return 0;
}

/* What pybalance calls in your firmware. Arrays count from 0, and positive current discharges.
 *
 * When pybalance compiles your sources, it also defines PYBALANCE_CELLS and PYBALANCE_CHANNELS.
 * Later releases add fields only at the end, so a library that was built with this file keeps working.
 */
#ifndef PYBALANCE_H
#define PYBALANCE_H

#ifdef __cplusplus
extern "C" {
#endif

typedef struct pybalance_readings {
    int cells;
    int channels;  /* the length of `command` and of `rating_a` */
    double time_s; /* of this tick; the measurements are those at the start of its control period */
    double tick_s; /* until the next call */
    double pack_current_a;
    double pack_voltage_v;
    double board_temperature_c; /* NaN unless the balancer has a thermal node */
    const double *voltage_v;    /* this and the next five: of each cell */
    const double *soc;          /* from 0 to 1: true, or the estimator's */
    const double *temperature_c;
    const double *current_a;
    const double *soh; /* NaN unless the topology's cells age */
    const double *capacity_ah;
    const double *rating_a;                         /* what a command of 1 asks of each channel */
    void (*record)(const char *name, double value); /* puts a signal of yours into the result */
} pybalance_readings;

/* Called once a tick. command[k] is channel k's share of its rating, from -1 to 1.
 * It starts as 0, and keeps its values from one call to the next. */
#if defined(_WIN32)
__declspec(dllexport)
#elif defined(__GNUC__)
__attribute__((visibility("default")))
#endif
void pybalance_step(const pybalance_readings *seen, double *command);

#ifdef __cplusplus
}
#endif

#endif

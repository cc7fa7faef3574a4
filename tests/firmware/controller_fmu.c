/* A controller FMU with a fixed step of 0.25 s. It bleeds the cells that are over `delta` above the lowest.
 * Value references: 0-5 cell inputs, 6 a scalar input, 10-15 commands, 20 steps taken, 30 delta, 31 its fate. */
#include <math.h>
#include <stdlib.h>

#include "fmi2Functions.h"

static double values[32] = {[30] = 0.1}, clock_s;
static const fmi2CallbackFunctions *master;

#pragma GCC diagnostic ignored "-Wunused-parameter"
#define ACCESS(Type)                                                                                       \
    fmi2Status fmi2Set##Type(fmi2Component c, const fmi2ValueReference r[], size_t n, const fmi2##Type v[]) { \
        for (size_t k = 0; k < n; k++) values[r[k]] = v[k];                                                \
        return fmi2OK;                                                                                     \
    }                                                                                                      \
    fmi2Status fmi2Get##Type(fmi2Component c, const fmi2ValueReference r[], size_t n, fmi2##Type v[]) {    \
        for (size_t k = 0; k < n; k++) v[k] = (fmi2##Type)values[r[k]];                                    \
        return fmi2OK;                                                                                     \
    }
ACCESS(Real) ACCESS(Integer) ACCESS(Boolean)

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging) {
    master = callbacks;
    return values;
}
fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean a, fmi2Real b, fmi2Real start, fmi2Boolean d, fmi2Real e) {
    return fmi2OK;
}
fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2ExitInitializationMode(fmi2Component c) { return values[0] > 0 ? fmi2OK : fmi2Error; }
fmi2Status fmi2Terminate(fmi2Component c) { return fmi2OK; }
void fmi2FreeInstance(fmi2Component c) {}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean final) {
    double lowest = values[0];
    if (time != clock_s || fmod(step, 0.25) || (time >= 2.5 && values[31] == 1)) {
        master->logger(NULL, "rule", fmi2Error, "error", "no step at %g", time);
        return fmi2Error;
    }
    if (time >= 2.5 && values[31] == 2) abort();
    clock_s += step, values[20]++, values[21] = values[6];
    for (int k = 0; k < 6; k++) lowest = fmin(lowest, values[k]);
    for (int k = 0; k < 6; k++) values[10 + k] = values[k] - lowest > values[30];
    return fmi2OK;
}

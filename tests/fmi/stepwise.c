/* A co-simulation FMU of two cells, with OCV = 3.3 + 0.9 SOC, whose outputs change only in doStep. */
#include <math.h>

#include "plumbing.h"

/* As in test_foreign.py. The outputs move only on a grid of GRID seconds, if that is set. */
enum { LOAD, GRID, SHORTEST, SOC0, CAPACITY = 5, R0 = 7, SOC = 9, VOLTAGE = 11, CURRENT = 13, PACK = 15, SOURCE, DELIVERED, HEAT };

static void give_outputs(Model *m) {
    double *v = m->v;
    for (int k = 0; k < 2; k++) {
        v[CURRENT + k] = v[LOAD];
        v[VOLTAGE + k] = 3.3 + 0.9 * v[SOC + k] - v[R0 + k] * v[LOAD];
    }
    v[PACK] = v[VOLTAGE] + v[VOLTAGE + 1];
}

API fmi2Status fmi2ExitInitializationMode(Model *m) {
    for (int k = 0; k < 2; k++) m->v[SOC + k] = m->v[SOC0 + k];
    return give_outputs(m), fmi2OK;
}

API fmi2Status fmi2DoStep(Model *m, double time, double span) {
    double *v = m->v;
    if (span <= v[SHORTEST] || fabs(time - m->time) > 1e-14 * time) {
        m->callbacks->logger(m->callbacks->componentEnvironment, "", fmi2Error, "", "Error %d: %s of %g s, 100%% refused",
                             42, "step", span);
        return fmi2Error;
    }
    for (int k = 0; k < 2; k++) {
        double fall = v[LOAD] * span / v[CAPACITY + k], heat = v[R0 + k] * v[LOAD] * v[LOAD] * span;
        double energy = (3.3 + 0.9 * (v[SOC + k] - fall / 2)) * v[LOAD] * span;
        v[SOC + k] -= fall, v[SOURCE] += energy, v[HEAT] += heat, v[DELIVERED] += energy - heat;
    }
    m->time = time + span;
    if (!v[GRID] || floor(m->time / v[GRID]) > floor(time / v[GRID])) give_outputs(m);
    return fmi2OK;
}

IDLE(SetRealInputDerivatives) IDLE(GetRealOutputDerivatives) IDLE(CancelStep) IDLE(GetStatus) IDLE(GetRealStatus)
IDLE(GetIntegerStatus) IDLE(GetBooleanStatus) IDLE(GetStringStatus)

/* A model-exchange FMU that says "busy" and then never finishes: its initialisation, one call, or a step. */
#include <math.h>
#include <stdio.h>
#include <time.h>

#include "plumbing.h"

enum { X, RATE, WHERE };
enum { IN_INITIALISATION, IN_ONE_CALL, IN_MANY_CALLS };

static void work(double seconds) {
    clock_t began = clock();
    while ((double)(clock() - began) / CLOCKS_PER_SEC < seconds) {}
}

static void announce(void) {
    static int done;
    if (!done++) puts("busy"), fflush(stdout);
}

API fmi2Status fmi2ExitInitializationMode(Model *m) {
    if (m->v[WHERE] == IN_INITIALISATION) announce(), work(INFINITY);
    if (m->v[WHERE] == IN_ONE_CALL) work(0.1); /* as a large model would */
    return fmi2OK;
}

API fmi2Status fmi2GetDerivatives(Model *m, double *rate) {
    announce(), work(m->v[WHERE] == IN_ONE_CALL ? INFINITY : 0.001);
    return *rate = cos(1e6 * m->time), fmi2OK;
}

API fmi2Status fmi2SetTime(Model *m, double time) { return m->time = time, fmi2OK; }
API fmi2Status fmi2SetContinuousStates(Model *m, const double *x) { return m->v[X] = *x, fmi2OK; }
API fmi2Status fmi2GetContinuousStates(Model *m, double *x) { return *x = m->v[X], fmi2OK; }
API fmi2Status fmi2GetNominalsOfContinuousStates(Model *m, double *x) { return (void)m, *x = 1, fmi2OK; }

IDLE(EnterEventMode) IDLE(NewDiscreteStates) IDLE(EnterContinuousTimeMode) IDLE(CompletedIntegratorStep)
IDLE(GetEventIndicators)

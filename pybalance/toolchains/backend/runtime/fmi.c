/* The FMI 2.0 co-simulation interface. */
#include <stdarg.h>
#include <stdio.h>

#include "fmi2Functions.h"
#include "runtime.h"

typedef struct {
    Instance instance;
    const Solver *solver;
    fmi2CallbackFunctions callbacks;
    int running; /* initialisation is over, and parameters are fixed */
    int started; /* the solver has been set up with the present parameters */
    char name[64];
} Component;

int fail(Instance *m, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int used = snprintf(m->error, sizeof m->error, "at t = %.9g s, ", m->time);
    vsnprintf(m->error + used, sizeof m->error - used, format, arguments);
    va_end(arguments);
    return 0;
}

int check_assertions(Instance *m, const char *fault) {
    for (int k = 0; k < model.checks; k++)
        if (m->v[model.check[k]] == 0) return fail(m, "%s", model.message[k]);
    return fault ? fail(m, "%s", fault) : 1;
}

/* Importers treat the message as a format, so it goes with no arguments and its % signs doubled. */
static fmi2Status report(Component *c, const char *text) {
    char safe[2 * sizeof c->instance.error], *to = safe;
    for (; *text; *to++ = *text++)
        if (*text == '%') *to++ = '%';
    *to = 0;
    if (c->callbacks.logger)
        c->callbacks.logger(c->callbacks.componentEnvironment, c->name, fmi2Error, "logStatusError", safe);
    return fmi2Error;
}

static void stop(Component *c) {
    if (c->instance.work) c->solver->stop(&c->instance);
    c->instance.work = NULL;
    c->started = 0;
}

static int start(Component *c) {
    Instance *m = &c->instance;
    const char *fault = NULL;
    if (c->started) return 1;
    stop(c);
    m->v[model.start_time] = m->time;
    model.compute_parameters(m->v, &fault);
    if (fault) return fail(m, "%s", fault);
    for (int k = 0; k < model.states + model.tears + model.bits; k++) m->v[k] = m->v[model.start[k]];
    if (model.clock >= 0) m->v[model.clock] = m->time;
    m->inputs_changed = m->gates_changed = 1;
    return c->started = c->solver->start(m);
}

fmi2Status fmi2Reset(fmi2Component component) {
    Component *c = component;
    stop(c);
    c->running = 0;
    c->instance.time = c->instance.error[0] = 0;
    memset(c->instance.v, 0, sizeof(double) * model.slots);
    for (int k = 0; k < model.variables; k++)
        if (model.variable[k].kind <= INPUT) c->instance.v[model.variable[k].slot] = model.variable[k].start;
    return fmi2OK;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging) {
    (void)resources, (void)visible, (void)logging;
    Component *c = calloc(1, sizeof *c);
    if (!c || !(c->instance.v = doubles(model.slots))) return free(c), NULL;
    if (callbacks) memcpy(&c->callbacks, callbacks, sizeof *callbacks);
    snprintf(c->name, sizeof c->name, "%s", name ? name : "");
    if (type != fmi2CoSimulation || !guid || strcmp(guid, model.guid)) {
        report(c, type != fmi2CoSimulation ? "this FMU is for co-simulation only"
                                           : "the GUID is not that of this FMU's modelDescription.xml");
        return fmi2FreeInstance(c), NULL;
    }
    c->solver = model.switched ? &switched_solver : &adaptive_solver;
    fmi2Reset(c);
    return c;
}

void fmi2FreeInstance(fmi2Component component) {
    Component *c = component;
    if (!c) return;
    stop(c);
    free(c->instance.v);
    free(c);
}

fmi2Status fmi2SetupExperiment(fmi2Component component, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start_time, fmi2Boolean has_stop, fmi2Real stop_time) {
    (void)has_tolerance, (void)tolerance, (void)has_stop, (void)stop_time;
    Component *c = component;
    c->instance.time = start_time;
    c->started = 0;
    return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component component) {
    Component *c = component;
    c->running = 1;
    return start(c) && c->solver->refresh(&c->instance, COMPUTED) ? fmi2OK : report(c, c->instance.error);
}

fmi2Status fmi2DoStep(fmi2Component component, fmi2Real time, fmi2Real h, fmi2Boolean final) {
    Component *c = component;
    (void)final;
    if (c->instance.error[0]) return fmi2Error;
    if (!c->running || !(h >= 0)) return report(c, "fmi2DoStep needs an initialised FMU and a step >= 0");
    c->instance.time = time;
    return c->solver->step(&c->instance, h) ? fmi2OK : report(c, c->instance.error);
}

static fmi2Status prepare_to_read(Component *c, const fmi2ValueReference vr[], size_t count, Type type) {
    Kind kind = PARAMETER;
    for (size_t k = 0; k < count; k++) {
        if (vr[k] >= (unsigned)model.variables || model.variable[vr[k]].type != type)
            return report(c, "no such variable");
        if (model.variable[vr[k]].kind > kind) kind = model.variable[vr[k]].kind;
    }
    if (kind <= INPUT) return fmi2OK;
    if (c->instance.error[0]) return fmi2Error;
    if (start(c) && (kind <= STATE || c->solver->refresh(&c->instance, kind))) return fmi2OK;
    return report(c, c->instance.error);
}

static inline fmi2Status set_value(Component *c, fmi2ValueReference vr, Type type, double value) {
    if (vr >= (unsigned)model.variables) return report(c, "no such variable");
    const Variable *variable = &model.variable[vr];
    Instance *m = &c->instance;
    if (variable->type != type || variable->kind > INPUT || (variable->kind == PARAMETER && c->running))
        return report(c, "this variable cannot be set now");
    if (m->v[variable->slot] == value) return fmi2OK;
    if (!isfinite(value)) return report(c, "a parameter or input is not a finite number");
    m->v[variable->slot] = value;
    if (variable->kind == PARAMETER) c->started = 0;
    else if (type == BOOLEAN) m->gates_changed = 1;
    else m->inputs_changed = 1;
    return fmi2OK;
}

static fmi2Status not_a_number(Component *c, fmi2ValueReference vr) {
    fail(&c->instance, "%s is not a finite number", model.variable[vr].name);
    return report(c, c->instance.error);
}

#define ACCESSORS(Name, TYPE, convert)                                                                     \
    fmi2Status fmi2Get##Name(fmi2Component c, const fmi2ValueReference vr[], size_t n, fmi2##Name to[]) {  \
        if (prepare_to_read(c, vr, n, TYPE)) return fmi2Error;                                             \
        const double *v = ((Component *)c)->instance.v;                                                    \
        for (size_t k = 0; k < n; k++) {                                                                   \
            double value = v[model.variable[vr[k]].slot];                                                  \
            if (!isfinite(value)) return not_a_number(c, vr[k]);                                           \
            to[k] = (fmi2##Name)value;                                                                     \
        }                                                                                                  \
        return fmi2OK;                                                                                     \
    }                                                                                                      \
    fmi2Status fmi2Set##Name(fmi2Component c, const fmi2ValueReference vr[], size_t n,                     \
                             const fmi2##Name from[]) {                                                    \
        for (size_t k = 0; k < n; k++)                                                                     \
            if (set_value(c, vr[k], TYPE, convert from[k])) return fmi2Error;                              \
        return fmi2OK;                                                                                     \
    }

ACCESSORS(Real, REAL, +)
ACCESSORS(Integer, INTEGER, +)
ACCESSORS(Boolean, BOOLEAN, !!)

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

/* The standard requires every function below; these FMUs have no use for them or do not offer them. */
#pragma GCC diagnostic ignored "-Wunused-parameter"
#define NOT_OFFERED(name, ...) \
    fmi2Status name(fmi2Component c, __VA_ARGS__) { return report(c, #name " is not offered"); }
typedef const fmi2ValueReference *References;

fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t n, const fmi2String s[]) { return fmi2OK; }
fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2Terminate(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2CancelStep(fmi2Component c) { return report(c, "fmi2CancelStep is not offered"); }
fmi2Status fmi2GetString(fmi2Component c, References vr, size_t n, fmi2String s[]) { return n ? fmi2Error : fmi2OK; }
fmi2Status fmi2SetString(fmi2Component c, References vr, size_t n, const fmi2String s[]) { return n ? fmi2Error : fmi2OK; }
fmi2Status fmi2GetStatus(fmi2Component c, const fmi2StatusKind k, fmi2Status *s) { return fmi2Discard; }
fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind k, fmi2Real *s) { return fmi2Discard; }
fmi2Status fmi2GetIntegerStatus(fmi2Component c, const fmi2StatusKind k, fmi2Integer *s) { return fmi2Discard; }
fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind k, fmi2Boolean *s) { return fmi2Discard; }
fmi2Status fmi2GetStringStatus(fmi2Component c, const fmi2StatusKind k, fmi2String *s) { return fmi2Discard; }
NOT_OFFERED(fmi2GetFMUstate, fmi2FMUstate *s)
NOT_OFFERED(fmi2SetFMUstate, fmi2FMUstate s)
NOT_OFFERED(fmi2FreeFMUstate, fmi2FMUstate *s)
NOT_OFFERED(fmi2SerializedFMUstateSize, fmi2FMUstate s, size_t *n)
NOT_OFFERED(fmi2SerializeFMUstate, fmi2FMUstate s, fmi2Byte b[], size_t n)
NOT_OFFERED(fmi2DeSerializeFMUstate, const fmi2Byte b[], size_t n, fmi2FMUstate *s)
NOT_OFFERED(fmi2GetDirectionalDerivative, References y, size_t ny, References x, size_t nx, const fmi2Real dx[], fmi2Real dy[])
NOT_OFFERED(fmi2SetRealInputDerivatives, References vr, size_t n, const fmi2Integer order[], const fmi2Real d[])
NOT_OFFERED(fmi2GetRealOutputDerivatives, References vr, size_t n, const fmi2Integer order[], fmi2Real d[])

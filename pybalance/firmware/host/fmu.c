/* An FMI 2.0 co-simulation FMU in the place of pybalance_step. fmu.py makes the table of its ports. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2FunctionTypes.h"
#include "host.h"

enum role { PARAMETER, CONSTANT, INPUT, COMMAND, SIGNAL };
enum type { REAL, INTEGER, BOOLEAN };
typedef struct {
    double role, type, reference;
    double index;  /* in the readings, the command or the signals */
    double factor; /* or the value of a parameter or a constant input */
} port;

static port *ports;
static size_t port_count;
static const double *readings;
static fmi2Component fmu;
static fmi2SetRealTYPE *set_real;
static fmi2GetRealTYPE *get_real;
static fmi2SetIntegerTYPE *set_whole[3]; /* by type; a Boolean is an int too */
static fmi2GetIntegerTYPE *get_whole[3];
static fmi2DoStepTYPE *do_step;
static enum status on_error = UNUSABLE;
static char said[1000] = "it gave no reason";

static void logger(fmi2ComponentEnvironment environment, fmi2String name, fmi2Status status, fmi2String category,
                   fmi2String format, ...) {
    char text[sizeof said];
    va_list values;
    (void)environment, (void)name, (void)category;
    va_start(values, format);
    vsnprintf(text, sizeof text, format ? format : "", values);
    va_end(values);
    fprintf(stderr, "%s\n", text);
    if (status > fmi2Warning) strcpy(said, text);
}

static void check(fmi2Status status, const char *call) {
    if (status > fmi2Warning) stop(on_error, "failed in %s: %s", call, said);
}

static function need(const char *name) {
    const function found = find(name);
    if (!found) stop(UNUSABLE, "has no function %s. Export it as an FMI 2.0 co-simulation FMU", name);
    return found;
}
#define CALL(name, ...) check(((name##TYPE *)need(#name))(__VA_ARGS__), #name)

static void set_all(enum role role) {
    for (const port *p = ports; p < ports + port_count; p++) {
        if (p->role != role) continue;
        const fmi2ValueReference reference = (fmi2ValueReference)p->reference;
        const double value = role == INPUT ? p->factor * readings[(size_t)p->index] : p->factor;
        const int whole = (int)fmax(fmin(round(value), 2147483647.0), -2147483648.0);
        check(p->type == REAL ? set_real(fmu, &reference, 1, &value)
                              : set_whole[(int)p->type](fmu, &reference, 1, &whole),
              role == PARAMETER ? "setting a parameter" : "setting an input");
    }
}

static double get(const port *p) {
    const fmi2ValueReference reference = (fmi2ValueReference)p->reference;
    double value = 0;
    int whole = 0;
    check(p->type == REAL ? get_real(fmu, &reference, 1, &value) : get_whole[(int)p->type](fmu, &reference, 1, &whole),
          "reading an output");
    return p->factor * (p->type == REAL ? value : p->type == BOOLEAN ? whole != 0 : whole);
}

void fmu_start(const char *guid, const char *resources, size_t count, const double *request) {
    static const fmi2CallbackFunctions callbacks = {logger, calloc, free, NULL, NULL};
    static const char *const accessors[2][3] = {{"fmi2GetReal", "fmi2GetInteger", "fmi2GetBoolean"},
                                                {"fmi2SetReal", "fmi2SetInteger", "fmi2SetBoolean"}};
    readings = request;
    port_count = count;
    ports = allocate(NULL, count * sizeof *ports / sizeof(double));
    receive(ports, count * sizeof *ports);
    for (const port *p = ports; p < ports + count; p++) {
        const int is_set = p->role <= INPUT, type = (int)p->type;
        const function found = need(accessors[is_set][type]);
        if (type == REAL && is_set) set_real = (fmi2SetRealTYPE *)found;
        else if (type == REAL) get_real = (fmi2GetRealTYPE *)found;
        else if (is_set) set_whole[type] = (fmi2SetIntegerTYPE *)found;
        else get_whole[type] = (fmi2GetIntegerTYPE *)found;
        signal_count += p->role == SIGNAL;
    }
    do_step = (fmi2DoStepTYPE *)need("fmi2DoStep");
    fmu = ((fmi2InstantiateTYPE *)need("fmi2Instantiate"))("controller", fmi2CoSimulation, guid, resources, &callbacks,
                                                           fmi2False, fmi2False);
    check(fmu ? fmi2OK : fmi2Error, "fmi2Instantiate");
    set_all(PARAMETER);
    CALL(fmi2SetupExperiment, fmu, fmi2False, 0, 0, fmi2False, 0);
    on_error = FAILED;
}

/* It is initialised at the first tick, so that its filters and latches start from real readings. */
void fmu_step(const pybalance_readings *seen, double *command) {
    static int has_begun;
    if (!has_begun) {
        CALL(fmi2EnterInitializationMode, fmu);
        set_all(CONSTANT);
        set_all(INPUT);
        CALL(fmi2ExitInitializationMode, fmu);
        has_begun = 1;
    }
    set_all(INPUT);
    check(do_step(fmu, seen->time_s, seen->tick_s, fmi2True), "fmi2DoStep");
    for (const port *p = ports; p < ports + port_count; p++)
        if (p->role >= COMMAND) (p->role == COMMAND ? command : signals)[(size_t)p->index] = get(p);
}

void fmu_end(void) {
    CALL(fmi2Terminate, fmu);
    ((fmi2FreeInstanceTYPE *)need("fmi2FreeInstance"))(fmu);
}

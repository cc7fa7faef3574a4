/* What the test FMUs share: an instance that is an array of Real variables, and the calls that do nothing. */
#include <stdlib.h>

#include "fmi2FunctionTypes.h"

#ifdef _WIN32
#define API __declspec(dllexport)
#else
#define API __attribute__((visibility("default")))
#endif
#define IDLE(name) API fmi2Status fmi2##name(void) { return fmi2OK; }

typedef struct {
    const fmi2CallbackFunctions *callbacks;
    double time, v[32];
} Model;

API Model *fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                           const fmi2CallbackFunctions *callbacks) {
    Model *m = calloc(1, sizeof(Model));
    (void)name, (void)type, (void)guid, (void)resources;
    return m->callbacks = callbacks, m;
}

API void fmi2FreeInstance(Model *m) { free(m); }

API fmi2Status fmi2GetReal(Model *m, const fmi2ValueReference *references, size_t count, double *values) {
    for (size_t k = 0; k < count; k++) values[k] = m->v[references[k]];
    return fmi2OK;
}

API fmi2Status fmi2SetReal(Model *m, const fmi2ValueReference *references, size_t count, const double *values) {
    for (size_t k = 0; k < count; k++) m->v[references[k]] = values[k];
    return fmi2OK;
}

IDLE(GetTypesPlatform) IDLE(GetVersion) IDLE(SetDebugLogging) IDLE(SetupExperiment) IDLE(EnterInitializationMode)
IDLE(Terminate) IDLE(Reset) IDLE(GetInteger) IDLE(GetBoolean) IDLE(GetString) IDLE(SetInteger) IDLE(SetBoolean)
IDLE(SetString) IDLE(GetFMUstate) IDLE(SetFMUstate) IDLE(FreeFMUstate) IDLE(SerializedFMUstateSize)
IDLE(SerializeFMUstate) IDLE(DeSerializeFMUstate) IDLE(GetDirectionalDerivative)

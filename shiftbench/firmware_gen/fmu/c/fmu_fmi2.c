/* The functions of FMI 2.0 for co-simulation. */
#include "fmi2Functions.h"

#define STATUS(good) ((good) ? fmi2OK : fmi2Error)

typedef struct Fmi2Instance {
    FmuInstance base;
    fmi2CallbackLogger logger;
    fmi2ComponentEnvironment environment;
    char name[128];
} Fmi2Instance;

static void fmi2_log(FmuInstance *base, const char *message)
{
    const Fmi2Instance *self = (const Fmi2Instance *)base;
    if (self->logger != NULL) {
        /* The text is a format, but holds no percent sign. Not every tool expands "%s". */
        self->logger(self->environment, self->name, fmi2Error, "logStatusError", message);
    }
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
    const fmi2CallbackFunctions *functions, fmi2Boolean visible, fmi2Boolean logging)
{
    Fmi2Instance *self = calloc(1, sizeof *self);
    if (self == NULL) {
        return NULL;
    }
    self->base.log = fmi2_log;
    self->logger = functions != NULL ? functions->logger : NULL;
    self->environment = functions != NULL ? functions->componentEnvironment : NULL;
    snprintf(self->name, sizeof self->name, "%s", name != NULL ? name : "");
    if (type == fmi2CoSimulation ? fmu_instantiate(&self->base, guid) : fmu_unsupported(self, "model exchange")) {
        return self;
    }
    free(self);
    return NULL;
}

void fmi2FreeInstance(fmi2Component c) { free(c); }

fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t count, const fmi2String categories[])
{
    return fmi2OK;
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
    fmi2Real start_s, fmi2Boolean has_stop, fmi2Real stop_s)
{
    return STATUS(fmu_set_up(c, start_s));
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return STATUS(fmu_enter_initialisation(c)); }
fmi2Status fmi2ExitInitializationMode(fmi2Component c) { return STATUS(fmu_exit_initialisation(c)); }
fmi2Status fmi2Terminate(fmi2Component c) { return STATUS(fmu_terminate(c)); }
fmi2Status fmi2Reset(fmi2Component c) { return STATUS(fmu_reset(c)); }

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time_s, fmi2Real step_s, fmi2Boolean no_going_back)
{
    return STATUS(fmu_step(c, time_s, step_s));
}

#define ACCESSORS(getter, setter, c_type, type) \
    fmi2Status getter(fmi2Component c, const fmi2ValueReference vr[], size_t count, c_type values[]) \
    { \
        FMU_GET_EACH(c, vr, count, values, type, c_type) \
        return STATUS(good); \
    } \
    fmi2Status setter(fmi2Component c, const fmi2ValueReference vr[], size_t count, const c_type values[]) \
    { \
        FMU_SET_EACH(c, vr, count, values, type) \
        return STATUS(good); \
    }

ACCESSORS(fmi2GetReal, fmi2SetReal, fmi2Real, FMU_REAL)
ACCESSORS(fmi2GetInteger, fmi2SetInteger, fmi2Integer, FMU_INTEGER)
ACCESSORS(fmi2GetBoolean, fmi2SetBoolean, fmi2Boolean, FMU_BOOLEAN)

fmi2Status fmi2GetString(fmi2Component c, const fmi2ValueReference vr[], size_t count, fmi2String values[])
{
    return STATUS(count == 0 || fmu_unsupported(c, __func__));
}

fmi2Status fmi2SetString(fmi2Component c, const fmi2ValueReference vr[], size_t count, const fmi2String values[])
{
    return STATUS(count == 0 || fmu_unsupported(c, __func__));
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) { return STATUS(fmu_save(c, state)); }
fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) { return STATUS(fmu_restore(c, state)); }
fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) { return STATUS(fmu_free_state(state)); }

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size)
{
    *size = sizeof(FmuState);
    return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t size)
{
    return STATUS(fmu_serialise(c, state, bytes, size));
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size, fmi2FMUstate *state)
{
    return STATUS(fmu_deserialise(c, bytes, size, state));
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value)
{
    return c != NULL && kind == fmi2LastSuccessfulTime ? STATUS(fmu_get(c, 0, FMU_REAL, value)) : fmi2Discard;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value)
{
    *value = fmi2False;
    return kind == fmi2Terminated ? fmi2OK : fmi2Discard;
}

fmi2Status fmi2GetStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Status *value) { return fmi2Discard; }
fmi2Status fmi2GetIntegerStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Integer *value) { return fmi2Discard; }
fmi2Status fmi2GetStringStatus(fmi2Component c, const fmi2StatusKind kind, fmi2String *value) { return fmi2Discard; }

#define UNSUPPORTED { return STATUS(fmu_unsupported(c, __func__)); }

fmi2Status fmi2CancelStep(fmi2Component c) UNSUPPORTED
fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference unknowns[], size_t unknown_count,
    const fmi2ValueReference knowns[], size_t known_count, const fmi2Real seed[], fmi2Real result[]) UNSUPPORTED
fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t count,
    const fmi2Integer orders[], const fmi2Real values[]) UNSUPPORTED
fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t count,
    const fmi2Integer orders[], fmi2Real values[]) UNSUPPORTED

/* The functions of FMI 3.0. All must exist, though only those for co-simulation work. */
#include "fmi3Functions.h"

#define STATUS(good) ((good) ? fmi3OK : fmi3Error)
#define REFERENCES const fmi3ValueReference vr[], size_t count

typedef struct Fmi3Instance {
    FmuInstance base;
    fmi3LogMessageCallback logger;
    fmi3InstanceEnvironment environment;
} Fmi3Instance;

static void fmi3_log(FmuInstance *base, const char *message)
{
    const Fmi3Instance *self = (const Fmi3Instance *)base;
    if (self->logger != NULL) {
        self->logger(self->environment, fmi3Error, "logStatusError", message);
    }
}

const char *fmi3GetVersion(void) { return fmi3Version; }

fmi3Instance fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources,
    fmi3Boolean visible, fmi3Boolean logging, fmi3Boolean event_mode, fmi3Boolean early_return, REFERENCES,
    fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger, fmi3IntermediateUpdateCallback update)
{
    Fmi3Instance *self = calloc(1, sizeof *self);
    if (self == NULL) {
        return NULL;
    }
    self->base.log = fmi3_log;
    self->logger = logger;
    self->environment = environment;
    if (event_mode ? fmu_unsupported(self, "event mode") : fmu_instantiate(&self->base, token)) {
        return self;
    }
    free(self);
    return NULL;
}

fmi3Instance fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources,
    fmi3Boolean visible, fmi3Boolean logging, fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger)
{
    return NULL;
}

fmi3Instance fmi3InstantiateScheduledExecution(fmi3String name, fmi3String token, fmi3String resources,
    fmi3Boolean visible, fmi3Boolean logging, fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger,
    fmi3ClockUpdateCallback update, fmi3LockPreemptionCallback lock, fmi3UnlockPreemptionCallback unlock)
{
    return NULL;
}

void fmi3FreeInstance(fmi3Instance c) { free(c); }

fmi3Status fmi3SetDebugLogging(fmi3Instance c, fmi3Boolean on, size_t count, const fmi3String categories[])
{
    return fmi3OK;
}

fmi3Status fmi3EnterInitializationMode(fmi3Instance c, fmi3Boolean has_tolerance, fmi3Float64 tolerance,
    fmi3Float64 start_s, fmi3Boolean has_stop, fmi3Float64 stop_s)
{
    return STATUS(fmu_set_up(c, start_s) && fmu_enter_initialisation(c));
}

fmi3Status fmi3ExitInitializationMode(fmi3Instance c) { return STATUS(fmu_exit_initialisation(c)); }
fmi3Status fmi3Terminate(fmi3Instance c) { return STATUS(fmu_terminate(c)); }
fmi3Status fmi3Reset(fmi3Instance c) { return STATUS(fmu_reset(c)); }

fmi3Status fmi3DoStep(fmi3Instance c, fmi3Float64 time_s, fmi3Float64 step_s, fmi3Boolean no_going_back,
    fmi3Boolean *event, fmi3Boolean *terminate, fmi3Boolean *early_return, fmi3Float64 *reached_s)
{
    *event = *terminate = *early_return = fmi3False;
    *reached_s = time_s + step_s;
    return STATUS(fmu_step(c, time_s, step_s));
}

/* No variable is an array, so there is one value for each reference. */
#define ACCESSORS(getter, setter, c_type, type) \
    fmi3Status getter(fmi3Instance c, REFERENCES, c_type values[], size_t value_count) \
    { \
        FMU_GET_EACH(value_count == count ? c : NULL, vr, count, values, type, c_type) \
        return STATUS(good); \
    } \
    fmi3Status setter(fmi3Instance c, REFERENCES, const c_type values[], size_t value_count) \
    { \
        FMU_SET_EACH(value_count == count ? c : NULL, vr, count, values, type) \
        return STATUS(good); \
    }

ACCESSORS(fmi3GetFloat64, fmi3SetFloat64, fmi3Float64, FMU_REAL)
ACCESSORS(fmi3GetInt32, fmi3SetInt32, fmi3Int32, FMU_INTEGER)
ACCESSORS(fmi3GetBoolean, fmi3SetBoolean, fmi3Boolean, FMU_BOOLEAN)
ACCESSORS(fmi3GetFloat32, fmi3SetFloat32, fmi3Float32, FMU_OTHER)
ACCESSORS(fmi3GetInt8, fmi3SetInt8, fmi3Int8, FMU_OTHER)
ACCESSORS(fmi3GetUInt8, fmi3SetUInt8, fmi3UInt8, FMU_OTHER)
ACCESSORS(fmi3GetInt16, fmi3SetInt16, fmi3Int16, FMU_OTHER)
ACCESSORS(fmi3GetUInt16, fmi3SetUInt16, fmi3UInt16, FMU_OTHER)
ACCESSORS(fmi3GetUInt32, fmi3SetUInt32, fmi3UInt32, FMU_OTHER)
ACCESSORS(fmi3GetInt64, fmi3SetInt64, fmi3Int64, FMU_OTHER)
ACCESSORS(fmi3GetUInt64, fmi3SetUInt64, fmi3UInt64, FMU_OTHER)

fmi3Status fmi3GetFMUState(fmi3Instance c, fmi3FMUState *state) { return STATUS(fmu_save(c, state)); }
fmi3Status fmi3SetFMUState(fmi3Instance c, fmi3FMUState state) { return STATUS(fmu_restore(c, state)); }
fmi3Status fmi3FreeFMUState(fmi3Instance c, fmi3FMUState *state) { return STATUS(fmu_free_state(state)); }

fmi3Status fmi3SerializedFMUStateSize(fmi3Instance c, fmi3FMUState state, size_t *size)
{
    *size = sizeof(FmuState);
    return fmi3OK;
}

fmi3Status fmi3SerializeFMUState(fmi3Instance c, fmi3FMUState state, fmi3Byte bytes[], size_t size)
{
    return STATUS(fmu_serialise(c, state, bytes, size));
}

fmi3Status fmi3DeserializeFMUState(fmi3Instance c, const fmi3Byte bytes[], size_t size, fmi3FMUState *state)
{
    return STATUS(fmu_deserialise(c, bytes, size, state));
}

/* There are no variables of these kinds, so only an empty list is good. */
#define IF_EMPTY { return STATUS(count == 0 || fmu_unsupported(c, __func__)); }

fmi3Status fmi3GetString(fmi3Instance c, REFERENCES, fmi3String values[], size_t n) IF_EMPTY
fmi3Status fmi3SetString(fmi3Instance c, REFERENCES, const fmi3String values[], size_t n) IF_EMPTY
fmi3Status fmi3GetBinary(fmi3Instance c, REFERENCES, size_t sizes[], fmi3Binary values[], size_t n) IF_EMPTY
fmi3Status fmi3SetBinary(fmi3Instance c, REFERENCES, const size_t sizes[], const fmi3Binary values[], size_t n) IF_EMPTY
fmi3Status fmi3GetClock(fmi3Instance c, REFERENCES, fmi3Clock values[]) IF_EMPTY
fmi3Status fmi3SetClock(fmi3Instance c, REFERENCES, const fmi3Clock values[]) IF_EMPTY
fmi3Status fmi3GetIntervalDecimal(fmi3Instance c, REFERENCES, fmi3Float64 a[], fmi3IntervalQualifier b[]) IF_EMPTY
fmi3Status fmi3GetIntervalFraction(fmi3Instance c, REFERENCES, fmi3UInt64 a[], fmi3UInt64 b[],
    fmi3IntervalQualifier qualifiers[]) IF_EMPTY
fmi3Status fmi3GetShiftDecimal(fmi3Instance c, REFERENCES, fmi3Float64 a[]) IF_EMPTY
fmi3Status fmi3GetShiftFraction(fmi3Instance c, REFERENCES, fmi3UInt64 a[], fmi3UInt64 b[]) IF_EMPTY
fmi3Status fmi3SetIntervalDecimal(fmi3Instance c, REFERENCES, const fmi3Float64 a[]) IF_EMPTY
fmi3Status fmi3SetIntervalFraction(fmi3Instance c, REFERENCES, const fmi3UInt64 a[], const fmi3UInt64 b[]) IF_EMPTY
fmi3Status fmi3SetShiftDecimal(fmi3Instance c, REFERENCES, const fmi3Float64 a[]) IF_EMPTY
fmi3Status fmi3SetShiftFraction(fmi3Instance c, REFERENCES, const fmi3UInt64 a[], const fmi3UInt64 b[]) IF_EMPTY
fmi3Status fmi3GetOutputDerivatives(fmi3Instance c, REFERENCES, const fmi3Int32 a[], fmi3Float64 b[], size_t n) IF_EMPTY

#define UNSUPPORTED { return STATUS(fmu_unsupported(c, __func__)); }
#define DERIVATIVE REFERENCES, const fmi3ValueReference knowns[], size_t known_count, \
    const fmi3Float64 seed[], size_t seed_count, fmi3Float64 result[], size_t result_count

fmi3Status fmi3GetDirectionalDerivative(fmi3Instance c, DERIVATIVE) UNSUPPORTED
fmi3Status fmi3GetAdjointDerivative(fmi3Instance c, DERIVATIVE) UNSUPPORTED
fmi3Status fmi3GetNumberOfVariableDependencies(fmi3Instance c, fmi3ValueReference vr, size_t *n) UNSUPPORTED
fmi3Status fmi3GetVariableDependencies(fmi3Instance c, fmi3ValueReference vr, size_t a[], fmi3ValueReference b[],
    size_t indices[], fmi3DependencyKind kinds[], size_t n) UNSUPPORTED
fmi3Status fmi3EnterConfigurationMode(fmi3Instance c) UNSUPPORTED
fmi3Status fmi3ExitConfigurationMode(fmi3Instance c) UNSUPPORTED
fmi3Status fmi3EnterEventMode(fmi3Instance c) UNSUPPORTED
fmi3Status fmi3EnterStepMode(fmi3Instance c) UNSUPPORTED
fmi3Status fmi3EvaluateDiscreteStates(fmi3Instance c) UNSUPPORTED
fmi3Status fmi3UpdateDiscreteStates(fmi3Instance c, fmi3Boolean *again, fmi3Boolean *terminate, fmi3Boolean *a,
    fmi3Boolean *b, fmi3Boolean *has_next, fmi3Float64 *next_s) UNSUPPORTED
fmi3Status fmi3EnterContinuousTimeMode(fmi3Instance c) UNSUPPORTED
fmi3Status fmi3CompletedIntegratorStep(fmi3Instance c, fmi3Boolean a, fmi3Boolean *b, fmi3Boolean *stop) UNSUPPORTED
fmi3Status fmi3SetTime(fmi3Instance c, fmi3Float64 time_s) UNSUPPORTED
fmi3Status fmi3SetContinuousStates(fmi3Instance c, const fmi3Float64 values[], size_t n) UNSUPPORTED
fmi3Status fmi3GetContinuousStates(fmi3Instance c, fmi3Float64 values[], size_t n) UNSUPPORTED
fmi3Status fmi3GetContinuousStateDerivatives(fmi3Instance c, fmi3Float64 values[], size_t n) UNSUPPORTED
fmi3Status fmi3GetNominalsOfContinuousStates(fmi3Instance c, fmi3Float64 values[], size_t n) UNSUPPORTED
fmi3Status fmi3GetEventIndicators(fmi3Instance c, fmi3Float64 values[], size_t n) UNSUPPORTED
fmi3Status fmi3GetNumberOfEventIndicators(fmi3Instance c, size_t *n) UNSUPPORTED
fmi3Status fmi3GetNumberOfContinuousStates(fmi3Instance c, size_t *n) UNSUPPORTED
fmi3Status fmi3ActivateModelPartition(fmi3Instance c, fmi3ValueReference clock, fmi3Float64 time_s) UNSUPPORTED

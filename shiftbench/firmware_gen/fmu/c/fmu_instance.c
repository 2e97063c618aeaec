/* One instance of the FMU: all that FMI 2.0 and 3.0 have in common. Instances share nothing.
 *
 * A function that returns false has logged why.
 */
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef _MSC_VER
#define FMU_THREAD_LOCAL __declspec(thread)
#else
#define FMU_THREAD_LOCAL __thread
#endif

#define FMU_VARIABLE_COUNT (sizeof fmu_variables / sizeof fmu_variables[0])
/* A tool's times are sums of rounded steps, so a tick is due this much before its end. */
#define FMU_SLACK_S 1e-6

typedef enum { FMU_INSTANTIATED, FMU_INITIALISING, FMU_STEPPING, FMU_TERMINATED, FMU_FAILED } FmuMode;

typedef struct FmuState {
    char token[sizeof FMU_TOKEN];
    FmuMode mode;
    /* Whether something was set that the model has not taken up yet. */
    bool changed;
    double start_s;
    double time_s;
    double ticks;
    Model model;
} FmuState;

/* Each version of the standard extends this with its logger. */
typedef struct FmuInstance {
    FmuState state;
    void (*log)(struct FmuInstance *instance, const char *message);
} FmuInstance;

static FMU_THREAD_LOCAL jmp_buf fmu_escape;

void sb_trap(int32_t reason)
{
    (void)reason;
    longjmp(fmu_escape, 1);
}

static bool fmu_refuse(FmuInstance *instance, const char *subject, const char *reason)
{
    char message[256];
    snprintf(message, sizeof message, "%s: %s", subject, reason);
    instance->log(instance, message);
    return false;
}

static bool fmu_unsupported(void *instance, const char *function)
{
    return instance != NULL && fmu_refuse(instance, function, "this FMU does not support it");
}

static void fmu_store(Model *model, const FmuVariable *variable, double value)
{
    void *place = (char *)model + variable->offset;
    switch (variable->storage) {
    case FMU_DOUBLE: *(double *)place = value; break;
    case FMU_FLOAT: *(float *)place = (float)value; break;
    case FMU_INT32: *(int32_t *)place = (int32_t)value; break;
    case FMU_BYTE: *(uint8_t *)place = (uint8_t)value; break;
    case FMU_BOOL: *(bool *)place = value != 0.0; break;
    }
}

static double fmu_load(const Model *model, const FmuVariable *variable)
{
    const void *place = (const char *)model + variable->offset;
    switch (variable->storage) {
    case FMU_DOUBLE: return *(const double *)place;
    case FMU_FLOAT: return *(const float *)place;
    case FMU_INT32: return *(const int32_t *)place;
    case FMU_BYTE: return *(const uint8_t *)place;
    default: return *(const bool *)place;
    }
}

static bool fmu_reset(FmuInstance *instance)
{
    if (instance == NULL) {
        return false;
    }
    memset(&instance->state, 0, sizeof instance->state);
    memcpy(instance->state.token, FMU_TOKEN, sizeof FMU_TOKEN);
    instance->state.changed = true;
    for (size_t i = 0; i < FMU_VARIABLE_COUNT; i++) {
        fmu_store(&instance->state.model, &fmu_variables[i], fmu_variables[i].start);
    }
    return true;
}

static bool fmu_instantiate(FmuInstance *instance, const char *token)
{
    if (token == NULL || strcmp(token, FMU_TOKEN) != 0) {
        return fmu_refuse(instance, "instantiating", "the description belongs to another binary");
    }
    return fmu_reset(instance);
}

/* Run a function of the model. Where Python would have raised, the instance fails. */
static bool fmu_run(FmuInstance *instance, void (*function)(Model *))
{
    if (setjmp(fmu_escape) != 0) {
        instance->state.mode = FMU_FAILED;
        return fmu_refuse(instance, "the model stopped", "a number left its range; check the parameters");
    }
    const char *flaw = instance->state.changed ? model_flaw(&instance->state.model) : NULL;
    if (flaw != NULL) {
        return fmu_refuse(instance, "parameters", flaw);
    }
    instance->state.changed = false;
    function(&instance->state.model);
    return true;
}

static bool fmu_is_in(FmuInstance *instance, FmuMode mode, const char *function)
{
    return instance != NULL
        && (instance->state.mode == mode || fmu_refuse(instance, function, "not allowed in this state"));
}

static bool fmu_set_up(FmuInstance *instance, double start_s)
{
    if (!fmu_is_in(instance, FMU_INSTANTIATED, "setting up")) {
        return false;
    }
    instance->state.start_s = instance->state.time_s = start_s;
    return true;
}

static bool fmu_enter_initialisation(FmuInstance *instance)
{
    if (!fmu_is_in(instance, FMU_INSTANTIATED, "EnterInitializationMode")) {
        return false;
    }
    instance->state.mode = FMU_INITIALISING;
    return true;
}

static bool fmu_exit_initialisation(FmuInstance *instance)
{
    if (!fmu_is_in(instance, FMU_INITIALISING, "ExitInitializationMode") || !fmu_run(instance, model_start)) {
        return false;
    }
    instance->state.mode = FMU_STEPPING;
    return true;
}

static bool fmu_terminate(FmuInstance *instance)
{
    if (!fmu_is_in(instance, FMU_STEPPING, "Terminate")) {
        return false;
    }
    instance->state.mode = FMU_TERMINATED;
    return true;
}

/* Run every tick that ends within the step. The outputs hold in between. */
static bool fmu_step(FmuInstance *instance, double time_s, double step_s)
{
    if (!fmu_is_in(instance, FMU_STEPPING, "DoStep")) {
        return false;
    }
    FmuState *state = &instance->state;
    const double gap_s = time_s - state->time_s;
    if (!(step_s >= 0.0 && step_s <= FLT_MAX && gap_s < FMU_TICK_S / 2 && gap_s > -FMU_TICK_S / 2)) {
        return fmu_refuse(instance, "DoStep", "a step must go forwards from where the last one ended");
    }
    state->time_s = time_s + step_s;
    while (state->start_s + (state->ticks + 1.0) * FMU_TICK_S <= state->time_s + FMU_SLACK_S) {
        if (!fmu_run(instance, model_tick)) {
            return false;
        }
        state->ticks += 1.0;
    }
    return true;
}

static const FmuVariable *fmu_find(FmuInstance *instance, uint32_t reference, FmuType type)
{
    if (reference >= 1 && reference <= FMU_VARIABLE_COUNT && fmu_variables[reference - 1].type == type) {
        return &fmu_variables[reference - 1];
    }
    char subject[40];
    snprintf(subject, sizeof subject, "value reference %lu", (unsigned long)reference);
    fmu_refuse(instance, subject, "no such variable of this type");
    return NULL;
}

static bool fmu_get(FmuInstance *instance, uint32_t reference, FmuType type, double *value)
{
    FmuState *state = &instance->state;
    if (reference == 0 && type == FMU_REAL) {
        *value = state->time_s;
        return true;
    }
    const FmuVariable *variable = fmu_find(instance, reference, type);
    if (variable == NULL) {
        return false;
    }
    const bool stale = variable->role == FMU_OUTPUT && state->mode <= FMU_INITIALISING && state->changed;
    if (stale && !fmu_run(instance, model_start)) {
        return false;
    }
    *value = fmu_load(&state->model, variable);
    return true;
}

/* An input beyond its range saturates, as it would on the bus. A parameter is refused. */
static bool fmu_set(FmuInstance *instance, uint32_t reference, FmuType type, double value)
{
    const FmuVariable *variable = fmu_find(instance, reference, type);
    if (variable == NULL) {
        return false;
    }
    FmuState *state = &instance->state;
    const FmuRole role = variable->role;
    const bool early = state->mode <= FMU_INITIALISING;
    const bool any_time = role == FMU_INPUT || role == FMU_TUNABLE;
    /* Some tools write every start value back, that of an output too. */
    if (early && (role == FMU_OUTPUT || role == FMU_CONSTANT) && value == variable->start) {
        return true;
    }
    if (!(any_time || (role == FMU_FIXED && early))) {
        return fmu_refuse(instance, variable->name, "can't be set now");
    }
    const double held = value < variable->low ? variable->low : value > variable->high ? variable->high : value;
    if (value != value || (role != FMU_INPUT && (float)held != (float)value)) {
        char reason[96];
        snprintf(reason, sizeof reason, "%g is not within %g to %g", value, variable->low, variable->high);
        return fmu_refuse(instance, variable->name, reason);
    }
    fmu_store(&state->model, variable, held);
    state->changed = state->changed || early || role != FMU_INPUT;
    return true;
}

/* Copy a state, which may be a tool's unaligned bytes, to `*saved` or else to new memory. */
static bool fmu_copy_state(FmuInstance *instance, const void *state, size_t size, void **saved)
{
    if (instance == NULL || saved == NULL) {
        return false;
    }
    if (state == NULL || size != sizeof(FmuState) || memcmp(state, FMU_TOKEN, sizeof FMU_TOKEN) != 0) {
        return fmu_refuse(instance, "the state", "was not saved by this FMU on this platform");
    }
    if (*saved == NULL && (*saved = malloc(size)) == NULL) {
        return fmu_refuse(instance, "the state", "out of memory");
    }
    memcpy(*saved, state, size);
    return true;
}

static bool fmu_save(FmuInstance *instance, void **saved)
{
    return instance != NULL && fmu_copy_state(instance, &instance->state, sizeof(FmuState), saved);
}

static bool fmu_restore(FmuInstance *instance, const void *saved)
{
    void *state = instance != NULL ? &instance->state : NULL;
    return fmu_copy_state(instance, saved, sizeof(FmuState), &state);
}

static bool fmu_serialise(FmuInstance *instance, const void *saved, void *bytes, size_t size)
{
    return bytes != NULL && fmu_copy_state(instance, saved, size < sizeof(FmuState) ? 0 : sizeof(FmuState), &bytes);
}

/* Tools pass memory that they have not cleared, so this never takes it for an earlier state. */
static bool fmu_deserialise(FmuInstance *instance, const void *bytes, size_t size, void **saved)
{
    if (saved != NULL) {
        *saved = NULL;
    }
    return fmu_copy_state(instance, bytes, size, saved);
}

static bool fmu_free_state(void **saved)
{
    if (saved != NULL) {
        free(*saved);
        *saved = NULL;
    }
    return true;
}

/* The bodies of the functions that get and set values, for any type. */
#define FMU_GET_EACH(instance, references, count, values, type, c_type) \
    bool good = (instance) != NULL; \
    for (size_t i = 0; good && i < (count); i++) { \
        double value = 0.0; \
        good = fmu_get(instance, (references)[i], type, &value); \
        (values)[i] = (c_type)value; \
    }
#define FMU_SET_EACH(instance, references, count, values, type) \
    bool good = (instance) != NULL; \
    for (size_t i = 0; good && i < (count); i++) { \
        good = fmu_set(instance, (references)[i], type, (double)(values)[i]); \
    }

/* The standard fixes the parameters of each function, needed or not. */
#if defined(__GNUC__)
#pragma GCC diagnostic ignored "-Wunused-parameter"
#elif defined(_MSC_VER)
#pragma warning(disable : 4100)
#endif

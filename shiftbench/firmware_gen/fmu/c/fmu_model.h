/* What fmu_model.c gives to fmu_instance.c, beside the struct Model. */
#ifndef FMU_MODEL_H
#define FMU_MODEL_H

#include <float.h>
#include <stddef.h>

typedef enum { FMU_REAL, FMU_INTEGER, FMU_BOOLEAN, FMU_OTHER } FmuType;
typedef enum { FMU_DOUBLE, FMU_FLOAT, FMU_INT32, FMU_BYTE, FMU_BOOL } FmuStorage;
typedef enum { FMU_INPUT, FMU_OUTPUT, FMU_FIXED, FMU_TUNABLE, FMU_CONSTANT } FmuRole;

typedef struct FmuVariable {
    const char *name;
    size_t offset;
    FmuType type;
    FmuStorage storage;
    FmuRole role;
    double start;
    double low;
    double high;
} FmuVariable;

#endif

/* Makes the generated code call three helpers of portable.h, where it would copy them.
 * Compilers take them for a few instructions, but without an FPU the copies fill 1 to 3 KiB.
 */
#include "generated/portable.h"

#ifndef __ARM_FP
#define OUT_OF_LINE(name)                                                    \
    __attribute__((noinline)) static real_t name##_called(real_t a, real_t b) \
    {                                                                        \
        return name(a, b);                                                   \
    }

OUT_OF_LINE(sb_divide)
OUT_OF_LINE(sb_fmax)
OUT_OF_LINE(sb_fmin)

#define sb_divide sb_divide_called
#define sb_fmax sb_fmax_called
#define sb_fmin sb_fmin_called
#endif

/* Division and comparisons for a core without an FPU, where the compiler's own take half of a step.
 * They give the same bits. The linker's --wrap sends the calls of Arm's run-time ABI here.
 */
#include <stdbool.h>
#include <stdint.h>

#define SIGN 0x8000000000000000u
#define HIDDEN_BIT 0x0010000000000000u
#define DOUBLE_INFINITY 0x7FF0000000000000u
/* A float is compared as the upper half of 64 bits. */
#define FLOAT_INFINITY 0x7F80000000000000u
#define BIAS 1023u
#define HIGHEST_EXPONENT 2046u

/* Without an FPU, a double is passed just as these 64 bits are. */
uint64_t __real___aeabi_ddiv(uint64_t a, uint64_t b);

/* Give 2^84 / divisor, a little too small, to 28 bits: a 16-bit division and one step of Newton. */
static uint32_t reciprocal(uint64_t divisor)
{
    const uint32_t top = (uint32_t)(divisor >> 21u);
    const uint32_t rough = (UINT32_MAX / ((top >> 16u) + 1u)) << 15u;
    const uint32_t error = (uint32_t)((SIGN - (uint64_t)rough * top - rough) >> 31u);
    return rough + (uint32_t)(((uint64_t)rough * error) >> 32u);
}

/* Long division in two digits of 27 bits, where the compiler's finds one bit at a time. */
uint64_t __wrap___aeabi_ddiv(uint64_t a, uint64_t b)
{
    const uint32_t a_exponent = (uint32_t)(a >> 52u) & 0x7FFu;
    const uint32_t b_exponent = (uint32_t)(b >> 52u) & 0x7FFu;
    uint32_t exponent = a_exponent + BIAS - b_exponent;
    /* Zeros, subnormal numbers, infinities and NaNs, also as results. */
    if (a_exponent - 1u >= HIGHEST_EXPONENT || b_exponent - 1u >= HIGHEST_EXPONENT
        || exponent - 2u >= HIGHEST_EXPONENT - 2u) {
        return __real___aeabi_ddiv(a, b);
    }
    const uint64_t sign = (a ^ b) & SIGN;
    const uint64_t divisor = (b & (HIDDEN_BIT - 1u)) | HIDDEN_BIT;
    uint64_t rest = (a & (HIDDEN_BIT - 1u)) | HIDDEN_BIT;
    if (rest < divisor) {
        rest <<= 1u;
        exponent--;
    }
    /* A digit is too small by less than 2, so the rest stays within 64 bits, and is exact. */
    const uint32_t factor = reciprocal(divisor);
    const uint32_t high = (uint32_t)(((uint64_t)(uint32_t)(rest >> 22u) * factor) >> 36u);
    rest = (rest << 26u) - high * divisor;
    uint32_t low = (uint32_t)(((uint64_t)(uint32_t)(rest >> 22u) * factor) >> 35u);
    rest = (rest << 27u) - low * divisor;
    if (rest >= divisor) {
        low++;
    }
    /* No quotient lies halfway between two doubles, so its 54th bit decides the rounding. */
    const uint64_t rounded = (((uint64_t)high << 27u) + low + 1u) >> 1u;
    return sign | (((uint64_t)(exponent - 1u) << 52u) + rounded);
}

/* As integers, numbers of one sign are ordered by their size, and NaNs lie beyond the infinity. */
__attribute__((always_inline)) static inline bool less(uint64_t a, uint64_t b, uint64_t infinity)
{
    if (a < SIGN) {
        return a < b && b <= infinity;
    }
    if (a > (SIGN | infinity)) {
        return false;
    }
    return b >= SIGN ? b < a : b <= infinity && (a != SIGN || b != 0u);
}

__attribute__((always_inline)) static inline bool at_most(uint64_t a, uint64_t b, uint64_t infinity)
{
    if (a < SIGN) {
        return b <= infinity ? a <= b : a == 0u && b == SIGN;
    }
    return a <= (SIGN | infinity) && (b >= SIGN ? b <= a : b <= infinity);
}

int __wrap___aeabi_dcmpeq(uint64_t a, uint64_t b)
{
    return a == b ? (a & ~SIGN) <= DOUBLE_INFINITY : ((a | b) & ~SIGN) == 0u;
}

#define COMPARISON(name, test, first, second)                                              \
    int __wrap___aeabi_dcmp##name(uint64_t a, uint64_t b)                                  \
    {                                                                                      \
        return test(first, second, DOUBLE_INFINITY);                                       \
    }                                                                                      \
    int __wrap___aeabi_fcmp##name(uint32_t a, uint32_t b)                                  \
    {                                                                                      \
        return test((uint64_t)(first) << 32u, (uint64_t)(second) << 32u, FLOAT_INFINITY); \
    }

COMPARISON(lt, less, a, b)
COMPARISON(gt, less, b, a)
COMPARISON(le, at_most, a, b)
COMPARISON(ge, at_most, b, a)

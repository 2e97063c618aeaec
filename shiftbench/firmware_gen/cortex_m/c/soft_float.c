/* Faster arithmetic for a core without an FPU, with the same bits as the compiler's own. The
 * linker's --wrap sends calls of Arm's run-time ABI here: division and comparisons with either
 * compiler, and sums and products with zig, since GCC has those in assembly.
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
uint64_t __real___aeabi_dadd(uint64_t a, uint64_t b);
uint64_t __real___aeabi_dmul(uint64_t a, uint64_t b);
uint64_t __real___aeabi_ddiv(uint64_t a, uint64_t b);

#define INLINE __attribute__((always_inline)) static inline

INLINE uint32_t exponent_of(uint64_t a)
{
    return (uint32_t)(a >> 52u) & 0x7FFu;
}

INLINE uint64_t digits_of(uint64_t a)
{
    return (a & (HIDDEN_BIT - 1u)) | HIDDEN_BIT;
}

/* Zeros, subnormal numbers, infinities and NaNs are left to the compiler, also as results. */
INLINE bool are_plain(uint32_t a_exponent, uint32_t b_exponent, uint32_t result_exponent)
{
    return a_exponent - 1u < HIGHEST_EXPONENT && b_exponent - 1u < HIGHEST_EXPONENT
        && result_exponent - 2u < HIGHEST_EXPONENT - 2u;
}

/* Round digits that start at bit 62, and whose last is set if any were lost, a half to even. */
INLINE uint64_t packed(uint64_t sign, uint32_t exponent, uint64_t digits)
{
    const uint64_t rounded = (digits + 0x1FFu + ((uint32_t)digits >> 10u & 1u)) >> 10u;
    return (sign & SIGN) | (((uint64_t)(exponent - 1u) << 52u) + rounded);
}

/* In halves, since a compiler that saves space calls a function to shift 64 bits. */
INLINE uint64_t aligned(uint64_t digits, uint32_t places)
{
    uint32_t high = (uint32_t)(digits >> 32u), low = (uint32_t)digits;
    if (places >= 32u) {
        low = high | (low != 0u);
        high = 0u;
        places -= 32u;
    }
    const uint32_t lost = low << 1u << (31u - places);
    low = low >> places | high << 1u << (31u - places) | (lost != 0u);
    return (uint64_t)(high >> places) << 32u | low;
}

uint64_t __wrap___aeabi_dadd(uint64_t first, uint64_t second)
{
    uint64_t a = first, b = second;
    if ((a & ~SIGN) < (b & ~SIGN)) {
        a = second;
        b = first;
    }
    uint32_t exponent = exponent_of(a);
    const uint32_t apart = exponent - exponent_of(b);
    /* With this much room, b is negligible or normal, and so is what is left after cancelling. */
    if (exponent - 64u >= HIGHEST_EXPONENT - 64u) {
        return __real___aeabi_dadd(a, b);
    }
    if (apart > 54u) {
        return a;
    }
    const uint64_t smaller = aligned(digits_of(b) << 10u, apart);
    uint64_t digits = digits_of(a) << 10u;
    if ((a ^ b) < SIGN) {
        digits += smaller;
        if (digits >= SIGN) {
            digits = digits >> 1u | (digits & 1u);
            exponent++;
        }
    } else {
        digits -= smaller;
        if (digits == 0u) {
            return 0u;
        }
        while ((uint32_t)(digits >> 32u) >> 8u == 0u) {
            digits <<= 22u;
            exponent -= 22u;
        }
        const uint32_t places = (uint32_t)__builtin_clz((uint32_t)(digits >> 32u)) - 1u;
        digits *= 1u << places;
        exponent -= places;
    }
    return packed(a, exponent, digits);
}

uint64_t __wrap___aeabi_dsub(uint64_t a, uint64_t b)
{
    return __wrap___aeabi_dadd(a, b ^ SIGN);
}

uint64_t __wrap___aeabi_dmul(uint64_t a, uint64_t b)
{
    uint32_t exponent = exponent_of(a) + exponent_of(b) - BIAS;
    if (!are_plain(exponent_of(a), exponent_of(b), exponent)) {
        return __real___aeabi_dmul(a, b);
    }
    const uint64_t x = digits_of(a), y = digits_of(b);
    const uint64_t low = (x & UINT32_MAX) * (y & UINT32_MAX);
    const uint64_t crossed = (x >> 32u) * (y & UINT32_MAX) + (x & UINT32_MAX) * (y >> 32u);
    const uint64_t middle = crossed + (low >> 32u);
    const uint64_t high = (x >> 32u) * (y >> 32u) + (middle >> 32u);
    const bool lost = ((uint32_t)middle << 22u | (uint32_t)low) != 0u;
    uint64_t digits = high << 22u | (uint32_t)middle >> 10u | lost;
    if (digits >= SIGN) {
        digits = digits >> 1u | (digits & 1u);
        exponent++;
    }
    return packed(a ^ b, exponent, digits);
}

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
    uint32_t exponent = exponent_of(a) + BIAS - exponent_of(b);
    if (!are_plain(exponent_of(a), exponent_of(b), exponent)) {
        return __real___aeabi_ddiv(a, b);
    }
    const uint64_t sign = (a ^ b) & SIGN;
    const uint64_t divisor = digits_of(b);
    uint64_t rest = digits_of(a);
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
INLINE bool less(uint64_t a, uint64_t b, uint64_t infinity)
{
    if (a < SIGN) {
        return a < b && b <= infinity;
    }
    if (a > (SIGN | infinity)) {
        return false;
    }
    return b >= SIGN ? b < a : b <= infinity && (a != SIGN || b != 0u);
}

INLINE bool at_most(uint64_t a, uint64_t b, uint64_t infinity)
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

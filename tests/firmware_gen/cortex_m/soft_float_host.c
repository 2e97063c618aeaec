/* Holds soft_float.c against this machine's FPU, and prints each pair on which they differ. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "soft_float.c"

static long passed_on;

static double double_of(uint64_t bits)
{
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static uint64_t bits_of(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static float float_of(uint32_t bits)
{
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

#define STAND_IN(name, operator)                            \
    uint64_t __real___aeabi_##name(uint64_t a, uint64_t b)  \
    {                                                       \
        passed_on++;                                        \
        return bits_of(double_of(a) operator double_of(b)); \
    }

STAND_IN(dadd, +)
STAND_IN(dmul, *)
STAND_IN(ddiv, /)

static bool same(uint64_t bits, double value)
{
    return bits == bits_of(value) || (value != value && double_of(bits) != double_of(bits));
}

static uint64_t chance(void)
{
    static uint64_t state = 88172645463325252u;
    state ^= state << 13;
    state ^= state >> 7;
    state ^= state << 17;
    return state;
}

/* Long runs of ones and zeros bring a quotient's digits to their limits. */
static uint64_t number(void)
{
    static const uint64_t exponents[] = {0, 1, 2, 9, 10, 63, 64, 65, 1022, 1023, 1024, 2040, 2045, 2046, 2047};
    const uint64_t all = HIDDEN_BIT - 1;
    const uint64_t runs[] = {0, all, chance(), chance() >> chance() % 64, all << chance() % 52};
    const uint64_t exponent = chance() % 2 ? 990 + chance() % 70 : exponents[chance() % 15];
    return (chance() & SIGN) | exponent << 52 | ((runs[chance() % 5] ^ runs[chance() % 5]) & all);
}

#define AGREES(name, operator)                                    \
    (__wrap___aeabi_dcmp##name(a, b) == (x operator y)            \
     && __wrap___aeabi_fcmp##name(short_a, short_b) == (float_of(short_a) operator float_of(short_b)))

int main(int count, char **arguments)
{
    const long pairs = count > 1 ? atol(arguments[1]) : 0;
    for (long i = 0; i < pairs; i++) {
        const uint64_t b = number();
        /* A product puts the quotient next to a double, or next to the middle between two. */
        const uint64_t near = bits_of(double_of(b) * double_of(number())) + chance() % 3 - 1;
        const uint64_t a = i % 8 == 0 ? b ^ (chance() & (SIGN | UINT64_MAX >> (11 + chance() % 53))) : i % 2 ? near : number();
        const uint32_t short_a = (uint32_t)(a >> 32), short_b = (uint32_t)(b >> 32);
        const double x = double_of(a), y = double_of(b);
        const bool computes = same(__wrap___aeabi_dadd(a, b), x + y)
            && same(__wrap___aeabi_dsub(a, b), x - y) && same(__wrap___aeabi_dmul(a, b), x * y)
            && same(__wrap___aeabi_ddiv(a, b), x / y);
        if (!computes || __wrap___aeabi_dcmpeq(a, b) != (x == y)
            || !(AGREES(lt, <) && AGREES(le, <=) && AGREES(gt, >) && AGREES(ge, >=))) {
            printf("%a %a\n", x, y);
            return 1;
        }
    }
    printf("%ld\n", 4 * pairs - passed_on);
    return 0;
}

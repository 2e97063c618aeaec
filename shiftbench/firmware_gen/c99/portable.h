/* Python's arithmetic in C99.
 *
 * Each function gives exactly Python's result, or calls sb_trap where Python would raise or the
 * result would not fit 32 bits. The generator uses a plain operator wherever it can prove the same.
 * Compile without fast-math and with -ffp-contract=off, which -std=c99 implies in GCC.
 */
#ifndef SB_PORTABLE_H
#define SB_PORTABLE_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A checker that reads no system headers knows no INT_MAX, and would stop at the error. */
#if defined(INT_MAX) && (INT_MAX < 0x7FFFFFFF)
#error "The generated code needs an int of at least 32 bits."
#endif
#ifdef __clang__
#pragma STDC FP_CONTRACT OFF
#endif

/* Define SB_FLOAT32 for a target without doubles. The results then differ from Python's. */
#ifdef SB_FLOAT32
typedef float real_t;
#define REAL(number) number##f
#else
typedef double real_t;
#define REAL(number) number
#endif

/* SB_MATH(sqrt) is sqrtf or sqrt. The built-in forms need no <math.h>, which may be missing. */
#ifdef __GNUC__
#define SB_NORETURN __attribute__((noreturn, cold))
#define SB_LIKELY(condition) (__builtin_expect((condition) ? 1 : 0, 1) != 0)
#define SB_LIBM(name) __builtin_##name
#else
#include <math.h>
#define SB_NORETURN
#define SB_LIKELY(condition) (condition)
#define SB_LIBM(name) name
#endif
/* A compiler that is told to save space would call these, at thrice the time of what they do. */
#ifdef __OPTIMIZE_SIZE__
#define SB_SMALL __attribute__((always_inline)) static inline
#else
#define SB_SMALL static inline
#endif
#ifdef SB_FLOAT32
#define SB_MATH(name) SB_LIBM(name##f)
#else
#define SB_MATH(name) SB_LIBM(name)
#endif

#define SB_TRAP_OVERFLOW 1 /* A number does not fit its integer type. */
#define SB_TRAP_DIVISION 2 /* Division by zero. */
#define SB_TRAP_INDEX 3    /* An index lies outside its list. */
#define SB_TRAP_DOMAIN 4   /* The root of a negative number, or a shift by a negative count. */
#define SB_TRAP_ENUM 5     /* A number is no member of its enum. */

/* The port supplies this. It must make the outputs safe, and must not return. */
SB_NORETURN void sb_trap(int32_t reason);

SB_SMALL void sb_require(bool holds, int32_t reason)
{
    if (!holds) {
        sb_trap(reason);
    }
}

SB_SMALL int32_t sb_narrow(int64_t value)
{
    sb_require(value >= INT32_MIN && value <= INT32_MAX, SB_TRAP_OVERFLOW);
    return (int32_t)value;
}

SB_SMALL uint8_t sb_byte(int32_t value)
{
    sb_require(value >= 0 && value <= 255, SB_TRAP_OVERFLOW);
    return (uint8_t)value;
}

/* Bitwise operators work on unsigned words. Like int32_t, they are two's complement. */
SB_SMALL uint32_t sb_bits(int32_t value) { return (uint32_t)value; }
SB_SMALL int32_t sb_signed(uint32_t bits) { return (int32_t)bits; }
SB_SMALL int32_t sb_one_if(bool flag) { return flag ? 1 : 0; }
static inline real_t sb_real(int32_t value) { return (real_t)value; }

static inline int32_t sb_from_end(int32_t index, int32_t length)
{
    sb_require(index < 0 && index >= -length, SB_TRAP_INDEX);
    return index + length;
}

/* A negative index counts from the end. */
SB_SMALL int32_t sb_index(int32_t index, int32_t length)
{
    return SB_LIKELY((uint32_t)index < (uint32_t)length) ? index : sb_from_end(index, length);
}

/* With the processor's overflow flag, the check is one instruction. */
#if defined(__clang__) || (defined(__GNUC__) && (__GNUC__ >= 5))
SB_SMALL int32_t sb_add(int32_t a, int32_t b)
{
    int32_t sum;
    const bool overflows = __builtin_add_overflow(a, b, &sum);
    sb_require(!overflows, SB_TRAP_OVERFLOW);
    return sum;
}

SB_SMALL int32_t sb_sub(int32_t a, int32_t b)
{
    int32_t difference;
    const bool overflows = __builtin_sub_overflow(a, b, &difference);
    sb_require(!overflows, SB_TRAP_OVERFLOW);
    return difference;
}
#else
static inline int32_t sb_add(int32_t a, int32_t b) { return sb_narrow((int64_t)a + b); }
static inline int32_t sb_sub(int32_t a, int32_t b) { return sb_narrow((int64_t)a - b); }
#endif

static inline int32_t sb_mul(int32_t a, int32_t b) { return sb_narrow((int64_t)a * b); }
static inline int32_t sb_abs(int32_t a) { return a < 0 ? sb_sub(0, a) : a; }
SB_SMALL int32_t sb_min(int32_t a, int32_t b) { return b < a ? b : a; }
SB_SMALL int32_t sb_max(int32_t a, int32_t b) { return b > a ? b : a; }

/* The remainder takes the sign of the divisor. */
static inline int32_t sb_mod(int32_t a, int32_t b)
{
    sb_require(b != 0, SB_TRAP_DIVISION);
    const int32_t rest = b == -1 ? 0 : a % b;
    return (rest < 0 && b > 0) || (rest > 0 && b < 0) ? rest + b : rest;
}

/* The quotient is rounded down, not toward zero. */
static inline int32_t sb_floor_div(int32_t a, int32_t b)
{
    sb_require(b != 0, SB_TRAP_DIVISION);
    if (b == -1) {
        return sb_sub(0, a);
    }
    return sb_mod(a, b) != a % b ? a / b - 1 : a / b;
}

SB_SMALL int32_t sb_shift_left(int32_t a, int32_t count)
{
    sb_require(count >= 0, SB_TRAP_DOMAIN);
    const uint64_t factor = (uint64_t)1 << sb_bits(sb_min(count, 32));
    return sb_narrow(a * (int64_t)factor);
}

SB_SMALL int32_t sb_shift_right(int32_t a, int32_t count)
{
    sb_require(count >= 0, SB_TRAP_DOMAIN);
    const uint32_t places = sb_bits(sb_min(count, 31));
    return a < 0 ? sb_signed(~(~sb_bits(a) >> places)) : sb_signed(sb_bits(a) >> places);
}

/* On a tie, or with a NaN, the first argument wins. */
static inline real_t sb_fmin(real_t a, real_t b) { return b < a ? b : a; }
static inline real_t sb_fmax(real_t a, real_t b) { return b > a ? b : a; }
SB_SMALL real_t sb_fabs(real_t a) { return SB_MATH(fabs)(a); }

static inline real_t sb_divide(real_t a, real_t b)
{
    sb_require(b != REAL(0.0), SB_TRAP_DIVISION);
    return a / b;
}

static inline real_t sb_sqrt(real_t a)
{
    sb_require(!(a < REAL(0.0)), SB_TRAP_DOMAIN);
    return SB_MATH(sqrt)(a);
}

/* Toward zero. A NaN fails both comparisons. */
static inline int32_t sb_truncate(real_t a)
{
    sb_require(a > REAL(-2147483649.0) && a < REAL(2147483648.0), SB_TRAP_OVERFLOW);
    return (int32_t)a;
}

static inline int32_t sb_floor(real_t a)
{
    const int32_t whole = sb_truncate(a);
    return (real_t)whole > a ? sb_sub(whole, 1) : whole;
}

/* To the nearest; a half goes to the even neighbour. */
static inline int32_t sb_round(real_t a)
{
    const int32_t whole = sb_truncate(a);
    const real_t rest = sb_fabs(a - (real_t)whole);
    if (rest > REAL(0.5) || (rest == REAL(0.5) && whole % 2 != 0)) {
        return sb_add(whole, a < REAL(0.0) ? -1 : 1);
    }
    return whole;
}

/* Processors differ in the bits of a NaN, so all become one. */
static inline int32_t sb_float32_bits(real_t a)
{
    const float single = (float)a;
    const unsigned char *from = (const unsigned char *)&single;
    uint32_t bits = 0u;
    unsigned char *to = (unsigned char *)&bits;
    for (size_t i = 0u; i < sizeof bits; i++) {
        to[i] = from[i];
    }
    return (bits & 0x7FFFFFFFu) > 0x7F800000u ? 0x7FC00000 : sb_signed(bits);
}

static inline void sb_clear(void *record, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        ((unsigned char *)record)[i] = 0u;
    }
}

#endif

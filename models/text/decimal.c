/* As 10^k = 5^k 2^k, and 5^27 fits in 63 bits, 128-bit integers convert most numbers. The C library
 * takes the others. */
#include "models/text/decimal.h"

#include "lib/base/text.h"

#include <math.h>

const double hv_power_of_ten[HV_EXACT_POWERS] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                 1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                                 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

static char *write_slowly(char *text, double value)
{
    return text + hv_format(text, HV_DECIMAL_SIZE, "%.17g", value);
}

static const char *read_exponent(const char *text, int64_t *exponent)
{
    *exponent = 0;
    if (*text != 'e' && *text != 'E')
        return text;
    const bool negative = text[1] == '-';
    const char *end = text + 1 + (negative || text[1] == '+');
    if (!hv_is_digit(*end))
        return text;
    for (; hv_is_digit(*end); end++)
        if (*exponent < INT32_MAX)
            *exponent = 10 * *exponent + (*end - '0');
    if (negative)
        *exponent = -*exponent;
    return end;
}

#ifdef __SIZEOF_INT128__

__extension__ typedef unsigned __int128 wide;

enum { LARGEST_POWER = 27, WRITTEN_DIGITS = 17 };

static const uint64_t POWER_OF_FIVE[LARGEST_POWER + 1] = {
    // clang-format off
    1, 5, 25, 125, 625, 3125, 15625, 78125, 390625, 1953125, 9765625, 48828125, 244140625,
    1220703125, 6103515625, 30517578125, 152587890625, 762939453125, 3814697265625, 19073486328125,
    95367431640625, 476837158203125, 2384185791015625, 11920928955078125, 59604644775390625,
    298023223876953125, 1490116119384765625, 7450580596923828125,
    // clang-format on
};

static double power_of_two(int exponent)
{
    const uint64_t bits = (uint64_t)(exponent + 1023) << 52U;
    double power;
    memcpy(&power, &bits, sizeof power);
    return power;
}

/* The double nearest to digits * 10^exponent, if that is in range. A quotient has at least 62 bits,
 * and its last is set if the division was inexact, so that it rounds as the true one would. */
static bool convert(uint64_t digits, int64_t exponent, double *value)
{
    if (digits == 0 || exponent < -LARGEST_POWER || exponent > LARGEST_POWER)
        return false;
    if (exponent >= 0) {
        *value = (double)((wide)digits * POWER_OF_FIVE[exponent]) * power_of_two((int)exponent);
        return true;
    }
    const uint64_t divisor = POWER_OF_FIVE[-exponent];
    const int shift = 62 + __builtin_clzll(digits) - __builtin_clzll(divisor);
    const wide dividend = (wide)digits << shift;
    const uint64_t quotient = (uint64_t)(dividend / divisor);
    const bool inexact = (wide)quotient * divisor != dividend;
    *value = (double)(int64_t)(quotient | inexact) * power_of_two((int)exponent - shift);
    return true;
}

/* The integer nearest to mantissa * 2^binary * 10^decimal. Each round of the loop errs by 2^-63 of
 * the result, and 17 digits read back rightly with 40 times that error. */
static uint64_t scale_to_integer(uint64_t mantissa, int binary, int decimal)
{
    binary += decimal;
    for (; decimal > LARGEST_POWER; decimal -= LARGEST_POWER) {
        const wide product = (wide)mantissa * POWER_OF_FIVE[LARGEST_POWER];
        const int excess = 64 - __builtin_clzll((uint64_t)(product >> 64U));
        mantissa = (uint64_t)(product >> excess);
        binary += excess;
    }
    const wide product = (wide)mantissa * POWER_OF_FIVE[decimal];
    return (uint64_t)(((product >> (-binary - 1)) + 1) >> 1U);
}

/* The reverse of hv_read_digits: halves, pairs and digits are split off in all lanes at once. */
static void write_eight_digits(char *text, uint64_t number)
{
    uint64_t word = number / 10000 | (number % 10000) << 32U;
    uint64_t high = ((word * 10486) >> 20U) & 0x0000007f0000007fU;
    word = high | (word - 100 * high) << 16U;
    high = ((word * 103) >> 10U) & 0x000f000f000f000fU;
    word = high | (word - 10 * high) << 8U | 0x3030303030303030U;
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    word = __builtin_bswap64(word);
#endif
    memcpy(text, &word, sizeof word);
}

/* digits * 10^(exponent - 16) as d.ddde-xx, without trailing zeros. */
static char *write_scientific(char *text, uint64_t digits, int exponent)
{
    const uint64_t eight = 100000000;
    text[0] = (char)('0' + digits / eight / eight);
    text[1] = '.';
    write_eight_digits(text + 2, digits / eight % eight);
    write_eight_digits(text + 10, digits % eight);
    text += WRITTEN_DIGITS + 1;
    while (text[-1] == '0')
        text--;
    text -= text[-1] == '.';
    if (exponent == 0)
        return text;
    *text++ = 'e';
    if (exponent < 0) {
        *text++ = '-';
        exponent = -exponent;
    }
    if (exponent >= 100)
        *text++ = (char)('0' + exponent / 100);
    if (exponent >= 10)
        *text++ = (char)('0' + exponent / 10 % 10);
    *text++ = (char)('0' + exponent % 10);
    return text;
}

char *hv_write_decimal(char *text, double value)
{
    const double size = fabs(value);
    if (size >= 1e15 || (size > 0 && size < DBL_MIN))
        return write_slowly(text, value);
    *text = '-';
    text += signbit(value) != 0;
    if (size == 0) {
        *text = '0';
        return text + 1;
    }
    uint64_t bits;
    memcpy(&bits, &size, sizeof bits);
    const uint64_t mantissa = bits << 11U | 1ULL << 63U;
    const int binary = (int)(bits >> 52U) - 1023;

    /* floor(binary * log10(2)) is the decimal exponent, or one less. */
    int exponent = (binary * 78913 + (400 << 18)) / (1 << 18) - 400;
    uint64_t digits = scale_to_integer(mantissa, binary - 63, WRITTEN_DIGITS - 1 - exponent);
    if (digits >= 100000000000000000U) {
        exponent++;
        digits = scale_to_integer(mantissa, binary - 63, WRITTEN_DIGITS - 1 - exponent);
    }
    return write_scientific(text, digits, exponent);
}

#else

static bool convert(uint64_t digits, int64_t exponent, double *value)
{
    (void)digits, (void)exponent, (void)value;
    return false;
}

char *hv_write_decimal(char *text, double value)
{
    return write_slowly(text, value);
}

#endif

/* Whether the digits from `start` to `end`, less leading zeros, fit in 64 bits. */
static bool digits_fit(const char *start, const char *end)
{
    while (end - start > HV_MOST_DIGITS && (*start == '0' || !hv_is_digit(*start)))
        start++;
    const int64_t length = end - start;
    return length <= HV_MOST_DIGITS ||
           (length == HV_MOST_DIGITS + 1 && memchr(start, '.', (size_t)length));
}

const char *hv_finish_decimal(const char *start, const char *text, uint64_t digits,
                              int64_t decimals, double *value)
{
    int64_t exponent;
    const char *end = read_exponent(text, &exponent);
    exponent -= decimals;
    const bool exact = FLT_EVAL_METHOD == 0 && digits_fit(start, text);
    if (exact && digits <= 1ULL << 53U && exponent <= 0 && exponent > -HV_EXACT_POWERS)
        *value = (double)(int64_t)digits / hv_power_of_ten[-exponent];
    else if (!exact || !convert(digits, exponent, value))
        *value = fabs(hv_strtod(start, NULL));
    *value = copysign(*value, *start == '-' ? -1 : 1);
    return end;
}

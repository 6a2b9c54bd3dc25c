/* Decimal text to doubles and back, exactly and fast. The readers may look at the HV_TEXT_PADDING
 * bytes that follow the text. */
#ifndef HV_MODELS_TEXT_DECIMAL_H
#define HV_MODELS_TEXT_DECIMAL_H

#include <float.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum {
    HV_TEXT_PADDING = 32,
    HV_DECIMAL_SIZE = 32, /* holds any double as text */
    HV_MOST_DIGITS = 19,  /* that always fit in 64 bits */
    HV_EXACT_POWERS = 23, /* of ten, in a double */
};

extern const double hv_power_of_ten[HV_EXACT_POWERS];

static inline bool hv_is_digit(char c)
{
    return (unsigned char)(c - '0') < 10;
}

/* Appends the digits at `text` to *number, modulo 2^64, and returns their end. It takes up to eight
 * at a time, as the bytes of one word, which spares a mispredicted branch at the end of each run.
 */
static inline const char *hv_read_digits(const char *text, uint64_t *number)
{
    static const uint32_t power[] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000};
    do {
        uint64_t word;
        memcpy(&word, text, sizeof word);
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
        word = __builtin_bswap64(word);
#endif
        word ^= 0x3030303030303030U;
        const uint64_t above_nine = ((word + 0x7676767676767676U) | word) & 0x8080808080808080U;
        const unsigned count = above_nine ? (unsigned)__builtin_ctzll(above_nine) / 8 : 8;
        if (count == 0)
            break;
        word <<= 64 - 8 * count;
        word = ((word * (1 + (10U << 8U))) >> 8U) & 0x00ff00ff00ff00ffU;
        word = ((word * (1 + (100U << 16U))) >> 16U) & 0x0000ffff0000ffffU;
        word = (word * (1 + (10000ULL << 32U))) >> 32U;
        *number = *number * power[count] + word;
        text += count;
    } while (hv_is_digit(*text));
    return text;
}

/* The rest of hv_read_decimal, once it has read the `digits` of a number that starts at `start`, up
 * to `text`. Of these, `decimals` follow the point. */
const char *hv_finish_decimal(const char *start, const char *text, uint64_t digits,
                              int64_t decimals, double *value);

/* Reads [sign] digits [. digits] [e [sign] digits] as the nearest double, which is infinite for a
 * number that is too large. Returns the number's end, or NULL if there is none. */
static inline const char *hv_read_decimal(const char *text, double *value)
{
    static const double sign[] = {1, -1};
    const char *start = text;
    const bool negative = *text == '-';
    if (!hv_is_digit(*text))
        text += negative || *text == '+';
    const char *first = text;
    uint64_t digits = 0;
    while (hv_is_digit(*text))
        digits = 10 * digits + (uint64_t)(*text++ - '0');
    int64_t count = text - first;
    int64_t decimals = 0;
    if (*text == '.') {
        first = text + 1;
        text = hv_read_digits(first, &digits);
        decimals = text - first;
        count += decimals;
    }
    if (count == 0)
        return NULL;
    if (count > DBL_DIG || *text == 'e' || *text == 'E' || FLT_EVAL_METHOD != 0)
        return hv_finish_decimal(start, text, digits, decimals, value);
    /* Both operands are exact, so the quotient is rounded once. */
    *value = (double)(int64_t)digits / hv_power_of_ten[decimals] * sign[negative];
    return text;
}

/* Writes at most 17 digits that read back as the finite `value`, and returns their end. `text` has
 * room for HV_DECIMAL_SIZE bytes, and is not terminated. */
char *hv_write_decimal(char *text, double value);

#endif

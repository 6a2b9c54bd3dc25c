#include "models/data/plain_entries.h"

#include "models/text/decimal.h"

#if defined(__x86_64__) && FLT_EVAL_METHOD == 0
#include <immintrin.h>

#define AVX2 __attribute__((target("avx2,bmi,bmi2")))

enum { LANES = 16, INDEX_DIGITS = 8 };

/* Sixteen bytes from RAMP + n pick the first n bytes of a vector and set them to the right, behind
 * zeros. Adding those from STEP + d skips the byte before the last d. */
// clang-format off
static const int8_t RAMP[2 * LANES] = {
    -16, -15, -14, -13, -12, -11, -10, -9, -8, -7, -6, -5, -4, -3, -2, -1,
    0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15,
};
static const int8_t STEP[2 * LANES] = {
    -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1,
};
// clang-format on

AVX2 static inline __m128i load(const void *bytes)
{
    return _mm_loadu_si128(bytes);
}

/* Joins digits into pairs, and pairs into fours. */
AVX2 static inline __m128i fours(const char *text, __m128i picks)
{
    const __m128i digits = _mm_shuffle_epi8(_mm_and_si128(load(text), _mm_set1_epi8(15)), picks);
    const __m128i pairs = _mm_maddubs_epi16(digits, _mm_set1_epi16(10 + (1 << 8)));
    return _mm_madd_epi16(pairs, _mm_set1_epi32(100 + (1 << 16)));
}

/* Only the search for the space lies on the path from one entry to the next, so that the processor
 * works on several at once. */
AVX2 static int64_t read_with_avx2(const char **cursor, int32_t *column, double *value)
{
    static const double sign[] = {1, -1};
    const char *text = *cursor;
    int64_t count = 0;
    for (;; count++) {
        const __m256i bytes = _mm256_loadu_si256((const void *)text);
        const uint64_t end =
            _tzcnt_u32(_mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(' '))));
        const __m256i lifted = _mm256_add_epi8(bytes, _mm256_set1_epi8(INT8_MAX - '9'));
        const __m256i others = _mm256_cmpgt_epi8(_mm256_set1_epi8(INT8_MAX - 9), lifted);

        /* A bit for each byte that is no digit. They are struck off in turn. */
        uint32_t marks = _mm256_movemask_epi8(others);
        const uint64_t colon = _tzcnt_u32(marks);
        if (colon - 1 >= INDEX_DIGITS || text[colon] != ':')
            break;
        const uint32_t negative = text[colon + 1] == '-';
        marks = _blsr_u32(marks) & ~(negative << (colon + 1));
        const uint64_t first = colon + 1 + negative;
        const uint64_t point = _tzcnt_u32(marks);
        const uint64_t has_point = point < end;
        const uint64_t length = end - first;
        if (length - has_point - 1 >= DBL_DIG ||
            (has_point && (text[point] != '.' || _tzcnt_u32(_blsr_u32(marks)) != end)))
            break;

        const uint64_t decimals = end - point - has_point;
        const __m128i picks =
            _mm_add_epi8(load(RAMP + length), load(STEP + (has_point ? decimals : LANES)));
        const __m128i eights = _mm_madd_epi16(
            _mm_packus_epi32(fours(text + first, picks), fours(text, load(RAMP + colon))),
            _mm_set1_epi32(10000 + (1 << 16)));
        const uint64_t halves = _mm_cvtsi128_si64(eights);
        const int64_t digits = (int64_t)((halves & UINT32_MAX) * 100000000 + (halves >> 32U));
        value[count] = (double)digits / hv_power_of_ten[decimals] * sign[negative];
        column[count] = _mm_extract_epi32(eights, 3) - 1;
        text += end + 1;
    }
    *cursor = text;
    return count;
}

int64_t hv_read_plain_entries(const char **cursor, int32_t *column, double *value)
{
    const bool able = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
    return able ? read_with_avx2(cursor, column, value) : 0;
}

#else

int64_t hv_read_plain_entries(const char **cursor, int32_t *column, double *value)
{
    (void)cursor, (void)column, (void)value;
    return 0;
}

#endif

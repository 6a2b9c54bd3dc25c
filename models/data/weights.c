/* The weights of a data set's rows, from an array or from a file. */
#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "models/data/data.h"
#include "models/text/decimal.h"
#include "models/text/words.h"

#include <math.h>
#include <stdlib.h>

static bool is_weight(double weight)
{
    return isfinite(weight) && weight >= 0;
}

static void adopt(hv_data *data, double *weight)
{
    free(data->weight);
    data->info.weight = data->weight = weight;
}

hv_status hv_data_set_weights(hv_data *data, const double *weight, hv_error *error)
{
    const int64_t rows = weight ? data->info.rows : 0;
    for (int64_t i = 0; i < rows; i++)
        if (!is_weight(weight[i]))
            return HV_FAIL(error, HV_ERROR_ARGUMENT,
                           "weight %lld of %lld is %g; give finite weights of at least 0",
                           (long long)(data->info.first_row + i) + 1,
                           (long long)data->info.total_rows, weight[i]);
    double *copy = NULL;
    if (weight) {
        copy = HV_NEW(double, rows);
        if (!copy)
            return HV_OUT_OF_MEMORY(error);
        memcpy(copy, weight, (size_t)rows * sizeof *copy);
    }
    adopt(data, copy);
    return HV_OK;
}

static bool starts_comment(const hv_words *words, const char *text)
{
    return *text == '#' && !hv_is_lost_number(&words->block, text);
}

/* Takes the line of the present word. */
static hv_status read_weight(hv_words *words, double *weight, hv_error *error)
{
    const char *end = hv_read_decimal(words->word, weight);
    if (!end || !(hv_is_space(*end) || starts_comment(words, end)) || !is_weight(*weight)) {
        char quote[HV_QUOTE_SIZE];
        return HV_FAIL(error, HV_ERROR_INPUT,
                       "'%s' is not a weight; put one number of at least 0 on each line, such as 2 "
                       "or 0.5, with no heading",
                       hv_quote_word(words->word, quote));
    }
    end += strspn(end, " \t");
    if (!hv_is_line_end(*end) && *end != '#')
        return HV_FAIL(error, HV_ERROR_INPUT,
                       "the line has more than a weight; give one weight for each row, each on its "
                       "own line");
    return hv_words_pass_line(words, error);
}

/* Checks all the lines, and keeps those of the data's own rows. */
static hv_status read_weights(hv_words *words, const hv_data_info *data, double *own,
                              hv_error *error)
{
    int64_t count = 0;
    while (words->word) {
        if (starts_comment(words, words->word)) {
            HV_TRY(hv_words_pass_line(words, error));
            continue;
        }
        if (count == data->total_rows)
            return HV_FAIL(error, HV_ERROR_INPUT,
                           "there are more weights than the %lld rows; give one for each row",
                           (long long)count);
        double weight;
        HV_TRY(read_weight(words, &weight, error));
        const int64_t row = count++ - data->first_row;
        if (row >= 0 && row < data->rows)
            own[row] = weight;
    }
    if (count == data->total_rows)
        return HV_OK;
    return HV_FAIL(error, HV_ERROR_INPUT,
                   "the weights end after %lld of %lld rows; give one for each", (long long)count,
                   (long long)data->total_rows);
}

hv_status hv_data_read_weights(hv_data *data, const char *path, hv_error *error)
{
    double *weight = HV_NEW(double, data->info.rows);
    if (!weight)
        return HV_OUT_OF_MEMORY(error);
    hv_words words;
    hv_status status = hv_words_open(&words, path, error);
    if (status == HV_OK)
        status = read_weights(&words, &data->info, weight, error);
    if (status == HV_OK)
        adopt(data, weight);
    else
        free(weight);
    return hv_words_close(&words, status, error);
}

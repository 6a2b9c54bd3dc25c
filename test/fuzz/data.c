/* The data reader. What it accepts is what strtod reads there, however the file is shared among
 * threads and parts, and whether or not the fast path is taken. What it refuses, it explains. */
#include "models/text/codec.h"
#include "test/fuzz/fuzz.h"

enum { MOST_BLOCKS = 500 }; /* a few compressed bytes can be any amount of text */

typedef struct {
    hv_data *data;
    hv_error error;
} reading;

static hv_status count_blocks(void *user, const hv_read_progress *progress)
{
    (void)progress;
    return ++*(int *)user < MOST_BLOCKS ? HV_OK : HV_GIVE_UP;
}

static reading read_file(const char *path, int threads)
{
    reading self = {0};
    self.data = hv_data_read(path, threads, count_blocks, &(int){0}, &self.error);
    return self;
}

/* Frees the second. */
static void check_same_rows(const hv_data *first, hv_data *second)
{
    REQUIRE(!first == !second);
    if (!first)
        return;
    const hv_data_info *a = hv_data_describe(first);
    const hv_data_info *b = hv_data_describe(second);
    REQUIRE(a->rows == b->rows && a->columns == b->columns && a->index_base == b->index_base);
    REQUIRE(same_bits(a->rows + 1, sizeof *a->row_start, a->row_start, b->row_start));
    REQUIRE(same_bits(a->rows, sizeof *a->label, a->label, b->label));
    REQUIRE(same_bits(a->total_nonzeros, sizeof *a->column, a->column, b->column));
    REQUIRE(same_bits(a->total_nonzeros, sizeof *a->value, a->value, b->value));
    hv_data_free(second);
}

static void check_shape(const hv_data_info *a)
{
    hv_data *checked =
        hv_data_borrow(a->rows, a->columns, a->row_start, a->column, a->value, a->label, NULL);
    REQUIRE(checked);
    hv_data_free(checked);
}

static bool is_number(const char *word, double value)
{
    char *end;
    const double expected = strtod(word, &end);
    return !*end && same_bits(1, sizeof value, &value, &expected);
}

/* Every word but a query is found in row i. */
static void check_row(char *line, const hv_data_info *data, int64_t i)
{
    char *rest;
    REQUIRE(i < data->rows && is_number(strtok_r(line, " \t", &rest), data->label[i]));
    int64_t entries = 0;
    for (char *word; (word = strtok_r(NULL, " \t", &rest));) {
        if (strncmp(word, "qid:", 4) == 0 && !strchr(word + 4, ':'))
            continue;
        const int64_t column = strtoll(word, &word, 10) - data->index_base;
        int64_t k = data->row_start[i];
        while (k < data->row_start[i + 1] && data->column[k] != column)
            k++;
        REQUIRE(k < data->row_start[i + 1] && *word == ':' && is_number(word + 1, data->value[k]));
        entries++;
    }
    REQUIRE(entries == data->row_start[i + 1] - data->row_start[i]);
}

static void check_against_text(char *text, const hv_data_info *data)
{
    int64_t rows = 0;
    for (char *line; (line = strsep(&text, "\r\n"));) {
        while (strncmp(line, "\xef\xbb\xbf", 3) == 0)
            line += 3;
        line[strcspn(line, "#")] = 0;
        if (line[strspn(line, " \t")])
            check_row(line, data, rows++);
    }
    REQUIRE(rows == data->rows);
}

/* NULL if a part is refused, or none has a row. */
static hv_data *read_in_parts(const char *path, int parts)
{
    hv_data *all = hv_data_read_part(path, 0, parts, 1, NULL, NULL, NULL);
    bool good = all;
    for (int part = 1; good && part < parts; part++) {
        hv_data *more = hv_data_read_part(path, part, parts, 1, NULL, NULL, NULL);
        good = more && hv_data_append(all, more, NULL) == HV_OK;
        hv_data_free(more);
    }
    if (good && hv_data_describe(all)->rows > 0)
        return all;
    hv_data_free(all);
    return NULL;
}

static void check_plain_text(const char *path, const uint8_t *bytes, size_t size,
                             const hv_data *data)
{
    check_same_rows(data, read_in_parts(path, 2 + (int)(size % 3)));
    char *text = text_of(bytes, size);
    for (char *space = text; (space = strchr(space, ' '));)
        *space = '\t'; /* which the fast path does not take */
    check_same_rows(data, read_file(file_with(text, size), 1).data);
    if (data)
        check_against_text(text, hv_data_describe(data));
    free(text);
}

/* The same bytes, taken as the weights of two rows. */
static void check_as_weights(const char *path)
{
    hv_data *data = hv_data_borrow(2, 0, (int64_t[]){0, 0, 0}, NULL, NULL, NULL, NULL);
    hv_error error;
    const hv_status status = hv_data_read_weights(data, path, &error);
    const double *weight = hv_data_describe(data)->weight;
    REQUIRE(status == HV_OK ? hv_data_set_weights(data, weight, NULL) == HV_OK : !weight);
    if (status != HV_OK)
        check_refusal(path, &error);
    hv_data_free(data);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    const char *path = file_with(bytes, size);
    const reading one = read_file(path, 1);
    if (one.error.status == HV_GIVE_UP)
        return 0;
    if (one.data)
        check_shape(hv_data_describe(one.data));
    else
        check_refusal(path, &one.error);

    const reading two = read_file(path, 2);
    REQUIRE(strcmp(one.error.message, two.error.message) == 0);
    check_same_rows(one.data, two.data);

    const bool compressed = hv_codec_find((const char *)bytes, size);
    if (!compressed)
        check_as_weights(path);
    const bool wide = memchr(bytes, 0, size) || (size > 0 && bytes[0] >= 0xfe);
    if (!compressed && !wide)
        check_plain_text(path, bytes, size, one.data);
    hv_data_free(one.data);
    return 0;
}

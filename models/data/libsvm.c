/* The parser only accepts or stops. Working out what is wrong is left to the explain_ functions,
 * so that it costs a good file nothing. */
#include "models/data/libsvm.h"

#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "models/data/plain_entries.h"
#include "models/text/decimal.h"

#include <math.h>
#include <stdlib.h>
#include <strings.h>

#define LAYOUT "write each row as LABEL INDEX:VALUE INDEX:VALUE ..."

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static bool ends_row(char c)
{
    return hv_is_line_end(c) || c == '#';
}

static bool ends_word(char c)
{
    return is_blank(c) || ends_row(c);
}

static const char *pass_blanks(const char *text)
{
    while (is_blank(*text))
        text++;
    return text;
}

static bool word_has(const char *text, char wanted)
{
    while (!ends_word(*text) && *text != wanted)
        text++;
    return *text == wanted;
}

static bool row_has(const char *text, char wanted)
{
    while (!ends_row(*text) && *text != wanted)
        text++;
    return *text == wanted;
}

static bool is_query(const char *text)
{
    return *text == 'q' && strncmp(text, "qid:", strlen("qid:")) == 0;
}

static hv_status refuse(const char *word, const char *fault, hv_error *error)
{
    for (const char *c = word; !hv_is_line_end(*c); c++)
        if (*c == 0)
            return HV_FAIL(error, HV_ERROR_INPUT,
                           "this is binary data; give LIBSVM text, plain or compressed with gzip, "
                           "bzip2, xz or zstd, and not in a zip or tar archive");
    char quote[HV_QUOTE_SIZE];
    return HV_FAIL(error, HV_ERROR_INPUT, "'%s' %s", hv_quote_word(word, quote), fault);
}

/* NULL if there is no more to say than that it is no number. */
static const char *explain_number(const char *text)
{
    double value;
    const char *end = hv_read_decimal(text, &value);
    if (end && ends_word(*end))
        return "is too large for a double; scale the data";
    if (end && *end == ',' && hv_is_digit(end[1]) && !word_has(end, ':'))
        return "has a comma in a number; write decimals with a point, as in 0.5";
    if (end && (*end == ',' || *end == ';'))
        return "has a comma or semicolon after a number; separate the entries with spaces";
    const char *name = text + (*text == '-' || *text == '+');
    if (strncasecmp(name, "nan", 3) == 0 || strncasecmp(name, "inf", 3) == 0)
        return "is not finite; put a number there, or leave it out";
    for (; !ends_word(*text); text++) {
        if ((unsigned char)*text > '~')
            return "has a character that is not ASCII; use plain digits, signs and spaces";
        if (*text < ' ')
            return "has a control character; remove it";
    }
    return NULL;
}

static const char *explain_label(const char *word)
{
    if (strncmp(word, "solver_type", strlen("solver_type")) == 0)
        return "starts a model file; give the data first, and then the model";
    if (*word == '"')
        return "is in quotation marks; save the rows as plain text, without them";
    if (!row_has(word, ':') && (row_has(word, ',') || row_has(word, ';')))
        return "looks like CSV; " LAYOUT;
    if (word_has(word, ':') && !word_has(word, ',') && !word_has(word, ';'))
        return "stands where the label should; start each row with a label, 0 if it is unknown";
    if (word_has(word, ',') && !word_has(word, ':'))
        return "is not one label; give each row a single label, and write decimals with a point";
    const char *fault = explain_number(word);
    return fault ? fault : "is not a number, as a label must be; remove any heading, and " LAYOUT;
}

static const char *explain_entry(const char *word)
{
    if (*word == ',' || *word == ';')
        return "starts with a comma or semicolon; separate the entries with spaces alone";
    if (is_query(word))
        return "is not a query in its place; write qid:N right after the label, and then a space";
    if (!word_has(word, ':'))
        return "is not INDEX:VALUE; " LAYOUT;
    uint64_t index = 0;
    const char *colon = hv_read_digits(word, &index);
    if (colon == word || *colon != ':')
        return "has an index that is not a whole number from 0 up; " LAYOUT;
    _Static_assert(HV_LARGEST_INDEX == 500000000, "the message states the limit");
    if (index > HV_LARGEST_INDEX || colon - word > HV_MOST_DIGITS)
        return "has an index above the limit of 500000000; renumber or hash the features";
    if (ends_word(colon[1]))
        return "has no value; put one right after the colon, or leave the entry out";
    const char *fault = explain_number(colon + 1);
    return fault ? fault : "has a value that is not a number; write it like 1, 0.5 or 1e-3";
}

/* The end of the finite number that fills the word at `text`; NULL if there is none. */
static inline const char *read_number(const char *text, double *value)
{
    const char *end = hv_read_decimal(text, value);
    return end && ends_word(*end) && isfinite(*value) ? end : NULL;
}

/* The end of the entry at `text`; NULL if there is none. */
static inline const char *read_entry(const char *text, int32_t *column, double *value)
{
    uint64_t index = 0;
    const char *colon = hv_read_digits(text, &index);
    if (colon == text || *colon != ':' || index > HV_LARGEST_INDEX || colon - text > HV_MOST_DIGITS)
        return NULL;
    *column = (int32_t)index - 1;
    return read_number(colon + 1, value);
}

/* Appends entries to the table, and returns the first word that is none. */
static const char *read_entries(const char *text, hv_table *table)
{
    for (int64_t count = table->nonzeros;; count++) {
        count += hv_read_plain_entries(&text, table->column + count, table->value + count);
        text = pass_blanks(text);
        const char *end = read_entry(text, table->column + count, table->value + count);
        if (!end) {
            table->nonzeros = count;
            return text;
        }
        text = pass_blanks(end);
    }
}

static bool rises(int64_t count, const int32_t *column)
{
    int falls = 0;
    for (int64_t k = 1; k < count; k++)
        falls |= column[k] <= column[k - 1];
    return !falls;
}

typedef struct {
    int32_t column;
    double value;
} entry;

static int by_column(const void *a, const void *b)
{
    return ((const entry *)a)->column - ((const entry *)b)->column;
}

static hv_status sort_row(int64_t count, int32_t *column, double *value, hv_error *error)
{
    entry *entries = HV_NEW(entry, count);
    if (!entries)
        return HV_OUT_OF_MEMORY(error);
    for (int64_t k = 0; k < count; k++)
        entries[k] = (entry){column[k], value[k]};
    qsort(entries, (size_t)count, sizeof *entries, by_column);
    for (int64_t k = 0; k < count; k++) {
        column[k] = entries[k].column;
        value[k] = entries[k].value;
    }
    free(entries);
    for (int64_t k = 1; k < count; k++)
        if (column[k] == column[k - 1])
            return HV_FAIL(error, HV_ERROR_INPUT,
                           "index %d occurs twice; keep one of its values, or add them up",
                           column[k] + 1);
    return HV_OK;
}

/* A second colon is that of an entry, which must not be lost with the query. */
static const char *pass_query(const char *text)
{
    if (!is_query(text) || word_has(text + strlen("qid:"), ':'))
        return text;
    while (!ends_word(*text))
        text++;
    return pass_blanks(text);
}

/* Appends the row at *cursor, and moves the cursor to its end. */
static hv_status read_row(const char **cursor, hv_table *table, hv_error *error)
{
    const char *text = read_number(*cursor, &table->label[table->rows]);
    if (!text)
        return refuse(*cursor, explain_label(*cursor), error);
    const int64_t first = table->nonzeros;
    text = read_entries(pass_query(pass_blanks(text)), table);
    if (!ends_row(*text))
        return refuse(text, explain_entry(text), error);
    const int64_t count = table->nonzeros - first;
    int32_t *column = table->column + first;
    if (!rises(count, column))
        HV_TRY(sort_row(count, column, table->value + first, error));
    if (count > 0 && column[0] < table->lowest)
        table->lowest = column[0];
    if (count > 0 && column[count - 1] >= table->end)
        table->end = column[count - 1] + 1;
    table->start[++table->rows] = table->nonzeros;
    *cursor = text;
    return HV_OK;
}

/* A row takes at least two bytes, and an entry four. Memory that stays unused is never touched, but
 * it counts against a limit on address space, so a block with a very long line is counted. */
static hv_status empty_table(hv_table *table, const hv_block *block, hv_error *error)
{
    table->rows = table->nonzeros = 0;
    table->lowest = table->end = 0;
    int64_t rows = (int64_t)block->size / 2;
    int64_t entries = (int64_t)block->size / 4;
    if (block->size > 2 * (size_t)HV_BLOCK_SIZE) {
        rows = entries = 0;
        for (size_t k = 0; k < block->size; k++) {
            rows += hv_is_line_end(block->text[k]);
            entries += block->text[k] == ':';
        }
    }
    if (table->row_capacity > rows && table->capacity > entries)
        return HV_OK;
    return hv_table_resize(table, rows + HV_BLOCK_SIZE / 8, entries + HV_BLOCK_SIZE / 16, error);
}

hv_status hv_parse_libsvm(const hv_block *block, hv_table *table, int64_t *lines, hv_error *error)
{
    *lines = 0;
    HV_TRY(empty_table(table, block, error));
    const char *end = block->text + block->size;
    for (const char *text = block->text; text < end; ++*lines) {
        /* Files that were joined may have a byte-order mark each. */
        if (memcmp(text, "\xef\xbb\xbf", 3) == 0)
            text += 3;
        text = pass_blanks(text);
        if (!ends_row(*text))
            HV_TRY(read_row(&text, table, error));
        if (*text == '#' && hv_is_lost_number(block, text))
            return refuse(
                text,
                "stands for a missing or infinite number; put a number there, or leave it out",
                error);
        for (; !hv_is_line_end(*text); text++)
            if (*text == 0)
                return refuse(text, "", error);
        text = hv_pass_line_end(text);
    }
    return HV_OK;
}

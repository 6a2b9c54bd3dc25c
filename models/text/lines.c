#include "models/text/lines.h"

#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "lib/base/text.h"
#include "models/text/decimal.h"

#include <stdlib.h>
#include <string.h>

enum { SCAN_SIZE = 1 << 14 };

hv_status hv_lines_open(hv_lines *lines, const char *path, hv_error *error)
{
    *lines = (hv_lines){0};
    return hv_source_open(&lines->source, path, error);
}

void hv_lines_close(hv_lines *lines)
{
    hv_source_close(&lines->source);
    free(lines->rest.text);
}

/* Makes room for `more` bytes, a line end and the padding. */
static hv_status make_room(hv_block *block, size_t more, hv_error *error)
{
    const size_t needed = block->size + more + 1 + HV_TEXT_PADDING;
    if (block->text && needed <= block->capacity)
        return HV_OK;
    const size_t capacity = needed + needed / 2;
    char *text = hv_reallocate(block->text, (int64_t)capacity, 1);
    if (!text)
        return HV_OUT_OF_MEMORY(error);
    block->text = text;
    block->capacity = capacity;
    return HV_OK;
}

static hv_status assign(hv_block *block, const char *text, size_t size, hv_error *error)
{
    block->size = 0;
    HV_TRY(make_room(block, size, error));
    if (size > 0)
        memcpy(block->text, text, size);
    block->size = size;
    return HV_OK;
}

/* Tells UTF-16 and UTF-32 by their byte-order mark, or by the zeros round the first characters.
 * Returns the size of the mark. */
static size_t detect_encoding(hv_lines *lines, const char *text, size_t size)
{
    static const struct {
        const char *start; /* 'a' stands for any byte but zero */
        size_t length;
        int unit, low_byte;
        size_t mark;
    } encodings[] = {
        {"\xef\xbb\xbf", 3, 1, 0, 3}, {"\xff\xfe\0\0", 4, 4, 0, 4},
        {"\0\0\xfe\xff", 4, 4, 3, 4}, {"\xff\xfe", 2, 2, 0, 2},
        {"\xfe\xff", 2, 2, 1, 2},     {"a\0a\0", 4, 2, 0, 0},
        {"\0a\0a", 4, 2, 1, 0},       {"", 0, 1, 0, 0},
    };
    for (size_t k = 0;; k++) {
        const char *start = encodings[k].start;
        size_t same = 0;
        while (same < encodings[k].length && same < size &&
               (start[same] == 'a' ? text[same] != 0 : text[same] == start[same]))
            same++;
        if (same == encodings[k].length) {
            lines->unit = encodings[k].unit;
            lines->low_byte = encodings[k].low_byte;
            return encodings[k].mark;
        }
    }
}

/* Turns wide characters into bytes, in place. Only comments may hold more than ASCII, so one byte
 * stands for all the other characters. Files that were joined may have a byte-order mark each. */
static size_t narrow(const hv_lines *lines, char *text, size_t size)
{
    enum { MARK = 0xfeff, NOT_ASCII = 0xff };
    const size_t count = size / (size_t)lines->unit;
    for (size_t i = 0; i < count; i++) {
        const unsigned char *bytes = (unsigned char *)text + i * (size_t)lines->unit;
        uint32_t code = 0;
        for (int k = 0; k < lines->unit; k++)
            code |= (uint32_t)bytes[k ^ lines->low_byte] << (8 * k);
        text[i] = (char)(code <= INT8_MAX ? code : code == MARK ? ' ' : NOT_ASCII);
    }
    return count;
}

static hv_status append_text(hv_lines *lines, hv_block *block, hv_error *error)
{
    HV_TRY(make_room(block, HV_BLOCK_SIZE, error));
    char *text = block->text + block->size;
    size_t size;
    HV_TRY(hv_source_read(&lines->source, text, HV_BLOCK_SIZE, &size, error));
    lines->ended = size < HV_BLOCK_SIZE;
    if (lines->unit == 0) {
        const size_t mark = detect_encoding(lines, text, size);
        size -= mark;
        memmove(text, text + mark, size);
    }
    if (size % (size_t)lines->unit != 0)
        return HV_FAIL(error, HV_ERROR_INPUT,
                       "the UTF-%d text ends within a character; fetch or save the file again",
                       8 * lines->unit);
    block->size += lines->unit > 1 ? narrow(lines, text, size) : size;
    return HV_OK;
}

/* The size of the whole lines in a block that has none before `from`. A last CR may be half of a
 * CR LF, so it ends no line yet. */
static size_t whole_lines(const hv_block *block, size_t from)
{
    size_t size = block->size - (block->size > from && block->text[block->size - 1] == '\r');
    const char *last = memrchr(block->text + from, '\n', size - from);
    if (!last)
        last = memrchr(block->text + from, '\r', size - from);
    return last ? (size_t)(last + 1 - block->text) : 0;
}

hv_status hv_lines_read(hv_lines *lines, hv_block *block, hv_error *error)
{
    HV_TRY(assign(block, lines->rest.text, lines->rest.size, error));
    size_t whole = 0;
    while (whole == 0 && !lines->ended) {
        if (block->size > HV_LONGEST_LINE)
            return HV_FAIL(error, HV_ERROR_INPUT,
                           "the line is longer than the limit of %d MiB; put each row on its own "
                           "line",
                           HV_LONGEST_LINE >> 20);
        const size_t searched = block->size - (block->size > 0);
        HV_TRY(append_text(lines, block, error));
        whole = whole_lines(block, searched);
        /* Binary data need have no line end. It is passed on at once, to be refused. */
        if (whole == 0 && memchr(block->text + searched, 0, block->size - searched))
            whole = block->size;
    }
    if (lines->ended)
        whole = block->size;
    HV_TRY(assign(&lines->rest, block->text + whole, block->size - whole, error));
    block->size = whole;
    lines->unterminated = whole > 0 && !hv_is_line_end(block->text[whole - 1]);
    if (lines->unterminated)
        block->text[block->size++] = '\n';
    memset(block->text + block->size, 0, HV_TEXT_PADDING);
    return HV_OK;
}

/* Passes over the bytes from *offset up to `end` of a plain file, until `most` lines have ended.
 * Moves *offset past the last of them, and gives their number. */
static hv_status pass_lines(hv_source *source, int64_t *offset, int64_t end, int64_t most,
                            int64_t *count, hv_error *error)
{
    HV_TRY(hv_source_select(source, *offset, end, error));
    char text[SCAN_SIZE];
    char previous = 0;
    *count = 0;
    for (size_t size = sizeof text; size == sizeof text;) {
        HV_TRY(hv_source_read(source, text, sizeof text, &size, error));
        for (size_t k = 0; k < size; previous = text[k++], ++*offset) {
            if (previous == '\r' && text[k] == '\n')
                continue;
            if (*count == most)
                return HV_OK;
            *count += hv_is_line_end(text[k]);
        }
    }
    return HV_OK;
}

/* The start of the first line that starts in the given part or a later one. */
static hv_status find_part(hv_source *source, int64_t size, int64_t part, int64_t parts,
                           int64_t *offset, hv_error *error)
{
    *offset = size / parts * part + size % parts * part / parts;
    if (*offset == 0)
        return HV_OK;
    --*offset;
    int64_t count;
    return pass_lines(source, offset, size, 1, &count, error);
}

hv_status hv_lines_select(hv_lines *lines, int64_t part, int64_t parts, hv_error *error)
{
    hv_source *source = &lines->source;
    const int64_t size = source->size;
    detect_encoding(lines, source->flow.in, source->flow.in_size);
    if (size < 0 || source->codec || lines->unit > 1)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "%s: only a plain file in ASCII or UTF-8 can be read in parts; make one, or "
                       "split the rows over several files",
                       source->name);
    int64_t end;
    HV_TRY(find_part(source, size, part, parts, &lines->skipped, error));
    HV_TRY(find_part(source, size, part + 1, parts, &end, error));
    lines->unit = lines->skipped > 0; /* so that a mark is sought only at the start */
    return hv_source_select(source, lines->skipped, end, error);
}

hv_status hv_lines_locate(hv_lines *lines, int64_t line, hv_error *error)
{
    if (error->status != HV_ERROR_INPUT)
        return error->status;
    int64_t offset = 0;
    int64_t before = 0;
    if (lines->skipped > 0)
        HV_TRY(pass_lines(&lines->source, &offset, lines->skipped, INT64_MAX, &before, error));
    const hv_error cause = *error;
    return HV_FAIL(error, HV_ERROR_INPUT, "%s:%lld: %s", lines->source.name,
                   (long long)(before + line), cause.message);
}

bool hv_is_lost_number(const hv_block *block, const char *hash)
{
    static const char *const errors[] = {"#N/A",  "#DIV/0!", "#VALUE!", "#REF!",
                                         "#NUM!", "#NAME?",  "#NULL!"};
    for (size_t k = 0; k < sizeof errors / sizeof *errors; k++)
        if (strncmp(hash, errors[k], strlen(errors[k])) == 0)
            return true;
    return hash > block->text && hash[-1] == '.';
}

const char *hv_quote_word(const char *text, char quote[HV_QUOTE_SIZE])
{
    enum { ROOM = HV_QUOTE_SIZE - sizeof "\\xff..." };
    int length = 0;
    for (; !hv_is_line_end(*text) && *text != ' ' && *text != '\t' && length <= ROOM; text++) {
        const unsigned char c = (unsigned char)*text;
        length += hv_format(quote + length, 5, c > ' ' && c <= '~' ? "%c" : "\\x%02x", c);
    }
    hv_format(quote + length, 4, "%s", length > ROOM ? "..." : "");
    return quote;
}

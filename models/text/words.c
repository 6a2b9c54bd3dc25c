#include "models/text/words.h"

#include "lib/base/error.h"

#include <stdlib.h>

hv_status hv_words_open(hv_words *words, const char *path, hv_error *error)
{
    *words = (hv_words){.line = 1};
    HV_TRY(hv_lines_open(&words->lines, path, error));
    HV_TRY(hv_lines_read(&words->lines, &words->block, error));
    return hv_words_move(words, words->block.text, error);
}

hv_status hv_words_close(hv_words *words, hv_status status, hv_error *error)
{
    if (status != HV_OK && error)
        hv_lines_locate(&words->lines, words->line, error);
    free(words->block.text);
    hv_lines_close(&words->lines);
    return status;
}

hv_status hv_words_move(hv_words *words, const char *text, hv_error *error)
{
    for (;;) {
        if (text == words->block.text + words->block.size) {
            HV_TRY(hv_lines_read(&words->lines, &words->block, error));
            text = words->block.size > 0 ? words->block.text : NULL;
        }
        if (!text || !hv_is_space(*text)) {
            words->line -= !text && words->line > 1;
            words->word = text;
            return HV_OK;
        }
        words->line += hv_is_line_end(*text);
        text = hv_is_line_end(*text) ? hv_pass_line_end(text) : text + 1;
    }
}

hv_status hv_words_pass(hv_words *words, hv_error *error)
{
    const char *text = words->word;
    while (!hv_is_space(*text))
        text++;
    return hv_words_move(words, text, error);
}

hv_status hv_words_pass_line(hv_words *words, hv_error *error)
{
    const char *text = words->word;
    while (!hv_is_line_end(*text))
        text++;
    return hv_words_move(words, text, error);
}

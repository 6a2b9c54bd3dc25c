/* Reading a model file: ours, or any of LIBLINEAR's but the one-class. */
#include "lib/base/error.h"
#include "models/data/data.h"
#include "models/format.h"
#include "models/model.h"
#include "models/text/decimal.h"
#include "models/text/words.h"

#include <math.h>
#include <stdlib.h>

#define REMEDY "copy the file again, or train again"

typedef struct {
    hv_words words;
    hv_error error;

    hv_shape shape; /* a size that is negative is still to come */
    double *label;
    bool has_bias;
    bool marked; /* as ours, so that the facts must follow the weights */
    hv_model *model;
} loader;

static hv_status pass_word(loader *self)
{
    return hv_words_pass(&self->words, &self->error);
}

static bool word_is(const char *word, const char *wanted)
{
    const size_t length = strlen(wanted);
    return word && strncmp(word, wanted, length) == 0 && hv_is_space(word[length]);
}

static hv_status cut_short(loader *self)
{
    return HV_FAIL(&self->error, HV_ERROR_INPUT, "the model file is cut short; " REMEDY);
}

static hv_status unexpected(loader *self, const char *wanted)
{
    if (!self->words.word)
        return cut_short(self);
    char quote[HV_QUOTE_SIZE];
    return HV_FAIL(&self->error, HV_ERROR_INPUT, "'%s' stands where the model needs %s; " REMEDY,
                   hv_quote_word(self->words.word, quote), wanted);
}

static hv_status expect(loader *self, const char *word)
{
    return word_is(self->words.word, word) ? pass_word(self) : unexpected(self, word);
}

/* A number that the file ends in may have lost digits. */
static hv_status read_real(loader *self, double *value)
{
    const char *end = self->words.word ? hv_read_decimal(self->words.word, value) : NULL;
    if (end && self->words.lines.unterminated &&
        end + 1 == self->words.block.text + self->words.block.size)
        return cut_short(self);
    if (!end || !hv_is_space(*end) || !isfinite(*value))
        return unexpected(self, "a finite number");
    return hv_words_move(&self->words, end, &self->error);
}

static hv_status read_count(loader *self, int64_t most, int64_t *count)
{
    double value;
    if (!self->words.word || !hv_read_decimal(self->words.word, &value) || value != trunc(value) ||
        value < 0)
        return unexpected(self, "a whole number");
    if (value > (double)most)
        return HV_FAIL(&self->error, HV_ERROR_INPUT, "%.15g is above the limit of %lld; " REMEDY,
                       value, (long long)most);
    *count = (int64_t)value;
    return read_real(self, &value);
}

static hv_status read_format(loader *self)
{
    _Static_assert(HV_MODEL_FORMAT == 1, "every earlier format must still be read");
    HV_TRY(expect(self, "hvopt_format"));
    double format = 0;
    if (self->words.word && hv_read_decimal(self->words.word, &format) && format > HV_MODEL_FORMAT)
        return HV_FAIL(&self->error, HV_ERROR_INPUT,
                       "the model is of format %.15g, and this hvopt reads only format %d; use a "
                       "newer hvopt",
                       format, HV_MODEL_FORMAT);
    return expect(self, "1");
}

static const hv_model_loss *loss_of_type(const char *word)
{
    for (const hv_model_loss *loss = hv_model_losses; loss->name; loss++)
        for (int k = 0; k < HV_MOST_SOLVER_TYPES && loss->solver_types[k]; k++)
            if (word_is(word, loss->solver_types[k]))
                return loss;
    return NULL;
}

static hv_status read_solver_type(loader *self)
{
    if (!self->words.word)
        return HV_FAIL(&self->error, HV_ERROR_INPUT, "the model file is empty; " REMEDY);
    /* This is how a later format starts, if it changes what comes before the facts. */
    if (word_is(self->words.word, "hvopt_format"))
        HV_TRY(read_format(self));
    if (!word_is(self->words.word, "solver_type"))
        return HV_FAIL(&self->error, HV_ERROR_INPUT,
                       "this is not a model file, which starts with solver_type; give a file that "
                       "'train' wrote, after the data");
    HV_TRY(pass_word(self));
    if (!self->words.word)
        return cut_short(self);
    self->marked = strncmp(self->words.word, HV_OWN_TYPE, strlen(HV_OWN_TYPE)) == 0;
    const char *name = self->words.word + (self->marked ? strlen(HV_OWN_TYPE) : 0);
    self->shape.loss = loss_of_type(name);
    if (self->shape.loss)
        return pass_word(self);
    char quote[HV_QUOTE_SIZE];
    return HV_FAIL(&self->error, HV_ERROR_INPUT,
                   "models of the type '%s' cannot be read; predict with the program that wrote it",
                   hv_quote_word(self->words.word, quote));
}

static hv_status read_labels(loader *self)
{
    self->shape.label = self->label = HV_NEW(double, self->shape.classes);
    if (!self->label)
        return HV_OUT_OF_MEMORY(&self->error);
    for (int64_t k = 0; k < self->shape.classes; k++)
        HV_TRY(read_real(self, &self->label[k]));
    return HV_OK;
}

static hv_status read_header_line(loader *self)
{
    hv_shape *shape = &self->shape;
    if (word_is(self->words.word, "nr_feature") && shape->columns < 0) {
        self->marked |= shape->classes < 0;
        HV_TRY(pass_word(self));
        return read_count(self, HV_MOST_COLUMNS, &shape->columns);
    }
    if (word_is(self->words.word, "nr_class") && shape->classes < 0) {
        HV_TRY(pass_word(self));
        return read_count(self, HV_MOST_CLASSES, &shape->classes);
    }
    if (word_is(self->words.word, "label") && shape->classes >= 0 && !self->label) {
        HV_TRY(pass_word(self));
        return read_labels(self);
    }
    if (word_is(self->words.word, "bias") && !self->has_bias) {
        self->has_bias = true;
        HV_TRY(pass_word(self));
        return read_real(self, &shape->bias);
    }
    return unexpected(self, "nr_feature, nr_class, label, bias and w, once each");
}

static hv_status read_header(loader *self)
{
    hv_shape *shape = &self->shape;
    HV_TRY(read_solver_type(self));
    while (shape->columns < 0 || shape->classes < 0 || !self->has_bias ||
           (!self->label && !shape->loss->regression))
        HV_TRY(read_header_line(self));
    if (shape->loss->regression)
        shape->classes = 0;
    return HV_OK;
}

/* A weight takes at least two bytes, so a short file gets no room for all that it claims. */
static hv_status allocate_model(loader *self)
{
    const hv_source *file = &self->words.lines.source;
    if (hv_shape_check(&self->shape, &self->error) != HV_OK)
        return self->error.status = HV_ERROR_INPUT;
    if (!file->codec && file->size >= 0 && hv_shape_weights(&self->shape) > file->size / 2)
        return cut_short(self);
    self->model = hv_model_allocate(&self->shape, &self->error);
    if (!self->model && self->error.status == HV_ERROR_ARGUMENT)
        self->error.status = HV_ERROR_INPUT;
    return self->model ? HV_OK : self->error.status;
}

/* The memory of a long run of zeros is never touched. */
static hv_status read_weights(loader *self)
{
    HV_TRY(expect(self, "w"));
    for (int64_t k = 0; k < self->model->size; k++) {
        double weight;
        HV_TRY(read_real(self, &weight));
        if (weight != 0 || signbit(weight))
            self->model->weight[k] = weight;
    }
    return HV_OK;
}

static hv_status confirm_labels(loader *self)
{
    HV_TRY(expect(self, "labels"));
    for (int64_t k = 0; k < self->shape.classes; k++) {
        double label;
        if (!self->words.word || !hv_read_decimal(self->words.word, &label) ||
            label != self->label[k])
            return unexpected(self, "the same labels as in its header");
        HV_TRY(read_real(self, &label));
    }
    return HV_OK;
}

static hv_status read_facts(loader *self)
{
    HV_TRY(read_format(self));
    HV_TRY(expect(self, "loss"));
    HV_TRY(expect(self, self->shape.loss->name));
    HV_TRY(expect(self, "index_base"));
    HV_TRY(read_count(self, 1, &self->model->info.index_base));
    if (self->shape.classes > 0)
        HV_TRY(confirm_labels(self));
    while (self->words.word && !word_is(self->words.word, "end"))
        HV_TRY(hv_words_pass_line(&self->words, &self->error));
    return expect(self, "end");
}

static hv_status read_model(loader *self, const char *path)
{
    HV_TRY(hv_words_open(&self->words, path, &self->error));
    HV_TRY(read_header(self));
    HV_TRY(allocate_model(self));
    HV_TRY(read_weights(self));
    if (self->marked || word_is(self->words.word, "hvopt_format"))
        HV_TRY(read_facts(self));
    return self->words.word ? unexpected(self, "nothing more") : HV_OK;
}

hv_model *hv_model_load(const char *path, hv_error *error)
{
    loader self = {.shape = {.classes = -1, .columns = -1, .index_base = 1}};
    const hv_status status = read_model(&self, path);
    free(self.label);
    if (hv_words_close(&self.words, status, &self.error) == HV_OK)
        return self.model;
    if (error)
        *error = self.error;
    hv_model_free(self.model);
    return NULL;
}

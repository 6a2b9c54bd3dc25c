/* Writing a model file. */
#include "lib/base/error.h"
#include "lib/base/text.h"
#include "lib/base/threads.h"
#include "models/format.h"
#include "models/model.h"
#include "models/text/decimal.h"
#include "models/text/sink.h"

#include <math.h>
#include <stdlib.h>

enum { BATCH = 1 << 14, MOST_THREADS = 4 };

__attribute__((format(printf, 2, 3))) static void print(hv_sink *sink, const char *format, ...)
{
    char text[512];
    va_list arguments;
    va_start(arguments, format);
    hv_format_list(text, sizeof text, format, arguments);
    va_end(arguments);
    hv_sink_write(sink, text, strlen(text));
}

/* A number that someone typed is written as it was typed. */
static void print_number(hv_sink *sink, double value)
{
    char text[HV_DECIMAL_SIZE];
    hv_format(text, sizeof text, "%.15g", value);
    print(sink, hv_strtod(text, NULL) == value ? " %.15g" : " %.17g", value);
}

static void print_list(hv_sink *sink, const char *key, int64_t count, const double *value)
{
    if (count == 0)
        return;
    print(sink, "%s", key);
    for (int64_t k = 0; k < count; k++)
        print_number(sink, value[k]);
    print(sink, "\n");
}

static bool suits_liblinear(const hv_model_info *model, const hv_model_loss *loss)
{
    for (int64_t k = 0; k < model->classes; k++)
        if (model->label[k] != trunc(model->label[k]) || fabs(model->label[k]) > INT32_MAX)
            return false;
    return model->index_base == 1 && loss->liblinear_reads;
}

/* nr_feature before nr_class marks the file as one that has facts after its weights. */
static void print_header(hv_sink *sink, const hv_model_info *model, const hv_model_loss *loss)
{
    print(sink, "solver_type %s%s\nnr_feature %lld\nnr_class %lld\n",
          suits_liblinear(model, loss) ? "" : HV_OWN_TYPE, loss->solver_types[0],
          (long long)model->columns, (long long)(model->classes > 0 ? model->classes : 2));
    print_list(sink, "label", model->classes, model->label);
    print_list(sink, "bias", 1, &model->bias);
    print(sink, "w\n");
}

static size_t format_batch(const hv_model *model, int64_t first, char *text)
{
    const int64_t last = first + BATCH < model->size ? first + BATCH : model->size;
    int64_t output = first % model->info.outputs;
    char *end = text;
    for (int64_t k = first; k < last; k++) {
        end = hv_write_decimal(end, model->weight[k]);
        output = output + 1 < model->info.outputs ? output + 1 : 0;
        *end++ = output > 0 ? ' ' : '\n';
    }
    return (size_t)(end - text);
}

/* While one thread writes its batch, the others format theirs. */
static void print_weights(hv_sink *sink, const hv_model *model, int threads, char *buffers)
{
#pragma omp parallel for ordered schedule(static, 1) num_threads(threads)
    for (int64_t first = 0; first < model->size; first += BATCH) {
        char *text = buffers + (size_t)omp_get_thread_num() * BATCH * HV_DECIMAL_SIZE;
        const size_t size = format_batch(model, first, text);
#pragma omp ordered
        hv_sink_write(sink, text, size);
    }
}

static void print_facts(hv_sink *sink, const hv_model *model)
{
    const hv_model_info *info = &model->info;
    print(sink, "hvopt_format %d\nloss %s\nindex_base %lld\n", HV_MODEL_FORMAT, info->loss,
          (long long)info->index_base);
    print_list(sink, "labels", info->classes, info->label);
    print(sink, "%send\n", model->notes);
}

hv_status hv_model_save(const hv_model *model, const char *path, int threads, hv_error *error)
{
    threads = model->size <= BATCH ? 1 : threads > 0 ? threads : omp_get_max_threads();
    threads = threads < MOST_THREADS ? threads : MOST_THREADS;
    const int64_t held = model->size <= BATCH ? model->size : (int64_t)threads * BATCH;
    char *buffers = hv_allocate(held, HV_DECIMAL_SIZE);
    if (!buffers)
        return HV_OUT_OF_MEMORY(error);
    hv_sink sink;
    hv_status status = hv_sink_open(&sink, path, error);
    if (status == HV_OK) {
        print_header(&sink, &model->info, model->loss);
        print_weights(&sink, model, threads, buffers);
        print_facts(&sink, model);
        status = hv_sink_commit(&sink, error);
    }
    free(buffers);
    return status;
}

hv_status hv_model_check_path(const char *path, hv_error *error)
{
    return hv_sink_check(path, error);
}

/* The model reader. A model that loads can predict, and is saved as a file that loads to the same
 * bits and is refused if it is cut. What does not load is explained. */
#include "test/fuzz/fuzz.h"

#include <sys/stat.h>

static void check_same_model(const hv_model_info *a, const hv_model_info *b)
{
    REQUIRE(strcmp(a->loss, b->loss) == 0 && a->classes == b->classes && a->outputs == b->outputs);
    REQUIRE(a->columns == b->columns && a->index_base == b->index_base && a->bias == b->bias);
    REQUIRE(same_bits(a->classes, sizeof *a->label, a->label, b->label));
    const int64_t weights = (a->columns + (a->bias >= 0)) * a->outputs;
    REQUIRE(same_bits(weights, sizeof *a->weight, a->weight, b->weight));
}

/* `cut` picks the place. Only the last line end may be lost. */
static void check_saving(const hv_model *model, size_t cut)
{
    const char *path = file_with("", 0);
    REQUIRE(hv_model_save(model, path, 1, NULL) == HV_OK);
    hv_model *again = hv_model_load(path, NULL);
    REQUIRE(again);
    check_same_model(hv_model_describe(model), hv_model_describe(again));
    hv_model_free(again);
    struct stat facts;
    REQUIRE(stat(path, &facts) == 0);
    REQUIRE(truncate(path, (off_t)(cut % (size_t)(facts.st_size - 1))) == 0);
    REQUIRE(!hv_model_load(path, NULL));
}

/* On a row whose first column is 1, and which has another that the model lacks. */
static void check_prediction(const hv_model *model)
{
    const hv_model_info *info = hv_model_describe(model);
    hv_data *row = hv_data_borrow(1, 500000000, (int64_t[]){0, 2}, (int32_t[]){0, 499999999},
                                  (double[]){1, 1}, NULL, NULL);
    double label;
    double *z = calloc((size_t)(info->outputs + info->classes), sizeof *z);
    REQUIRE(z);
    double *probability = info->has_probabilities ? z + info->outputs : NULL;
    REQUIRE(hv_predict(model, row, &label, z, probability, NULL) == HV_OK);
    for (int64_t k = 0; k < info->outputs; k++)
        REQUIRE(z[k] == (info->columns > 0 ? info->weight[k] : 0) +
                            (info->bias_weight ? info->bias * info->bias_weight[k] : 0));
    bool known = info->classes == 0;
    double sum = 0;
    for (int64_t k = 0; k < info->classes; k++) {
        known |= label == info->label[k];
        sum += probability ? probability[k] : 0;
    }
    REQUIRE(known && (!probability || fabs(sum - 1) < 1e-12));
    free(z);
    hv_data_free(row);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    const char *path = file_with(bytes, size);
    hv_error error;
    hv_model *model = hv_model_load(path, &error);
    if (!model) {
        check_refusal(path, &error);
        return 0;
    }
    check_prediction(model);
    size_t hash = 0;
    for (size_t k = 0; k < size; k++)
        hash = 31 * hash + bytes[k];
    check_saving(model, hash);
    hv_model_free(model);
    return 0;
}

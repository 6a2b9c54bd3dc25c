/* Named options. A table of them describes the fields of a struct. */
#ifndef HV_LIB_BASE_OPTIONS_H
#define HV_LIB_BASE_OPTIONS_H

#include <hvopt/solver.h>
#include <stddef.h>

/* The field is a double (HV_REAL), an int64_t (HV_INTEGER), a bool (HV_SWITCH) or an enum whose
 * constants count the choices from 0 (HV_CHOICE). A real whose default or paper value is "auto"
 * may be set to that, and is then NaN. A table ends with a row of zeros. */
typedef struct {
    hv_option_info info;
    size_t offset;
} hv_option;

/* A row for a field of `owner` that has the option's name. */
#define HV_OPTION(owner, field, type, range, default_value, paper_value, help)                     \
    {                                                                                              \
        {#field, type, range, default_value, paper_value, help}, offsetof(owner, field)            \
    }

/* Every value is held as a double: a choice as its place in the list. */
hv_status hv_option_parse(const hv_option_info *option, const char *text, double *value,
                          hv_error *error);
hv_status hv_option_check(const hv_option_info *option, double value, hv_error *error);
double hv_option_default(const hv_option_info *option, bool paper);
void hv_option_store(const hv_option *option, double value, void *owner);

#endif

#include "lib/base/error.h"

#include "lib/base/text.h"

void hv_report(hv_error *error, hv_status status, const char *format, ...)
{
    if (!error)
        return;
    error->status = status;
    va_list arguments;
    va_start(arguments, format);
    hv_format_list(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
}

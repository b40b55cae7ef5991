#include "core/base/error.h"

#include "core/base/format.h"

#include <stdio.h>

void mor_vreport(mor_error *error, mor_status status, const char *format, va_list arguments)
{
    int none = MOR_OK;
    if (atomic_compare_exchange_strong(&error->status, &none, (int)status))
        mor_vformat(error->message, sizeof error->message, format, arguments);
}

void mor_report(mor_error *error, mor_status status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    mor_vreport(error, status, format, arguments);
    va_end(arguments);
}

void mor_error_clear(mor_error *error)
{
    error->message[0] = '\0';
    atomic_store(&error->status, MOR_OK);
}

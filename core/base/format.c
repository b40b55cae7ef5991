#include "core/base/format.h"

#include <pthread.h>
#include <stdio.h>

static locale_t plain;

static void make_plain(void)
{
    plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
}

locale_t mor_plain_locale(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_plain);
    return plain;
}

int mor_vformat(char *text, size_t size, const char *format, va_list arguments)
{
    const locale_t before = uselocale(mor_plain_locale());
    const int length = vsnprintf(text, size, format, arguments);
    uselocale(before);
    return length;
}

int mor_format(char *text, size_t size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const int length = mor_vformat(text, size, format, arguments);
    va_end(arguments);
    return length;
}

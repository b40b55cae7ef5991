/* Formats numbers with a decimal point, whatever locale the program around morula has set. All that
 * writes a number into a file, a key or a message calls this. */
#ifndef MOR_CORE_BASE_FORMAT_H
#define MOR_CORE_BASE_FORMAT_H

#include <locale.h>
#include <stdarg.h>
#include <stddef.h>

/* The C locale. Give it to uselocale() around stdio's calls, and then give back what that returned.
 */
locale_t mor_plain_locale(void);

/* vsnprintf() and snprintf() in that locale. */
int mor_vformat(char *text, size_t size, const char *format, va_list arguments)
    __attribute__((format(printf, 3, 0)));
int mor_format(char *text, size_t size, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif

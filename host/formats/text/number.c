#include "host/formats/text/number.h"

#include "core/base/format.h"
#include "core/base/numbers.h"

#include <stdio.h>
#include <stdlib.h>

enum { LONGEST = 400, EXACT_POWERS = 22 };

static const double powers[EXACT_POWERS + 1] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                                1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

static bool is_digit(char letter)
{
    return letter >= '0' && letter <= '9';
}

static const char *skip_sign(const char *text, bool *negative)
{
    const bool typographic =
        text[0] == '\xe2' && (!strncmp(text, "\u2212", 3) || !strncmp(text, "\u2013", 3));
    *negative = typographic || *text == '-';
    return text + (typographic ? 3 : *text == '-' || *text == '+');
}

static bool parse_slowly(const char *digits, size_t length, char mark, long exponent, double *value)
{
    char copy[LONGEST + MOR_NUMBER_SIZE];
    if (length > LONGEST)
        return false;
    memcpy(copy, digits, length);
    char *point = memchr(copy, mark, length);
    if (point)
        *point = '.';
    snprintf(copy + length, MOR_NUMBER_SIZE, "e%ld", exponent);
    *value = strtod_l(copy, NULL, mor_plain_locale());
    return isfinite(*value);
}

bool mor_parse_real(const char *text, char mark, double *value)
{
    bool negative;
    const char *start = skip_sign(text, &negative);
    const char *at = start;
    uint64_t mantissa = 0;
    long digits = 0, decimals = 0, exponent = 0;
    for (; is_digit(*at); at++, digits++)
        mantissa = mantissa * 10 + (uint64_t)(*at - '0');
    if (*at == mark)
        for (at++; is_digit(*at); at++, decimals++)
            mantissa = mantissa * 10 + (uint64_t)(*at - '0');
    const size_t length = (size_t)(at - start);
    if (*at == 'e' || *at == 'E') {
        bool shrinks;
        at = skip_sign(at + 1, &shrinks);
        if (!is_digit(*at))
            return false;
        for (; is_digit(*at); at++)
            exponent = MOR_MIN(exponent * 10 + (*at - '0'), 99999);
        exponent = shrinks ? -exponent : exponent;
    }
    if (*at || digits + decimals == 0)
        return false;
    /* This is Clinger's fast path: the product or quotient of two exact doubles is correctly
     * rounded, so it is what strtod gives. Without it, loading a table of 50,000 cells with three
     * decimals takes 610 million instructions, and with it 290 million (callgrind, glibc 2.36). */
    const long power = exponent - decimals;
    double size;
    if (digits + decimals <= 19 && mantissa <= UINT64_C(1) << 53 && power >= -EXACT_POWERS &&
        power <= EXACT_POWERS)
        size = power < 0 ? (double)mantissa / powers[-power] : (double)mantissa * powers[power];
    else if (!parse_slowly(start, length, mark, exponent, &size))
        return false;
    *value = negative ? 0 - size : size;
    return true;
}

bool mor_parse_whole(const char *text, char mark, bool *negative, uint64_t *size)
{
    const char *start = skip_sign(text, negative);
    const char *at = start;
    *size = 0;
    for (; is_digit(*at); at++)
        if (__builtin_mul_overflow(*size, 10, size) ||
            __builtin_add_overflow(*size, *at - '0', size))
            return false;
    if (!*at)
        return at > start;
    double value;
    if (!mor_parse_real(text, mark, &value) || value != floor(value) || fabs(value) > 0x1p53)
        return false;
    *size = (uint64_t)fabs(value);
    return true;
}

size_t mor_format_whole(char *text, uint64_t value)
{
    char reversed[20]; /* the digits of 2^64 */
    size_t length = 0;
    do {
        reversed[length++] = (char)('0' + value % 10);
        value /= 10;
    } while (value);
    for (size_t i = 0; i < length; i++)
        text[i] = reversed[length - 1 - i];
    text[length] = '\0';
    return length;
}

static size_t print_slowly(char *text, double value, int digits)
{
    const locale_t before = uselocale(mor_plain_locale());
    const int length = snprintf(text, MOR_NUMBER_SIZE, "%.*g", digits, value);
    uselocale(before);
    return (size_t)length;
}

/* Returns size * 10^decimals, exactly rounded to a whole number, by multiplying the 53 bits of the
 * significand in 128 bits. `size` must be from 1e-4 up to 1e15. */
static uint64_t scaled(double size, int decimals)
{
    __extension__ typedef unsigned __int128 wide;
    const uint64_t bits = mor_bits_of(size);
    const int shift = 1075 - (int)(bits >> 52);
    wide product = (bits & ((UINT64_C(1) << 52) - 1)) | UINT64_C(1) << 52;
    product *= (uint64_t)powers[decimals / 2];
    product *= (uint64_t)powers[decimals - decimals / 2];
    return (uint64_t)((product + ((wide)1 << (shift - 1))) >> shift);
}

size_t mor_format_real(char *text, double value)
{
    const double size = fabs(value);
    if (size == 0)
        return mor_format_whole(text, 0);
    if (!(size >= 1e-4 && size < 1e15)) {
        const size_t length = print_slowly(text, value, 15);
        return strtod_l(text, NULL, mor_plain_locale()) == value ? length
                                                                 : print_slowly(text, value, 17);
    }
    int decimals = 0;
    while (size * powers[decimals] < 1e14)
        decimals++;
    uint64_t whole = scaled(size, decimals);
    if ((double)whole / powers[decimals] != size) {
        decimals += 2;
        whole = scaled(size, decimals);
    }
    for (; decimals > 0 && whole % 10 == 0; decimals--)
        whole /= 10;
    char digits[MOR_NUMBER_SIZE];
    const int count = (int)mor_format_whole(digits, whole);
    size_t length = 0;
    if (value < 0)
        text[length++] = '-';
    for (int i = MOR_MIN(count - decimals - 1, 0); i < count; i++) {
        if (i == count - decimals)
            text[length++] = '.';
        text[length++] = *(i < 0 ? "0" : &digits[i]);
    }
    text[length] = '\0';
    return length;
}

double mor_round_to_decimal(double value)
{
    /* The double that is nearest to a decimal of up to 15 digits comes back as it is. */
    const double millionths = rint(value * 1e6);
    if (fabs(millionths) < 1e15 && millionths / 1e6 == value)
        return value;
    char text[MOR_NUMBER_SIZE];
    print_slowly(text, value, 15);
    return strtod_l(text, NULL, mor_plain_locale());
}

bool mor_is_digits(const char *text)
{
    return *text && !text[strspn(text, "0123456789")];
}

bool mor_could_be_grouped(const char *text)
{
    const char *comma = strchr(text, ',');
    const size_t before = strspn(text + (*text == '-'), "0123456789");
    return before >= 1 && before <= 3 && text[*text == '-'] != '0' &&
           strspn(comma + 1, "0123456789") == 3 && !comma[4];
}

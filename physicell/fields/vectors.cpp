#include "physicell/BioFVM/BioFVM_vector.h"

#include "physicell/engine/engine.h"

#include <algorithm>
#include <cstdio>
#include <functional>

namespace BioFVM
{
namespace
{

using Vector = std::vector<double>;

/* The texts of numbers have this much room for each. */
constexpr size_t NUMBER_SIZE = 20;

[[noreturn]] void refuse_lengths(size_t needed, size_t found)
{
    morula::fail("the project's code combines a vector of %zu numbers with one of only %zu", needed,
                 found);
}

/* Sets each element of `values` to what `formula` makes of it and of the others' elements. */
template <class Formula, class... Others>
void combine(Vector &values, Formula formula, const Others &...others)
{
    const size_t count = values.size(), shortest = std::min({count, others.size()...});
    if (shortest < count)
        refuse_lengths(count, shortest);
    for (size_t i = 0; i < count; i++)
        values[i] = formula(values[i], others[i]...);
}

template <class Formula, class... Others>
Vector combined(Vector values, Formula formula, const Others &...others)
{
    combine(values, formula, others...);
    return values;
}

template <class Item> std::ostream &print(std::ostream &stream, const std::vector<Item> &items)
{
    for (const Item &item : items)
        stream << item << ' ';
    return stream;
}

} // namespace

Vector operator+(const Vector &left, const Vector &right)
{
    return combined(left, std::plus<>(), right);
}

Vector operator-(const Vector &left, const Vector &right)
{
    return combined(left, std::minus<>(), right);
}

Vector operator*(const Vector &left, const Vector &right)
{
    return combined(left, std::multiplies<>(), right);
}

Vector operator/(const Vector &left, const Vector &right)
{
    return combined(left, std::divides<>(), right);
}

Vector operator*(double left, const Vector &right)
{
    return combined(right, [=](double x) { return left * x; });
}

Vector operator+(double left, const Vector &right)
{
    return right + left;
}

Vector operator-(double left, const Vector &right)
{
    return combined(right, [=](double x) { return left - x; });
}

Vector operator+(const Vector &left, double right)
{
    return combined(left, [=](double x) { return x + right; });
}

Vector operator-(const Vector &left, double right)
{
    return left + -right;
}

void operator+=(Vector &left, const Vector &right)
{
    combine(left, std::plus<>(), right);
}

void operator-=(Vector &left, const Vector &right)
{
    combine(left, std::minus<>(), right);
}

void operator*=(Vector &left, const Vector &right)
{
    combine(left, std::multiplies<>(), right);
}

void operator/=(Vector &left, const Vector &right)
{
    combine(left, std::divides<>(), right);
}

void operator*=(Vector &left, const double &right)
{
    combine(left, [&](double x) { return x * right; });
}

void operator/=(Vector &left, const double &right)
{
    combine(left, [&](double x) { return x / right; });
}

std::ostream &operator<<(std::ostream &stream, const Vector &values)
{
    return print(stream, values);
}

std::ostream &operator<<(std::ostream &stream, const std::vector<int> &values)
{
    return print(stream, values);
}

std::ostream &operator<<(std::ostream &stream, const std::vector<std::string> &values)
{
    return print(stream, values);
}

double dot_product(const Vector &left, const Vector &right)
{
    if (right.size() < left.size())
        refuse_lengths(left.size(), right.size());
    double sum = 0;
    for (size_t i = 0; i < left.size(); i++)
        sum += left[i] * right[i];
    return sum;
}

Vector cross_product(const Vector &left, const Vector &right)
{
    if (std::min(left.size(), right.size()) < 3)
        refuse_lengths(3, std::min(left.size(), right.size()));
    return {left[1] * right[2] - left[2] * right[1], left[2] * right[0] - left[0] * right[2],
            left[0] * right[1] - left[1] * right[0]};
}

double norm_squared(const Vector &values)
{
    return dot_product(values, values);
}

double norm(const Vector &values)
{
    return std::sqrt(norm_squared(values));
}

void normalize(Vector *values)
{
    const double length = norm(*values);
    combine(*values, [=](double x) { return length <= 1e-16 ? 0 : x / length; });
}

Vector normalize(Vector &values)
{
    Vector unit = values;
    normalize(&unit);
    return unit;
}

double maxabs(const Vector &values)
{
    double most = 0;
    for (const double value : values)
        most = std::max(most, std::fabs(value));
    return most;
}

double max_abs_difference(const Vector &left, const Vector &right)
{
    return maxabs(left - right);
}

Vector exponentiate(const Vector &exponents)
{
    return combined(exponents, [](double x) { return std::exp(x); });
}

/* As in BioFVM this draws from rand(), which a project may have seeded. */
void randomize(Vector *values)
{
    combine(*values, [](double) { return 2.0 * std::rand() / RAND_MAX - 1; }); /* NOLINT */
}

void axpy(Vector *y, const double &a, const Vector &x)
{
    combine(
        *y, [&](double sum, double term) { return sum + a * term; }, x);
}

void axpy(Vector *y, const Vector &a, const Vector &x)
{
    combine(
        *y, [](double sum, double factor, double term) { return sum + factor * term; }, a, x);
}

void naxpy(Vector *y, const double &a, const Vector &x)
{
    axpy(y, -a, x);
}

void naxpy(Vector *y, const Vector &a, const Vector &x)
{
    combine(
        *y, [](double sum, double factor, double term) { return sum - factor * term; }, a, x);
}

void axpy_div(Vector *y, Vector &a, Vector &x, Vector &d)
{
    axpy(y, a, x);
    *y /= d;
}

void double_axpy(Vector *y, Vector &a1, Vector &a2, Vector &x1, Vector &x2)
{
    axpy(y, a1, x1);
    axpy(y, a2, x2);
}

void double_axpy(Vector *y, Vector &a, Vector &x1, Vector &x2)
{
    double_axpy(y, a, a, x1, x2);
}

void double_axpy_div(Vector *y, Vector &a, Vector &x1, Vector &x2, Vector &d)
{
    double_axpy_div(y, a, a, x1, x2, d);
}

void double_axpy_div(Vector *y, Vector &a1, Vector &a2, Vector &x1, Vector &x2, Vector &d)
{
    double_axpy(y, a1, a2, x1, x2);
    *y /= d;
}

/* Whatever cannot start a number counts as a delimiter. */
void csv_to_vector(const char *text, Vector &values)
{
    values.clear();
    while (*(text += std::strcspn(text, "0123456789.-"))) {
        char *end = nullptr;
        const double value = std::strtod(text, &end);
        if (end > text)
            values.push_back(value);
        text = end > text ? end : text + 1;
    }
}

void list_to_vector(const char *text, Vector &values, char)
{
    csv_to_vector(text, values);
}

void vector_to_list(const Vector &values, char *&text, char delimiter)
{
    char *next = text;
    *next = '\0';
    for (const double value : values) {
        if (next > text)
            *next++ = delimiter;
        next += std::snprintf(next, NUMBER_SIZE - 1, "%.7e", value);
    }
}

char *vector_to_list(const Vector &values, char delimiter)
{
    char *text = new char[NUMBER_SIZE * values.size() + 1];
    vector_to_list(values, text, delimiter);
    return text;
}

void vector_to_list_safe(const Vector &values, char *&text, char delimiter)
{
    delete[] text;
    text = vector_to_list(values, delimiter);
}

void vector3_to_list(const Vector &values, char *&text, char delimiter)
{
    vector_to_list(Vector{values.at(0), values.at(1), values.at(2)}, text, delimiter);
}

char *vector_to_csv(const Vector &values)
{
    return vector_to_list(values, ',');
}

void vector_to_csv(const Vector &values, char *&text)
{
    vector_to_list(values, text, ',');
}

void vector_to_csv_safe(const Vector &values, char *&text)
{
    vector_to_list_safe(values, text, ',');
}

} // namespace BioFVM

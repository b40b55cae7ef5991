/* Arithmetic on vectors of doubles. Products and quotients of two vectors go element by element,
 * over the length of the left one. A right one that is shorter is an error. */
#ifndef MOR_PHYSICELL_BIOFVM_VECTOR_H
#define MOR_PHYSICELL_BIOFVM_VECTOR_H

#include <cmath>
#include <cstdlib>
#include <cstring>
#include <iostream>
#include <string>
#include <vector>

namespace BioFVM
{

std::vector<double> operator+(const std::vector<double> &left, const std::vector<double> &right);
std::vector<double> operator-(const std::vector<double> &left, const std::vector<double> &right);
std::vector<double> operator*(const std::vector<double> &left, const std::vector<double> &right);
std::vector<double> operator/(const std::vector<double> &left, const std::vector<double> &right);
std::vector<double> operator*(double left, const std::vector<double> &right);
std::vector<double> operator+(double left, const std::vector<double> &right);
std::vector<double> operator-(double left, const std::vector<double> &right);
std::vector<double> operator+(const std::vector<double> &left, double right);
std::vector<double> operator-(const std::vector<double> &left, double right);

void operator+=(std::vector<double> &left, const std::vector<double> &right);
void operator-=(std::vector<double> &left, const std::vector<double> &right);
void operator*=(std::vector<double> &left, const std::vector<double> &right);
void operator/=(std::vector<double> &left, const std::vector<double> &right);
void operator*=(std::vector<double> &left, const double &right);
void operator/=(std::vector<double> &left, const double &right);

std::ostream &operator<<(std::ostream &stream, const std::vector<double> &values);
std::ostream &operator<<(std::ostream &stream, const std::vector<int> &values);
std::ostream &operator<<(std::ostream &stream, const std::vector<std::string> &values);

/* The first returns the unit vector, and the second makes it in place. Both give zeros for a
 * vector whose length is 1e-16 or less. */
std::vector<double> normalize(std::vector<double> &values);
void normalize(std::vector<double> *values);

double norm_squared(const std::vector<double> &values);
double norm(const std::vector<double> &values);
double maxabs(const std::vector<double> &values);
double max_abs_difference(const std::vector<double> &left, const std::vector<double> &right);
double dot_product(const std::vector<double> &left, const std::vector<double> &right);
std::vector<double> cross_product(const std::vector<double> &left,
                                  const std::vector<double> &right);
std::vector<double> exponentiate(const std::vector<double> &exponents);

/* Draws each element from -1 to 1. */
void randomize(std::vector<double> *values);

/* axpy adds a * x to y, and naxpy subtracts it. */
void axpy(std::vector<double> *y, const double &a, const std::vector<double> &x);
void axpy(std::vector<double> *y, const std::vector<double> &a, const std::vector<double> &x);
void naxpy(std::vector<double> *y, const double &a, const std::vector<double> &x);
void naxpy(std::vector<double> *y, const std::vector<double> &a, const std::vector<double> &x);

/* The double forms add two such products, and those with _div then divide y by d. */
void axpy_div(std::vector<double> *y, std::vector<double> &a, std::vector<double> &x,
              std::vector<double> &d);
void double_axpy(std::vector<double> *y, std::vector<double> &a1, std::vector<double> &a2,
                 std::vector<double> &x1, std::vector<double> &x2);
void double_axpy(std::vector<double> *y, std::vector<double> &a, std::vector<double> &x1,
                 std::vector<double> &x2);
void double_axpy_div(std::vector<double> *y, std::vector<double> &a, std::vector<double> &x1,
                     std::vector<double> &x2, std::vector<double> &d);
void double_axpy_div(std::vector<double> *y, std::vector<double> &a1, std::vector<double> &a2,
                     std::vector<double> &x1, std::vector<double> &x2, std::vector<double> &d);

/* These read or write numbers with a delimiter between them. A text that is returned, or that a
 * _safe form replaces, comes from new[]. The other forms need room for 20 bytes a number. */
void csv_to_vector(const char *text, std::vector<double> &values);
void list_to_vector(const char *text, std::vector<double> &values, char delimiter);
char *vector_to_csv(const std::vector<double> &values);
void vector_to_csv(const std::vector<double> &values, char *&text);
void vector_to_csv_safe(const std::vector<double> &values, char *&text);
char *vector_to_list(const std::vector<double> &values, char delimiter);
void vector_to_list(const std::vector<double> &values, char *&text, char delimiter);
void vector_to_list_safe(const std::vector<double> &values, char *&text, char delimiter);
void vector3_to_list(const std::vector<double> &values, char *&text, char delimiter);

} // namespace BioFVM

#endif

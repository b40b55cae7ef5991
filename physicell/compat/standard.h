/* The standard headers that PhysiCell's own bring along, on which projects have come to rely. */
#ifndef MOR_PHYSICELL_COMPAT_STANDARD_H
#define MOR_PHYSICELL_COMPAT_STANDARD_H

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <fstream>
#include <iostream>
#include <map>
#include <random>
#include <sstream>
#include <string>
#include <typeinfo>
#include <unordered_map>
#include <vector>

#include <omp.h>

#if !defined(__GLIBCXX__) || !_GLIBCXX_USE_CXX11_ABI
#error "morula's library needs libstdc++ with the std::string of C++11, as GCC has had since 5"
#endif

#endif

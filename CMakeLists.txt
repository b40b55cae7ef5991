cmake_minimum_required(VERSION 3.22)
project(morula VERSION 0.1.0 LANGUAGES C
  DESCRIPTION "Agent-based simulation of cells and tissue")

option(MORULA_OPENCL "Build the OpenCL backend if its headers are found" ON)
option(MORULA_CUDA "Build the CUDA backend if the toolkit is found" ON)
option(MORULA_MPI "Build the MPI module if MPI and Zoltan are found" ON)
option(MORULA_SBML "Build the SBML module if libSBML is found" ON)
option(MORULA_NUMA "Use libnuma if it is found" ON)
option(MORULA_FFTW "Use FFTW, which is under the GPL, for wide diffusion on the CPU" ON)
option(MORULA_PROGRAMS "Build the models and the morula tool, and install" ${PROJECT_IS_TOP_LEVEL})
option(MORULA_CPP "Build the library for `morula make` if a C++ compiler and pugixml are found" ON)
option(MORULA_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(MORULA_BENCH "Build the baselines of the benchmarks" OFF)
set(MORULA_SANITIZE "" CACHE STRING "The sanitizers to build with, as in address,undefined")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
set(CMAKE_BUILD_RPATH_USE_ORIGIN ON)

include(cmake/flags.cmake)
include(cmake/dependencies.cmake)
include(cmake/cpu_kernels.cmake)

# The programs' own sources and the modules for MPI and SBML are built apart from the library.
file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}
  core/*.c device/*.c diffusion/*.c host/*.c features/*.c)
list(FILTER library_sources EXCLUDE REGEX "^(host/tools|host/sim/cluster/mpi|features/sbml/libsbml)/")
add_library(morula_objects OBJECT ${library_sources} kernels_cpu/cpu.c kernels_cpu/forces/tiles.c
  kernels_cpu/forces/skin.c kernels_cpu/builds.c kernels_cpu/contacts.c)
target_link_libraries(morula_objects PUBLIC morula_internal morula_dependencies)
target_compile_definitions(morula_objects PRIVATE MOR_FONT_PATH="${MORULA_FONT}")
set_source_files_properties(host/view/viewer/server.c host/view/viewer/report.c PROPERTIES
  OBJECT_DEPENDS "${PROJECT_SOURCE_DIR}/host/view/viewer/page.html;${PROJECT_SOURCE_DIR}/host/view/viewer/report.css")
set_source_files_properties(host/view/viewer/server.c PROPERTIES
  COMPILE_OPTIONS "-include;${PROJECT_SOURCE_DIR}/core/os/old_glibc.h")
add_library(morula_processor OBJECT kernels_cpu/processor.c)
target_link_libraries(morula_processor PRIVATE morula_internal)

set(library_parts morula_objects morula_processor ${morula_cpu_kernels})
list(TRANSFORM library_parts REPLACE "(.+)" "$<TARGET_OBJECTS:\\1>" OUTPUT_VARIABLE library_objects)
add_library(morula SHARED ${library_objects})
add_library(morula_static STATIC ${library_objects})
add_library(morula::morula ALIAS morula)
add_library(morula::static ALIAS morula_static)
foreach(library morula morula_static)
  target_include_directories(${library} INTERFACE
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
  target_compile_options(${library} INTERFACE "$<$<COMPILE_LANGUAGE:C,CXX>:${morula_arithmetic_flags}>")
endforeach()
target_link_libraries(morula PRIVATE morula_dependencies morula_flags INTERFACE m)
target_link_options(morula PRIVATE LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map)
target_link_libraries(morula_static INTERFACE ${morula_link_libraries})
set_target_properties(morula PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
set_target_properties(morula_static PROPERTIES OUTPUT_NAME morula EXPORT_NAME static)

# For programs that reach past the public API: the `morula` tool and the tests.
add_library(morula_inside INTERFACE)
target_link_libraries(morula_inside INTERFACE morula_static morula_internal morula_dependencies)

include(cmake/modules.cmake)
if(MORULA_PROGRAMS)
  include(cmake/programs.cmake)
  include(cmake/physicell.cmake)
  include(cmake/python.cmake)
  include(cmake/install.cmake)
endif()

if(MORULA_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(MORULA_BENCH)
  add_subdirectory(bench)
endif()

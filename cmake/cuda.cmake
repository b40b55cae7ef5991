# Looks for the CUDA toolkit, and sets morula_has_cuda if it can build the backend.

# CMake itself does not look for nvcc under CUDA_HOME, and it would remember a miss for good.
if(NOT CMAKE_CUDA_COMPILER)
  unset(CMAKE_CUDA_COMPILER CACHE)
  find_program(morula_nvcc nvcc NO_CACHE PATH_SUFFIXES bin
    HINTS ${CUDAToolkit_ROOT} ENV CUDAToolkit_ROOT ENV CUDA_HOME ENV CUDA_PATH ENV CUDA_ROOT
    PATHS /usr/local/cuda /opt/cuda)
  if(morula_nvcc AND "$ENV{CUDACXX}" STREQUAL "")
    set(ENV{CUDACXX} "${morula_nvcc}")
  endif()
  if("$ENV{CUDACXX}" STREQUAL "")
    message(STATUS "morula: no CUDA toolkit, so no cuda backend; CUDA_HOME names its folder")
    return()
  endif()
  include(CheckLanguage)
  check_language(CUDA)
  if(NOT CMAKE_CUDA_COMPILER)
    message(STATUS "morula: $ENV{CUDACXX} cannot compile a program, so no cuda backend; "
      "CUDAHOSTCXX names a C++ compiler that it accepts")
    return()
  endif()
endif()

if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  set(CMAKE_CUDA_ARCHITECTURES 75) # Every toolkit knows this one, and the list follows.
  set(choose_architectures ON)
endif()
enable_language(CUDA)
if(CMAKE_CUDA_COMPILER_VERSION VERSION_LESS 11.8)
  message(STATUS "morula: CUDA ${CMAKE_CUDA_COMPILER_VERSION} is older than 11.8, so no cuda backend")
  return()
endif()

# Machine code for each generation, and PTX that later ones compile when they load it.
if(choose_architectures)
  set(CMAKE_CUDA_ARCHITECTURES 75-real 80-real 90)
  if(CMAKE_CUDA_COMPILER_VERSION VERSION_LESS 13)
    list(PREPEND CMAKE_CUDA_ARCHITECTURES 70-real)
  endif()
endif()
set(CMAKE_CUDA_STANDARD 17)
find_package(CUDAToolkit REQUIRED)
set(morula_has_cuda ON)

# CUDAToolkit_INCLUDE_DIRS is a list, to which CUDA 13 adds a second folder.
find_path(NVTX_INCLUDE_DIR nvtx3/nvToolsExt.h PATHS ${CUDAToolkit_INCLUDE_DIRS} NO_DEFAULT_PATH)
if(NVTX_INCLUDE_DIR)
  target_include_directories(morula_dependencies SYSTEM INTERFACE ${NVTX_INCLUDE_DIR})
  target_compile_definitions(morula_dependencies INTERFACE MOR_HAVE_NVTX)
endif()

# A device backend is a module, loaded at run time, so programs start where its driver is missing.
function(morula_add_module target name folder)
  add_library(${target} MODULE ${PROJECT_SOURCE_DIR}/core/base/error.c
    ${PROJECT_SOURCE_DIR}/core/base/format.c ${ARGN})
  target_link_libraries(${target} PRIVATE morula_internal morula_kernel_text Threads::Threads m)
  # Clang leaves a sanitiser's functions to the program that loads the module.
  if(NOT MORULA_SANITIZE)
    target_link_options(${target} PRIVATE LINKER:--no-undefined)
  endif()
  set_target_properties(${target} PROPERTIES PREFIX "" OUTPUT_NAME ${name}
    LIBRARY_OUTPUT_DIRECTORY ${folder} LINKER_LANGUAGE C)
endfunction()

# Each header in kernels_common/program is a program.
file(GLOB morula_device_programs CONFIGURE_DEPENDS kernels_common/program/*.h)
list(TRANSFORM morula_device_programs REPLACE ".*/(.*)\\.h$" "\\1")
add_library(morula_kernel_text OBJECT kernels_common/program/texts.c)
target_link_libraries(morula_kernel_text PRIVATE morula_internal)
foreach(program ${morula_device_programs})
  set(text ${PROJECT_BINARY_DIR}/kernel_text/${program}.c)
  add_custom_command(OUTPUT ${text} DEPFILE ${text}.d
    COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} -DPROGRAM=${program} -DOUTPUT=${text}
            -P ${PROJECT_SOURCE_DIR}/cmake/embed_kernels.cmake
    DEPENDS cmake/embed_kernels.cmake)
  target_sources(morula_kernel_text PRIVATE ${text})
endforeach()

# Compiles `source` once for each program, and once more in float for those that have both precisions,
# as the object libraries PREFIX_NAME. Their names go to `out`.
function(morula_add_programs prefix source out)
  set(targets "")
  foreach(name ${morula_device_programs} base_float physicell_float)
    string(REPLACE _float "" program ${name})
    add_library(${prefix}_${name} OBJECT ${source})
    target_link_libraries(${prefix}_${name} PRIVATE morula_internal)
    target_compile_definitions(${prefix}_${name} PRIVATE MOR_SINGLE=$<STREQUAL:${name},${program}_float>
      MOR_KERNEL_NAME=mor_cuda_kernel_${name} MOR_PROGRAM_TEXT="kernels_common/program/${program}.h")
    list(APPEND targets ${prefix}_${name})
  endforeach()
  set(${out} ${targets} PARENT_SCOPE)
endfunction()

if(morula_has_opencl)
  file(GLOB opencl_sources CONFIGURE_DEPENDS kernels_opencl/*.c)
  morula_add_module(morula_opencl opencl ${PROJECT_BINARY_DIR}/lib/morula ${opencl_sources})
  target_link_libraries(morula_opencl PRIVATE OpenCL::OpenCL)
  target_include_directories(morula_opencl SYSTEM PRIVATE ${VKFFT_INCLUDE_DIR})
  # VkFFT is a large header that only writes kernel text, so optimising it gains nothing.
  set_source_files_properties(kernels_opencl/fft.c PROPERTIES COMPILE_OPTIONS "-O0;-fno-sanitize=all")
endif()

if(morula_has_cuda)
  file(GLOB morula_cuda_host_sources CONFIGURE_DEPENDS kernels_cuda/*.c)
  morula_add_module(morula_cuda cuda ${PROJECT_BINARY_DIR}/lib/morula ${morula_cuda_host_sources})
  morula_add_programs(morula_cuda kernels_cuda/kernels.cu cuda_programs)
  foreach(program ${cuda_programs})
    target_compile_options(${program} PRIVATE
      --fmad=false -Xptxas=--warn-on-spills -Xcompiler=-fvisibility=hidden)
    target_sources(morula_cuda PRIVATE $<TARGET_OBJECTS:${program}>)
  endforeach()
  # The target CUDA::nvrtc would link the driver too, and then the module could not load without one.
  target_link_libraries(morula_cuda PRIVATE CUDA::cudart_static CUDA::cufft ${CUDA_nvrtc_LIBRARY} stdc++)
endif()

if(morula_has_mpi)
  file(GLOB mpi_sources CONFIGURE_DEPENDS host/sim/cluster/mpi/*.c)
  morula_add_module(morula_mpi mpi ${PROJECT_BINARY_DIR}/lib/morula ${mpi_sources} core/base/sum.c)
  target_link_libraries(morula_mpi PRIVATE MPI::MPI_C ${ZOLTAN_LIBRARY})
  # The module is loaded with RTLD_GLOBAL, so it must not export the names of a static Zoltan.
  target_link_options(morula_mpi PRIVATE LINKER:--exclude-libs,ALL)
  target_compile_options(morula_mpi PRIVATE -fopenmp-simd)
  target_include_directories(morula_mpi SYSTEM PRIVATE ${ZOLTAN_INCLUDE_DIR})
endif()

if(morula_has_sbml)
  file(GLOB sbml_sources CONFIGURE_DEPENDS features/sbml/libsbml/*.c)
  morula_add_module(morula_sbml sbml ${PROJECT_BINARY_DIR}/lib/morula ${sbml_sources})
  target_link_libraries(morula_sbml PRIVATE ${SBML_LIBRARY})
  target_include_directories(morula_sbml SYSTEM PRIVATE ${SBML_INCLUDE_DIR})
endif()

# A device backend is a module, loaded at run time, so programs start where its driver is missing.
function(morula_add_module target name folder)
  add_library(${target} MODULE ${PROJECT_SOURCE_DIR}/core/base/error.c
    ${PROJECT_SOURCE_DIR}/core/base/format.c ${ARGN})
  target_link_libraries(${target} PRIVATE morula_internal morula_kernel_text Threads::Threads m)
  target_link_options(${target} PRIVATE LINKER:--no-undefined)
  set_target_properties(${target} PROPERTIES PREFIX "" OUTPUT_NAME ${name}
    LIBRARY_OUTPUT_DIRECTORY ${folder} LINKER_LANGUAGE C)
endfunction()

file(GLOB_RECURSE kernel_headers CONFIGURE_DEPENDS kernels_common/*.h core/base/scramble.h core/space/slots.h
  core/step/asks.h include/morula/law_pair.h)
set(kernel_text ${PROJECT_BINARY_DIR}/kernel_text.c)
add_custom_command(OUTPUT ${kernel_text}
  COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} -DOUTPUT=${kernel_text}
          -P ${PROJECT_SOURCE_DIR}/cmake/embed_kernels.cmake
  DEPENDS ${kernel_headers} cmake/embed_kernels.cmake)
add_library(morula_kernel_text OBJECT ${kernel_text})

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
  foreach(precision double float)
    add_library(morula_cuda_${precision} OBJECT kernels_cuda/kernels.cu)
    target_link_libraries(morula_cuda_${precision} PRIVATE morula_internal)
    target_compile_definitions(morula_cuda_${precision} PRIVATE
      MOR_SINGLE=$<STREQUAL:${precision},float> MOR_KERNEL_NAME=mor_cuda_kernel_${precision})
    target_compile_options(morula_cuda_${precision} PRIVATE
      --fmad=false -Xptxas=--warn-on-spills -Xcompiler=-fvisibility=hidden)
    target_sources(morula_cuda PRIVATE $<TARGET_OBJECTS:morula_cuda_${precision}>)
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

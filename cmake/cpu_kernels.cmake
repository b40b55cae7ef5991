# Builds the CPU kernels for one instruction set, in both precisions, and lists the targets in OUT.
function(morula_add_cpu_kernels out prefix set)
  foreach(precision double float)
    set(target ${prefix}_${set}_${precision})
    add_library(${target} OBJECT ${PROJECT_SOURCE_DIR}/kernels_cpu/forces/kernel.c
      ${PROJECT_SOURCE_DIR}/kernels_cpu/fields/field_kernel.c ${PROJECT_SOURCE_DIR}/kernels_cpu/probe.c
      ${PROJECT_SOURCE_DIR}/kernels_cpu/forces/list_kernel.c ${PROJECT_SOURCE_DIR}/kernels_cpu/fields/split_kernel.c)
    target_link_libraries(${target} PRIVATE morula_internal)
    target_compile_definitions(${target} PRIVATE LANES_${set}
      MOR_SINGLE=$<STREQUAL:${precision},float> MOR_KERNEL_NAME=mor_${set}_${precision}
      MOR_FIELD_KERNEL_NAME=mor_fields_${set}_${precision}
      MOR_PROBE_KERNEL_NAME=mor_probes_${set}_${precision}
      MOR_LIST_KERNEL_NAME=mor_listed_${set}_${precision}
      MOR_SPLIT_KERNEL_NAME=mor_splits_${set}_${precision})
    target_compile_options(${target} PRIVATE -fopenmp-simd ${ARGN})
    list(APPEND ${out} ${target})
  endforeach()
  set(${out} ${${out}} PARENT_SCOPE)
endfunction()

morula_add_cpu_kernels(morula_cpu_kernels morula portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(morula_avx2_flags -mavx2 -mfma -mbmi -mbmi2 -mpopcnt)
  morula_add_cpu_kernels(morula_cpu_kernels morula avx2 ${morula_avx2_flags})
  morula_add_cpu_kernels(morula_cpu_kernels morula avx512 ${morula_avx2_flags}
    -mavx512f -mavx512bw -mavx512dq -mavx512vl)
endif()

pkg_check_modules(cmocka REQUIRED IMPORTED_TARGET cmocka)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

add_library(test_support OBJECT support.c scenes.c)
target_link_libraries(test_support PUBLIC morula_internal morula_dependencies PkgConfig::cmocka)
target_compile_definitions(test_support PUBLIC TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data")

function(add_test_program name)
  add_executable(test_${name} test_${name}.c)
  target_link_libraries(test_${name} PRIVATE test_support morula_static)
endfunction()

# Tests run more threads than there are cores, which must not spin while they wait.
function(add_suite name)
  cmake_parse_arguments(PARSE_ARGV 1 suite "" "" "COMMAND;ENVIRONMENT")
  add_test(NAME ${name} COMMAND ${suite_COMMAND})
  set(environment OMP_WAIT_POLICY=passive POCL_CACHE_DIR=${PROJECT_BINARY_DIR}/pocl_cache
    POCL_SIGFPE_HANDLER=0 XDG_CACHE_HOME=${PROJECT_BINARY_DIR}/cache
    LSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/leaks.supp:print_suppressions=0
    ${suite_ENVIRONMENT})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" SKIP_RETURN_CODE 77 TIMEOUT 900)
endfunction()

# A part of the product that this build lacks still shows, as a skip with its reason.
function(add_skip name reason)
  add_suite(${name} COMMAND sh -c "echo 'skipped: ${reason}' && exit 77")
endfunction()

foreach(name primitives neighbours lattice machine pairing)
  add_test_program(${name})
  add_suite(${name} COMMAND test_${name})
endforeach()
target_link_options(test_machine PRIVATE
  LINKER:--wrap=malloc,--wrap=calloc,--wrap=aligned_alloc,--wrap=mmap,--wrap=mremap)

# These take the backend as their argument, and run unchanged on a real GPU.
set(double_folder ${CMAKE_CURRENT_BINARY_DIR}/cuda_double)
foreach(name mechanics agents fields stillness law neurites)
  add_test_program(${name})
  add_suite(${name}.cpu COMMAND test_${name} cpu)
  if(morula_has_opencl)
    add_suite(${name}.opencl COMMAND test_${name} opencl)
  else()
    add_skip(${name}.opencl "built without OpenCL")
  endif()
  if(morula_has_cuda)
    add_suite(${name}.cuda COMMAND test_${name} cuda)
    add_suite(${name}.cuda_double COMMAND test_${name} cuda ENVIRONMENT MORULA_MODULE_PATH=${double_folder})
  else()
    add_skip(${name}.cuda "built without the CUDA toolkit")
  endif()
endforeach()

if(morula_has_cuda)
  file(GLOB double_sources CONFIGURE_DEPENDS cuda_double/*.c)
  list(FILTER double_sources EXCLUDE REGEX kernels.c$)
  morula_add_module(cuda_double cuda ${double_folder} ${morula_cuda_host_sources} ${double_sources})
  target_include_directories(cuda_double SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
  target_link_libraries(cuda_double PRIVATE PkgConfig::small_libraries ${CUDA_nvrtc_LIBRARY} ${CMAKE_DL_LIBS})
  target_link_options(cuda_double PRIVATE LINKER:--wrap=nvrtcCreateProgram)
  target_compile_definitions(cuda_double PRIVATE
    C_COMPILER="${CMAKE_C_COMPILER}" SOURCE_FOLDER="${PROJECT_SOURCE_DIR}")
  foreach(precision double float)
    add_library(cuda_double_${precision} OBJECT cuda_double/kernels.c)
    target_link_libraries(cuda_double_${precision} PRIVATE morula_internal)
    target_compile_options(cuda_double_${precision} PRIVATE -Wno-unknown-pragmas)
    target_compile_definitions(cuda_double_${precision} PRIVATE
      MOR_SINGLE=$<STREQUAL:${precision},float> MOR_KERNEL_NAME=mor_cuda_kernel_${precision})
    target_sources(cuda_double PRIVATE $<TARGET_OBJECTS:cuda_double_${precision}>)
  endforeach()
  add_test_program(cuda_host)
  target_compile_definitions(test_cuda_host PRIVATE DOUBLE_FOLDER="${double_folder}")
  add_suite(cuda_host COMMAND test_cuda_host)
endif()

if(morula_has_opencl AND NOT MORULA_SANITIZE)
  add_suite(mechanics.oclgrind COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/oclgrind.sh
    $<TARGET_FILE:morula_tool> $<TARGET_FILE:test_mechanics> opencl small_*)
  add_suite(fields.oclgrind COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/oclgrind.sh
    $<TARGET_FILE:morula_tool> $<TARGET_FILE:test_fields> opencl small_*)
  foreach(name law neurites)
    add_suite(${name}.oclgrind COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/oclgrind.sh
      $<TARGET_FILE:morula_tool> $<TARGET_FILE:test_${name}> opencl small_*)
  endforeach()
endif()

# The same suites again, with the AVX-512 kernels emulated, for processors that lack them.
if(morula_avx2_flags AND NOT MORULA_SANITIZE)
  set(parts ${morula_cpu_kernels})
  list(FILTER parts EXCLUDE REGEX avx512)
  morula_add_cpu_kernels(parts emulated avx512 -isystem ${CMAKE_CURRENT_SOURCE_DIR}/avx512_emulation)
  foreach(name mechanics fields law)
    add_executable(test_${name}_emulated test_${name}.c avx512_emulation/processor.c)
    target_link_libraries(test_${name}_emulated PRIVATE test_support morula_objects ${parts})
    add_suite(${name}.avx512_emulated COMMAND test_${name}_emulated cpu)
  endforeach()
endif()

add_executable(ranks_model ranks_model.c)
target_link_libraries(ranks_model PRIVATE morula_static)

# Debian's Python packages belong to its own interpreter.
find_program(SYSTEM_PYTHON python3 HINTS /usr/bin REQUIRED)
add_suite(command_line
  COMMAND ${SYSTEM_PYTHON} -B -m pytest -q -rs -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR}/cli
  ENVIRONMENT MORULA_BUILD=${PROJECT_BINARY_DIR} MORULA_SANITIZED=$<BOOL:${MORULA_SANITIZE}>)
set_tests_properties(command_line PROPERTIES COST 1000) # the longest starts first

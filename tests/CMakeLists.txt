pkg_check_modules(cmocka REQUIRED IMPORTED_TARGET cmocka)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

add_library(test_support OBJECT support/support.c support/scenes.c)
target_link_libraries(test_support PUBLIC morula_internal morula_dependencies PkgConfig::cmocka)
target_compile_definitions(test_support PRIVATE TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data")

# A test lies in the folder that is named after the part of the product that it tests.
function(add_test_program name)
  file(GLOB source */test_${name}.c)
  add_executable(test_${name} ${source})
  target_link_libraries(test_${name} PRIVATE test_support morula_inside)
endfunction()

# Archer tells TSan how OpenMP orders its threads. It lies beside clang's OpenMP library.
if(MORULA_SANITIZE STREQUAL thread)
  cmake_path(REPLACE_FILENAME OpenMP_omp_LIBRARY libarcher.so OUTPUT_VARIABLE archer)
  set(thread_checks OMP_TOOL_LIBRARIES=${archer}
    TSAN_OPTIONS=ignore_noninstrumented_modules=1:halt_on_error=1)
endif()

# Tests run more threads than there are cores, which must not spin while they wait.
function(add_suite name)
  cmake_parse_arguments(PARSE_ARGV 1 suite "" "" "COMMAND;ENVIRONMENT")
  add_test(NAME ${name} COMMAND ${suite_COMMAND})
  set(environment OMP_WAIT_POLICY=passive POCL_CACHE_DIR=${PROJECT_BINARY_DIR}/pocl_cache
    POCL_SIGFPE_HANDLER=0 XDG_CACHE_HOME=${PROJECT_BINARY_DIR}/cache
    LSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/support/leaks.supp:print_suppressions=0
    ASAN_OPTIONS=intercept_tls_get_addr=0 # with it, LeakSanitizer crashes now and then on glibc 2.36
    ${thread_checks} ${suite_ENVIRONMENT})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" SKIP_RETURN_CODE 77 TIMEOUT 900)
endfunction()

# A part of the product that this build lacks still shows, as a skip with its reason.
function(add_skip name reason)
  add_suite(${name} COMMAND sh -c "echo 'skipped: ${reason}' && exit 77")
endfunction()

# A suite that takes the backend as its argument runs unchanged on a real GPU.
set(double_folder ${CMAKE_CURRENT_BINARY_DIR}/cuda_double)
set(pairing_on_double *_nearest) # The others draw thousands of times, and the double is slow to launch.
set(one_cell_on_double small_*) # The double compiles each text twice for every simulation.
function(add_suite_on_each_backend name)
  add_suite(${name}.cpu COMMAND test_${name} cpu)
  if(morula_has_opencl)
    add_suite(${name}.opencl COMMAND test_${name} opencl)
  else()
    add_skip(${name}.opencl "built without OpenCL")
  endif()
  if(morula_has_cuda)
    add_suite(${name}.cuda COMMAND test_${name} cuda)
    add_suite(${name}.cuda_double COMMAND test_${name} cuda ${${name}_on_double}
      ENVIRONMENT MORULA_MODULE_PATH=${double_folder})
  else()
    add_skip(${name}.cuda "built without the CUDA toolkit")
  endif()
endfunction()

# Each test_NAME.c is a suite, and one that calls take_arguments runs on each backend. scripts/kit
# packs those that suites.txt lists. The four that need the sources or a stand-in are added below.
set(cpu_only skin) # Only the cpu backend keeps lists of pairs.
set(listed_suites "")
file(GLOB suite_sources CONFIGURE_DEPENDS */test_*.c)
list(FILTER suite_sources EXCLUDE REGEX "/test_(exhaustion|parsers|cuda_host|opencl_host)\\.c$")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${suite_sources})
foreach(source ${suite_sources})
  string(REGEX REPLACE ".*/test_([^/]*)\\.c$" "\\1" name ${source})
  add_test_program(${name})
  list(APPEND suite_names ${name})
  file(STRINGS ${source} takes_backend REGEX "take_arguments\\(")
  if(takes_backend AND NOT name IN_LIST cpu_only)
    add_suite_on_each_backend(${name})
    string(APPEND listed_suites "${name} backend\n")
  else()
    add_suite(${name} COMMAND test_${name})
    string(APPEND listed_suites "${name} plain\n")
  endif()
endforeach()
file(CONFIGURE OUTPUT suites.txt CONTENT "${listed_suites}")

add_library(test_allocations OBJECT support/allocations.c)
target_link_libraries(test_allocations PRIVATE morula_internal)
foreach(function malloc calloc aligned_alloc strdup vasprintf open_memstream mmap mremap munmap)
  target_link_options(test_allocations INTERFACE LINKER:--wrap=${function})
endforeach()
target_link_libraries(test_machine PRIVATE test_allocations)

# The kit's one program holds each suite's object, with its main renamed and its other names hidden.
list(TRANSFORM suite_names REPLACE "(.+)" "apply(\\1)" OUTPUT_VARIABLE listed)
list(JOIN listed " " listed)
file(CONFIGURE OUTPUT suite_list.h CONTENT "#define EACH_SUITE(apply) ${listed}\n")
if(NOT MORULA_SANITIZE)
  add_executable(suites support/suites.c)
  target_include_directories(suites PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
  target_link_libraries(suites PRIVATE test_support test_allocations morula_inside)
  foreach(name ${suite_names})
    add_custom_command(OUTPUT suite_${name}.o DEPENDS test_${name}
      COMMAND ${CMAKE_OBJCOPY} --redefine-sym main=${name}_main --keep-global-symbol ${name}_main
              $<TARGET_OBJECTS:test_${name}> suite_${name}.o)
    target_sources(suites PRIVATE suite_${name}.o)
  endforeach()
endif()

add_test_program(exhaustion)
target_link_libraries(test_exhaustion PRIVATE test_allocations)
foreach(name ${morula_model_names})
  add_library(test_${name}_model OBJECT ${morula_${name}_sources})
  target_link_libraries(test_${name}_model PRIVATE morula morula_flags)
  target_compile_definitions(test_${name}_model PRIVATE main=${name}_main)
  target_compile_options(test_${name}_model PRIVATE -include ${CMAKE_CURRENT_SOURCE_DIR}/support/models.h)
  target_sources(test_exhaustion PRIVATE $<TARGET_OBJECTS:test_${name}_model>)
endforeach()
add_suite(exhaustion COMMAND test_exhaustion)

add_library(fuzz_targets OBJECT fuzz/targets.c)
add_library(fuzz_entry OBJECT fuzz/fuzz.c)
target_link_libraries(fuzz_targets PUBLIC morula_inside)
target_link_libraries(fuzz_entry PRIVATE morula_internal)
add_test_program(parsers)
target_link_libraries(test_parsers PRIVATE fuzz_targets morula_sweep)
add_suite(parsers COMMAND test_parsers)
if(MORULA_SANITIZE MATCHES fuzzer)
  add_executable(fuzz $<TARGET_OBJECTS:fuzz_entry>)
  target_link_libraries(fuzz PRIVATE fuzz_targets morula_sweep)
  target_link_options(fuzz PRIVATE -fsanitize=fuzzer)
endif()

# The CUDA module on the test double, built with these headers and this NVRTC.
function(add_cuda_double target headers nvrtc)
  file(GLOB double_sources CONFIGURE_DEPENDS kernels_cuda/double/*.c)
  list(FILTER double_sources EXCLUDE REGEX kernels.c$)
  morula_add_module(${target} cuda ${CMAKE_CURRENT_BINARY_DIR}/${target} ${morula_cuda_host_sources}
    ${double_sources} ${double_objects})
  target_include_directories(${target} SYSTEM BEFORE PRIVATE ${headers})
  target_link_libraries(${target} PRIVATE PkgConfig::small_libraries ${nvrtc} ${CMAKE_DL_LIBS})
  target_link_options(${target} PRIVATE LINKER:--wrap=nvrtcCreateProgram)
  target_compile_definitions(${target} PRIVATE C_COMPILER="${CMAKE_C_COMPILER}")
endfunction()

if(morula_has_cuda)
  morula_add_programs(cuda_double kernels_cuda/double/kernels.c double_programs)
  foreach(program ${double_programs})
    target_compile_options(${program} PRIVATE -Wno-unknown-pragmas)
    string(REGEX REPLACE "^cuda_double_|_float$" "" name ${program})
    target_compile_definitions(${program} PRIVATE
      MOR_PROGRAM_WRAPPERS="tests/kernels_cuda/double/wrappers/${name}.h")
    list(APPEND double_objects $<TARGET_OBJECTS:${program}>)
  endforeach()
  add_cuda_double(cuda_double "${CUDAToolkit_INCLUDE_DIRS}" ${CUDA_nvrtc_LIBRARY})

  # scripts/test installs parts of two old toolkits. With them the double is a V100. cuFFT's package
  # is large, so its header is that of the machine's toolkit.
  find_path(CUFFT_INCLUDE_DIR cufft.h HINTS ${CUDAToolkit_INCLUDE_DIRS} REQUIRED)
  configure_file(${CUFFT_INCLUDE_DIR}/cufft.h cufft/cufft.h COPYONLY)
  foreach(version 11 12)
    file(GLOB old CONFIGURE_DEPENDS ${PROJECT_BINARY_DIR}/cuda${version}/lib/python3*/site-packages/nvidia)
    if(old)
      file(GLOB headers ${old}/*/include)
      file(GLOB nvrtc ${old}/cuda_nvrtc/lib/libnvrtc.so.*)
      add_cuda_double(cuda${version}_double "${headers};${CMAKE_CURRENT_BINARY_DIR}/cufft" ${nvrtc})
      set_target_properties(cuda${version}_double PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
      add_suite(law.cuda${version}_double COMMAND test_law cuda a_* ENVIRONMENT
        MORULA_MODULE_PATH=${CMAKE_CURRENT_BINARY_DIR}/cuda${version}_double LD_LIBRARY_PATH=${old}/cuda_nvrtc/lib)
    elseif(NOT MORULA_SANITIZE)
      add_skip(law.cuda${version}_double "the headers of CUDA ${version} are not installed")
    endif()
  endforeach()

  add_test_program(cuda_host)
  target_compile_definitions(test_cuda_host PRIVATE DOUBLE_FOLDER="${double_folder}")
  add_suite(cuda_host COMMAND test_cuda_host)
endif()

if(morula_has_opencl)
  add_test_program(opencl_host)
  set_target_properties(test_opencl_host PROPERTIES ENABLE_EXPORTS ON)
  add_suite(opencl_host COMMAND test_opencl_host)
  foreach(shim gpu_mask bus_meter) # They are GNU C, and all their functions are exported.
    add_library(${shim} MODULE kernels_opencl/shims/${shim}.c)
    target_link_libraries(${shim} PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
    target_compile_definitions(${shim} PRIVATE _GNU_SOURCE)
    target_include_directories(${shim} SYSTEM PRIVATE ${OpenCL_INCLUDE_DIRS})
    set_target_properties(${shim} PROPERTIES C_EXTENSIONS ON C_VISIBILITY_PRESET default
      LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  endforeach()
endif()

if(morula_has_opencl AND NOT MORULA_SANITIZE)
  add_suite(mechanics.oclgrind COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/support/oclgrind.sh
    $<TARGET_FILE:morula_tool> $<TARGET_FILE:test_mechanics> opencl small_*)
  add_suite(fields.oclgrind COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/support/oclgrind.sh
    $<TARGET_FILE:morula_tool> $<TARGET_FILE:test_fields> opencl small_*)
  foreach(name law neurites answers pairing resident resident_fields substeps)
    add_suite(${name}.oclgrind COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/support/oclgrind.sh
      $<TARGET_FILE:morula_tool> $<TARGET_FILE:test_${name}> opencl small_*)
  endforeach()
  add_suite(one_cell.oclgrind COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/support/oclgrind.sh
    $<TARGET_FILE:morula_tool> $<TARGET_FILE:test_one_cell> opencl small_mixture*)
endif()

# The same suites again, with the AVX-512 kernels emulated, for processors that lack them.
if(morula_avx2_flags AND NOT MORULA_SANITIZE)
  set(parts ${morula_cpu_kernels})
  list(FILTER parts EXCLUDE REGEX avx512)
  morula_add_cpu_kernels(parts emulated avx512 -isystem ${CMAKE_CURRENT_SOURCE_DIR}/kernels_cpu/avx512_emulation)
  foreach(name mechanics fields law)
    file(GLOB source */test_${name}.c)
    add_executable(test_${name}_emulated ${source} kernels_cpu/avx512_emulation/processor.c)
    target_link_libraries(test_${name}_emulated PRIVATE test_support morula_objects ${parts})
    add_suite(${name}.avx512_emulated COMMAND test_${name}_emulated cpu)
  endforeach()
endif()

add_executable(ranks_model host/ranks_model.c)
target_link_libraries(ranks_model PRIVATE morula_inside)

# Debian's Python packages belong to its own interpreter.
find_program(SYSTEM_PYTHON python3 HINTS /usr/bin REQUIRED)
string(COMPARE NOTEQUAL "${MORULA_SANITIZE}" "" sanitized)
file(GLOB pages CONFIGURE_DEPENDS */test_*.py)
list(FILTER pages EXCLUDE REGEX "/python/[^/]*$")
foreach(page ${pages})
  string(REGEX REPLACE ".*/([^/]*)/test_([^/]*).py" "\\1.\\2" name ${page})
  add_suite(${name} COMMAND ${SYSTEM_PYTHON} -B -m pytest -q -rs -p no:cacheprovider ${page}
    ENVIRONMENT MORULA_BUILD=${PROJECT_BINARY_DIR} MORULA_SANITIZED=${sanitized})
endforeach()

# The Python package runs from its sources, with the packages that scripts/test installs.
file(GLOB pages CONFIGURE_DEPENDS python/test_*.py)
foreach(page ${pages})
  string(REGEX REPLACE ".*/test_([^/]*).py" "python.\\1" name ${page})
  set(environment readers)
  if(name STREQUAL python.squidpy)
    set(environment squidpy) # squidpy pins packages that the other tests take at their newest.
  endif()
  if(MORULA_SANITIZE)
    add_skip(${name} "a sanitiser must be the first library to be loaded")
  else()
    add_suite(${name} COMMAND ${PROJECT_BINARY_DIR}/${environment}/bin/python -B -m pytest -q -rs -p no:cacheprovider ${page}
      ENVIRONMENT MORULA_BUILD=${PROJECT_BINARY_DIR} MORULA_HOME=${PROJECT_BINARY_DIR}
      PYTHONPATH=${PROJECT_SOURCE_DIR}/python)
  endif()
endforeach()

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

# Equal bits on every backend need each operation rounded on its own, hence no contraction.
# Callbacks have fixed signatures, so unused parameters are normal.
set(morula_arithmetic_flags -ffp-contract=off -fno-math-errno -fno-trapping-math)
set(morula_c_flags ${morula_arithmetic_flags} -fno-plt
  -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes -Wmissing-prototypes
  -Wformat=2 -Wundef -Wvla -Wno-unused-parameter -Wno-psabi)
if(CMAKE_C_COMPILER_ID MATCHES Clang) # A loop that it leaves scalar is no fault.
  list(APPEND morula_c_flags -Wno-pass-failed)
endif()
if(CMAKE_COMPILE_WARNING_AS_ERROR AND CMAKE_VERSION VERSION_LESS 3.24) # It ignores that variable.
  list(APPEND morula_c_flags -Werror)
endif()
add_library(morula_flags INTERFACE)
target_compile_options(morula_flags INTERFACE "$<$<COMPILE_LANGUAGE:C>:${morula_c_flags}>")
# A project that takes morula in, and names no build type, still wants it fast.
target_compile_options(morula_flags INTERFACE "$<$<AND:$<COMPILE_LANGUAGE:C>,$<CONFIG:>>:-O3;-DNDEBUG>")
if(MORULA_SANITIZE)
  set(sanitizers -fsanitize=${MORULA_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  target_compile_options(morula_flags INTERFACE "$<$<COMPILE_LANGUAGE:C>:${sanitizers}>")
  target_link_options(morula_flags INTERFACE ${sanitizers})
endif()

add_library(morula_internal INTERFACE)
target_link_libraries(morula_internal INTERFACE morula_flags)
target_include_directories(morula_internal INTERFACE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
target_compile_definitions(morula_internal INTERFACE _GNU_SOURCE MOR_VERSION="${PROJECT_VERSION}"
  MOR_SOURCE_FOLDER="${PROJECT_SOURCE_DIR}")

# The C++ library that a PhysiCell project links in place of PhysiCell's core; see `morula make`.
if(NOT MORULA_CPP)
  message(STATUS "morula: no `morula make`, since MORULA_CPP is off")
  return()
endif()
if(NOT CMAKE_CXX_COMPILER) # CMake would remember a miss for good.
  unset(CMAKE_CXX_COMPILER CACHE)
endif()
include(CheckLanguage)
check_language(CXX)
find_path(PUGIXML_INCLUDE_DIR pugixml.hpp)
find_library(PUGIXML_LIBRARY pugixml)
if(NOT CMAKE_CXX_COMPILER OR NOT PUGIXML_INCLUDE_DIR OR NOT PUGIXML_LIBRARY)
  message(STATUS "morula: no C++ compiler or no pugixml, so no `morula make`")
  return()
endif()
enable_language(CXX)

# It holds a copy of the engine, since it reaches past the public API. Its name has the version,
# since a project is compiled with the layout of its classes.
file(GLOB_RECURSE physicell_sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}
  physicell/*.c physicell/*.cpp)
list(FILTER physicell_sources EXCLUDE REGEX ^physicell/compat/) # Those go into the project.
if(NOT SKBUILD)
  list(FILTER physicell_sources EXCLUDE REGEX ^physicell/wheel/)
endif()
add_library(morula_physicell_core SHARED ${physicell_sources})
set_target_properties(morula_physicell_core PROPERTIES OUTPUT_NAME morula-physicell-${PROJECT_VERSION}
  LINKER_LANGUAGE CXX CXX_STANDARD 17 CXX_STANDARD_REQUIRED ON CXX_EXTENSIONS OFF
  VISIBILITY_INLINES_HIDDEN ON)
target_include_directories(morula_physicell_core SYSTEM PRIVATE ${PUGIXML_INCLUDE_DIR})
target_link_libraries(morula_physicell_core PRIVATE morula_inside)

# Projects call pugixml too. A static one, as the wheel has, goes in whole and brings its headers.
if(PUGIXML_LIBRARY MATCHES "\\.a$")
  set(morula_holds_pugixml ON)
  target_link_libraries(morula_physicell_core PRIVATE
    -Wl,--whole-archive ${PUGIXML_LIBRARY} -Wl,--no-whole-archive)
else()
  target_link_libraries(morula_physicell_core PRIVATE ${PUGIXML_LIBRARY})
endif()
if(NOT MORULA_SANITIZE)
  target_link_options(morula_physicell_core PRIVATE LINKER:--no-undefined)
endif()

# PhysiCell's signatures give indices as int, and its globals have names such as `parameters`.
# Hence there are no warnings about signs or shadows.
set(physicell_flags -Wall -Wextra -Wpedantic -Wconversion -Wno-sign-conversion -Wformat=2 -Wundef
  -Wvla -Woverloaded-virtual -Wno-unused-parameter -Wno-psabi -fno-plt -fno-semantic-interposition
  ${sanitizers})
if(CMAKE_COMPILE_WARNING_AS_ERROR AND CMAKE_VERSION VERSION_LESS 3.24)
  list(APPEND physicell_flags -Werror)
endif()
target_compile_options(morula_physicell_core PRIVATE "$<$<COMPILE_LANGUAGE:CXX>:${physicell_flags}>")

# A project may define a function that a later PhysiCell came to have, such as dot_product. The
# library still calls its own.
target_link_options(morula_physicell_core PRIVATE LINKER:-Bsymbolic-functions
  LINKER:--exclude-libs,libmorula.a)

# `morula make` finds the library and the headers from its own place, in the build tree too.
list(JOIN sanitizers " " project_flags)
set(make_definitions MOR_CPP_LIBRARY="$<TARGET_FILE_NAME:morula_physicell_core>"
  MOR_CPP_FLAGS="${project_flags}")
if(NOT SKBUILD) # A wheel's compiler is not on the user's machine.
  list(APPEND make_definitions MOR_CPP_COMPILER="${CMAKE_CXX_COMPILER}")
endif()
if(NOT morula_holds_pugixml)
  list(APPEND make_definitions MOR_PUGIXML_HEADERS="${PUGIXML_INCLUDE_DIR}"
    MOR_PUGIXML_LIBRARY="${PUGIXML_LIBRARY}")
endif()
set_source_files_properties(host/tools/make/compiler.c PROPERTIES COMPILE_DEFINITIONS "${make_definitions}")
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/include/morula-physicell)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/physicell ${PROJECT_BINARY_DIR}/include/morula-physicell/physicell SYMBOLIC)

# The C part of the Python package: the shipped models, and what its behaviours call.
list(TRANSFORM morula_model_names REPLACE "(.+)" "MOR_PY_MODEL(\\1)" OUTPUT_VARIABLE listed)
list(JOIN listed " " listed)
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/python/model_list.h CONTENT "#define MOR_PY_MODELS ${listed}\n")

add_library(morula_python SHARED python/native/binding.c python/native/models.c python/native/pairs.c)
target_include_directories(morula_python PRIVATE ${PROJECT_BINARY_DIR}/python)
pkg_check_modules(lz4 REQUIRED IMPORTED_TARGET liblz4)
target_link_libraries(morula_python PRIVATE morula morula_flags PkgConfig::lz4 Threads::Threads)
foreach(name ${morula_model_names})
  add_library(python_${name} OBJECT ${morula_${name}_sources})
  target_link_libraries(python_${name} PRIVATE morula morula_flags)
  target_include_directories(python_${name} PRIVATE ${PROJECT_BINARY_DIR}/python)
  target_compile_definitions(python_${name} PRIVATE main=${name}_main)
  target_compile_options(python_${name} PRIVATE -include ${PROJECT_SOURCE_DIR}/python/native/models.h)
  set_target_properties(python_${name} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
  target_sources(morula_python PRIVATE $<TARGET_OBJECTS:python_${name}>)
endforeach()

# The manual's reference of keys is made from what this program lists. It is not installed.
list(TRANSFORM morula_model_names REPLACE "(.+)" "$<TARGET_OBJECTS:python_\\1>" OUTPUT_VARIABLE model_objects)
add_executable(morula-list-keys docs/site/list_keys.c python/native/models.c ${model_objects})
target_include_directories(morula-list-keys PRIVATE python/native ${PROJECT_BINARY_DIR}/python)
target_link_libraries(morula-list-keys PRIVATE morula_inside)

# With MORULA_HOME set to the build tree, the package runs from the sources.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/include ${PROJECT_BINARY_DIR}/share/morula)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/examples ${PROJECT_BINARY_DIR}/share/morula/examples SYMBOLIC)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/include/morula ${PROJECT_BINARY_DIR}/include/morula SYMBOLIC)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/python/native/binding.h ${PROJECT_BINARY_DIR}/include/binding.h SYMBOLIC)

if(SKBUILD)
  # A wheel cannot hold links, and would get a copy of the library for each of its names.
  set_property(TARGET morula PROPERTY VERSION)
  set_property(TARGET morula PROPERTY SOVERSION)
  set_target_properties(morula_python PROPERTIES INSTALL_RPATH $ORIGIN)
  install(TARGETS morula_python LIBRARY DESTINATION lib)
  install(FILES python/native/binding.h DESTINATION include)
  if(MORULA_NOTICES)
    install(DIRECTORY ${MORULA_NOTICES}/ DESTINATION share/doc/morula/notices)
  endif()
endif()

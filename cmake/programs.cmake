file(GLOB sweep_sources CONFIGURE_DEPENDS host/tools/sweep/*.c)
add_library(morula_sweep OBJECT ${sweep_sources})
target_link_libraries(morula_sweep PUBLIC morula_inside)

file(GLOB_RECURSE tool_sources CONFIGURE_DEPENDS host/tools/*.c)
list(REMOVE_ITEM tool_sources ${sweep_sources})
add_executable(morula_tool ${tool_sources})
target_link_libraries(morula_tool PRIVATE morula_sweep)
set_target_properties(morula_tool PROPERTIES OUTPUT_NAME morula)
file(GLOB template CONFIGURE_DEPENDS examples/own_model/*.*)
set_source_files_properties(host/tools/new.c PROPERTIES OBJECT_DEPENDS "${template}")
set_source_files_properties(host/tools/make/fingerprints.c PROPERTIES
  OBJECT_DEPENDS ${PROJECT_SOURCE_DIR}/host/tools/make/fingerprints.txt)
set_source_files_properties(host/tools/selftest/project.c PROPERTIES
  OBJECT_DEPENDS ${PROJECT_SOURCE_DIR}/host/tools/selftest/project.xml)

# Each file in models/ becomes a program, and so does each folder. A model sees the public headers
# and no others.
file(GLOB model_paths CONFIGURE_DEPENDS models/*)
foreach(path ${model_paths})
  cmake_path(GET path STEM model)
  if(IS_DIRECTORY ${path})
    file(GLOB morula_${model}_sources CONFIGURE_DEPENDS ${path}/*.c)
  elseif(path MATCHES "\\.c$")
    set(morula_${model}_sources ${path})
  else()
    continue()
  endif()
  string(REPLACE _ - name ${model})
  add_executable(morula-${name} ${morula_${model}_sources})
  target_link_libraries(morula-${name} PRIVATE morula morula_flags)
  list(APPEND morula_model_names ${model})
  list(APPEND morula_models morula-${name})
endforeach()

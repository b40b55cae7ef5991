enable_language(CXX)
find_path(NANOFLANN_INCLUDE_DIR nanoflann.hpp REQUIRED)

# The proliferation model as it is, with a kd-tree in place of the engine's mechanics.
add_executable(morula-kd-tree ${PROJECT_SOURCE_DIR}/models/proliferation.c kd_tree.cpp)
target_include_directories(morula-kd-tree SYSTEM PRIVATE ${NANOFLANN_INCLUDE_DIR})
target_link_libraries(morula-kd-tree PRIVATE morula morula_internal)
target_link_options(morula-kd-tree PRIVATE LINKER:--wrap=mor_main)

add_executable(morula-own-law own_law.c)
target_link_libraries(morula-own-law PRIVATE morula morula_flags)

add_library(morula_tiring SHARED tiring.c)
target_link_libraries(morula_tiring PRIVATE morula morula_flags)

add_executable(morula-sbml-cases sbml_cases.c)
target_link_libraries(morula-sbml-cases PRIVATE morula_inside)

add_executable(morula-formulas formulas.c)
target_link_libraries(morula-formulas PRIVATE morula_inside)

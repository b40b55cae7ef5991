cmake_minimum_required(VERSION 3.16)
project(own_model LANGUAGES C)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_package(morula 0.1 REQUIRED)

add_executable(model model.c)
target_link_libraries(model PRIVATE morula::morula)
set_target_properties(model PROPERTIES OUTPUT_NAME own_model)

# The tree can be moved, since its parts find each other by relative paths. So its folders are fixed.
set_target_properties(${morula_models} PROPERTIES INSTALL_RPATH $ORIGIN/../lib BUILD_WITH_INSTALL_RPATH ON)
set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME main)
install(TARGETS morula EXPORT morula LIBRARY DESTINATION lib)
if(NOT SKBUILD) # A wheel has no libraries to link it with.
  install(TARGETS morula_static EXPORT morula ARCHIVE DESTINATION lib)
endif()
install(TARGETS morula_tool ${morula_models} DESTINATION bin)
foreach(module opencl mpi sbml cuda)
  if(TARGET morula_${module})
    set(component main)
    if(module STREQUAL cuda) # It needs NVIDIA's libraries, which are often not Debian packages.
      set(component cuda)
    endif()
    set_target_properties(morula_${module} PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
    install(TARGETS morula_${module} DESTINATION lib/morula COMPONENT ${component})
  endif()
endforeach()
if(SKBUILD AND TARGET morula_sbml) # A wheel takes libSBML from the machine that it runs on.
  set_target_properties(morula_sbml PROPERTIES INSTALL_RPATH_USE_LINK_PATH OFF)
endif()
if(SKBUILD AND TARGET morula_cuda)
  # The extra `cuda` puts cuFFT and NVRTC in this folder beside the package. NVRTC loads a second library
  # by name and has no run path to it, so this must be a DT_RPATH, which it inherits, and not a DT_RUNPATH.
  set_target_properties(morula_cuda PROPERTIES
    INSTALL_RPATH $ORIGIN/../../../../nvidia/cu${CUDAToolkit_VERSION_MAJOR}/lib)
  target_link_options(morula_cuda PRIVATE LINKER:--disable-new-dtags)
endif()
install(DIRECTORY include/morula DESTINATION include)
if(TARGET morula_physicell_core)
  set_target_properties(morula_physicell_core PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS morula_physicell_core LIBRARY DESTINATION lib)
  install(DIRECTORY physicell/BioFVM physicell/core physicell/modules physicell/addons physicell/compat
    DESTINATION include/morula-physicell/physicell)
  if(morula_holds_pugixml)
    install(FILES ${PUGIXML_INCLUDE_DIR}/pugixml.hpp ${PUGIXML_INCLUDE_DIR}/pugiconfig.hpp
      DESTINATION include/morula-physicell)
  endif()
endif()
install(DIRECTORY examples models DESTINATION share/morula)
install(FILES docs/morula.1 DESTINATION share/man/man1)
install(FILES README.md DESTINATION share/doc/morula)
install(DIRECTORY docs DESTINATION share/doc/morula PATTERN morula.1 EXCLUDE PATTERN site EXCLUDE)
# These are compiled in, so their notices go along.
foreach(package fonts-dejavu-core libvkfft-dev)
  find_file(${package}_notice share/doc/${package}/copyright NO_CACHE)
  if(${package}_notice)
    install(FILES ${${package}_notice} DESTINATION share/doc/morula/notices RENAME ${package})
  endif()
endforeach()

# The build tree is a package too, for models made by its `morula new`.
include(CMakePackageConfigHelpers)
set(package ${PROJECT_BINARY_DIR}/lib/cmake/morula)
write_basic_package_version_file(${package}/morula-config-version.cmake COMPATIBILITY AnyNewerVersion)
export(EXPORT morula NAMESPACE morula:: FILE ${package}/morula-config.cmake)
install(EXPORT morula NAMESPACE morula:: FILE morula-targets.cmake DESTINATION lib/cmake/morula)
install(FILES cmake/morula-config.cmake ${package}/morula-config-version.cmake
  DESTINATION lib/cmake/morula)

list(JOIN morula_arithmetic_flags " " pc_flags)
list(JOIN morula_link_libraries " " pc_libraries)
configure_file(cmake/morula.pc.in morula.pc @ONLY)
if(NOT SKBUILD)
  install(FILES ${PROJECT_BINARY_DIR}/morula.pc DESTINATION lib/pkgconfig)
endif()

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The morula developers")
  set(CPACK_PACKAGE_DESCRIPTION "The library, its backends, the models and the morula tool.")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEB_COMPONENT_INSTALL ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
  set(CPACK_DEBIAN_MAIN_PACKAGE_NAME morula)
  set(CPACK_DEBIAN_MAIN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_MAIN_PACKAGE_RECOMMENDS "cmake, make, gcc, g++, libc6-dev, libpugixml-dev, openmpi-bin")
  set(CPACK_DEBIAN_CUDA_PACKAGE_DEPENDS "morula (= ${PROJECT_VERSION}), libstdc++6")
  set(CPACK_DEBIAN_CUDA_DESCRIPTION
    "The CUDA backend. It needs NVIDIA's driver, and cuFFT and NVRTC of CUDA ${CUDAToolkit_VERSION_MAJOR}.")
  include(CPack)
endif()

# Gives morula::morula, the shared library, and morula::static.
include("${CMAKE_CURRENT_LIST_DIR}/morula-targets.cmake")

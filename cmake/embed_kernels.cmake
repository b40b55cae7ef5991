# Joins the kernel text into one C array, for a device to compile at run time.
# Usage: cmake -DROOT=<source folder> -DOUTPUT=<file.c> -P embed_kernels.cmake
function(flatten path out)
  file(READ ${ROOT}/${path} text)
  string(REGEX MATCHALL "#include \"[a-z_/]+\\.h\"" includes "${text}")
  foreach(include ${includes})
    string(REGEX REPLACE "#include \"(.*)\"" "\\1" included ${include})
    flatten(${included} inner)
    string(REPLACE "${include}" "${inner}" text "${text}")
  endforeach()
  set(${out} "${text}" PARENT_SCOPE)
endfunction()

flatten(kernels_common/program/kernels.h text)
string(HEX "${text}" hex)
string(REGEX REPLACE "(..)" "0x\\1," bytes "${hex}")
file(WRITE ${OUTPUT} "extern const char mor_kernel_text[];\nconst char mor_kernel_text[] = {${bytes}0};\n")

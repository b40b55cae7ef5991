# All that morula needs from conda-forge to build without root. Use it through `scripts/build --conda`,
# which also adds libcsv, Random123, VkFFT and the font, since conda-forge lacks them.
name: morula
channels:
  - conda-forge
  - nodefaults
dependencies:
  # Every CUDA toolkit from 12.1 on accepts this compiler. With this C library's headers and
  # symbols, the programs run on glibc 2.28 or later.
  - gcc=12
  - gxx=12
  - sysroot_linux-64=2.28
  - binutils
  - cmake
  - curl
  - make
  - ninja
  - pkg-config

  - expat
  - fftw
  - freetype
  - hdf5=*=nompi*
  - jansson==2.14 # Later ones print some numbers in JSON with other digits than Debian 12's.
  - libjpeg-turbo
  - libmicrohttpd
  - libnuma
  - libpng
  - libsbml
  - libtiff
  - libutf8proc
  - lz4-c
  - popt
  - pugixml
  - zlib

  # ocl-icd-system lets the loader find the machine's own drivers.
  - ocl-icd
  - ocl-icd-system
  - opencl-headers

  - openmpi
  - zoltan=*=mpi_openmpi*

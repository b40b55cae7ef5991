/* The arguments of the kernels in kernels_common/lists/substeps.h. */

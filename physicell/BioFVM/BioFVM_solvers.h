/* The solvers that a microenvironment's diffusion_decay_solver may name. */
#ifndef MOR_PHYSICELL_BIOFVM_SOLVERS_H
#define MOR_PHYSICELL_BIOFVM_SOLVERS_H

namespace BioFVM
{

class Microenvironment;

/* Each takes a backward Euler step along each of its axes in turn, by morula's sweeps. */
void diffusion_decay_solver__constant_coefficients_LOD_3D(Microenvironment &where, double dt);
void diffusion_decay_solver__constant_coefficients_LOD_2D(Microenvironment &where, double dt);
void diffusion_decay_solver__constant_coefficients_LOD_1D(Microenvironment &where, double dt);

/* BioFVM has no working form of these, so each ends the program with a message. */
void diffusion_decay_solver__constant_coefficients_explicit(Microenvironment &where, double dt);
void diffusion_decay_solver__constant_coefficients_explicit_uniform_mesh(Microenvironment &where,
                                                                         double dt);
void diffusion_decay_explicit_uniform_rates(Microenvironment &where, double dt);

} // namespace BioFVM

#endif

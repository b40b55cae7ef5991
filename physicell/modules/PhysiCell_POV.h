/* Scenes of spheres for the ray tracer POV-Ray. */
#ifndef MOR_PHYSICELL_MODULES_POV_H
#define MOR_PHYSICELL_MODULES_POV_H

#include <iosfwd>
#include <vector>

/* A plane has two forms: a normal with a point, and a, b, c and d of ax + by + cz + d = 0. */
class Clipping_Plane
{
  public:
    std::vector<double> normal = {0, -1, 0}, point_on_plane = {0, 0, 0};
    std::vector<double> coefficients = {0, -1, 0, 0};

    void normal_point_to_coefficients();
    void coefficients_to_normal_point();

    /* These go by the coefficients. The normal points to the front. */
    double signed_distance_to_plane(std::vector<double> &point);
    bool is_in_front_of_plane(std::vector<double> &point);
    bool is_or_behind_plane(std::vector<double> &point);
};

class POV_Options
{
  public:
    std::vector<double> domain_center = {0, 0, 0}, domain_size = {2000, 2000, 2000};
    std::vector<double> background = {1, 1, 1};
    std::vector<Clipping_Plane> clipping_planes;

    std::vector<double> camera_position, camera_look_at = {0, 0, 0};
    std::vector<double> camera_right = {-1, 0, 0}, camera_up = {0, 0, 1}, camera_sky = {0, 0, 1};

    std::vector<double> light_position = {-1000, -1000, 3000};
    double light_rgb = 0.75, light_fade_distance, assumed_gamma = 1;
    int light_fade_power = 2, max_trace_level = 1;
    bool no_shadow = false, no_reflection = false;

    POV_Options();

    /* The azimuth and the polar angle are about the domain's centre. */
    void set_camera_from_spherical_location(double distance, double azimuth, double polar_angle);
};

extern POV_Options default_POV_options;

void Write_POV_start(std::ostream &scene);
void Write_POV_start(POV_Options &options, std::ostream &scene);

/* A pigment is red, green, blue and filter. A finish is ambient, diffuse and specular. */
void Write_POV_sphere(std::ostream &scene, std::vector<double> &center, double radius,
                      std::vector<double> &pigment, std::vector<double> &finish);

#endif

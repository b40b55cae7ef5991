#include "physicell/modules/PhysiCell_POV.h"

#include "physicell/BioFVM/BioFVM_vector.h"
#include "physicell/engine/engine.h"

#include <cmath>
#include <ostream>

using namespace BioFVM;

namespace
{

/* Writes a keyword and a vector in POV-Ray's angle brackets. */
void write_vector(std::ostream &scene, const char *keyword, const std::vector<double> &values)
{
    scene << ' ' << keyword << " <";
    for (size_t i = 0; i < values.size(); i++)
        scene << (i ? "," : "") << values[i];
    scene << '>';
}

} // namespace

POV_Options default_POV_options MOR_EARLY(0);

void Clipping_Plane::normal_point_to_coefficients()
{
    normalize(&normal);
    coefficients = normal;
    coefficients.push_back(-dot_product(normal, point_on_plane));
}

void Clipping_Plane::coefficients_to_normal_point()
{
    normal = {coefficients.at(0), coefficients.at(1), coefficients.at(2)};
    normalize(&normal);
    point_on_plane = -coefficients.at(3) * normal;
}

double Clipping_Plane::signed_distance_to_plane(std::vector<double> &point)
{
    std::vector<double> homogeneous = {point.at(0), point.at(1), point.at(2), 1};
    return dot_product(coefficients, homogeneous);
}

bool Clipping_Plane::is_in_front_of_plane(std::vector<double> &point)
{
    return signed_distance_to_plane(point) > 0;
}

bool Clipping_Plane::is_or_behind_plane(std::vector<double> &point)
{
    return !is_in_front_of_plane(point);
}

POV_Options::POV_Options() : light_fade_distance(norm(domain_size))
{
    set_camera_from_spherical_location(2500, 5 * M_PI / 4, M_PI / 4);
}

void POV_Options::set_camera_from_spherical_location(double distance, double azimuth,
                                                     double polar_angle)
{
    const double across = distance * std::sin(polar_angle);
    camera_position =
        domain_center + std::vector<double>{across * std::cos(azimuth), across * std::sin(azimuth),
                                            distance * std::cos(polar_angle)};
}

void Write_POV_start(POV_Options &options, std::ostream &scene)
{
    scene << "#include \"colors.inc\"\n#include \"shapes.inc\"\nglobal_settings { assumed_gamma "
          << options.assumed_gamma << " max_trace_level " << options.max_trace_level
          << " }\nbackground {";
    write_vector(scene, "color rgb", options.background);
    scene << " }\ncamera {";
    write_vector(scene, "location", options.camera_position);
    write_vector(scene, "look_at", options.camera_look_at);
    write_vector(scene, "right", options.camera_right);
    write_vector(scene, "up", options.camera_up);
    write_vector(scene, "sky", options.camera_sky);
    scene << " }\n";
    write_vector(scene, "light_source {", options.light_position);
    scene << " color rgb " << options.light_rgb << " fade_distance " << options.light_fade_distance
          << " fade_power " << options.light_fade_power << " }\n";
}

void Write_POV_start(std::ostream &scene)
{
    Write_POV_start(default_POV_options, scene);
}

void Write_POV_sphere(std::ostream &scene, std::vector<double> &center, double radius,
                      std::vector<double> &pigment, std::vector<double> &finish)
{
    write_vector(scene, "sphere {", center);
    scene << ", " << radius;
    write_vector(scene, "pigment { color rgbf", pigment);
    scene << " } finish { ambient " << finish.at(0) << " diffuse " << finish.at(1) << " specular "
          << finish.at(2) << " }" << (default_POV_options.no_shadow ? " no_shadow" : "")
          << (default_POV_options.no_reflection ? " no_reflection" : "") << " }\n";
}

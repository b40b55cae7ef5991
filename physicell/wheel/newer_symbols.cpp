/* A wheel may need only the libstdc++ of GCC 7, but is compiled with newer headers. This defines
 * what those expect of a newer libstdc++. std::filesystem is newer too, so the library avoids it.
 */
#include <new>
#include <sstream>
#include <string>

template char *std::string::data() noexcept;
template void std::string::reserve();
template std::string::operator std::string_view() const noexcept;
template std::stringbuf::basic_stringbuf();
template std::istringstream::basic_istringstream();
template std::ostringstream::basic_ostringstream();
template std::stringstream::basic_stringstream();

void std::__throw_bad_array_new_length()
{
    throw std::bad_array_new_length();
}

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Argument checks. Each throws std::invalid_argument with a line that names the parameter.

#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace gr::otfs_fading {

template <class... Parts>
[[noreturn]] void refuse(const Parts&... parts)
{
    std::ostringstream message;
    message.precision(10);
    (message << ... << parts);
    throw std::invalid_argument(message.str());
}

/// Returns the value if low ≤ value ≤ high, which NaN is not.
double check_range(const std::string& name, double value, double low, double high);
int check_count(const std::string& name, long value, long low, long high);

/// Returns the position of the value among the choices, ignoring letter case.
int check_choice(const std::string& name, const std::string& value,
                 const std::vector<std::string>& choices);

} // namespace gr::otfs_fading

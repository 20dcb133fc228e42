// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/checks.h"

#include <algorithm>
#include <cctype>

namespace gr::otfs_fading {

double check_range(const std::string& name, double value, double low, double high)
{
    if (value >= low && value <= high)
        return value;
    refuse(name, " must be between ", low, " and ", high, ", not ", value);
}

int check_count(const std::string& name, long value, long low, long high)
{
    return int(check_range(name, double(value), double(low), double(high)));
}

int check_choice(const std::string& name, const std::string& value,
                 const std::vector<std::string>& choices)
{
    std::string lower = value;
    for (char& letter : lower)
        letter = char(std::tolower(static_cast<unsigned char>(letter)));
    const auto found = std::find(choices.begin(), choices.end(), lower);
    if (found != choices.end())
        return int(found - choices.begin());
    std::string known;
    for (const std::string& choice : choices)
        known += (known.empty() ? "" : ", ") + choice;
    refuse(name, " must be one of ", known, ", not '", value, "'");
}

} // namespace gr::otfs_fading

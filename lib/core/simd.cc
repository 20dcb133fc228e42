// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/simd.h"

#include "core/checks.h"

#include <hwy/targets.h>

#include <cctype>

namespace gr::otfs_fading {
namespace {

std::string target_name(int64_t target)
{
    if (target == HWY_EMU128)
        return "scalar";
    std::string name = target == HWY_AVX3 ? "avx512" : hwy::TargetName(target);
    for (char& letter : name)
        letter = char(std::tolower(letter));
    return name;
}

const std::vector<int64_t>& available()
{
    static const std::vector<int64_t> targets = hwy::SupportedAndGeneratedTargets();
    return targets;
}

} // namespace

std::vector<std::string> simd_targets()
{
    std::vector<std::string> names;
    for (const int64_t target : available())
        names.push_back(target_name(target));
    return names;
}

void set_simd_target(const std::string& name)
{
    hwy::SetSupportedTargetsForTest(available()[check_choice("OTFS_SIMD", name, simd_targets())]);
}

std::string simd_target()
{
    return target_name(hwy::SupportedAndGeneratedTargets().front());
}

} // namespace gr::otfs_fading

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Include before Highway in every file with kernels: it fixes the set of targets.

#include <string>
#include <vector>

// The kernels keep vectors in arrays, which SVE and RVV cannot. Every target costs build time,
// so x86 has three: AVX-512, AVX2 and SSE4, beside the scalar fallback.
#define HWY_DISABLED_TARGETS                                                                       \
    (~(HWY_AVX3 | HWY_AVX2 | HWY_SSE4 | HWY_NEON | HWY_EMU128 | HWY_SCALAR))

namespace gr::otfs_fading {

/// The targets that this build has and this CPU runs, best first, in lower case.
std::vector<std::string> simd_targets();

/// Chooses the target. Call it before any other use of the library.
void set_simd_target(const std::string& name);

/// The target that kernels run on.
std::string simd_target();

} // namespace gr::otfs_fading

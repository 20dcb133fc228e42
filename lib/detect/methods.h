// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/equalizer.h"

#include <gnuradio/otfs_fading/detector_options.h>
#include <gnuradio/otfs_fading/layout.h>

#include <memory>

namespace gr::otfs_fading {

/// The names that DetectorOptions::method takes.
std::vector<std::string> method_names();

std::unique_ptr<Equalizer> make_equalizer(const Layout& layout, const DetectorOptions& options);

} // namespace gr::otfs_fading

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/packet.h"

#include <pmt/pmt.h>

namespace gr::otfs_fading {

/// The metadata dictionary of a received PDU.
pmt::pmt_t packet_metadata(const Packet& packet, double time_s);

} // namespace gr::otfs_fading

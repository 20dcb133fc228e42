// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs_fading/detector.h>

#include "blocks/frame_block.h"
#include "core/arrays.h"
#include "core/checks.h"
#include "detect/detector.h"

#include <atomic>

namespace gr::otfs_fading {
namespace {

class detector_impl final : public detector, public FrameBlock {
public:
    detector_impl(Detector core, int size, const std::vector<int>& delays)
        : gr::block("otfs_detector", no_ports(), no_ports()),
          FrameBlock({port<Complex>(size), port<Complex>(size, int(delays.size())), port<float>(1)},
                     {port<Complex>(size), port<Complex>(size), port<float>(core.bits())}, 1),
          d_core(std::move(core)), d_matrix(size * delays.size()),
          d_taps(d_core.layout().frame(), delays, d_matrix.data())
    {
    }

    void set_noise_var(double noise_var) override
    {
        d_noise_var = float(check_range("noise_var", noise_var, 0, 1e30));
    }

private:
    void process(const FrameIo& io) override
    {
        const int size = d_core.layout().frame().size();
        transpose(io.in<Complex>(1), d_taps.size(), size, d_taps.size(), d_matrix.data(), size);
        const float noise_var = io.in<float>(2) ? *io.in<float>(2) : d_noise_var.load();
        // A stream has nobody to throw to, so a negative variance erases its frame.
        d_core.run(io.in<Complex>(0), d_taps, noise_var < 0 ? NAN : noise_var);
        d_core.symbols(io.out<Complex>(0));
        if (io.out<Complex>(1))
            d_core.equalized(io.out<Complex>(1));
        if (io.out<float>(2))
            d_core.llr(io.out<float>(2));
    }

    Detector d_core;
    Buffer<Complex> d_matrix;
    Taps d_taps;
    std::atomic<float> d_noise_var = 0;
};

} // namespace

detector::sptr detector::make(const Layout& layout, const std::vector<int>& delays,
                              double noise_var, const DetectorOptions& options)
{
    Detector core(layout, options);
    core.check(delays);
    auto block =
        gnuradio::make_block_sptr<detector_impl>(std::move(core), layout.frame().size(), delays);
    block->set_noise_var(noise_var);
    return block;
}

} // namespace gr::otfs_fading

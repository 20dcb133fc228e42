// SPDX-License-Identifier: GPL-3.0-or-later
// Sends a grid through the modulator and the demodulator, and succeeds if it comes back.
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/otfs_fading/waveform_blocks.h>
#include <gnuradio/top_block.h>

#include <algorithm>
#include <numeric>

int main()
{
    const gr::otfs_fading::Frame frame(16, 8, "frame-cp", 3);
    std::vector<gr_complex> sent(frame.size());
    std::iota(sent.begin(), sent.end(), 0.0F);

    const auto modulator = gr::otfs_fading::modulator(frame);
    const auto demodulator = gr::otfs_fading::demodulator(frame);
    const auto sink = gr::blocks::vector_sink_c::make();
    const auto top = gr::make_top_block("consumer");
    top->connect(gr::blocks::vector_source_c::make(sent), 0, modulator, 0);
    top->connect(modulator, 0, demodulator, 0);
    top->connect(demodulator, 0, sink, 0);
    top->run();

    const auto received = sink->data();
    const auto close = [](gr_complex a, gr_complex b) { return std::abs(a - b) < 1e-3F; };
    return std::equal(sent.begin(), sent.end(), received.begin(), received.end(), close) ? 0 : 1;
}

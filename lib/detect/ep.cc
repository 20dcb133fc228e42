// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/ep.h"

namespace gr::otfs_fading {

EpEqualizer::EpEqualizer(const Layout& layout, Constellation constellation, int rounds,
                         float damping)
    : d_lmmse(layout), d_constellation(std::move(constellation)), d_rounds(rounds),
      d_damping(damping),
      // With one variance, dense constellations can lock on to a few wrong delay bins.
      d_prior(layout, d_constellation.bits() > 2 && layout.frame().waveform() == Waveform::otfs),
      d_means(layout.data_size()), d_spreads(d_means.size())
{
}

void EpEqualizer::equalize(const Observation& seen, Complex* estimates, float* variances)
{
    const int count = int(d_means.size());
    // Interference at 1% of the noise no longer matters, and a smaller prior costs precision.
    const float negligible = std::min(1.0F, 0.01F * seen.noise_var / seen.gain);
    d_lmmse.load(seen, true);
    d_lmmse.estimate({nullptr, seen.noise_var}, false, estimates, variances);
    d_prior.reset();
    for (int round = 1; round < d_rounds; ++round) {
        d_constellation.posterior(estimates, variances, d_means.data(), d_spreads.data(), count);
        const float spread = d_prior.weigh(d_spreads.data(), variances, negligible);
        // It is done when no symbol is in doubt, or when the interference has stopped falling.
        const float disturbance = d_prior.mean_variance() + seen.noise_var / seen.gain;
        if (spread * float(count) < 1e-3F || (round > 1 && d_prior.change() < 0.055F * disturbance))
            break;
        // With one bit on each axis the first estimate is safe to take whole, which saves a round.
        const float step = round == 1 && d_constellation.bits() <= 2 ? 1 : d_damping;
        d_prior.move(step, d_means.data(), estimates);
        d_lmmse.estimate(
            {d_prior.means(), seen.noise_var / d_prior.mean_variance(), d_prior.bin_variances()},
            false, estimates, variances);
    }
}

} // namespace gr::otfs_fading

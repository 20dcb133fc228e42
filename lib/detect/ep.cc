// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/ep.h"

#include "detect/kernels.h"

namespace gr::otfs_fading {

EpEqualizer::EpEqualizer(const Layout& layout, Constellation constellation, int rounds,
                         float damping)
    : d_lmmse(layout), d_constellation(std::move(constellation)), d_rounds(rounds),
      d_damping(damping), d_prior(layout.data_size()), d_means(d_prior.size()),
      d_spreads(d_prior.size())
{
}

void EpEqualizer::equalize(const Observation& seen, Complex* estimates, float* variances)
{
    const int count = int(d_prior.size());
    // Interference at 1% of the noise no longer matters, and a smaller prior costs precision.
    const float negligible = std::min(1.0F, 0.01F * seen.noise_var / seen.gain);
    d_lmmse.load(seen, true);
    d_lmmse.estimate(nullptr, seen.noise_var, false, estimates, variances);
    std::fill(d_prior.begin(), d_prior.end(), Complex());
    float prior_var = 1;
    for (int round = 1; round < d_rounds; ++round) {
        d_constellation.posterior(estimates, variances, d_means.data(), d_spreads.data(), count);
        const auto [spread, slope] = mean_and_ratio(d_spreads.data(), variances, count);
        const float share = std::min(slope, 0.95F);
        const float extrinsic_var = std::max(spread / (1 - share), negligible);
        // It is done when no symbol is in doubt, or when the interference has stopped falling.
        const float disturbance = prior_var + seen.noise_var / seen.gain;
        if (spread * float(count) < 1e-3F ||
            (round > 1 && std::abs(extrinsic_var - prior_var) < 0.055F * disturbance))
            break;
        // With one bit on each axis the first estimate is safe to take whole, which saves a round.
        const float step = round == 1 && d_constellation.bits() <= 2 ? 1 : d_damping;
        const float weight = step / (1 - share);
        blend(weight, d_means.data(), -weight * share, estimates, 1 - step, d_prior.data(), count);
        prior_var += step * (extrinsic_var - prior_var);
        d_lmmse.estimate(d_prior.data(), seen.noise_var / prior_var, false, estimates, variances);
    }
}

} // namespace gr::otfs_fading

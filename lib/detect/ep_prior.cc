// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/ep_prior.h"

#include "detect/kernels.h"

namespace gr::otfs_fading {
namespace {

/// A delay bin has only N symbols to judge by, so the frame's mean has a say as well.
constexpr float own_share = 0.6F;

} // namespace

EpPrior::EpPrior(const Layout& layout, bool by_delay_bin)
    : d_means(layout.data_size()),
      d_weights(by_delay_bin ? layout.frame().delay_bins() : 1, by_delay_bin ? 0 : 1),
      d_variances(d_weights.size()), d_targets(d_weights.size()), d_slopes(d_weights.size())
{
    for (int bin = 0, symbol = 0; by_delay_bin && bin < layout.frame().size(); ++bin) {
        if (!layout.data_mask()[bin])
            continue;
        const int l = bin % layout.frame().delay_bins();
        if (l == 0 || !layout.data_mask()[bin - 1])
            d_rows.push_back({symbol, l, 0});
        ++d_rows.back().length;
        ++symbol;
        d_weights[l] += 1 / float(layout.data_size());
    }
}

void EpPrior::reset()
{
    std::fill(d_means.begin(), d_means.end(), Complex());
    std::fill(d_variances.begin(), d_variances.end(), 1.0F);
    d_mean_variance = 1;
}

void EpPrior::pool_by_bin(const float* spreads, const float* variances, float spread, float slope)
{
    std::fill(d_targets.begin(), d_targets.end(), 0.0F);
    std::fill(d_slopes.begin(), d_slopes.end(), 0.0F);
    for (const auto [first, l, length] : d_rows)
        for (int i = 0; i < length; ++i) {
            d_targets[l + i] += spreads[first + i];
            d_slopes[l + i] += spreads[first + i] / (variances[first + i] + 1e-30F);
        }
    for (size_t l = 0; l < d_weights.size(); ++l) {
        const float own = own_share / std::max(1.0F, d_weights[l] * float(d_means.size()));
        d_targets[l] = own * d_targets[l] + (1 - own_share) * spread;
        d_slopes[l] = own * d_slopes[l] + (1 - own_share) * slope;
    }
}

float EpPrior::weigh(const float* spreads, const float* variances, float least)
{
    const auto [spread, slope] = mean_and_ratio(spreads, variances, int(d_means.size()));
    d_targets[0] = spread;
    d_slopes[0] = slope;
    if (!d_rows.empty())
        pool_by_bin(spreads, variances, spread, slope);
    d_change = 0;
    for (size_t l = 0; l < d_weights.size(); ++l) {
        d_slopes[l] = std::min(d_slopes[l], 0.95F);
        d_targets[l] = std::max(d_targets[l] / (1 - d_slopes[l]), least);
        d_change += d_weights[l] * std::abs(d_targets[l] - d_variances[l]);
    }
    return spread;
}

void EpPrior::move(float step, const Complex* means, const Complex* estimates)
{
    // The extrinsic mean is (mean − slope·estimate) / (1 − slope).
    if (d_rows.empty()) {
        const float weight = step / (1 - d_slopes[0]);
        blend(weight, means, -weight * d_slopes[0], estimates, 1 - step, d_means.data(),
              int(d_means.size()));
    }
    for (const auto [first, l, length] : d_rows)
        for (int i = 0; i < length; ++i) {
            const float slope = d_slopes[l + i];
            const int symbol = first + i;
            d_means[symbol] = (1 - step) * d_means[symbol] +
                              step / (1 - slope) * (means[symbol] - slope * estimates[symbol]);
        }
    d_mean_variance = 0;
    for (size_t l = 0; l < d_weights.size(); ++l) {
        d_variances[l] += step * (d_targets[l] - d_variances[l]);
        d_mean_variance += d_weights[l] * d_variances[l];
    }
}

} // namespace gr::otfs_fading

// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimate/variance_fit.h"

#include <algorithm>
#include <cmath>

namespace gr::otfs_fading {
namespace {

constexpr int rounds = 3;
/// The log-likelihood that a tap must gain over none. Noise alone does so once in 20 times.
constexpr float tap_penalty = 1.2F;
/// Rounding hides any noise below this share of the strongest mode.
constexpr float least_noise = 1e-8F;

} // namespace

void VarianceFit::start(const Eigen::ArrayXXf& seen, const Eigen::ArrayXf& energies, float noise)
{
    d_noise = noise;
    d_powers = seen.rowwise().sum() / energies.sum();
}

// Both updates are Fisher scoring: weighted means, each value weighed by 1/variance².
void VarianceFit::improve_powers(const Eigen::ArrayXXf& seen, const Eigen::ArrayXf& energies)
{
    d_above.setZero(seen.rows());
    d_below.setZero(seen.rows());
    for (int k = 0; k < energies.size(); ++k) {
        d_weights = energies[k] * (d_powers * (energies[k] / d_noise) + 1).square().inverse();
        d_above += d_weights * (seen.col(k) - d_noise);
        d_below += d_weights * energies[k];
    }
    d_powers = (d_above / d_below).max(d_powers / 10);
}

float VarianceFit::prune(const Eigen::ArrayXXf& seen, const Eigen::ArrayXf& energies)
{
    d_above.setConstant(seen.rows(), tap_penalty);
    for (int k = 0; k < energies.size(); ++k) {
        d_weights = d_powers * (energies[k] / d_noise) + 1;
        d_above += d_weights.log() + seen.col(k) / (d_weights * d_noise);
    }
    d_below = seen.rowwise().sum() / d_noise;
    d_powers = (d_above < d_below).select(d_powers, 0);
    return d_above.min(d_below).sum();
}

void VarianceFit::fit_powers(const Eigen::ArrayXXf& seen, const Eigen::ArrayXf& energies,
                             float noise)
{
    start(seen, energies, noise);
    for (int round = 0; round < rounds; ++round)
        improve_powers(seen, energies);
    prune(seen, energies);
}

float VarianceFit::fit(const Eigen::ArrayXXf& seen, const Eigen::ArrayXf& energies, long spare,
                       float spare_energy, float first_noise)
{
    const float floor = least_noise * (seen.maxCoeff() + spare_energy);
    start(seen, energies, std::max(first_noise, floor));
    for (int round = 0; round < rounds; ++round) {
        float above = spare_energy;
        auto below = float(spare);
        for (int k = 0; k < energies.size(); ++k) {
            d_weights = (d_powers * (energies[k] / d_noise) + 1).square().inverse();
            above += (d_weights * (seen.col(k) - d_powers * energies[k])).sum();
            below += d_weights.sum();
        }
        d_noise = std::max({above / below, d_noise / 30, floor});
        improve_powers(seen, energies);
    }
    return prune(seen, energies) + spare_energy / d_noise +
           float(seen.size() + spare) * std::log(d_noise);
}

} // namespace gr::otfs_fading

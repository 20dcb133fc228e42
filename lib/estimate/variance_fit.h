// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>

namespace gr::otfs_fading {

/// Maximum-likelihood tap powers and noise, where mode k of tap i was seen with the power
/// seen(i, k) and has the variance powers[i]·energies[k] + noise.
class VarianceFit {
public:
    /// Fits both. `spare` further values hold noise alone, and `spare_energy` in all.
    /// Returns the negative log-likelihood.
    float fit(const Eigen::ArrayXXf& seen, const Eigen::ArrayXf& energies, long spare,
              float spare_energy, float first_noise);

    /// Fits the powers for a known noise.
    void fit_powers(const Eigen::ArrayXXf& seen, const Eigen::ArrayXf& energies, float noise);

    /// Zero for the taps that explain no more than chance would.
    const Eigen::ArrayXf& powers() const { return d_powers; }
    float noise() const { return d_noise; }

private:
    void start(const Eigen::ArrayXXf& seen, const Eigen::ArrayXf& energies, float noise);
    void improve_powers(const Eigen::ArrayXXf& seen, const Eigen::ArrayXf& energies);
    float prune(const Eigen::ArrayXXf& seen, const Eigen::ArrayXf& energies);

    Eigen::ArrayXf d_powers;
    float d_noise = 1;
    Eigen::ArrayXf d_weights;
    Eigen::ArrayXf d_above;
    Eigen::ArrayXf d_below;
};

} // namespace gr::otfs_fading

// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/carrier.h"

#include "core/arrays.h"

namespace gr::otfs_fading {

void CarrierTracker::add(const Eigen::MatrixXcf& readings)
{
    const int slots = int(readings.rows());
    const float total = readings.squaredNorm();
    for (int delay = 0; delay < readings.cols(); ++delay) {
        const Complex* tap = &readings(0, delay);
        const double share = energy(tap, slots) / total;
        for (int lag = 0; share > 0.02 && lag < std::min(lags, slots); ++lag)
            d_sums[lag] += share * std::complex<double>(correlate(tap, tap + lag, slots - lag));
    }
}

double CarrierTracker::centre(double bandwidth) const
{
    // A narrow spectrum shows in the turn from one slot to the next.
    if (bandwidth < 0.2 || std::abs(d_sums[1]) > 0.65 * d_sums[0].real())
        return std::arg(d_sums[1]) / (2 * pi);

    // A wide one hardly does, but it leaves a gap opposite its middle. Look for that with a
    // raised cosine as wide as the gap, whose Fourier coefficients weigh the lags.
    const double gap = 1 - 2 * bandwidth;
    std::array<std::complex<double>, lags> terms{};
    for (int lag = 1; lag < lags; ++lag) {
        const double x = lag * gap + 1e-6;
        terms[lag] = d_sums[lag] * std::sin(pi * x) / (pi * x * (1 - x * x));
    }
    constexpr int steps = 64;
    const std::complex<double> step = std::polar(1.0, -2 * pi / steps);
    std::complex<double> turn = 1;
    int best = 0;
    double least = INFINITY;
    for (int i = 0; i < steps; ++i, turn *= step) {
        std::complex<double> in_gap = 0;
        for (int lag = lags - 1; lag >= 1; --lag)
            in_gap = (in_gap + terms[lag]) * turn;
        if (in_gap.real() < least) {
            least = in_gap.real();
            best = i;
        }
    }
    return double(best) / steps - 0.5;
}

} // namespace gr::otfs_fading

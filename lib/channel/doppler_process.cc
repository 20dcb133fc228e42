// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/doppler_process.h"

#include "channel/kernels.h"
#include "core/fft.h"

#include <algorithm>
#include <cmath>

namespace gr::otfs_fading {
namespace {

constexpr int knots_per_fill = 256;

/// The autocorrelation at a lag of `cycles` periods of the bandwidth.
double autocorrelation(FadingKind spectrum, double cycles)
{
    const double x = 2 * pi * cycles;
    if (spectrum == FadingKind::jakes)
        return std::cyl_bessel_j(0, x);
    if (spectrum == FadingKind::gaussian)
        return std::exp(-x * x / 8);
    return x == 0 ? 1 : std::sin(x) / x;
}

/// The filter whose power response is the spectrum, divided by the droop of the spline. A
/// Gaussian lag window rounds the spectrum's edges by 0.5% of the bandwidth, to keep it finite.
std::vector<float> shaping_filter(FadingKind spectrum)
{
    constexpr int size = 4096;
    const int half = spectrum == FadingKind::gaussian ? 16 : 512;
    Buffer<Complex> lags(size);
    Buffer<Complex> bins(size);
    for (int i = 0; i < size; ++i) {
        const double cycles = double(std::min(i, size - i)) / DopplerProcess::knots_per_cycle;
        lags[i] = float(autocorrelation(spectrum, cycles) * std::exp(-cycles * cycles / 2048));
    }
    const Fft fft = Fft::of_rows(1, size, Fft::forward);
    fft(lags.data(), bins.data());
    for (int i = 0; i < size; ++i) {
        const double x = pi * std::min(i, size - i) / size;
        const double droop = x == 0 ? 1 : std::pow(std::sin(x) / x, 4);
        bins[i] = bins[i].real() > 1e-5F ? float(std::sqrt(bins[i].real()) / droop / size) : 0.0F;
    }
    fft(bins.data(), lags.data());
    std::vector<float> weights;
    for (int i = -half; i <= half; ++i)
        weights.push_back(lags[wrap(i, size)].real());
    return weights;
}

const std::vector<float>& shape_of(FadingKind spectrum)
{
    static const std::vector<float> shapes[] = {shaping_filter(FadingKind::jakes),
                                                shaping_filter(FadingKind::gaussian),
                                                shaping_filter(FadingKind::flat)};
    return shapes[int(spectrum) - int(FadingKind::jakes)];
}

} // namespace

DopplerProcess::DopplerProcess(FadingKind spectrum, std::uint64_t key)
    : d_shape(&shape_of(spectrum)), d_key(key), d_white(knots_per_fill + d_shape->size()),
      d_knots(knots_per_fill)
{
}

void DopplerProcess::cover(std::int64_t first)
{
    if (d_filled && first >= d_first && first + 4 <= d_first + knots_per_fill)
        return;
    const int length = int(d_shape->size());
    gaussian(d_key, first - length / 2, knots_per_fill + length - 1, 0, 1, d_white.re.data(),
             d_white.im.data());
    filter_planes(d_shape->data(), length, &d_white.re[length - 1], &d_white.im[length - 1],
                  knots_per_fill, d_knots.re.data(), d_knots.im.data());
    d_first = first;
    d_filled = true;
}

void DopplerProcess::sample(double position, double step, int count, float size, float* re,
                            float* im)
{
    for (int done = 0; done < count;) {
        const double here = position + step * done;
        const double knot = std::floor(here);
        const double reach = step > 0 ? std::ceil((knot + 1 - here) / step) : count;
        const int run = int(std::clamp<double>(reach, 1, count - done));
        cover(std::int64_t(knot));
        Complex p[4];
        for (int i = 0, at = int(std::int64_t(knot) - d_first); i < 4; ++i, ++at)
            p[i] = Complex(d_knots.re[at], d_knots.im[at]) * (size / 6);
        const Complex terms[4] = {p[0] + 4.0F * p[1] + p[2], 3.0F * (p[2] - p[0]),
                                  3.0F * (p[0] + p[2]) - 6.0F * p[1],
                                  p[3] - p[0] + 3.0F * (p[1] - p[2])};
        evaluate_cubic(terms, float(here - knot), float(step), run, re + done, im + done);
        done += run;
    }
}

} // namespace gr::otfs_fading

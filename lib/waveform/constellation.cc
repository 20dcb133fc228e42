// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/constellation.h"

#include "core/checks.h"
#include "core/simd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "waveform/constellation.cc"
#include <hwy/foreach_target.h>

#include "core/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::otfs_fading::HWY_NAMESPACE {
namespace {

constexpr int max_levels = Constellation::max_levels;

HWY_INLINE Vec load_precision(const float* variances, int count)
{
    return splat(1.0F) / hn::Max(load_some(variances, count), splat(1e-12F));
}

/// e^−x for x ≥ 0. It stops at e^−60, which keeps sums and products clear of underflow.
HWY_INLINE Vec decay(Vec x)
{
    // 2^whole·e^rest with |rest| ≤ ln(2)/2, where five terms of the series are right to 4e-6.
    const Vec exponent = hn::Min(x, splat(60.0F)) * splat(-1.442695F);
    const Vec whole = hn::Round(exponent);
    const Vec rest = (exponent - whole) * splat(0.6931472F);
    Vec series = splat(1.0F / 120);
    for (const float term : {1.0F / 24, 1.0F / 6, 0.5F, 1.0F, 1.0F})
        series = hn::MulAdd(series, rest, splat(term));
    const hn::RebindToSigned<Floats> di;
    return series * hn::BitCast(df, hn::ShiftLeft<23>(hn::ConvertTo(di, whole) + hn::Set(di, 127)));
}

/// The cost −log p(x | level) of each level, less that of the best.
HWY_INLINE void level_costs(const std::vector<float>& levels, Vec x, Vec precision, Vec* costs)
{
    Vec best = splat(3e38F);
    for (size_t j = 0; j < levels.size(); ++j) {
        costs[j] = splat(levels[j]) * (splat(levels[j]) - x - x);
        best = hn::Min(best, costs[j]);
    }
    for (size_t j = 0; j < levels.size(); ++j)
        costs[j] = (costs[j] - best) * precision;
}

/// The LLRs of one axis, each `stride` floats after the last.
void demap_axis(const std::vector<float>& levels, Vec x, Vec precision, float* llr, int stride)
{
    const int size = int(levels.size());
    Vec costs[max_levels];
    Vec weights[max_levels];
    level_costs(levels, x, precision, costs);
    for (int j = 0; j < size; ++j)
        weights[j] = decay(costs[j]);
    for (int mask = size / 2; mask > 0; mask /= 2, llr += stride) {
        Vec sums[2] = {splat(0.0F), splat(0.0F)};
        Vec least[2] = {splat(3e38F), splat(3e38F)};
        for (int j = 0; j < size; ++j) {
            const int bit = (j & mask) ? 1 : 0;
            sums[bit] = sums[bit] + weights[j];
            least[bit] = hn::Min(least[bit], costs[j]);
        }
        // Where decay() saturates, the nearest level of each side is all that counts.
        const Vec nearest = least[1] - least[0];
        store(hn::IfThenElse(hn::Abs(nearest) > splat(45.0F), nearest,
                             hn::Log(df, sums[0] / sums[1])),
              llr);
    }
}

/// BPSK and QPSK, in two loops that are each short enough for the CPU to overlap its iterations.
template <bool Qpsk>
void sign_posterior(float level, const Complex* estimates, const float* variances, Complex* means,
                    float* spreads, int count)
{
    constexpr int stretch = 16 * lanes;
    float odds[2 * stretch];
    for (int start = 0; start < count; start += stretch) {
        const int end = std::min(count, start + stretch);
        // The odds against the nearer level, with that level's sign.
        for (int i = start; i < end; i += lanes) {
            const CVec x = load_some(estimates + i, end - i);
            const Vec slope = load_precision(variances + i, end - i) * splat(4 * level);
            store_split({hn::CopySignToAbs(decay(hn::Abs(x.re) * slope), x.re),
                         Qpsk ? hn::CopySignToAbs(decay(hn::Abs(x.im) * slope), x.im) : x.im},
                        odds + 2 * (i - start));
        }
        for (int i = start; i < end; i += lanes) {
            Vec spread = splat(0.0F);
            const auto mean = [&](Vec signed_odds) HWY_ATTR {
                const Vec wrong = hn::Abs(signed_odds);
                const Vec right = splat(level) / (splat(1.0F) + wrong);
                spread = hn::MulAdd(right * right, wrong, spread);
                return hn::CopySignToAbs(hn::NegMulAdd(wrong, right, right), signed_odds);
            };
            const CVec both = load_split(odds + 2 * (i - start));
            store_some(CVec{mean(both.re), Qpsk ? mean(both.im) : splat(0.0F)}, means + i, end - i);
            store_some(spread * splat(4.0F), spreads + i, end - i);
        }
    }
}

/// Returns the mean of one axis, and adds its variance to `spread`.
HWY_INLINE Vec posterior_axis(const std::vector<float>& levels, Vec x, Vec precision, Vec& spread)
{
    Vec weights[max_levels];
    level_costs(levels, x, precision, weights);
    Vec mass = splat(0.0F);
    Vec mean = splat(0.0F);
    for (size_t j = 0; j < levels.size(); ++j) {
        weights[j] = decay(weights[j]);
        mass = mass + weights[j];
        mean = hn::MulAdd(weights[j], splat(levels[j]), mean);
    }
    mean = mean / mass;
    Vec squares = splat(0.0F);
    for (size_t j = 0; j < levels.size(); ++j) {
        const Vec distance = splat(levels[j]) - mean;
        squares = hn::MulAdd(distance * distance, weights[j], squares);
    }
    spread = spread + squares / mass;
    return mean;
}

} // namespace

void decide(const Constellation& constellation, const Complex* estimates, Complex* symbols,
            int count)
{
    // Levels are the odd multiples of `unit`.
    const std::vector<float>& levels = constellation.levels();
    const float top = *std::max_element(levels.begin(), levels.end());
    const float unit = top / float(levels.size() - 1);
    for (int i = 0, left = 2 * count; left > 0; i += lanes, left -= lanes) {
        const Vec x = load_some(floats(estimates) + i, left);
        const Vec index = hn::Floor(hn::Min(hn::Abs(x), splat(top)) * splat(0.5F / unit));
        const Vec size = hn::MulAdd(index, splat(2.0F), splat(1.0F)) * splat(unit);
        store_some(hn::IfThenElse(x < splat(0.0F), hn::Neg(size), size), floats(symbols) + i, left);
    }
    if (constellation.bits() == 1)
        for (int i = 0; i < count; ++i)
            symbols[i].imag(0);
}

void demap(const Constellation& constellation, const Complex* estimates, const float* variances,
           float* llr, int count)
{
    const std::vector<float>& levels = constellation.levels();
    const int bits = constellation.bits();
    for (int i = 0, left = count; left > 0; i += lanes, left -= lanes) {
        const CVec x = load_some(estimates + i, left);
        const Vec precision = load_precision(variances + i, left);
        if (bits <= 2) {
            const CVec both = scale(x, precision * splat(4 * levels[0]));
            if (bits == 1)
                store_some(both.re, llr + i, left);
            else
                store_some(both, reinterpret_cast<Complex*>(llr) + i, left);
            continue;
        }
        float planes[8][lanes];
        demap_axis(levels, x.re, precision, &planes[0][0], 2 * lanes);
        demap_axis(levels, x.im, precision, &planes[1][0], 2 * lanes);
        for (int lane = 0; lane < std::min(lanes, left); ++lane)
            for (int bit = 0; bit < bits; ++bit)
                llr[(i + lane) * bits + bit] = planes[bit][lane];
    }
}

void posterior(const Constellation& constellation, const Complex* estimates, const float* variances,
               Complex* means, float* spreads, int count)
{
    const std::vector<float>& levels = constellation.levels();
    if (constellation.bits() <= 2)
        return (constellation.bits() == 2 ? sign_posterior<true>
                                          : sign_posterior<false>)(levels[0], estimates, variances,
                                                                   means, spreads, count);
    for (int i = 0, left = count; left > 0; i += lanes, left -= lanes) {
        const CVec x = load_some(estimates + i, left);
        const Vec precision = load_precision(variances + i, left);
        Vec spread = splat(0.0F);
        const CVec mean{posterior_axis(levels, x.re, precision, spread),
                        posterior_axis(levels, x.im, precision, spread)};
        store_some(mean, means + i, left);
        store_some(spread, spreads + i, left);
    }
}

} // namespace gr::otfs_fading::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs_fading {

HWY_EXPORT(decide);
HWY_EXPORT(demap);
HWY_EXPORT(posterior);

Constellation::Constellation(const std::string& name)
    : d_bits(std::max(1, 2 * check_choice("constellation", name, names())))
{
    const int axes = std::min(d_bits, 2);
    const int depth = d_bits / axes;
    const int size = 1 << depth;
    const float unit = std::sqrt(3.0F / float(axes * (size * size - 1)));
    for (int label = 0; label < size; ++label) {
        // The last bit decides first: level = ±(2^b − level so far).
        int level = 0;
        for (int b = 0; b < depth; ++b)
            level = ((label >> b & 1) ? -1 : 1) * ((1 << b) - level);
        d_levels.push_back(unit * float(level));
    }
    for (int label = 0; label < 1 << d_bits; ++label) {
        int halves[2] = {0, 0};
        for (int b = 0; b < d_bits; ++b)
            halves[b % 2] = 2 * halves[b % 2] + (label >> (d_bits - 1 - b) & 1);
        d_points.emplace_back(d_levels[halves[0]], axes == 2 ? d_levels[halves[1]] : 0.0F);
    }
}

void Constellation::map(const std::uint8_t* bits, Complex* symbols, int count) const
{
    // With the width fixed, the compiler unrolls the inner loop.
    const auto run = [=, points = d_points.data()](auto width) {
        for (long i = 0; i < count; ++i) {
            int label = 0;
            for (int b = 0; b < width; ++b)
                label = 2 * label + (bits[i * width + b] & 1);
            symbols[i] = points[label];
        }
    };
    if (d_bits == 2)
        run(std::integral_constant<int, 2>());
    else
        run(d_bits);
}

void Constellation::decide(const Complex* estimates, Complex* symbols, int count) const
{
    HWY_DYNAMIC_DISPATCH(decide)(*this, estimates, symbols, count);
}

void Constellation::demap(const Complex* estimates, const float* variances, float* llr,
                          int count) const
{
    HWY_DYNAMIC_DISPATCH(demap)(*this, estimates, variances, llr, count);
}

void Constellation::posterior(const Complex* estimates, const float* variances, Complex* means,
                              float* spreads, int count) const
{
    HWY_DYNAMIC_DISPATCH(posterior)(*this, estimates, variances, means, spreads, count);
}

} // namespace gr::otfs_fading
#endif

// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/simd.h"
#include "detect/band_solver.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detect/slot_solver.cc"
#include <hwy/foreach_target.h>

#include "core/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::otfs_fading::HWY_NAMESPACE {
namespace {

/// Turns `count` columns of up to `lanes` rows, `pitch` apart, into split vectors `step` apart.
void to_lanes(const Complex* from, int pitch, int rows, int count, float* to, int step)
{
    for (int start = 0; start < 2 * count; start += lanes) {
        const int left = 2 * count - start;
        Vec square[lanes];
        float* first = to + long(start / 2) * step + start % 2;
        if (rows >= lanes && left >= lanes) {
#pragma GCC unroll 16
            for (int i = 0; i < lanes; ++i)
                square[i] = load(floats(from + long(i) * pitch) + start);
            transpose(square);
#pragma GCC unroll 16
            for (int i = 0; i < lanes; ++i)
                store(square[i], first + i / 2 * step + i % 2 * lanes);
            continue;
        }
        Vec edge[lanes];
        for (int i = 0; i < lanes; ++i)
            edge[i] = i < rows ? load_some(floats(from + long(i) * pitch) + start, left) : splat(0);
        transpose(edge);
        for (int i = 0; i < std::min(lanes, left); ++i)
            store(edge[i], first + i / 2 * step + i % 2 * lanes);
    }
}

/// The inverse, for split vectors that follow each other. It may read a square past the end.
void from_lanes(const float* from, int count, int rows, Complex* to, int pitch)
{
    for (int start = 0; start < 2 * count; start += lanes) {
        Vec square[lanes];
#pragma GCC unroll 16
        for (int i = 0; i < lanes; ++i)
            square[i] = load(from + long(start + i) * lanes);
        transpose(square);
#pragma GCC unroll 16
        for (int i = 0; i < lanes; ++i)
            if (i < rows)
                store_some(square[i], floats(to + long(i) * pitch) + start, 2 * count - start);
    }
}

/// Band matrices are stored by column: entry t of column j is element (j + t, j). The diagonal
/// entry of the factor LDLᴴ holds D and 1/D. `Band` is the half-width, or 0 if it is not fixed.
class SlotSolver final : public BandSolver {
public:
    SlotSolver(const Frame& frame, int columns)
        : d_frame(frame), d_columns(columns), d_groups(ceil_div(frame.doppler_bins(), lanes)),
          d_ordered(size_t(frame.delay_bins() + lanes) * split), d_means(frame.delay_bins())
    {
        if (frame.waveform() == Waveform::ofdm)
            for (int i = 0; i < columns; ++i)
                d_tones.push_back(phasor(double(i) / columns) / std::sqrt(float(columns)));
    }

    void prepare(const Taps& taps, const Complex* received) override
    {
        const int span = taps.delays.back() - taps.delays.front();
        d_cyclic = d_columns + taps.delays.back() > d_frame.delay_bins();
        d_size = d_cyclic ? d_frame.delay_bins() : d_columns;
        resize(d_cyclic ? std::min(2 * span, d_size - 1) : span, span);
        for (int group = 0; group < d_groups; ++group) {
            gather(taps, received, group);
            if (d_cyclic)
                form_cyclic(span, group);
            else if (d_band == small_band)
                form<small_band>(gram(group), matched(group));
            else
                form<0>(gram(group), matched(group));
        }
    }

    void solve(const float* rho, const Complex* prior, bool /*exact*/, Complex* x,
               float* inverse) override
    {
        const int pitch = d_frame.delay_bins();
        for (int j = 0; j < d_size; ++j)
            d_rho[position(j)] = rho[j];
        std::fill(d_diagonal.begin(), d_diagonal.end(), 0.0F);
        for (int group = 0; group < d_groups; ++group) {
            const long first = long(group) * lanes * pitch;
            load_prior(prior ? prior + first : nullptr, slots(group));
            if (d_band == small_band)
                solve_group<small_band>(group);
            else
                solve_group<0>(group);
            store_solution(x + first, slots(group));
            if (!d_tones.empty())
                tone_variances(slots(group), inverse + first);
        }
        if (!d_tones.empty())
            return;
        for (int j = 0; j < d_size; ++j)
            d_means[j] = total(load(&d_diagonal[size_t(position(j)) * lanes])) /
                         float(d_frame.doppler_bins());
        for (int k = 0; k < d_frame.doppler_bins(); ++k)
            std::copy(d_means.begin(), d_means.end(), inverse + long(k) * pitch);
    }

private:
    static constexpr int small_band = 3;

    int slots(int group) const { return std::min(lanes, d_frame.doppler_bins() - group * lanes); }
    int position(int j) const { return d_cyclic ? fold(j, d_size) : j; }
    int column_size() const { return (d_band + 1) * split; }
    float* gram(int group) { return &d_gram[size_t(group) * d_size * column_size()]; }
    float* matched(int group) { return &d_matched[size_t(group) * d_size * split]; }
    // The factor and the solution have d_band zero columns on either side.
    float* factor() { return &d_factor[size_t(d_band) * column_size()]; }
    float* solution() { return &d_solution[size_t(d_band) * split]; }

    void resize(int band, int span)
    {
        band = std::max(band, small_band);
        d_width = d_cyclic ? span + 1 : band + 1;
        const size_t size = d_size;
        grow(d_matched, d_groups * size * split);
        grow(d_rho, size);
        grow(d_diagonal, size * lanes);
        grow(d_taps, (size + d_width) * d_width * split);
        grow(d_received, (size + d_width) * split);
        d_band = band;
        grow(d_gram, d_groups * size * column_size());
        grow(d_factor, (size + band) * column_size());
        grow(d_solution, (size + 2 * band + lanes) * split);
        grow(d_scratch, size_t(2) * column_size());
        for (d_window = 1; d_window <= band;)
            d_window *= 2;
        grow(d_inverse, size_t(d_window) * column_size());
        std::fill_n(d_factor.data(), band * column_size(), 0.0F);
        std::fill_n(d_solution.data(), band * split, 0.0F);
        std::fill_n(solution() + size * split, band * split, 0.0F);
    }

    /// Lays one group out so that row q, entry d holds H[q + shortest delay, q − d].
    void gather(const Taps& taps, const Complex* received, int group)
    {
        const int pitch = d_frame.delay_bins();
        const int shortest = taps.delays.front();
        const int rows = d_size + d_width - 1;
        const int step = d_width * split;
        const auto fetch = [&](const Complex* from, float* to, int to_step) {
            for (int done = 0, at = shortest; done < rows; done += pitch - at, at = 0)
                to_lanes(from + long(group) * lanes * pitch + at, pitch, slots(group),
                         std::min(rows - done, pitch - at), to + long(done) * to_step, to_step);
        };
        if (taps.size() < d_width)
            std::fill_n(d_taps.data(), long(rows) * step, 0.0F);
        for (int i = 0; i < taps.size(); ++i)
            fetch(taps.rows[i], &d_taps[size_t(taps.delays[i] - shortest) * split], step);
        fetch(received, d_received.data(), split);
    }

    /// Writes column j of HᴴH, and returns element j of Hᴴr.
    template <int Band>
    HWY_INLINE CVec correlate_column(int j, float* column) const
    {
        const int width = Band ? Band + 1 : d_width;
        const float* row = &d_taps[size_t(j) * width * split];
        const long diagonal = long(width + 1) * split;
        const float* received = &d_received[size_t(j) * split];
        CVec result = czero();
#pragma GCC unroll 4
        for (int t = 0; t < width; ++t) {
            CVec sum = czero();
#pragma GCC unroll 4
            for (int d = t; d < width; ++d)
                sum = conj_mul_add(load_split(row + d * diagonal - t * split),
                                   load_split(row + d * diagonal), sum);
            store_split(sum, column + t * split);
            result = conj_mul_add(load_split(row + t * diagonal), load_split(received + t * split),
                                  result);
        }
        return result;
    }

    template <int Band>
    void form(float* columns, float* rhs) const
    {
        for (int j = 0; j < d_size; ++j, columns += column_size(), rhs += split) {
            store_split(correlate_column<Band>(j, columns), rhs);
            for (int t = d_size - j; t <= d_band; ++t)
                store_split(czero(), columns + t * split);
        }
    }

    void form_cyclic(int span, int group)
    {
        float* columns = gram(group);
        std::fill_n(columns, long(d_size) * column_size(), 0.0F);
        for (int j = 0; j < d_size; ++j) {
            const int column = position(j);
            store_split(correlate_column<0>(j, d_scratch.data()), matched(group) + column * split);
            for (int t = 0; t <= span; ++t) {
                const int row = position((j + t) % d_size);
                const CVec value = load_split(&d_scratch[size_t(t) * split]);
                float* entry = columns + long(std::min(row, column)) * column_size() +
                               std::abs(row - column) * split;
                store_split(add(load_split(entry), row < column ? conj(value) : value), entry);
            }
        }
    }

    void load_prior(const Complex* prior, int rows)
    {
        d_has_prior = prior != nullptr;
        if (!prior)
            return;
        to_lanes(prior, d_frame.delay_bins(), rows, d_size,
                 d_cyclic ? d_ordered.data() : solution(), split);
        for (int j = 0; d_cyclic && j < d_size; ++j)
            store_split(load_split(&d_ordered[size_t(j) * split]),
                        solution() + position(j) * split);
    }

    void store_solution(Complex* x, int rows)
    {
        const int pitch = d_frame.delay_bins();
        for (int j = 0; d_cyclic && j < d_size; ++j)
            store_split(load_split(solution() + position(j) * split),
                        &d_ordered[size_t(j) * split]);
        // Whole squares are cheaper than a ragged one, and the columns past the end are unused.
        from_lanes(d_cyclic ? d_ordered.data() : solution(),
                   std::min(pitch, round_up(d_size, ceil_div(lanes, 2))), rows, x, pitch);
    }

    template <int Band>
    void solve_group(int group)
    {
        eliminate<Band>(gram(group), matched(group));
        substitute<Band>();
        if (d_tones.empty())
            invert<Band>(slots(group));
    }

    /// Factors A = LDLᴴ, and solves L·y = rhs on the way.
    template <int Band>
    void eliminate(const float* HWY_RESTRICT columns, const float* HWY_RESTRICT rhs)
    {
        const int band = Band ? Band : d_band;
        const long step = long(band + 1) * split;
        float fixed[(Band + 1) * split];
        float* HWY_RESTRICT weights = Band ? fixed : d_scratch.data();
        float* HWY_RESTRICT l = factor();
        float* HWY_RESTRICT y = solution();
        for (int j = 0; j < d_size; ++j, columns += step, rhs += split, l += step, y += split) {
            const Vec rho = splat(d_rho[j]);
            Vec pivot = load(columns) + rho;
            CVec value = load_split(rhs);
            if (d_has_prior)
                value = scale_add(load_split(y), rho, value);
#pragma GCC unroll 4
            for (int s = band; s >= 1; --s) {
                const CVec entry = load_split(l - s * step + s * split);
                const CVec weight = scale(entry, load(l - s * step));
                store_split(weight, weights + s * split);
                pivot = dot_sub(entry, weight, pivot);
                value = mul_sub(entry, load_split(y - s * split), value);
            }
            pivot = hn::Max(pivot, rho); // true in exact arithmetic
            const Vec reciprocal = splat(1.0F) / pivot;
            store_split({pivot, reciprocal}, l);
            store_split(value, y);
#pragma GCC unroll 4
            for (int t = 1; t <= band; ++t) {
                CVec sum = load_split(columns + t * split);
#pragma GCC unroll 4
                for (int s = band - t; s >= 1; --s)
                    sum = conj_mul_sub(load_split(weights + s * split),
                                       load_split(l - s * step + (t + s) * split), sum);
                store_split(scale(sum, reciprocal), l + t * split);
            }
        }
    }

    /// Solves DLᴴ·x = y in place.
    template <int Band>
    void substitute()
    {
        const int band = Band ? Band : d_band;
        for (int j = d_size - 1; j >= 0; --j) {
            const float* l = factor() + long(j) * (band + 1) * split;
            float* x = solution() + long(j) * split;
            CVec value = scale(load_split(x), load(l + lanes));
#pragma GCC unroll 4
            for (int t = band; t >= 1; --t)
                value = conj_mul_sub(load_split(l + t * split), load_split(x + t * split), value);
            store_split(value, x);
        }
    }

    /// Adds the diagonal of Z = A⁻¹ to d_diagonal. By Takahashi's recursion, column j of Z within
    /// the band is −Z[j+1.., j+1..]·L[j+1.., j], so a window of the last columns is enough.
    template <int Band>
    void invert(int rows)
    {
        const int band = Band ? Band : d_band;
        const long step = long(band + 1) * split;
        const int mask = d_window - 1;
        const auto used = hn::FirstN(df, rows);
        float fixed[(Band + 1) * split];
        float* window = d_inverse.data();
        std::fill_n(window, d_window * step, 0.0F);
        for (int j = d_size - 1; j >= 0; --j) {
            const float* HWY_RESTRICT l = factor() + j * step;
            float* HWY_RESTRICT z = Band ? fixed : window + (j & mask) * step;
#pragma GCC unroll 4
            for (int t = 1; t <= band; ++t)
                store_split(czero(), z + t * split);
            Vec diagonal = load(l + lanes);
#pragma GCC unroll 4
            for (int b = band; b >= 1; --b) {
                const float* known = window + ((j + b) & mask) * step;
                const CVec lb = load_split(l + b * split);
                CVec sum = scale(lb, hn::Neg(load(known)));
#pragma GCC unroll 4
                for (int a = b + 1; a <= band; ++a) {
                    const CVec entry = load_split(known + (a - b) * split);
                    store_split(mul_sub(entry, lb, load_split(z + a * split)), z + a * split);
                    sum = conj_mul_sub(entry, load_split(l + a * split), sum);
                }
                store_split(sum, z + b * split);
            }
            float* column = window + (j & mask) * step;
#pragma GCC unroll 4
            for (int t = band; t >= 1; --t) {
                const CVec entry = load_split(z + t * split);
                diagonal = dot_sub(entry, load_split(l + t * split), diagonal);
                if (Band)
                    store_split(entry, column + t * split);
            }
            store(diagonal, column);
            float* sum = &d_diagonal[size_t(j) * lanes];
            store(load(sum) + hn::IfThenElseZero(used, diagonal), sum);
        }
    }

    /// fᴴA⁻¹f = |D^-½·L⁻¹·f|² for the tone f of each OFDM subcarrier.
    void tone_variances(int rows, float* inverse)
    {
        const int size = d_size;
        for (int m = 0; m < size; ++m) {
            float* y = solution();
            for (int j = 0, turn = 0; j < size; ++j, turn += m - (turn + m >= size ? size : 0))
                store_split(splat(d_tones[turn]), y + position(j) * split);
            Vec sum = splat(0.0F);
            const float* l = factor();
            for (int j = 0; j < size; ++j, y += split, l += column_size()) {
                CVec value = load_split(y);
                for (int s = d_band; s >= 1; --s)
                    value = mul_sub(load_split(l - s * (column_size() - split)),
                                    load_split(y - s * split), value);
                store_split(value, y);
                sum = hn::MulAdd(norm(value), load(l + lanes), sum);
            }
            float values[lanes];
            store(sum, values);
            for (int row = 0; row < rows; ++row)
                inverse[long(row) * size + m] = values[row];
        }
    }

    Frame d_frame;
    int d_columns;
    int d_groups;
    int d_size = 0;
    int d_band = 0;
    int d_width = 0;
    int d_window = 0;
    bool d_cyclic = false;
    bool d_has_prior = false;
    Buffer<float> d_matched;
    Buffer<float> d_ordered;
    Buffer<float> d_rho;
    Buffer<float> d_diagonal;
    Buffer<float> d_means;
    Buffer<float> d_taps;
    Buffer<float> d_received;
    Buffer<float> d_gram;
    Buffer<float> d_factor;
    Buffer<float> d_solution;
    Buffer<float> d_inverse;
    Buffer<float> d_scratch;
    std::vector<Complex> d_tones;
};

} // namespace

BandSolver* new_slot_solver(const Frame& frame, int columns)
{
    return new SlotSolver(frame, columns);
}

} // namespace gr::otfs_fading::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs_fading {

HWY_EXPORT(new_slot_solver);

std::unique_ptr<BandSolver> make_slot_solver(const Frame& frame, int columns)
{
    return std::unique_ptr<BandSolver>(HWY_DYNAMIC_DISPATCH(new_slot_solver)(frame, columns));
}

} // namespace gr::otfs_fading
#endif

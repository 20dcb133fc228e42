// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/mp_kernels.h"

#include "core/simd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detect/mp_kernels.cc"
#include <hwy/foreach_target.h>

#include "core/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::otfs_fading::HWY_NAMESPACE {
namespace {

struct Pair {
    CVec first;
    Vec second;
};

HWY_INLINE Pair get(Moments from, int i, int left)
{
    return {load_some(from.first + i, left), load_some(from.second + i, left)};
}

HWY_INLINE void put(CVec first, Vec second, Moments to, int i, int left)
{
    store_some(first, to.first + i, left);
    store_some(second, to.second + i, left);
}

HWY_INLINE Pair evidence(const Edges& edges, Moments bins, float noise_var, int i, int left)
{
    const CVec gain = load_some(edges.gains + i, left);
    const Vec power = norm(gain);
    const Pair message = get(edges.messages, i, left);
    const Pair bin = get(bins, i, left);
    const Vec precision =
        splat(1.0F) / hn::Max(hn::NegMulAdd(power, message.second, bin.second), splat(noise_var));
    return {scale(mul(conj(gain), mul_add(gain, message.first, bin.first)), precision),
            power * precision};
}

} // namespace

void cancel_messages(const Edges& edges, Moments bins)
{
    for (int i = 0, left = edges.count; left > 0; i += lanes, left -= lanes) {
        const CVec gain = load_some(edges.gains + i, left);
        const Pair message = get(edges.messages, i, left);
        const Pair bin = get(bins, i, left);
        put(mul_sub(gain, message.first, bin.first),
            hn::MulAdd(norm(gain), message.second, bin.second), bins, i, left);
    }
}

void gather_evidence(const Edges& edges, Moments bins, float noise_var, Moments sums)
{
    for (int i = 0, left = edges.count; left > 0; i += lanes, left -= lanes) {
        const Pair own = evidence(edges, bins, noise_var, i, left);
        const Pair all = get(sums, i, left);
        put(add(all.first, own.first), all.second + own.second, sums, i, left);
    }
}

void extrinsic_estimates(const Edges& edges, Moments bins, float noise_var, Moments sums,
                         Moments out)
{
    for (int i = 0, left = edges.count; left > 0; i += lanes, left -= lanes) {
        const Pair own = evidence(edges, bins, noise_var, i, left);
        const Pair all = get(sums, i, left);
        const Vec variance = splat(1.0F) / hn::Max(all.second - own.second, splat(1e-6F));
        put(scale(sub(all.first, own.first), variance), variance, out, i, left);
    }
}

float damp_messages(const Edges& edges, Moments fresh, float damping)
{
    const Vec share = splat(damping);
    const Vec between = splat(damping * (1 - damping));
    Vec moved = splat(0.0F);
    for (int i = 0, left = edges.count; left > 0; i += lanes, left -= lanes) {
        const Pair old = get(edges.messages, i, left);
        const Pair next = get(fresh, i, left);
        const CVec step = sub(next.first, old.first);
        const Vec distance = norm(step);
        // The variance of a mixture of the two distributions.
        const Vec variance = hn::MulAdd(next.second - old.second, share, old.second);
        put(scale_add(step, share, old.first), hn::MulAdd(distance, between, variance),
            edges.messages, i, left);
        moved = moved + distance;
    }
    return total(moved);
}

} // namespace gr::otfs_fading::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs_fading {

HWY_EXPORT(cancel_messages);
HWY_EXPORT(gather_evidence);
HWY_EXPORT(extrinsic_estimates);
HWY_EXPORT(damp_messages);

void cancel_messages(const Edges& edges, Moments bins)
{
    HWY_DYNAMIC_DISPATCH(cancel_messages)(edges, bins);
}

void gather_evidence(const Edges& edges, Moments bins, float noise_var, Moments sums)
{
    HWY_DYNAMIC_DISPATCH(gather_evidence)(edges, bins, noise_var, sums);
}

void extrinsic_estimates(const Edges& edges, Moments bins, float noise_var, Moments sums,
                         Moments out)
{
    HWY_DYNAMIC_DISPATCH(extrinsic_estimates)(edges, bins, noise_var, sums, out);
}

float damp_messages(const Edges& edges, Moments fresh, float damping)
{
    return HWY_DYNAMIC_DISPATCH(damp_messages)(edges, fresh, damping);
}

} // namespace gr::otfs_fading
#endif

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>

#include <array>
#include <vector>

namespace gr::otfs_fading {

/// Minimises xᵀGx − 2bᵀx exactly, over real vectors whose entries are amplitude levels.
///
/// For any loading d that makes G + diag d positive definite, with W its inverse and z = W·b, the
/// cost is (x − z)ᵀW⁻¹(x − z) + Σ_i [max_a d_i·a² − d_i·x_i²] plus a constant. Every term is
/// non-negative, so a depth-first search may prune on partial sums and stays exact. It starts with
/// the loading of MMSE. If that search runs long, the loading is tuned towards the dual of the
/// semidefinite relaxation, which shrinks the sphere by orders of magnitude at low SNR.
class SphereDecoder {
public:
    static constexpr int max_size = 64;

    /// The levels are symmetric about zero.
    explicit SphereDecoder(const std::vector<float>& levels);

    /// G is scaled to a diagonal near 1. Each node takes one from `budget`. Returns false if that
    /// runs out before the minimum is proved.
    bool solve(const Eigen::MatrixXd& gram, const Eigen::VectorXd& matched, double loading,
               long& budget);
    const Eigen::VectorXd& best() const { return d_best; }

private:
    /// One depth of the tree.
    struct Stage {
        int variable;
        double weight;
        double loading;
        /// The cost of the stages above, and of each level here that has not been tried.
        double above;
        std::array<double, 16> costs;
        int level;
        /// The centre is sums[depth]. Those past sums[valid] wait for errors that have changed.
        std::array<double, max_size> sums;
        std::array<double, max_size> pulls;
        int valid;
    };

    double ceiling(double loading) const { return loading * (loading > 0 ? d_outer : d_inner); }
    void price(Stage& stage, double centre) const;
    void tune(double barrier);
    void order();
    bool search(double radius, long& budget);

    std::vector<double> d_levels;
    /// The least and the greatest squared level.
    double d_inner;
    double d_outer;
    Eigen::VectorXd d_loading;
    Eigen::MatrixXd d_inverse;
    Eigen::VectorXd d_centre;
    Eigen::VectorXd d_best;
    std::vector<Stage> d_stages;
};

} // namespace gr::otfs_fading

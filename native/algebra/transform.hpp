// The additive FFT of Lin, Chung and Han, on the points 0, 1, 2, ... of a binary field.
// s_i is the monic polynomial that vanishes on the first 2^i points. Coefficient j belongs to the
// product of s_i(x) / s_i(2^i) over the bits i of j. Data is `size` rows of `width` elements.
//
// The first 2^i points are closed under XOR, so s_i is additive: s_i(x + y) = s_i(x) + s_i(y). Hence it is constant
// on each aligned run of 2^i points, its derivative is a constant, and s_(i+1) = s_i * (s_i + s_i(2^i)).
#pragma once
#include <bit>
#include <functional>

#include "algebra/field.hpp"

class Transform {
public:
    Transform(const Field& field, size_t points);  // a power of two, within the field

    // Both directions work in place, with size / 2 * log2(size) products for each column.
    //
    // Coefficients to values at first, ..., first + size - 1. `first` is a multiple of `size`.
    // The polynomial is low + high * s_i / s_i(2^i), for 2^i = size / 2. That ratio is the twiddle on the first half of
    // the points and one more on the second, so one butterfly leaves a polynomial of half the size for each half.
    template <class Rows>
    void evaluate(const Rows& rows, typename Rows::Element* data, size_t size, size_t width, size_t first) const {
        if (size == 1) return;
        const size_t part = part_of(size);
        if (2 * part == size)
            rows.butterfly(data, data + part * width, twiddles[first + part], part * width);
        else
            rows.two_layers(data, twiddles_of_quarters(first, part), part * width);
        if (part == 1) return;
        for (size_t at = 0; at < size; at += part) evaluate(rows, data + at * width, part, width, first + at);
    }

    // Values to coefficients: evaluate's steps, undone in reverse order.
    template <class Rows>
    void interpolate(const Rows& rows, typename Rows::Element* data, size_t size, size_t width, size_t first) const {
        if (size == 1) return;
        if (const size_t part = part_of(size); part > 1)
            for (size_t at = 0; at < size; at += part) interpolate(rows, data + at * width, part, width, first + at);
        join_parts(rows, data, size, width, first);
    }

    // Both go depth first, so that a part which fits a cache is finished there. They take two layers at a time,
    // after a single one if the count is odd.
    static size_t part_of(size_t size) { return std::countr_zero(size) % 2 ? size / 2 : size / 4; }

    // The last step of interpolate, when each part holds its own interpolant.
    template <class Rows>
    void join_parts(const Rows& rows, typename Rows::Element* data, size_t size, size_t width, size_t first) const {
        const size_t part = part_of(size);
        if (2 * part == size)
            rows.inverse_butterfly(data, data + part * width, twiddles[first + part], part * width);
        else
            rows.inverse_two_layers(data, twiddles_of_quarters(first, part), part * width);
    }

    // `first` is a multiple of 2^level, and 2^level is less than `points`.
    // The value of s_level on the 2^level points from `first`.
    u64 subspace_value(int level, size_t first) const;
    u64 subspace_slope(int level) const { return slopes[level]; }

    struct Product {
        Words values, slopes;
    };
    // The product of (x - root) over the roots, and its derivative, at every point.
    // Roots may repeat, and may be any elements of the field.
    // With `is_wanted(first, size)`, they are right only at wanted points. It says whether a run of points holds any.
    using Wanted = std::function<bool(size_t, size_t)>;
    Product vanishing(std::span<const u64> roots, const Wanted& is_wanted = {}) const;

    const Field& field;  // must outlive the transform
    const size_t points;
    Words twiddles;  // at first + 2^i: s_i(first) / s_i(2^i)

private:
    Twiddles twiddles_of_quarters(size_t first, size_t quarter) const {
        return {twiddles[first + 2 * quarter], twiddles[first + quarter], twiddles[first + 3 * quarter]};
    }
    Words group_values(std::span<const u64> roots, size_t degree) const;
    Words derivative_of(const Words& coefficients, int level, size_t groups) const;
    void multiply_in(Product& total, std::span<const u64> roots, size_t degree, const Wanted& is_wanted) const;

    // By level i.
    Words norms;        // s_i(2^i)
    Words slopes;       // s_i'
    Words unit_slopes;  // s_i' / s_i(2^i)
};

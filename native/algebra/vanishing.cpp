// Transform::vanishing. The roots are split into groups, one to a column, whose products are built side by side.
// A monic product of degree 2^i is s_i plus a polynomial of lower degree. Since s_i is zero on the first 2^i points,
// the product's values there fix that polynomial, and so the product.
#include <algorithm>
#include <bit>

#include "algebra/transform.hpp"

// Each group's product at the first `degree` points. `degree` and the count of roots are powers of two.
// Each round extends the products to twice as many points, and multiplies them in pairs.
Words Transform::group_values(std::span<const u64> roots, size_t degree) const {
    Words values(roots.begin(), roots.end());  // x - root, at 0
    Words extension(roots.size());
    Words paired(roots.size());
    for (int level = 0; size_t{1} << level < degree; ++level) {
        const size_t size = size_t{1} << level;
        const size_t width = roots.size() >> level;
        extension = values;
        interpolate(field, extension.data(), size, width, 0);
        for (size_t i = 0; i < width; ++i) extension[i] ^= norms[level];  // s_level, on the next `size` points
        evaluate(field, extension.data(), size, width, size);

        const size_t half = width / 2;
        for (size_t row = 0; row < 2 * size; ++row) {
            const u64* pair = row < size ? &values[row * width] : &extension[(row - size) * width];
            field.multiply(&paired[row * half], pair, pair + half, half);
        }
        values.swap(paired);
    }
    return values;
}

// The derivative of s_level plus each column's polynomial. By the product rule, coefficient j adds
// to coefficient j - 2^i for each bit i of j, scaled by the constant slope of that factor.
Words Transform::derivative_of(const Words& coefficients, int level, size_t groups) const {
    Words derivative(coefficients.size());
    std::fill_n(derivative.begin(), groups, slopes[level]);
    for (int i = 0; i < level; ++i) {
        const size_t span = groups << i;
        for (size_t at = 0; at < derivative.size(); at += 2 * span)
            field.add_scaled(&derivative[at], &coefficients[at + span], unit_slopes[i], span);
    }
    return derivative;
}

// Multiplies the total by each group's product, `degree` points at a time.
void Transform::multiply_in(Product& total, std::span<const u64> roots, size_t degree, const Wanted& is_wanted) const {
    const int level = std::countr_zero(degree);
    const size_t groups = roots.size() / degree;
    Words values = group_values(roots, degree);
    Words coefficients = values;
    interpolate(field, coefficients.data(), degree, groups, 0);
    const Words derivative = derivative_of(coefficients, level, groups);

    Words group_slopes;
    Words value(degree), slope(degree);  // of one group
    for (size_t first = 0; first < points; first += degree) {
        if (is_wanted && !is_wanted(first, degree)) continue;
        // On the first points the values are known already. Elsewhere s_level adds a constant.
        if (first) {
            values = coefficients;
            const u64 leading = subspace_value(level, first);
            for (size_t i = 0; i < groups; ++i) values[i] ^= leading;
            evaluate(field, values.data(), degree, groups, first);
        }
        group_slopes = derivative;
        evaluate(field, group_slopes.data(), degree, groups, first);

        u64* total_value = &total.values[first];
        u64* total_slope = &total.slopes[first];
        for (size_t group = 0; group < groups; ++group) {
            for (size_t row = 0; row < degree; ++row) {
                value[row] = values[row * groups + group];
                slope[row] = group_slopes[row * groups + group];
            }
            // (total * group)' = total * group' + total' * group
            field.multiply(slope.data(), slope.data(), total_value, degree);
            field.multiply(total_slope, total_slope, value.data(), degree);
            field.multiply(total_value, total_value, value.data(), degree);
            for (size_t row = 0; row < degree; ++row) total_slope[row] ^= slope[row];
        }
    }
}

// Takes the roots in batches whose sizes are powers of two. No group has more roots than there are points,
// since a product is held by its values. Invariant: `total` is the product over the roots taken so far.
Transform::Product Transform::vanishing(std::span<const u64> roots, const Wanted& is_wanted) const {
    constexpr size_t columns = 16;  // enough to pay for a row operation, few enough for the cache
    Product total{Words(points, 1), Words(points, 0)};
    while (roots.size() >= columns) {
        const size_t count = std::min(std::bit_floor(roots.size()), points * columns);
        multiply_in(total, roots.first(count), std::min(count, points), is_wanted);
        roots = roots.subspan(count);
    }
    // The last few roots go in one at a time.
    const size_t run = std::min<size_t>(points, 256);
    Words factors(run);
    for (size_t first = 0; first < points; first += run) {
        if (is_wanted && !is_wanted(first, run)) continue;
        u64 *value = &total.values[first], *slope = &total.slopes[first];
        for (u64 root : roots) {
            for (size_t i = 0; i < run; ++i) factors[i] = (first + i) ^ root;
            field.multiply(slope, slope, factors.data(), run);
            field.add(slope, value, run);
            field.multiply(value, value, factors.data(), run);
        }
    }
    return total;
}

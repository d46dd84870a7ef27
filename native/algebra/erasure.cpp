#include "algebra/erasure.hpp"

// Room for every row, and for the two chunks that by_transform needs if the field has that many points.
static size_t points_for(const Field& field, size_t total, size_t chunk) {
    const size_t wanted = std::max(std::bit_ceil(total), 2 * chunk);
    return wanted - 1 <= field.mask ? wanted : std::bit_ceil(total);
}

Erasures::Erasures(const Field& of, size_t total, std::vector<size_t> rows)
    : total(total),
      missing(std::move(rows)),
      chunk(std::bit_ceil(missing.size())),
      field(of),
      transform(field, points_for(field, total, chunk)),
      counts(transform.points + 1) {
    for (size_t m = 0; m < missing.size(); ++m) {
        require(missing[m] < total && (m == 0 || missing[m - 1] < missing[m]),
                "missing rows must increase, below the total");
        counts[missing[m] + 1] = 1;
    }
    for (size_t i = 1; i < counts.size(); ++i) counts[i] += counts[i - 1];

    auto is_wanted = [&](size_t first, size_t size) { return first < 2 * chunk || missing_among(first, size); };
    auto product = transform.vanishing(Words(missing.begin(), missing.end()), is_wanted);
    locator = std::move(product.values);
    for (size_t row : missing) scales.push_back(product.slopes[row]);
    field.invert_all(scales);
    if (!can_transform()) return;

    const int level = std::countr_zero(chunk);
    const u64 unit =
        field.multiply(transform.subspace_slope(level), field.inverse(transform.subspace_value(level, chunk)));
    quotient_scales.resize(scales.size());
    field.add_scaled(quotient_scales.data(), scales.data(), unit, scales.size());
}

// The transform's upper layers, run on one number for each piece: 1 for this one, and 0 for the others.
Words Erasures::weights_of_piece(size_t first, size_t size) const {
    const size_t start = first / chunk * chunk;
    Words weights(chunk / size);
    weights[(first - start) / size] = 1;
    for (size_t half = 1; half < weights.size(); half *= 2)
        for (size_t at = 0; at < weights.size(); at += 2 * half)
            field.inverse_butterfly(&weights[at], &weights[at + half], transform.twiddles[start + (at + half) * size],
                                    half);
    return weights;
}

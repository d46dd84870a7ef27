// A logarithm that has the same bits on every machine. The last bit of std::log2 depends on the library and on the
// processor. Sums, products and quotients do not.
#pragma once
#include <cstring>

#include "support/common.hpp"

// For a positive, normal x. Write x = m * 2^e, with m between 1 / sqrt(2) and sqrt(2), and let s = (m - 1) / (m + 1).
// Then ln(m) = 2 * (s + s^3 / 3 + s^5 / 5 + ...). Since |s| < 0.172, the terms after s^15 add less than 2e-14 to the
// result.
inline double repeatable_log2(double x) {
    constexpr u64 root_of_a_half = 0x3FE6A09E667F3BCD;  // its bits
    constexpr double two_over_ln2 = 2.8853900817779268;
    constexpr int mantissa_bits = 52;

    u64 bits;
    std::memcpy(&bits, &x, sizeof x);
    const std::int64_t e = std::int64_t(bits - root_of_a_half) >> mantissa_bits;
    bits -= u64(e) << mantissa_bits;
    double m;
    std::memcpy(&m, &bits, sizeof m);

    const double s = (m - 1) / (m + 1);
    double series = 0;
    for (double term : {1.0 / 15, 1.0 / 13, 1.0 / 11, 1.0 / 9, 1.0 / 7, 1.0 / 5, 1.0 / 3, 1.0})
        series = series * (s * s) + term;
    return int(e) + two_over_ln2 * s * series;
}

// Finds windows of bases that pass a block's check. Bases are 0 to 3, and anything above is unknown.
// A window passes if its bits, as a polynomial over GF(2), leave the target as remainder, and no base repeats four
// times.
#pragma once
#include <bit>

#include "support/common.hpp"

struct Check {
    size_t bases;  // in a block
    u64 modulus;   // with its leading term
    u64 target;
};

// Polynomials over GF(2), modulo the check's. A base is two coefficients.
struct Remainders {
    u64 modulus;
    int degree;

    explicit Remainders(Check check) : modulus(check.modulus), degree(std::bit_width(check.modulus) - 1) {
        require(modulus & 1 && 2 <= degree && degree <= 62 && !(check.target >> degree), "wrong check");
        require(0 < check.bases && check.bases <= 1024, "wrong block length");
    }
    // The mask is all ones when the shift reaches the modulus's degree. Values must be reduced already.
    u64 times_x(u64 value) const { return value << 1 ^ (modulus & -(value >> (degree - 1))); }
    // Moved left by one base.
    u64 shifted(u64 value) const { return times_x(times_x(value)); }
    u64 times(u64 weight, u8 base) const { return (base & 1 ? weight : 0) ^ (base & 2 ? times_x(weight) : 0); }
};

inline bool has_long_run(std::span<const u8> bases) {
    for (size_t i = 3; i < bases.size(); ++i)
        if (bases[i] == bases[i - 1] && bases[i] == bases[i - 2] && bases[i] == bases[i - 3]) return true;
    return false;
}

// The start of each window that passes and has no unknown base.
std::vector<size_t> passing_windows(Check check, std::span<const u8> bases);

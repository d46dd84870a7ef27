// Bases are 0 to 3, for A, C, G and T. Anything above is unknown.
#pragma once
#include "support/common.hpp"

constexpr u8 UNKNOWN = 4;

// Writes over `out`, so that a loop over reads keeps its memory.
inline void reverse_complement(std::span<const u8> bases, std::vector<u8>& out) {
    out.assign(bases.rbegin(), bases.rend());
    for (u8& base : out) base ^= base < UNKNOWN ? 3 : 0;
}

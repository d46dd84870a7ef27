// Makes one read of the two that come from the ends of a molecule. Bases are 0 to 3, and anything above is unknown.
#pragma once
#include "support/common.hpp"

struct Mate {
    std::span<const u8> bases;
    std::span<const u8> scores;  // a Phred score for each base, or none
};

struct Molecule {
    std::vector<u8> bases, scores;
};

// For each pair, the molecule on the first read's strand, without whatever either read ran into past its end.
// It is empty if the two do not overlap, and has scores only if both have.
std::vector<Molecule> merge_mates(std::span<const Mate> firsts, std::span<const Mate> seconds);

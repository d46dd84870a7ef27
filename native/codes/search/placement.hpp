// Every way to lay fragments in a word of a linear code so that its parity checks can hold.
#pragma once
#include "support/common.hpp"

struct PlacementJob {
    std::vector<Words> columns;              // each position's share of the syndrome
    Words target;                            // the syndrome of a codeword
    std::vector<std::vector<u8>> fragments;  // a bit to a byte; equal ones are adjacent
    bool oriented;                           // whether no fragment can be reversed
    size_t parts;                            // the most fragments and withheld parts, together
    size_t loss;                             // the most bits in withheld parts
    size_t chip;                             // the bits that may be missing for free beside each end of a fragment
    size_t most;                             // the search stops at this many arrangements
};

struct Arrangement {
    std::vector<size_t> starts;  // of each fragment
    bool ambiguous;              // whether more than one word fits there
};

// Complete: unless it stops at `most`, it finds every arrangement within the limits, up to swapping equal fragments.
// Its time grows with the factorial of the fragments, so the caller must bound them. A syndrome has up to 640 bits.
std::vector<Arrangement> search_placements(const PlacementJob& job);

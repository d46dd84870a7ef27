// List decoding: the cheapest substitutions that make some window of bases pass a block's CRC.
#pragma once
#include <optional>
#include <tuple>

#include "media/dna/crc.hpp"

struct Corrected {
    int cost;
    int start;  // negative if the block begins before the known bases
    std::vector<u8> block;

    // The cheapest comes first. Ties have a fixed order, so that every engine picks the same.
    bool operator<(const Corrected& other) const {
        return std::tie(cost, start, block) < std::tie(other.cost, other.start, other.block);
    }
};

// `costs` prices each of the four bases at each place. A window may reach `before` or `after` the known bases, but
// not both. The search deepens until it has tried `patience` sets of changes at one depth, or the cost passes `limit`.
// If patience runs out, the answer still passes the CRC, but a cheaper one may exist.
std::optional<Corrected> list_decode(Crc crc, std::span<const u8> bases, std::span<const u8> costs, int before,
                                     int after, int limit, size_t patience);

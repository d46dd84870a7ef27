// Groups reads that come from the same part of the DNA, despite insertions and deletions.
#pragma once
#include "support/common.hpp"

// A read's place beside the centre of its cluster. A centre is its own.
struct Member {
    u32 centre;
    std::int32_t diagonal;  // base i of the centre lies near base i + diagonal of the read
    u32 is_reverse;         // whether that holds for the read's reverse complement
};

struct ClusterSettings {
    size_t seed_bases;
    size_t table_bits;
    size_t most_edits_in_100;
};

// The reads lie end to end in `bases`. Each joins the nearest earlier centre, or else becomes one.
std::vector<Member> cluster_reads(std::span<const u8> bases, std::span<const u32> lengths, ClusterSettings settings);

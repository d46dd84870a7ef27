// An index of reads by their k-mers, on either strand. Bases are 0 to 3, and anything above is unknown.
// Only every k-th k-mer of a read, and its last, is a seed. That is enough, since a contig looks up all of its own.
#pragma once
#include <algorithm>
#include <optional>

#include "support/common.hpp"

// The lesser of a k-mer and its reverse complement, so that both strands have the same key.
struct SeedKey {
    u32 value;
    bool is_reverse;  // whether it is the reverse complement
};

// Nothing, if a base is unknown. `count` is at most 16.
inline std::optional<SeedKey> key_of(const u8* bases, size_t count) {
    u32 forward = 0, backward = 0, seen = 0;
    for (size_t i = 0; i < count; ++i) {
        seen |= bases[i];
        forward = forward << 2 | bases[i];
        backward |= u32(~bases[i] & 3) << 2 * i;
    }
    if (seen > 3) return {};
    return SeedKey{std::min(forward, backward), backward < forward};
}

struct Hit {
    u32 key, read;
    u32 place;  // the offset and the strand, packed to keep the index small

    int offset() const { return place / 2; }
    bool is_reverse() const { return place & 1; }
};

class SeedIndex {
public:
    SeedIndex() = default;
    // Read i runs from starts[i] to starts[i + 1], and has at least `seed_bases` bases.
    SeedIndex(std::span<const u8> bases, std::span<const size_t> starts, size_t seed_bases);

    // The hits with this key, in the order of the reads, among some with other keys.
    std::span<const Hit> bucket(u32 key) const {
        const size_t number = key & mask;
        return std::span(hits).subspan(bucket_starts[number], bucket_starts[number + 1] - bucket_starts[number]);
    }

private:
    size_t mask = 0;
    std::vector<u32> bucket_starts;
    std::vector<Hit> hits;
};

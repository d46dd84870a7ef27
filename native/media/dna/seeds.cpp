#include "media/dna/seeds.hpp"

#include <bit>
#include <numeric>

// Visits every seed, from the last to the first.
template <class Visit>
static void each_seed(std::span<const u8> bases, std::span<const size_t> starts, size_t seed_bases, Visit visit) {
    for (size_t read = starts.size() - 1; read--;) {
        const size_t length = starts[read + 1] - starts[read];
        for (size_t step = (length + seed_bases - 1) / seed_bases; step--;) {
            const size_t offset = std::min(step * seed_bases, length - seed_bases);
            if (const auto key = key_of(&bases[starts[read] + offset], seed_bases))
                visit(Hit{key->value, u32(read), u32(2 * offset + key->is_reverse)});
        }
        if (read % 65536 == 0) check_interrupt();
    }
}

// A counting sort. The running totals are the buckets' ends. Filling each bucket backwards moves its end to its start,
// and leaves it in the order of the reads.
SeedIndex::SeedIndex(std::span<const u8> bases, std::span<const size_t> starts, size_t seed_bases)
    : mask(std::bit_ceil(bases.size() / seed_bases + 1) - 1), bucket_starts(mask + 2) {
    each_seed(bases, starts, seed_bases, [&](Hit hit) { ++bucket_starts[hit.key & mask]; });
    std::partial_sum(bucket_starts.begin(), bucket_starts.end(), bucket_starts.begin());
    hits.resize(bucket_starts.back());
    each_seed(bases, starts, seed_bases, [&](Hit hit) { hits[--bucket_starts[hit.key & mask]] = hit; });
}

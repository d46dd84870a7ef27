#include "media/dna/crc.hpp"

// A rolling syndrome. Invariant: it is that of the last bases, up to a block of them, since the last unknown one.
std::vector<size_t> passing_windows(Crc crc, std::span<const u8> bases) {
    const SyndromeRing ring(crc);
    const int top_shift = ring.degree - 2;
    u64 leaving_weight = 1;
    for (size_t i = 0; i < crc.bases; ++i) leaving_weight = ring.shifted(leaving_weight);
    u64 leaving[4];   // what a base still adds when it has just left the window
    u64 overflow[4];  // by the top two bits of a syndrome: what reduces it after a shift
    for (u8 base = 0; base < 4; ++base) {
        leaving[base] = ring.times(leaving_weight, base);
        overflow[base] = ring.shifted(u64(base) << top_shift) ^ (u64(base) << ring.degree);
    }

    std::vector<size_t> starts;
    u64 syndrome = 0;
    size_t known = 0;
    for (size_t at = 0; at < bases.size(); ++at) {
        if (bases[at] > 3) {
            syndrome = 0;
            known = 0;
            continue;
        }
        syndrome = (syndrome << 2) ^ bases[at] ^ overflow[syndrome >> top_shift];
        if (++known > crc.bases) syndrome ^= leaving[bases[at - crc.bases]];
        if (syndrome != crc.target || known < crc.bases) continue;
        const size_t start = at + 1 - crc.bases;
        if (!has_long_run(bases.subspan(start, crc.bases))) starts.push_back(start);
    }
    return starts;
}

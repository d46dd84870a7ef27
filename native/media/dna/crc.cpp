#include "media/dna/crc.hpp"

// A rolling remainder. Invariant: `rest` is that of the last bases, up to a block of them, since the last unknown one.
std::vector<size_t> passing_windows(Check check, std::span<const u8> bases) {
    const Remainders ring(check);
    const int top_shift = ring.degree - 2;
    u64 leaving_weight = 1;
    for (size_t i = 0; i < check.bases; ++i) leaving_weight = ring.shifted(leaving_weight);
    u64 leaving[4];   // what a base still adds when it has just left the window
    u64 overflow[4];  // by the top two bits of a remainder: what reduces it after a shift
    for (u8 base = 0; base < 4; ++base) {
        leaving[base] = ring.times(leaving_weight, base);
        overflow[base] = ring.shifted(u64(base) << top_shift) ^ (u64(base) << ring.degree);
    }

    std::vector<size_t> starts;
    u64 rest = 0;
    size_t known = 0;
    for (size_t at = 0; at < bases.size(); ++at) {
        if (bases[at] > 3) {
            rest = 0;
            known = 0;
            continue;
        }
        rest = (rest << 2) ^ bases[at] ^ overflow[rest >> top_shift];
        if (++known > check.bases) rest ^= leaving[bases[at - check.bases]];
        if (rest != check.target || known < check.bases) continue;
        const size_t start = at + 1 - check.bases;
        if (!has_long_run(bases.subspan(start, check.bases))) starts.push_back(start);
    }
    return starts;
}

#include "media/dna/mates.hpp"

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <optional>

#include "media/dna/alphabet.hpp"

namespace {

constexpr int SEED = 12;
constexpr size_t LEAST_ALIKE_IN_100 = 85;
constexpr int CLEAR_LEAD = 3;  // in Phred scores

struct Overlap {
    size_t start, reverse_start, size;
};

std::optional<size_t> find_seed(std::span<const u8> read, const u8* seed) {
    for (size_t at = 0; at + SEED <= read.size(); ++at)
        if (!std::memcmp(&read[at], seed, SEED)) return at;
    return {};
}

// `reverse` is the mate's reverse complement. The overlap holds one end of that, or one end of the first read.
std::optional<Overlap> find_overlap(std::span<const u8> first, std::span<const u8> reverse) {
    const int last = int(reverse.size()) - SEED;
    for (const int seed : {last, 0, last - SEED, SEED, last - 2 * SEED, 2 * SEED, last / 2}) {
        if (seed < 0 || seed > last) continue;
        const auto at = find_seed(first, &reverse[seed]);
        if (!at) continue;
        const size_t before = std::min(*at, size_t(seed));
        const size_t start = *at - before, reverse_start = seed - before;
        const size_t size = std::min(first.size() - start, reverse.size() - reverse_start);
        size_t alike = 0;
        for (size_t i = 0; i < size; ++i) alike += first[start + i] == reverse[reverse_start + i];
        if (100 * alike >= LEAST_ALIKE_IN_100 * size) return Overlap{start, reverse_start, size};
    }
    return {};
}

// The first read up to the end of the overlap, and then the rest of its mate.
std::vector<u8> end_to_end(std::span<const u8> first, std::span<const u8> reverse, Overlap overlap) {
    std::vector<u8> whole(first.begin(), first.begin() + overlap.start + overlap.size);
    whole.insert(whole.end(), reverse.begin() + overlap.reverse_start + overlap.size, reverse.end());
    return whole;
}

// Where the reads call a base differently, it is unknown unless one score is clearly the better.
// Agreement keeps the better score, and does not add the two: a fault in the molecule is in both reads.
Molecule merge(Mate first, Mate reverse) {
    const auto overlap = find_overlap(first.bases, reverse.bases);
    if (!overlap) return {};
    const bool has_scores = !first.scores.empty() && !reverse.scores.empty();
    Molecule whole{end_to_end(first.bases, reverse.bases, *overlap), {}};
    if (has_scores) whole.scores = end_to_end(first.scores, reverse.scores, *overlap);
    for (size_t i = 0; i < overlap->size; ++i) {
        const size_t at = overlap->start + i, reverse_at = overlap->reverse_start + i;
        const u8 one = first.bases[at], other = reverse.bases[reverse_at];
        const bool conflict = one != other && one < UNKNOWN && other < UNKNOWN;
        whole.bases[at] = conflict ? UNKNOWN : std::min(one, other);
        if (!has_scores) continue;
        const int lead = first.scores[at] - reverse.scores[reverse_at];
        whole.scores[at] = conflict ? u8(std::abs(lead)) : std::max(first.scores[at], reverse.scores[reverse_at]);
        if (conflict && std::abs(lead) >= CLEAR_LEAD) whole.bases[at] = lead > 0 ? one : other;
    }
    return whole;
}

}  // namespace

std::vector<Molecule> merge_mates(std::span<const Mate> firsts, std::span<const Mate> seconds) {
    require(firsts.size() == seconds.size(), "a read has no mate");
    std::vector<Molecule> molecules;
    std::vector<u8> bases, scores;
    for (size_t pair = 0; pair < firsts.size(); ++pair) {
        const Mate first = firsts[pair], second = seconds[pair];
        for (const Mate mate : {first, second}) {
            require(mate.bases.size() < 1 << 30, "a read is too long");
            require(mate.scores.empty() || mate.scores.size() == mate.bases.size(), "wrong number of scores");
        }
        reverse_complement(second.bases, bases);
        scores.assign(second.scores.rbegin(), second.scores.rend());
        molecules.push_back(merge(first, {bases, scores}));
        if (pair % 65536 == 0) check_interrupt();
    }
    return molecules;
}

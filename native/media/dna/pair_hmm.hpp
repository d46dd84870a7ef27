// The likelihood of each read under a draft, and under every single change to it, over all the ways to align the two.
#pragma once
#include <array>

#include "support/lanes.hpp"

// The changes at one place: substituting each base, inserting each base before it, and deleting it.
constexpr size_t insert_kind = 4, delete_kind = 8, changes_at_a_place = 9;
// A likelihood ratio grows fourfold with each base that matches, and must stay within a double.
constexpr size_t longest_draft = 480;

struct ErrorRates {
    double substitution, insertion, deletion;
};

struct ClusterRead {
    std::vector<u8> bases;
    std::vector<u8> qualities;  // Phred, or none
    int diagonal;               // base i of the draft lies near base i + diagonal of the read
};

struct Events {
    double matches = 0, substitutions = 0, insertions = 0, deletions = 0, reads = 0;
};

// Aligns a few reads at once, one in each lane. Along a row each cell waits for the last, but the reads do not wait for
// each other.
class PairHmm {
public:
    explicit PairHmm(ErrorRates rates) : rates(rates) {}

    // Aligns the reads, and moves each one's diagonal to where it aligned.
    void align(const std::vector<u8>& draft, std::span<ClusterRead> reads);
    // False if the read is no likelier than a random one. It then has no say.
    bool is_aligned(size_t lane) const;
    // Multiplies in, for each change, how much likelier the reads would be with it.
    void weigh_changes(const std::vector<u8>& draft, std::vector<double>& ratios, Events& events) const;
    // How many of a read's bases lie before the draft's start, and after its end.
    std::array<int, 2> overhangs(size_t lane) const;

private:
    // The paths from one row on to another: those that read a base, for each true one, and those that skip it.
    struct Crossing {
        std::array<Lanes, 4> as_base;
        Lanes skipped;
    };

    // Cell (i, k) stands after i bases of the draft and `first + i + k` of the read. Zeros lie between the rows.
    size_t cell(size_t i) const { return i * (width + 2) + 1; }
    void make_room(size_t draft_length);
    void prepare(size_t lane, const ClusterRead& read);
    void go_forward(const std::vector<u8>& draft);
    void go_backward(const std::vector<u8>& draft);
    void follow_alignments(std::span<ClusterRead> reads) const;
    Crossing crossing(size_t i, const Lanes* onto) const;
    void count_events(size_t i, u8 base, const Crossing& paths, Events& events) const;

    const ErrorRates rates;
    size_t rows = 0, width = 0;
    std::array<int, Lanes::count> first{}, read_length{};
    // By i + k: the likelihood ratio of the read's next base under each true base, and the weights of starting and
    // ending there.
    std::array<std::vector<Lanes>, 4> emitted;
    std::vector<Lanes> inserted, at_a_border, as_start, as_end;
    std::vector<Lanes> forward, backward, onward;   // `onward` is `backward` without a leading insertion
    std::vector<Lanes> ended_before, started_from;  // by row
    Lanes total, scale;                             // `scale` is 1 / total, or 0 if the read did not align
};

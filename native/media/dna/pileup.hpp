// One growing contig: reads are aligned to it, and vote on its bases.
// This is a heuristic. A wrong contig is for the blocks' CRCs to catch.
#pragma once
#include <optional>

#include "support/common.hpp"

struct Contig {
    std::vector<u8> bases;    // the likeliest
    std::vector<u8> margins;  // four for each: how far each base's votes fall short of the best, up to 255
};

// Invariant: best[i] is a base with the most votes in column i, or unknown if no known base has voted there.
// Columns are only added at the ends. Bases gained or lost within are counted, and settled by finish().
class Pileup {
public:
    // Begins again from one read, keeping the memory.
    void start(std::span<const u8> read, u32 weight);

    // Adds a read whose base `at` lies in `column`, if it agrees from there to both ends of the overlap.
    // Returns the columns added on the left. A read that does not belong gives nothing, and changes nothing.
    std::optional<int> pile(std::span<const u8> read, int at, int column, u32 weight, int least_score);

    const std::vector<u8>& consensus() const { return best; }
    Contig finish() const;

private:
    struct Column {
        u32 votes[4] = {};
        u32 extra[4] = {};  // votes for one more base before this one
        u32 absent = 0;     // votes that this one is not there
    };
    enum class Kind : u8 { base, extra, absent };
    struct Vote {
        int column;
        u8 base;
        Kind kind;
    };
    struct Side {
        int score;
        int read_end;  // the first base beyond the overlap, in the direction of the walk
    };

    std::optional<Side> align(std::span<const u8> read, int at, int column, int step);
    void count_votes(u32 weight);
    void insert(size_t column, std::span<const u8> bases, u32 weight);
    void vote(size_t column, u8 base, u32 weight);

    std::vector<Column> columns;
    std::vector<u8> best;
    std::vector<Vote> votes;  // of the read being aligned, held until it is accepted
};

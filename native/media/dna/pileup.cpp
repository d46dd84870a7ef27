#include "media/dna/pileup.hpp"

#include <algorithm>
#include <numeric>

#include "media/dna/alphabet.hpp"

constexpr int MATCH = 2;            // the score that a matching base gains
constexpr int MISS = 6;             // and that any other loses
constexpr int JUNK = 12;            // bases at an end that may disagree, such as the remains of an adapter
constexpr int LOOKAHEAD = 8;        // bases compared to explain a mismatch
constexpr int LEAST_LOOKAHEAD = 5;  // the fewest that can show a gained or lost base

void Pileup::start(std::span<const u8> read, u32 weight) {
    columns.clear();
    best.clear();
    insert(0, read, weight);
}

// A tie keeps the earlier leader.
inline void Pileup::vote(size_t column, u8 base, u32 weight) {
    if (base >= UNKNOWN) return;
    u32* support = columns[column].votes;
    support[base] += weight;
    if (best[column] >= UNKNOWN || support[base] > support[best[column]]) best[column] = base;
}

inline void Pileup::insert(size_t column, std::span<const u8> bases, u32 weight) {
    if (bases.empty()) return;
    columns.insert(columns.begin() + column, bases.size(), {});
    best.insert(best.begin() + column, bases.size(), UNKNOWN);
    for (size_t i = 0; i < bases.size(); ++i) vote(column + i, bases[i], weight);
}

// Walks right (step 1) or left (step -1) until the read or the contig ends, and notes a vote at each step.
// It is greedy: a mismatch is a substitution, unless only a lost or a gained base makes the next bases agree.
// It gives up once the score has stayed below its top for longer than junk would explain, and is far below it.
inline std::optional<Pileup::Side> Pileup::align(std::span<const u8> read, int at, int column, int step) {
    // The bases left before the read or the contig ends.
    const auto room = [&](int in_read, int in_contig) {
        if (step < 0) return std::min(in_read, in_contig) + 1;
        return std::min(int(read.size()) - in_read, int(best.size()) - in_contig);
    };
    // Whether the next few bases match, and there are at least `least` of them.
    const auto agree = [&](int in_read, int in_contig, int least) {
        const int count = std::min(LOOKAHEAD, room(in_read, in_contig));
        for (int i = 0; i < count; ++i)
            if (read[in_read + i * step] != best[in_contig + i * step]) return false;
        return count >= least;
    };
    int score = 0, top = 0, since_top = 0;
    while (room(at, column) > 0) {
        Kind kind = Kind::base;
        if (read[at] < UNKNOWN && best[column] < UNKNOWN) {
            const bool same = read[at] == best[column];
            score += same ? MATCH : -MISS;
            if (!same && !agree(at + step, column + step, 0)) {
                if (agree(at, column + step, LEAST_LOOKAHEAD))
                    kind = Kind::absent;
                else if (agree(at + step, column, LEAST_LOOKAHEAD))
                    kind = Kind::extra;
            }
        }
        // An extra base belongs to the column on its right, which a leftward walk has already passed.
        const bool passed = kind == Kind::extra && step < 0;
        votes.push_back({column + passed, read[at], kind});
        if (kind != Kind::absent) at += step;
        if (kind != Kind::extra) column += step;
        since_top = score >= top ? 0 : since_top + 1;
        top = std::max(top, score);
        if (since_top > JUNK && score < top - 3 * MISS) return {};
    }
    return Side{std::max(score, top - MISS), at};  // junk at the end costs one miss at most
}

inline void Pileup::count_votes(u32 weight) {
    for (auto [column, base, kind] : votes) {
        if (kind == Kind::base) {
            vote(column, base, weight);
            continue;
        }
        // Within a run, every read must blame the same column: the first.
        const u8 repeated = kind == Kind::absent ? best[column] : base;
        while (column && best[column - 1] == repeated) --column;
        if (kind == Kind::absent)
            columns[column].absent += weight;
        else
            columns[column].extra[base] += weight;
    }
}

std::optional<int> Pileup::pile(std::span<const u8> read, int at, int column, u32 weight, int least_score) {
    votes.clear();
    const auto right = align(read, at, column, 1);
    if (!right) return {};
    const auto left = align(read, at - 1, column - 1, -1);
    if (!left || left->score + right->score < least_score) return {};

    // Votes are counted before the contig grows, while their column numbers still hold.
    count_votes(weight);
    const int added = left->read_end + 1;
    insert(best.size(), read.subspan(right->read_end), weight);
    insert(0, read.first(added), weight);
    return added;
}

// Bases are lost far more often than gained, so a minority can keep one: an extra base needs over a quarter of its
// column's votes, and a column needs two fifths of those for and against it.
Contig Pileup::finish() const {
    Contig contig;
    const auto emit = [&](const u32* support) {
        const u32* top = std::max_element(support, support + 4);
        contig.bases.push_back(u8(top - support));
        for (int base = 0; base < 4; ++base) contig.margins.push_back(u8(std::min(255u, *top - support[base])));
    };
    for (const Column& column : columns) {
        const u32 present = std::accumulate(column.votes, column.votes + 4, 0u);
        if (4 * *std::max_element(column.extra, column.extra + 4) > present) emit(column.extra);
        if (3 * present >= 2 * column.absent) emit(column.votes);
    }
    return contig;
}

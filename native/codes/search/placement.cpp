#include "codes/search/placement.hpp"

#include <algorithm>

#include "codes/search/span.hpp"

namespace {

// An arrangement fits if the syndrome of its fragments lies in the span of its unknowns: the columns of the missing
// bits, and for each fragment the change that reversing it makes. So neither bits nor orientations are enumerated.
//
// The search fills the word from the left, with a gap (perhaps empty) and a fragment in turn.
// Invariant: `span` is that of the unknowns left of the state's position. Each call leaves it as it found it.
template <size_t WORDS>
class Search {
    using Vector = Syndrome<WORDS>;

    struct Fragment {
        size_t length;
        bool reversible;  // it may have been reversed, and that would change it
        bool same_as_previous;
        bool laid = false;
        std::vector<Vector> syndromes;  // at each start
        std::vector<Vector> reversals;  // what reversing it adds to those
    };
    struct State {
        Vector syndrome;  // the target, plus the fragments laid
        size_t position;  // the first one not filled
        size_t missing;   // bits still to be left in gaps
        size_t parts;     // withheld parts still allowed
        size_t loss;      // bits still allowed in them
        size_t unknowns;  // vectors given to the span, dependent ones too
        size_t waiting;   // fragments still to be laid
    };

public:
    explicit Search(const PlacementJob& job) : job(job), starts(job.fragments.size()) {
        for (const Words& column : job.columns) columns.push_back(Vector::of(column));
        missing_bits = columns.size();
        for (const auto& bits : job.fragments) {
            require(bits.size() && bits.size() <= missing_bits, "the fragments overrun the word");
            missing_bits -= bits.size();
            add_fragment(bits);
        }
    }

    std::vector<Arrangement> run() {
        if (fragments.size() > job.parts) return {};
        leave_gap({.syndrome = Vector::of(job.target),
                   .position = 0,
                   .missing = missing_bits,
                   .parts = job.parts - fragments.size(),
                   .loss = job.loss,
                   .unknowns = 0,
                   .waiting = fragments.size()});
        return std::move(found);
    }

private:
    void add_fragment(const std::vector<u8>& bits) {
        const bool palindrome = std::equal(bits.begin(), bits.end(), bits.rbegin());
        const size_t places = columns.size() - bits.size() + 1;
        Fragment fragment{
            .length = bits.size(),
            .reversible = !job.oriented && !palindrome,
            .same_as_previous = !fragments.empty() && bits == job.fragments[fragments.size() - 1],
            .syndromes = std::vector<Vector>(places),
            .reversals = std::vector<Vector>(places),
        };
        for (size_t start = 0; start < places; ++start)
            for (size_t i = 0; i < bits.size(); ++i) {
                if (bits[i]) fragment.syndromes[start].add(columns[start + i]);
                if (bits[i] != bits[bits.size() - 1 - i]) fragment.reversals[start].add(columns[start + i]);
            }
        fragments.push_back(std::move(fragment));
    }

    // Chips off the neighbouring fragments are free. A longer gap is a withheld part.
    void leave_gap(const State& state) {
        const size_t neighbours = (state.position > 0) + (state.waiting > 0);
        const size_t chips = job.chip * neighbours;
        const size_t later_chips = state.waiting ? job.chip * (2 * state.waiting - 1) : 0;
        const size_t rank = span.rank();
        size_t spanned = 0;  // the gap's columns that are in the span already
        for (size_t gap = 0; gap <= state.missing && found.size() < job.most; ++gap) {
            State next = state;
            if (gap > chips) {
                const size_t withheld = gap - chips;
                if (!state.parts || withheld > state.loss) break;
                next.parts -= 1;
                next.loss -= withheld;
            }
            next.position += gap;
            next.missing -= gap;
            next.unknowns += gap;
            // Later gaps can hold no more than this, so no arrangement is lost by the pruning.
            const size_t later_room = later_chips + (next.parts && state.waiting ? next.loss : 0);
            if (next.missing > later_room) continue;

            if (gap) span.extend(&columns[state.position + spanned], gap - spanned);
            spanned = gap;
            if (state.waiting)
                lay_fragment(next);
            else
                finish(next);
        }
        span.shrink_to(rank);
    }

    void lay_fragment(const State& state) {
        const size_t rank = span.rank();
        for (size_t at = 0; at < fragments.size(); ++at) {
            Fragment& fragment = fragments[at];
            // Equal fragments go down in order, since swapping them gives the same words.
            if (fragment.laid || (fragment.same_as_previous && !fragments[at - 1].laid)) continue;
            State next = state;
            next.syndrome.add(fragment.syndromes[state.position]);
            next.position += fragment.length;
            next.waiting -= 1;
            next.unknowns += fragment.reversible;
            if (fragment.reversible) span.extend(&fragment.reversals[state.position], 1);
            starts[at] = state.position;
            fragment.laid = true;
            leave_gap(next);
            fragment.laid = false;
            span.shrink_to(rank);
        }
    }

    // A system that has a solution has several exactly when its unknowns are dependent.
    void finish(const State& state) {
        if (++tried % 4096 == 0) check_interrupt();
        if (span.contains(state.syndrome)) found.push_back({starts, span.rank() < state.unknowns});
    }

    const PlacementJob& job;
    std::vector<size_t> starts;
    std::vector<Vector> columns;
    std::vector<Fragment> fragments;
    size_t missing_bits;
    Span<WORDS> span;
    std::vector<Arrangement> found;
    size_t tried = 0;
};

}  // namespace

// Vectors of a fixed size stay in registers, so the search is compiled for a few sizes.
std::vector<Arrangement> search_placements(const PlacementJob& job) {
    const size_t words = job.target.size();
    require(words <= 10 && job.fragments.size() <= 64, "the search is too large");
    for (const Words& column : job.columns) require(column.size() == words, "the columns differ in size");
    if (words <= 2) return Search<2>(job).run();
    if (words == 3) return Search<3>(job).run();
    if (words == 4) return Search<4>(job).run();
    return Search<10>(job).run();
}

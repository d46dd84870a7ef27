#include "media/dna/list_decoder.hpp"

#include <algorithm>

namespace {

constexpr int UNSEEN_COST = 2;  // of guessing a base beyond the known ones
constexpr int DEEPENING = 4;    // the cost that each round of the search adds
constexpr int NONE = -1;

// Give each base one weight, by its distance from the end of the whole sequence. That multiplies a window's syndrome by
// a power of x, which loses nothing, since the modulus is odd. A change then adds the same amount in every window that
// holds it. So the windows are indexed by what they lack, and one look-up tries a set of changes in all of them.
class ListDecoder {
public:
    ListDecoder(Crc crc, std::span<const u8> known, std::span<const u8> costs, int before, int after, int limit)
        : ring(crc),
          size(int(crc.bases)),
          before(before),
          known_end(before + int(known.size())),
          limit(limit),
          bases(known_end + after) {
        std::copy(known.begin(), known.end(), bases.begin() + before);
        weigh_bases();
        list_windows(crc.target);
        index_windows();
        list_changes(costs);
    }

    // Iterative deepening. A finished round has tried every set of changes within its depth, so an answer
    // that costs no more than that is the cheapest.
    std::optional<Corrected> run(size_t patience) {
        if (windows.empty()) return {};
        for (int depth = 0;; depth += DEEPENING) {
            left_to_try = patience;
            explore(0, 0, std::min(depth, limit), 0, int(bases.size()), -1);
            const bool is_cheapest = found && found->cost <= depth;
            if (is_cheapest || !left_to_try || depth >= limit) return found;
        }
    }

private:
    // A window, with one guess at its unseen bases.
    struct Window {
        u64 syndrome;  // what changes must add to make it pass
        int start;
        int unseen_start;
        int cost;
        u32 filling;  // two bits for each unseen base, the first lowest
    };
    // One known base, replaced by another.
    struct Change {
        int cost, at;
        u8 base;
        u64 syndrome;
    };

    void weigh_bases() {
        weights.resize(bases.size());
        suffixes.resize(bases.size() + 1);
        u64 weight = 1;
        for (size_t at = bases.size(); at--;) {
            weights[at] = weight;
            suffixes[at] = suffixes[at + 1] ^ ring.times(weight, bases[at]);
            weight = ring.shifted(weight);
        }
    }

    // The target moves left with the window, to keep the weight of its last base.
    void list_windows(u64 target) {
        for (int start = int(bases.size()) - size; start >= 0; --start) {
            const int unseen_left = std::max(0, before - start);
            const int unseen_right = std::max(0, start + size - known_end);
            const int unseen = unseen_left + unseen_right;
            if (UNSEEN_COST * unseen <= limit && !(unseen_left && unseen_right)) {
                const Window blank{
                    .syndrome = suffixes[start] ^ suffixes[start + size] ^ target,
                    .start = start,
                    .unseen_start = unseen_left ? start : known_end,
                    .cost = UNSEEN_COST * unseen,
                    .filling = 0,
                };
                add_fillings(blank, unseen);
            }
            target = ring.shifted(target);
        }
    }

    // Each unseen bit doubles the window's list of guesses.
    void add_fillings(const Window& blank, int unseen) {
        const size_t first = windows.size();
        windows.push_back(blank);
        for (int bit = 0; bit < 2 * unseen; ++bit) {
            const u64 added = ring.times(weights[blank.unseen_start + bit / 2], 1 << bit % 2);
            const size_t stop = windows.size();
            for (size_t i = first; i < stop; ++i) {
                Window filled = windows[i];
                filled.syndrome ^= added;
                filled.filling |= 1 << bit;
                windows.push_back(filled);
            }
        }
    }

    int& chain_of(u64 syndrome) { return heads[syndrome & (heads.size() - 1)]; }

    void index_windows() {
        heads.assign(std::bit_ceil(2 * windows.size() + 1), NONE);
        links.resize(windows.size());
        for (int i = 0; i < int(windows.size()); ++i) {
            int& head = chain_of(windows[i].syndrome);
            links[i] = head;
            head = i;
        }
    }

    void list_changes(std::span<const u8> costs) {
        for (int at = before; at < known_end; ++at)
            for (u8 base = 0; base < 4; ++base) {
                const int cost = costs[4 * (at - before) + base];
                if (base == bases[at] || cost > limit) continue;
                // The CRC is linear, so a change adds the weight times the difference of the bases.
                changes.push_back({cost, at, base, ring.times(weights[at], base ^ bases[at])});
            }
        const auto is_cheaper = [](const Change& a, const Change& b) { return a.cost < b.cost; };
        std::stable_sort(changes.begin(), changes.end(), is_cheaper);
    }

    // Keeps the block that the changes made give in this window, if it is allowed and the best so far.
    void consider(const Window& window, int change_cost) {
        const int cost = change_cost + window.cost;
        if (cost > limit) return;
        std::vector<u8> block(bases.begin() + window.start, bases.begin() + window.start + size);
        int at = window.unseen_start - window.start;
        for (u32 filling = window.filling; filling; filling >>= 2) block[at++] = filling & 3;
        for (const Change* change : made) block[change->at - window.start] = change->base;
        if (has_long_run(block)) return;
        Corrected corrected{cost, window.start - before, std::move(block)};
        if (!found || corrected < *found) found = std::move(corrected);
    }

    // Tries the changes made, and then each way to add to them from change `from` on.
    // Invariant: they cost `cost`, add up to `syndrome`, and reach from place `first` to place `last`.
    void explore(size_t from, int cost, int depth, u64 syndrome, int first, int last) {
        --left_to_try;
        for (int i = chain_of(syndrome); i != NONE; i = links[i]) {
            const Window& window = windows[i];
            if (window.syndrome == syndrome && window.start <= first && last < window.start + size)
                consider(window, cost);
        }
        // The changes are in order of cost, so the first that is too dear ends the loop.
        for (size_t i = from; i < changes.size() && left_to_try && cost + changes[i].cost <= depth; ++i) {
            const Change& change = changes[i];
            const int low = std::min(first, change.at);
            const int high = std::max(last, change.at);
            if (high - low >= size) continue;  // no window holds them all
            const auto clashes = [&](const Change* other) { return other->at == change.at; };
            if (std::any_of(made.begin(), made.end(), clashes)) continue;
            made.push_back(&change);
            explore(i + 1, cost + change.cost, depth, syndrome ^ change.syndrome, low, high);
            made.pop_back();
        }
    }

    const SyndromeRing ring;
    const int size, before, known_end, limit;
    std::vector<u8> bases;  // the known ones, between zeros for the unseen
    Words weights;
    Words suffixes;  // the weighted sum of the bases from each place on
    std::vector<Window> windows;
    std::vector<int> heads, links;  // a chained hash table of the windows, by syndrome
    std::vector<Change> changes;
    std::vector<const Change*> made;
    std::optional<Corrected> found;
    size_t left_to_try = 0;
};

}  // namespace

std::optional<Corrected> list_decode(Crc crc, std::span<const u8> bases, std::span<const u8> costs, int before,
                                     int after, int limit, size_t patience) {
    require(costs.size() == 4 * bases.size() && bases.size() < 1 << 20 && patience, "wrong sizes");
    require(0 <= before && before <= 10 && 0 <= after && after <= 10 && limit < 256, "too wide a search");
    require(std::all_of(bases.begin(), bases.end(), [](u8 base) { return base < 4; }), "a base is unknown");
    return ListDecoder(crc, bases, costs, before, after, limit).run(patience);
}

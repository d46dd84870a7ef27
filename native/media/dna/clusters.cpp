// A heuristic: a read that is put in the wrong cluster is outweighed, and a cluster that is split is merged next round.
#include "media/dna/clusters.hpp"

#include <algorithm>
#include <optional>

#include "media/dna/alphabet.hpp"
#include "support/large_array.hpp"

namespace {

using Read = std::span<const u8>;
constexpr size_t most_hits_for_a_seed = 12;
constexpr size_t most_candidates = 4;
constexpr int least_overlap = 28;
constexpr size_t entries_in_a_chunk = 1 << 22;
constexpr size_t links_fetched_early = 3;

struct Reach {
    int edits;
    int in_centre;
    int in_read;
};

// The fewest edits that align two strings until either ends, read in steps of `step` from the given bases.
// furthest[d] is how far along the centre that many edits reach on diagonal d, as in Ukkonen's algorithm.
std::optional<Reach> extend(const u8* centre, int centre_left, const u8* read, int read_left, int step, int most) {
    constexpr int unreached = -1000000;
    std::vector<int> furthest(2 * most + 3, unreached);
    for (int edits = 0; edits <= most; ++edits) {
        int below = unreached;  // the previous diagonal, before this edit
        for (int d = -edits; d <= edits; ++d) {
            int& here = furthest[d + most + 1];
            int at = edits ? std::max({here + 1, below, furthest[d + most + 2] + 1}) : 0;
            below = here;
            at = std::min({at, centre_left, read_left - d});
            if (at < 0 || at + d < 0) continue;
            while (at < centre_left && at + d < read_left && centre[at * step] == read[(at + d) * step]) ++at;
            if (at == centre_left || at + d == read_left) return Reach{edits, at, at + d};
            here = at;
        }
    }
    return std::nullopt;
}

class Clusterer {
public:
    explicit Clusterer(ClusterSettings settings) : settings(settings), heads(size_t{1} << settings.table_bits) {
        add_entry({});  // so that 0 can end a chain
    }

    Member place(u32 number, Read read) {
        reverse_complement(read, reversed);
        hits.clear();
        fetch_chains(read);
        note_hits(read, 0);
        note_hits(reversed, 1);

        std::optional<Member> best;
        int best_merit = 0;
        for (const Hit& hit : candidates()) {
            const Centre& centre = centres[hit.centre];
            const auto [merit, diagonal] = aligned(centre.bases, hit.is_reverse ? Read(reversed) : read, hit);
            if (merit > best_merit) {
                best = Member{centre.number, diagonal, hit.is_reverse};
                best_merit = merit;
            }
        }
        if (best) return *best;
        add_centre(number, read);
        return {number, 0, 0};
    }

private:
    struct Centre {
        u32 number;
        Read bases;
    };
    struct Entry {
        u32 seed, centre, place, next;
    };
    struct Hit {
        u32 centre, is_reverse;
        int in_centre, in_read;
        size_t count = 1;
    };

    template <class Visit>
    void each_seed(Read read, Visit visit) const {
        const u64 mask = (u64{1} << 2 * settings.seed_bases) - 1;
        u64 seed = 0;
        for (size_t at = 0, known = 0; at < read.size(); ++at) {
            seed = (seed << 2 | (read[at] & 3)) & mask;
            known = read[at] < 4 ? known + 1 : 0;
            if (known >= settings.seed_bases) visit(u32(seed), u32(at + 1 - settings.seed_bases));
        }
    }
    u32& head(u32 seed) { return heads[seed * 0x9E3779B97F4A7C15 >> (64 - settings.table_bits)]; }

    Entry& entry(u32 number) { return chunks[number / entries_in_a_chunk][number % entries_in_a_chunk]; }

    u32 add_entry(Entry added) {
        require(entry_count < ~u32{0}, "too many clusters");
        if (entry_count % entries_in_a_chunk == 0) chunks.emplace_back(entries_in_a_chunk);
        entry(entry_count) = added;
        return entry_count++;
    }

    void add_centre(u32 number, Read read) {
        each_seed(read, [&](u32 seed, u32 at) { head(seed) = add_entry({seed, u32(centres.size()), at, head(seed)}); });
        centres.push_back({number, read});
    }

    // Each link of a chain is a wait for memory. Taking a step along all the chains at once makes the waits overlap.
    void fetch_chains(Read read) {
        links.clear();
        for (Read strand : {read, Read(reversed)})
            each_seed(strand, [&](u32 seed, u32) {
                links.push_back(&head(seed));
                prefetch(links.back());
            });
        for (size_t step = 0; step < links_fetched_early; ++step)
            for (const u32*& link : links) {
                link = &entry(*link).next;
                prefetch(link);
            }
    }

    void note_hits(Read read, u32 is_reverse) {
        each_seed(read, [&](u32 seed, u32 at) {
            size_t looked = 0;
            for (u32 i = head(seed); i && looked < most_hits_for_a_seed; i = entry(i).next, ++looked)
                if (const Entry& found = entry(i); found.seed == seed)
                    hits.push_back({found.centre, is_reverse, int(found.place), int(at)});
        });
    }

    // The middle hit of each of the centres that have most. One with far fewer than the best is not worth aligning.
    std::vector<Hit> candidates() {
        auto key = [](const Hit& hit) { return u64{hit.centre} << 1 | hit.is_reverse; };
        std::stable_sort(hits.begin(), hits.end(), [&](const Hit& a, const Hit& b) { return key(a) < key(b); });
        std::vector<Hit> found;
        for (size_t first = 0, stop = 0; first < hits.size(); first = stop) {
            while (stop < hits.size() && key(hits[stop]) == key(hits[first])) ++stop;
            found.push_back(hits[(first + stop) / 2]);
            found.back().count = stop - first;
        }
        std::stable_sort(found.begin(), found.end(), [](const Hit& a, const Hit& b) { return a.count > b.count; });
        while (found.size() > most_candidates || (!found.empty() && 4 * found.back().count < found[0].count))
            found.pop_back();
        return found;
    }

    struct Alignment {
        int merit;  // 0 if they are not alike
        int diagonal;
    };

    Alignment aligned(Read centre, Read read, const Hit& hit) const {
        const int centre_after = int(centre.size()) - hit.in_centre;
        const int read_after = int(read.size()) - hit.in_read;
        const int overlap = std::min(hit.in_centre, hit.in_read) + std::min(centre_after, read_after);
        // A short overlap is likelier by chance, and one that leaves most of the read out is of little use.
        if (overlap < least_overlap || 2 * size_t(overlap) < std::min(centre.size(), read.size())) return {};
        const int most = (overlap - int(settings.seed_bases) / 2) * int(settings.most_edits_in_100) / 100;
        const auto on = extend(&centre[hit.in_centre], centre_after, &read[hit.in_read], read_after, 1, most);
        if (!on) return {};
        const auto back = extend(&centre[hit.in_centre], hit.in_centre + 1, &read[hit.in_read], hit.in_read + 1, -1,
                                 most - on->edits);
        if (!back) return {};
        const int drift = on->in_read - on->in_centre - (back->in_read - back->in_centre);
        return {overlap - 2 * (on->edits + back->edits), hit.in_read - hit.in_centre + drift / 2};
    }

    const ClusterSettings settings;
    LargeArray<u32> heads;
    std::vector<LargeArray<Entry>> chunks;  // gigabytes in a large run, which one vector would hold twice as it grew
    u32 entry_count = 0;
    std::vector<const u32*> links;
    std::vector<Centre> centres;
    std::vector<u8> reversed;
    std::vector<Hit> hits;
};

}  // namespace

std::vector<Member> cluster_reads(std::span<const u8> bases, std::span<const u32> lengths, ClusterSettings settings) {
    require(1 <= settings.seed_bases && settings.seed_bases <= 16, "a seed has 1 to 16 bases");
    require(1 <= settings.table_bits && settings.table_bits <= 30 && settings.most_edits_in_100 < 50, "wrong settings");
    require(lengths.size() < ~u32{0}, "too many reads");
    Clusterer clusterer(settings);
    std::vector<Member> members;
    size_t start = 0;
    for (u32 length : lengths) {
        require(length <= bases.size() - start && length <= 1 << 16, "a read overruns the bases");
        if (members.size() % 4096 == 4095) check_interrupt();
        members.push_back(clusterer.place(u32(members.size()), bases.subspan(start, length)));
        start += length;
    }
    return members;
}

// Gaussian elimination over GF(2) that can be undone, for a search that backtracks.
#pragma once
#include <algorithm>
#include <array>

#include "support/common.hpp"

template <size_t WORDS>
struct Syndrome {
    std::array<u64, WORDS> words{};

    // `given` has at most WORDS words.
    static Syndrome of(const Words& given) {
        Syndrome vector;
        std::copy(given.begin(), given.end(), vector.words.begin());
        return vector;
    }
    void add(const Syndrome& other, u64 mask = ~u64{0}) {
        for (size_t i = 0; i < WORDS; ++i) words[i] ^= other.words[i] & mask;
    }
    bool is_zero() const { return words == std::array<u64, WORDS>{}; }
};

// Invariant: each row is zero at the pivot bits of the rows before it. So clearing the pivots in order leaves zero
// exactly for the vectors in the span. Earlier rows never change, so dropping later ones restores an earlier span.
template <size_t WORDS>
class Span {
public:
    using Vector = Syndrome<WORDS>;

    size_t rank() const { return pivots.size(); }
    void shrink_to(size_t rank) { pivots.resize(rank); }

    bool contains(Vector vector) const {
        for (const Pivot& pivot : pivots) pivot.clear_from(vector);
        return vector.is_zero();
    }

    // Clearing one pivot from many vectors at a time keeps the operations independent.
    NOT_INLINED void extend(const Vector* vectors, size_t count) {
        pending.assign(vectors, vectors + count);
        for (const Pivot& pivot : pivots)
            for (Vector& vector : pending) pivot.clear_from(vector);
        for (size_t i = 0; i < count; ++i) {
            const auto& words = pending[i].words;
            const auto is_nonzero = [](u64 word) { return word != 0; };
            const size_t word = std::find_if(words.begin(), words.end(), is_nonzero) - words.begin();
            if (word == WORDS) continue;  // already in the span
            const u64 lowest_bit = words[word] & -words[word];
            const Pivot pivot{pending[i], word, lowest_bit};
            pivots.push_back(pivot);
            for (size_t later = i + 1; later < count; ++later) pivot.clear_from(pending[later]);
        }
    }

private:
    struct Pivot {
        Vector row;
        size_t word;
        u64 bit;

        void clear_from(Vector& vector) const {
            const bool is_set = vector.words[word] & bit;
            vector.add(row, -u64(is_set));
        }
    };

    std::vector<Pivot> pivots;
    std::vector<Vector> pending;
};

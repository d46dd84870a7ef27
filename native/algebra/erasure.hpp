// Reed-Solomon erasure decoding. A codeword c has sum of c_i * i^j = 0 for every j below its spare count.
//
// The locator is the product of (x - m) over the missing rows m. If they number at most the spare count, then
// locator(x) / (x - m) has a degree below it, so the sum of c_i times its value at i is zero. It vanishes at every
// other missing row, and is locator'(m) at m. So c_m is the sum over the known rows of c_i * locator(i) / (i - m),
// divided by locator'(m). There are two ways to find those sums.
#pragma once
#include <algorithm>
#include <bit>

#include "algebra/transform.hpp"

// What depends only on which rows are missing. Columns are then restored a stripe at a time.
class Erasures {
public:
    // The code has `total` rows, at most the size of the field. Nothing here checks the known rows: if one is wrong,
    // or more are missing than the code has spare, the rows restored are wrong.
    Erasures(const Field& field, size_t total, std::vector<size_t> missing);

    // `rows` is the arithmetic: a Field or a LineArithmetic. `scratch` has room for two chunks of rows.
    // load(row, out) gives a known row's `width` elements. store(row, in) takes those of a missing one.
    template <class Rows, class Load, class Store>
    void restore(const Rows& rows, typename Rows::Element* scratch, size_t width, Load load, Store store) const {
        if (missing.empty()) return;
        // Sums cost about total * missing row operations, and transforms total * log2(chunk).
        if (can_transform())
            by_transform(rows, scratch, width, load, store);
        else
            by_sums(rows, width, load, store);
    }

    // by_transform's first step, for rows that come `size` at a time. That is a power of two, and divides `first`.
    // `data` holds them, with zeros for the missing ones, and is used up.
    //
    // `syndromes` is only the top of the syndrome polynomial, a coefficient for each missing row. The lower terms,
    // times the locator, have a degree below that of s, and so add nothing to the quotient.
    template <class Rows, class Element>
    void absorb(const Rows& rows, Element* syndromes, Element* data, size_t size, size_t width, size_t first) const {
        const size_t piece = std::min(size, chunk), dropped = chunk - missing.size();
        const Words weights = weights_of_piece(first, piece);
        for (size_t at = first; at < std::min(first + size, total); at += piece, data += piece * width) {
            transform.interpolate(rows, data, piece, width, at);
            for (size_t to = dropped / piece; to < weights.size(); ++to) {
                const size_t skipped = std::max(to * piece, dropped) - to * piece;
                rows.add_scaled(syndromes + (to * piece + skipped - dropped) * width, data + skipped * width,
                                weights[to], (piece - skipped) * width);
            }
        }
    }

    // `sum` is the syndrome polynomial. The missing rows are stored in increasing order.
    template <class Rows, class Element, class Store>
    void from_syndromes(const Rows& rows, Element* sum, Element* work, size_t width, Store store) const {
        const size_t count = chunk * width;
        std::vector<Element> row(width);
        // The product is remainder + s * quotient, and s is 0 on the first chunk and s(chunk) on the second.
        // So its interpolants on the two add up to s(chunk) * quotient.
        std::copy_n(sum, count, work);
        multiply_by_locator(rows, sum, 0, row);
        multiply_by_locator(rows, work, chunk, row);
        rows.add(sum, work, count);

        // Evaluate that on each chunk that holds a missing row.
        for (size_t next = 0; next < missing.size();) {
            const size_t first = missing[next] / chunk * chunk;
            std::copy_n(sum, count, work);
            evaluate_missing(rows, work, chunk, width, first);
            for (; next < missing_before(first + chunk); ++next) {
                scale(rows, work + (missing[next] - first) * width, quotient_scales[next], row);
                store(missing[next], row.data());
            }
        }
    }

    bool is_missing(size_t row) const { return missing_among(row, 1); }

    const size_t total;
    const std::vector<size_t> missing;  // increasing
    const size_t chunk;                 // the least power of two that is no less than their count

private:
    // Only a field with too few points cannot.
    bool can_transform() const { return 2 * chunk <= transform.points; }

    // If a chunk is zero but for the `size` rows from `first`, each piece of its interpolant is theirs times a weight.
    Words weights_of_piece(size_t first, size_t size) const;

    // Term by term: one row operation for each pair of a known and a missing row.
    template <class Rows, class Load, class Store>
    void by_sums(const Rows& rows, size_t width, Load load, Store store) const {
        using Element = typename Rows::Element;
        std::vector<Element> sums(missing.size() * width), row(width);
        // Subtraction is XOR, so every i - m is itself a point, and one table holds all the reciprocals.
        Words inverses(transform.points), factors(missing.size());
        for (size_t i = 0; i < inverses.size(); ++i) inverses[i] = i;
        field.invert_all(inverses);
        for (size_t i = 0; i < total; ++i) {
            if (is_missing(i)) continue;
            load(i, row.data());
            for (size_t m = 0; m < missing.size(); ++m)
                factors[m] = field.multiply(inverses[i ^ missing[m]], locator[i]);
            field.multiply(factors.data(), factors.data(), scales.data(), factors.size());
            for (size_t m = 0; m < missing.size(); ++m)
                rows.add_scaled(&sums[m * width], row.data(), factors[m], width);
        }
        for (size_t m = 0; m < missing.size(); ++m) store(missing[m], &sums[m * width]);
    }

    // Forney's formula, with transforms no longer than a chunk. Let s vanish on the first chunk of points.
    // The interpolants of all chunks add up to the syndrome polynomial, the sum of c_i * (s(x) - s(i)) / (x - i) / s'.
    // The quotient of syndrome * locator by s is the sum of c_i * (locator(x) - locator(i)) / (x - i) / s'.
    // At a missing row the locator is zero, which leaves the wanted sum, over s'.
    template <class Rows, class Load, class Store>
    void by_transform(const Rows& rows, typename Rows::Element* sum, size_t width, Load load, Store store) const {
        const size_t count = chunk * width;
        auto* work = sum + count;
        interpolate_known(rows, sum, chunk, width, 0, load);
        for (size_t first = chunk; first < total; first += chunk)
            if (interpolate_known(rows, work, chunk, width, first, load)) rows.add(sum, work, count);
        from_syndromes(rows, sum, work, width, store);
    }

    // Replaces a polynomial by the interpolant of its product with the locator, on the chunk from `first`.
    template <class Rows, class Element>
    void multiply_by_locator(const Rows& rows, Element* data, size_t first, std::vector<Element>& row) const {
        const size_t width = row.size();
        transform.evaluate(rows, data, chunk, width, first);
        for (size_t i = 0; i < chunk; ++i) {
            scale(rows, data + i * width, locator[first + i], row);
            std::copy_n(row.data(), width, data + i * width);
        }
        transform.interpolate(rows, data, chunk, width, first);
    }

    template <class Rows, class Element>
    static void scale(const Rows& rows, const Element* in, u64 factor, std::vector<Element>& out) {
        std::fill(out.begin(), out.end(), Element{});
        rows.add_scaled(out.data(), in, factor, out.size());
    }

    // Transform::interpolate, with zeros for the missing rows.
    // Loads each row just before its first use, while it is in the cache. False if all are zero.
    template <class Rows, class Element, class Load>
    bool interpolate_known(const Rows& rows, Element* data, size_t size, size_t width, size_t first, Load& load) const {
        if (first + missing_among(first, size) >= std::min(first + size, total)) {
            std::fill_n(data, size * width, Element{});
            return false;
        }
        if (size == 1) {
            load(first, data);
            return true;
        }
        const size_t part = Transform::part_of(size);
        for (size_t at = 0; at < size; at += part)
            interpolate_known(rows, data + at * width, part, width, first + at, load);
        transform.join_parts(rows, data, size, width, first);
        return true;
    }

    // Transform::evaluate, without the branches that hold no missing row.
    template <class Rows, class Element>
    void evaluate_missing(const Rows& rows, Element* data, size_t size, size_t width, size_t first) const {
        if (size == 1 || !missing_among(first, size)) return;
        if (4 * missing_among(first, size) > 3 * size) return transform.evaluate(rows, data, size, width, first);
        const size_t half = size / 2;
        rows.butterfly(data, data + half * width, transform.twiddles[first + half], half * width);
        evaluate_missing(rows, data, half, width, first);
        evaluate_missing(rows, data + half * width, half, width, first + half);
    }

    size_t missing_among(size_t first, size_t size) const { return counts[first + size] - counts[first]; }
    size_t missing_before(size_t row) const { return counts[row]; }

    const Field field;
    const Transform transform;
    Words locator;            // on the first two chunks of points, which for by_sums are all
    Words scales;             // 1 / locator'(m), for each missing row m
    Words quotient_scales;    // those, times s' / s(chunk)
    std::vector<u32> counts;  // of the missing rows before each point
};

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

    // `rows` is the arithmetic: a Field or PackedRows.
    // load(row, out) gives a known row's `width` elements. store(row, in) takes those of a missing one.
    template <class Rows, class Load, class Store>
    void restore(const Rows& rows, size_t width, Load load, Store store) const {
        if (missing.empty()) return;
        // Sums cost about total * missing row operations, and transforms total * log2(chunk).
        if (chunk > 8 && 2 * chunk <= transform.points)
            by_transform(rows, width, load, store);
        else
            by_sums(rows, width, load, store);
    }

    // by_transform in two steps, for rows that come one at a time. `sum` and `work` hold a chunk of rows each.
    // Call this when a row has been put at its place in `work`. It does the butterflies that the row completes.
    template <class Rows, class Element>
    void absorb(const Rows& rows, Element* sum, Element* work, size_t width, size_t row) const {
        const size_t filled = row % chunk + 1;
        for (size_t half = 1; filled % (2 * half) == 0; half *= 2) {
            Element* high = work + (filled - half) * width;
            rows.inverse_butterfly(high - half * width, high, transform.twiddles[row + 1 - half], half * width);
        }
        if (filled == chunk) add(sum, work, chunk * width);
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
        add(sum, work, count);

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

    bool is_missing(size_t row) const { return !locator[row]; }

    const size_t total;
    const std::vector<size_t> missing;  // increasing
    const size_t chunk;                 // the least power of two that is no less than their count

private:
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
            if (!locator[i]) continue;  // a missing row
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
    void by_transform(const Rows& rows, size_t width, Load load, Store store) const {
        using Element = typename Rows::Element;
        const size_t count = chunk * width;
        std::vector<Element> storage(2 * count);
        Element* sum = storage.data();
        Element* work = sum + count;
        for (size_t first = 0; first < total; first += chunk)
            if (interpolate_known(rows, work, chunk, width, first, load)) add(sum, work, count);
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
        if (first >= total || (size == 1 && !locator[first])) {
            std::fill_n(data, size * width, Element{});
            return false;
        }
        if (size == 1) {
            load(first, data);
            return true;
        }
        const size_t half = size / 2;
        const bool low = interpolate_known(rows, data, half, width, first, load);
        const bool high = interpolate_known(rows, data + half * width, half, width, first + half, load);
        if (low || high)
            rows.inverse_butterfly(data, data + half * width, transform.twiddles[first + half], half * width);
        return low || high;
    }

    // Transform::evaluate, without the branches that hold no missing row.
    template <class Rows, class Element>
    void evaluate_missing(const Rows& rows, Element* data, size_t size, size_t width, size_t first) const {
        if (size == 1 || missing_before(first) == missing_before(first + size)) return;
        const size_t half = size / 2;
        rows.butterfly(data, data + half * width, transform.twiddles[first + half], half * width);
        evaluate_missing(rows, data, half, width, first);
        evaluate_missing(rows, data + half * width, half, width, first + half);
    }

    template <class Element>
    static void add(Element* out, const Element* in, size_t count) {
        for (size_t i = 0; i < count; ++i) out[i] ^= in[i];
    }
    size_t missing_before(size_t row) const { return counts[row]; }

    const Field field;
    const Transform transform;
    Words locator;            // at every point; zero at the missing ones
    Words scales;             // 1 / locator'(m), for each missing row m
    Words quotient_scales;    // those, times s' / s(chunk)
    std::vector<u32> counts;  // of the missing rows before each point
};

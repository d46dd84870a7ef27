// GF(2^bits) for up to 64 bits, a row of elements at a time.
// An element is a polynomial over GF(2) with its constant term in bit 0, so that a sum is an XOR.
// Every element handed in must be at most `mask`.
#pragma once
#include "support/common.hpp"
#include "support/processor.hpp"

// The factors of two layers of butterflies: that between the halves, and those within each.
struct Twiddles {
    u64 whole, low, high;
};

struct Field {
    using Element = u64;

    // The modulus is x^bits + tail. Inverses are right only if it is irreducible, which is not checked.
    Field(Instructions instructions, int bits, u64 tail);

    int bits;
    u64 tail;        // the modulus without its leading term
    u64 mask;        // the largest element
    u64 modulus;     // its low 64 coefficients
    u64 reciprocal;  // x^(64+bits) / modulus, without its leading term

    // out += row
    void add(u64* out, const u64* row, size_t count) const {
        for (size_t i = 0; i < count; ++i) out[i] ^= row[i];
    }
    // out += factor * row
    void add_scaled(u64* out, const u64* row, u64 factor, size_t count) const {
        if (factor) add_scaled_(*this, out, row, factor, count);
    }
    // out = a * b, element by element; out may be a or b
    void multiply(u64* out, const u64* a, const u64* b, size_t count) const { multiply_(*this, out, a, b, count); }

    u64 multiply(u64 a, u64 b) const {
        multiply(&a, &a, &b, 1);
        return a;
    }
    u64 inverse(u64 a) const;  // 0 for 0
    // In place, at three products for each value. Zeros stay zero.
    void invert_all(Words& values) const;

    // One step of the additive transform: low += factor * high, then high += low.
    void butterfly(u64* low, u64* high, u64 factor, size_t count) const {
        add_scaled(low, high, factor, count);
        add(high, low, count);
    }
    void inverse_butterfly(u64* low, u64* high, u64 factor, size_t count) const {
        add(high, low, count);
        add_scaled(low, high, factor, count);
    }
    // Two steps, on four runs of `count` elements that lie side by side.
    void two_layers(u64* quarters, Twiddles twiddles, size_t count) const {
        butterfly(quarters, quarters + 2 * count, twiddles.whole, 2 * count);
        butterfly(quarters, quarters + count, twiddles.low, count);
        butterfly(quarters + 2 * count, quarters + 3 * count, twiddles.high, count);
    }
    void inverse_two_layers(u64* quarters, Twiddles twiddles, size_t count) const {
        inverse_butterfly(quarters, quarters + count, twiddles.low, count);
        inverse_butterfly(quarters + 2 * count, quarters + 3 * count, twiddles.high, count);
        inverse_butterfly(quarters, quarters + 2 * count, twiddles.whole, 2 * count);
    }

private:
    // The engine, which the constructor picks.
    void (*add_scaled_)(const Field&, u64*, const u64*, u64, size_t);
    void (*multiply_)(const Field&, u64*, const u64*, const u64*, size_t);
};

// A product with a fixed factor is linear over GF(2), so it is the sum of one table entry for each nibble.
class ProductTable {
public:
    ProductTable(const Field& field, u64 factor);

    // `nibbles` is how many the field's elements have.
    u64 times(u64 value, int nibbles) const {
        u64 sum = 0;
        for (int place = 0; place < nibbles; ++place, value >>= 4) sum ^= entries[place][value & 15];
        return sum;
    }

private:
    u64 entries[16][16];
};

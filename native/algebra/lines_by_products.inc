// GF(2^64) modulo x^64 + SPARSE_TAIL, included once for each vector width.
// A product's high word stands for itself times the tail, which is (x + 1)(x^3 + 1). It has at most 63 bits, so only
// the second of those steps overflows, by three bits. A table gives their product with the tail.

constexpr size_t PARTS = 1;
using Tables = NoTables;

struct Factor {
    Vector scale, overflows;

    TARGET Factor(const Tables&, u64 factor) : scale(each_word(factor)), overflows(each_table(TAIL_MULTIPLES)) {}

    TARGET ALWAYS_INLINED void add_product(Vector* sum, const Vector* values) const {
        const Vector even = low_times_low(*values, scale), odd = high_times_high(*values, scale);
        const Vector high = high_words(even, odd);
        const Vector partial = add(high, shift_up(high, 1));
        const Vector reduced = add(add(partial, shift_up(partial, 3)), look_up(overflows, shift_down(partial, 61)));
        *sum = add(add(*sum, low_words(even, odd)), reduced);
    }
};

#include "algebra/lines.inc"

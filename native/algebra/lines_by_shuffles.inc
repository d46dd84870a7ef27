// GF(2^16), included once for each vector width. A product is the sum of the products of one operand's four nibbles.
// A table of 16 bytes fits one shuffle, which looks up a whole vector of nibbles at once.

constexpr size_t PARTS = 2;
using Tables = TablesByByte<NibbleProducts>;

struct Factor {
    Vector products[2][4];

    TARGET Factor(const Tables& tables, u64 factor) {
        const NibbleProducts &low = tables.of_low_byte(factor), &high = tables.of_high_byte(factor);
        for (int half = 0; half < 2; ++half)
            for (int place = 0; place < 4; ++place)
                products[half][place] = add(each_table(low.at(half, place)), each_table(high.at(half, place)));
    }

    TARGET ALWAYS_INLINED void add_product(Vector* sum, const Vector* values) const {
        const Vector nibbles[4] = {masked(values[0], each_byte(15)), high_nibbles(values[0]),
                                   masked(values[1], each_byte(15)), high_nibbles(values[1])};
        for (int half = 0; half < 2; ++half)
            for (int place = 0; place < 4; ++place)
                sum[half] = add(sum[half], look_up(products[half][place], nibbles[place]));
    }
};

#include "algebra/lines.inc"

#include "algebra/field.hpp"

#include "algebra/vectors.hpp"

// Shift and add, for any processor.
namespace portable {

static u64 times_x(const Field& field, u64 a) {
    const u64 overflows = -(a >> (field.bits - 1) & 1);  // all ones or all zeros, which spares a branch
    return ((a << 1) & field.mask) ^ (overflows & field.tail);
}

static u64 product(const Field& field, u64 a, u64 b) {
    u64 sum = 0;
    for (; b; b >>= 1) {
        sum ^= -(b & 1) & a;
        a = times_x(field, a);
    }
    return sum;
}

static void multiply(const Field& field, u64* out, const u64* a, const u64* b, size_t count) {
    for (size_t i = 0; i < count; ++i) out[i] = product(field, a[i], b[i]);
}

// Short rows do not pay for the tables.
static void add_scaled(const Field& field, u64* out, const u64* row, u64 factor, size_t count) {
    if (count < 8) {
        for (size_t i = 0; i < count; ++i) out[i] ^= product(field, row[i], factor);
        return;
    }
    const ProductTable table(field, factor);
    const int nibbles = (field.bits + 3) / 4;
    for (size_t i = 0; i < count; ++i) out[i] ^= table.times(row[i], nibbles);
}

}  // namespace portable

ProductTable::ProductTable(const Field& field, u64 factor) {
    for (int place = 0; 4 * place < field.bits; ++place) {
        // Entry v is v * x^(4 * place) times the original factor. Each bit of v doubles the entries filled.
        entries[place][0] = 0;
        for (int bit = 1; bit < 16; bit *= 2) {
            for (int rest = 0; rest < bit; ++rest) entries[place][bit + rest] = entries[place][rest] ^ factor;
            factor = portable::times_x(field, factor);
        }
    }
}

#if defined(POTSHERD_X86) || defined(POTSHERD_ARM)
// Carry-less multiplication with Barrett reduction. Write b * x^64 = ratio * modulus + rest. Then
// a * b / modulus = a * ratio / x^64 + a * rest / (modulus * x^64), and the last term has negative degree.
// So the high half of a * ratio is exactly the quotient, and a * b + quotient * modulus is the product.
// That fits in 64 bits, so the low halves of its terms are enough.

// Two elements at a time.
namespace narrow {
#define TARGET NARROW_PRODUCTS

// factor * x^64 / modulus: one product with it gives the quotient for any other element.
TARGET static inline u64 over_modulus(const Field& field, u64 factor) {
    const u64 top = factor << (64 - field.bits);
    return top ^ high_word(low_times_low(each_word(top), each_word(field.reciprocal)));
}

TARGET static inline u64 product(const Field& field, u64 a, u64 b) {
    const Vector quotient = low_times_low(each_word(a), each_word(over_modulus(field, b)));  // in the high word
    const Vector unreduced = low_times_low(each_word(a), each_word(b));
    return low_word(add(unreduced, high_times_high(quotient, each_word(field.modulus))));
}

// With two lanes, exactly one element is left over.
TARGET static void multiply_rest(const Field& field, u64* out, const u64* a, const u64* b, size_t) {
    *out = product(field, *a, *b);
}
TARGET static void add_scaled_rest(const Field& field, u64* out, const u64* row, u64 factor, size_t) {
    *out ^= product(field, *row, factor);
}
#include "algebra/field_rows.inc"
}  // namespace narrow
#endif

#ifdef POTSHERD_X86
// Four elements at a time. The end of a row goes to the narrow engine.
namespace wide {
#define TARGET WIDE_PRODUCTS
using narrow::over_modulus;

// GCC leaves the upper halves dirty across a tail call, which slows all SSE code after it.
TARGET static void multiply_rest(const Field& field, u64* out, const u64* a, const u64* b, size_t count) {
    _mm256_zeroupper();
    narrow::multiply(field, out, a, b, count);
}
TARGET static void add_scaled_rest(const Field& field, u64* out, const u64* row, u64 factor, size_t count) {
    _mm256_zeroupper();
    narrow::add_scaled(field, out, row, factor, count);
}
#include "algebra/field_rows.inc"
}  // namespace wide
#endif

Field::Field([[maybe_unused]] Instructions instructions, int bits, u64 tail) : bits(bits), tail(tail) {
    require(1 <= bits && bits <= 64, "a field has 1 to 64 bits");
    mask = ~u64{0} >> (64 - bits);
    require(tail <= mask, "the modulus is too long for the field");
    modulus = tail | (mask + 1);

    // Long division of x^(64+bits) by the modulus, one bit of the quotient at a time.
    reciprocal = 0;
    u64 remainder = tail;
    for (int step = 0; step < 64; ++step) {
        reciprocal = reciprocal << 1 | remainder >> (bits - 1);
        remainder = portable::times_x(*this, remainder);
    }

    add_scaled_ = portable::add_scaled;
    multiply_ = portable::multiply;
#if defined(POTSHERD_X86)
    if (instructions >= Instructions::pclmul) {
        add_scaled_ = narrow::add_scaled;
        multiply_ = narrow::multiply;
    }
    if (instructions >= Instructions::vpclmul) {
        add_scaled_ = wide::add_scaled;
        multiply_ = wide::multiply;
    }
#elif defined(POTSHERD_ARM)
    if (instructions >= Instructions::pmull) {
        add_scaled_ = narrow::add_scaled;
        multiply_ = narrow::multiply;
    }
#endif
}

// Fermat: the inverse is a^(2^bits - 2), which is the product of a^2, a^4, ..., a^(2^(bits-1)).
u64 Field::inverse(u64 a) const {
    u64 power = a ? 1 : 0;
    for (int step = 1; step < bits; ++step) {
        a = multiply(a, a);
        power = multiply(power, a);
    }
    return power;
}

// One inversion serves all the values, through their running products.
void Field::invert_all(Words& values) const {
    Words before(values.size());
    u64 running = 1;
    for (size_t i = 0; i < values.size(); ++i) {
        before[i] = running;
        if (values[i]) running = multiply(running, values[i]);
    }
    // Going back, `running` is the inverse of the product of the nonzero values up to i.
    running = inverse(running);
    for (size_t i = values.size(); i--;) {
        if (u64 value = values[i]) {
            values[i] = multiply(running, before[i]);
            running = multiply(running, value);
        }
    }
}

#include "algebra/lines.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

#include "algebra/vectors.hpp"

static_assert(std::endian::native == std::endian::little);

namespace {

// The line may lie past the end of the array, where a pointer must not be moved.
ALWAYS_INLINED void prefetch_line(const Line* row, size_t line) {
    prefetch(reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(row) + line * sizeof(Line)));
}

// For each nibble of an element of 16 bits and each value of it, the two bytes of its product with a factor.
struct NibbleProducts {
    alignas(64) u8 bytes[128] = {};

    NibbleProducts() = default;
    NibbleProducts(const Field& field, u64 factor) {
        u64 nibbles[64], products[64] = {};
        for (u64 i = 0; i < 64; ++i) nibbles[i] = i % 16 << i / 16 * 4;
        field.add_scaled(products, nibbles, factor, 64);
        for (int i = 0; i < 64; ++i) {
            bytes[i] = u8(products[i]);
            bytes[64 + i] = u8(products[i] >> 8);
        }
    }
    const u8* at(int half, int place) const { return bytes + 64 * half + 16 * place; }
};

// A product is linear over GF(2) in the factor, so a factor's table is the sum of those of its two bytes.
template <class Table>
class TablesByByte {
public:
    explicit TablesByByte(const Field& field) : tables(512) {
        for (size_t half = 0; half < 2; ++half)
            for (size_t bit = 1; bit < 256; bit *= 2) {
                const Table single(field, bit << 8 * half);
                Table* of_half = &tables[256 * half];
                for (size_t rest = 0; rest < bit; ++rest) {
                    Table sum = of_half[rest];
                    for (size_t i = 0; i < sizeof sum.bytes; ++i) sum.bytes[i] ^= single.bytes[i];
                    of_half[bit + rest] = sum;
                }
            }
    }
    const Table& of_low_byte(u64 factor) const { return tables[factor & 255]; }
    const Table& of_high_byte(u64 factor) const { return tables[256 + (factor >> 8)]; }

private:
    std::vector<Table> tables;
};

// Without a shuffle, the two bytes of a product are better looked up together.
namespace portable_16 {
using Vector = u8;
Vector load(const u8* from) { return *from; }
void store(u8* to, Vector value) { *to = value; }
Vector add(Vector a, Vector b) { return a ^ b; }

constexpr size_t PARTS = 2;
using Tables = TablesByByte<NibbleProducts>;

struct Factor {
    unsigned products[64];

    Factor(const Tables& tables, u64 factor) {
        const u8 *low = tables.of_low_byte(factor).bytes, *high = tables.of_high_byte(factor).bytes;
        for (int i = 0; i < 64; ++i) products[i] = (low[i] ^ high[i]) | (low[64 + i] ^ high[64 + i]) << 8;
    }
    void add_product(Vector* sum, const Vector* values) const {
        const unsigned product = products[values[0] & 15] ^ products[16 + (values[0] >> 4)] ^
                                 products[32 + (values[1] & 15)] ^ products[48 + (values[1] >> 4)];
        sum[0] ^= u8(product);
        sum[1] ^= u8(product >> 8);
    }
};
#define TARGET
#include "algebra/lines.inc"
}  // namespace portable_16

// For any modulus.
namespace portable_64 {
using Vector = u64;
Vector load(const u8* from) {
    Vector value;
    std::memcpy(&value, from, sizeof value);
    return value;
}
void store(u8* to, Vector value) { std::memcpy(to, &value, sizeof value); }
Vector add(Vector a, Vector b) { return a ^ b; }

constexpr size_t PARTS = 1;
using Tables = Field;

struct Factor {
    ProductTable table;

    Factor(const Field& field, u64 factor) : table(field, factor) {}
    void add_product(Vector* sum, const Vector* values) const { *sum ^= table.times(*values, 16); }
};
#define TARGET
#include "algebra/lines.inc"
}  // namespace portable_64

#if defined(POTSHERD_X86) || defined(POTSHERD_ARM)
constexpr u64 SPARSE_TAIL = 0x1B;  // that of the formats' field of 64 bits
constexpr u8 TAIL_MULTIPLES[16] = {0x00, 0x1B, 0x36, 0x2D, 0x6C, 0x77, 0x5A, 0x41};

struct NoTables {
    explicit NoTables(const Field&) {}
};

namespace narrow_16 {
using namespace narrow;
#define TARGET NARROW_LOOKUPS
#include "algebra/lines_by_shuffles.inc"
}  // namespace narrow_16

namespace narrow_64 {
using namespace narrow;
#define TARGET NARROW_PRODUCTS
#include "algebra/lines_by_products.inc"
}  // namespace narrow_64
#endif

#ifdef POTSHERD_X86
namespace wide_16 {
using namespace wide;
#define TARGET WIDE_LOOKUPS
#include "algebra/lines_by_shuffles.inc"
}  // namespace wide_16

namespace wide_64 {
using namespace wide;
#define TARGET WIDE_PRODUCTS
#include "algebra/lines_by_products.inc"
}  // namespace wide_64

// Each byte of a product is the sum of two linear maps over GF(2): of the same byte of the element, and of its other.
namespace widest_16 {
using namespace widest;

// For each word of a line, the matrix of the first map. Then those of the second.
struct Matrices {
    alignas(64) u8 bytes[128] = {};

    Matrices() = default;
    Matrices(const Field& field, u64 factor) {
        for (int in = 0; in < 16; ++in) {
            const u64 product = field.multiply(u64{1} << in, factor);
            for (int out = 0; out < 16; ++out) {
                u8* matrices = bytes + (in / 8 == out / 8 ? 0 : 64) + out / 8 * 32;
                for (int word = 0; word < 4; ++word)
                    matrices[8 * word + 7 - out % 8] |= u8((product >> out & 1) << in % 8);
            }
        }
    }
};

constexpr size_t PARTS = 1;
using Tables = TablesByByte<Matrices>;

#define TARGET WIDEST
struct Factor {
    Vector same, other;

    TARGET Factor(const Tables& tables, u64 factor) {
        const u8 *low = tables.of_low_byte(factor).bytes, *high = tables.of_high_byte(factor).bytes;
        same = add(load(low), load(high));
        other = add(load(low + 64), load(high + 64));
    }
    TARGET ALWAYS_INLINED void add_product(Vector* sum, const Vector* values) const {
        *sum = add(add(*sum, map_bytes(*values, same)), map_bytes(swap_halves(*values), other));
    }
};
#include "algebra/lines.inc"
}  // namespace widest_16

namespace widest_64 {
using namespace widest;
#define TARGET WIDEST
#include "algebra/lines_by_products.inc"
}  // namespace widest_64
#endif

void split_words(const u8* words, Line& out) {
#if defined(POTSHERD_X86) || defined(POTSHERD_ARM)
    narrow::split_bytes(words, out.bytes, out.bytes + 32);
    narrow::split_bytes(words + 32, out.bytes + 16, out.bytes + 48);
#else
    for (int at = 0; at < 32; ++at) {
        out.bytes[at] = words[2 * at];
        out.bytes[at + 32] = words[2 * at + 1];
    }
#endif
}

// The line is a copy, so the compiler knows that the words do not overlap it, and uses vectors.
void join_words(const Line& in, u8* words) {
    const Line line = in;
    for (int at = 0; at < 32; ++at) {
        words[2 * at] = line.bytes[at];
        words[2 * at + 1] = line.bytes[at + 32];
    }
}

}  // namespace

void LineArithmetic::pack(const u8* words, size_t bytes, Line* out) const {
    const size_t whole = bytes / sizeof(Line), rest = bytes % sizeof(Line);
    if (field.bits == 64)
        std::memcpy(out, words, bytes - rest);
    else
        for (size_t i = 0; i < whole; ++i) split_words(words + i * sizeof(Line), out[i]);
    if (!rest) return;
    // Padding with zeros is harmless: columns are independent, and unpack drops the extra ones.
    Line last{};
    std::memcpy(last.bytes, words + bytes - rest, rest);
    pack(last.bytes, sizeof last, out + whole);
}

void LineArithmetic::unpack(const Line* in, size_t bytes, u8* words) const {
    if (field.bits == 64) {
        std::memcpy(words, in, bytes);
        return;
    }
    const size_t whole = bytes / sizeof(Line), rest = bytes % sizeof(Line);
    for (size_t i = 0; i < whole; ++i) join_words(in[i], words + i * sizeof(Line));
    if (!rest) return;
    Line last;
    join_words(in[whole], last.bytes);
    std::memcpy(words + bytes - rest, last.bytes, rest);
}

std::unique_ptr<const LineArithmetic> line_arithmetic([[maybe_unused]] Instructions instructions, const Field& field) {
    require(field.bits == 16 || field.bits == 64, "words have 16 or 64 bits");
    if (field.bits == 16) {
#if defined(POTSHERD_X86)
        if (instructions >= Instructions::gfni) return std::make_unique<widest_16::Arithmetic>(field);
        if (instructions >= Instructions::avx2) return std::make_unique<wide_16::Arithmetic>(field);
        if (instructions >= Instructions::pclmul) return std::make_unique<narrow_16::Arithmetic>(field);
#elif defined(POTSHERD_ARM)
        if (instructions >= Instructions::neon) return std::make_unique<narrow_16::Arithmetic>(field);
#endif
        return std::make_unique<portable_16::Arithmetic>(field);
    }
#if defined(POTSHERD_X86)
    if (field.tail == SPARSE_TAIL) {
        if (instructions >= Instructions::gfni) return std::make_unique<widest_64::Arithmetic>(field);
        if (instructions >= Instructions::vpclmul) return std::make_unique<wide_64::Arithmetic>(field);
        if (instructions >= Instructions::pclmul) return std::make_unique<narrow_64::Arithmetic>(field);
    }
#elif defined(POTSHERD_ARM)
    if (field.tail == SPARSE_TAIL && instructions >= Instructions::pmull)
        return std::make_unique<narrow_64::Arithmetic>(field);
#endif
    return std::make_unique<portable_64::Arithmetic>(field);
}

#include "algebra/packed.hpp"

#include <algorithm>

#include "algebra/vectors.hpp"

using Element = PackedRows::Element;
using Table = PackedRows::Table;

namespace portable {

template <PackedRows::Step STEP>
static void step(Element* low, Element* high, const Table& first, const Table& second, size_t count) {
    // Without a shuffle, the two bytes of a product are better looked up together.
    unsigned table[4][16];
    for (int place = 0; place < 4; ++place)
        for (int value = 0; value < 16; ++value)
            table[place][value] = (first.products[0][place][value] ^ second.products[0][place][value]) |
                                  (first.products[1][place][value] ^ second.products[1][place][value]) << 8;
    for (size_t i = 0; i < count; ++i) {
        if (STEP == PackedRows::inverse) high[i] ^= low[i];
        for (int at = 0; at < 32; ++at) {
            const u8 low_byte = high[i].bytes[at];
            const u8 high_byte = high[i].bytes[at + 32];
            const unsigned product =
                table[0][low_byte & 15] ^ table[1][low_byte >> 4] ^ table[2][high_byte & 15] ^ table[3][high_byte >> 4];
            low[i].bytes[at] ^= u8(product);
            low[i].bytes[at + 32] ^= u8(product >> 8);
        }
        if (STEP == PackedRows::forward) high[i] ^= low[i];
    }
}

static void pack(const u8* words, size_t count, Element* out) {
    for (size_t i = 0; i < count; ++i, words += 64)
        for (int at = 0; at < 32; ++at) {
            out[i].bytes[at] = words[2 * at];
            out[i].bytes[at + 32] = words[2 * at + 1];
        }
}

}  // namespace portable

#if defined(POTSHERD_X86) || defined(POTSHERD_ARM)
namespace narrow {
static void pack(const u8* words, size_t count, Element* out) {
    for (size_t i = 0; i < count; ++i)
        for (int at = 0; at < 32; at += 16, words += 32) split_bytes(words, out[i].bytes + at, out[i].bytes + at + 32);
}

#define TARGET NARROW_LOOKUPS
#include "algebra/packed_rows.inc"
}  // namespace narrow
#endif

#ifdef POTSHERD_X86
namespace wide {
#define TARGET WIDE_LOOKUPS
#include "algebra/packed_rows.inc"
}  // namespace wide
#endif

// The products of a factor with every nibble. `nibbles` holds the 16 values at each of the 4 places.
static Table table_of(const Field& field, const Words& nibbles, u64 factor) {
    u64 products[64] = {};
    field.add_scaled(products, nibbles.data(), factor, 64);
    Table table;
    for (int place = 0; place < 4; ++place)
        for (int value = 0; value < 16; ++value) {
            const u64 product = products[16 * place + value];
            table.products[0][place][value] = u8(product);
            table.products[1][place][value] = u8(product >> 8);
        }
    return table;
}

PackedRows::PackedRows([[maybe_unused]] Instructions instructions, const Field& field) : by_low(256), by_high(256) {
    require(field.bits == 16, "packed rows hold 16-bit elements");
    Words nibbles(64);
    for (int place = 0; place < 4; ++place)
        for (u64 value = 0; value < 16; ++value) nibbles[16 * place + value] = value << 4 * place;
    for (u64 byte = 0; byte < 256; ++byte) {
        by_low[byte] = table_of(field, nibbles, byte);
        by_high[byte] = table_of(field, nibbles, byte << 8);
    }

    steps = {portable::step<scale_only>, portable::step<forward>, portable::step<inverse>};
    pack_whole = portable::pack;
#if defined(POTSHERD_X86)
    if (instructions >= Instructions::pclmul) {
        steps = {narrow::step<scale_only>, narrow::step<forward>, narrow::step<inverse>};
        pack_whole = narrow::pack;
    }
    if (instructions >= Instructions::avx2) steps = {wide::step<scale_only>, wide::step<forward>, wide::step<inverse>};
#elif defined(POTSHERD_ARM)
    if (instructions >= Instructions::neon) {
        steps = {narrow::step<scale_only>, narrow::step<forward>, narrow::step<inverse>};
        pack_whole = narrow::pack;
    }
#endif
}

void PackedRows::pack(const u8* words, size_t bytes, Element* out) const {
    pack_whole(words, bytes / 64, out);
    if (bytes % 64) {
        // Padding with zeros is harmless: columns are independent, and unpack drops the extra ones.
        u8 last[64] = {};
        std::copy_n(words + bytes / 64 * 64, bytes % 64, last);
        pack_whole(last, 1, out + bytes / 64);
    }
}

void PackedRows::unpack(const Element* in, size_t bytes, u8* words) {
    for (size_t at = 0; at < bytes / 2; ++at) {
        const Element& element = in[at / 32];
        words[2 * at] = element.bytes[at % 32];
        words[2 * at + 1] = element.bytes[at % 32 + 32];
    }
}

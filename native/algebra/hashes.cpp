#include "algebra/hashes.hpp"

#include <bit>

#include "algebra/vectors.hpp"

#if defined(POTSHERD_X86) || defined(POTSHERD_ARM)
static constexpr u8 REVERSAL[16] = {15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0};

namespace narrow {
#define TARGET NARROW_PRODUCTS
#include "algebra/hash_folds.inc"
}  // namespace narrow
#endif

#ifdef POTSHERD_X86
namespace wide {
#define TARGET WIDE_PRODUCTS
#include "algebra/hash_folds.inc"
}  // namespace wide

namespace widest {
#define TARGET WIDEST
#include "algebra/hash_folds.inc"
}  // namespace widest
#endif

static Words unpacked(std::span<const u8> packed) {
    require(packed.size() % 8 == 0, "hashes take 8 bytes each");
    Words hashes(packed.size() / 8);
    for (size_t i = 0; i < hashes.size(); ++i) hashes[i] = big_endian(&packed[8 * i]);
    return hashes;
}

static std::vector<u8> packed(const Words& hashes) {
    std::vector<u8> bytes(8 * hashes.size());
    for (size_t i = 0; i < bytes.size(); ++i) bytes[i] = u8(hashes[i / 8] >> (56 - i % 8 * 8));
    return bytes;
}

static u64 times_x(const Field& field, u64 hash) {
    const u64 overflows = 0 - (hash >> (field.bits - 1));  // all ones or all zeros
    return hash << 1 ^ (overflows & field.modulus);
}

static u64 power_of_x(const Field& field, size_t exponent) {
    u64 power = 1;
    for (int bit = int(std::bit_width(exponent)); bit--;) {
        power = field.multiply(power, power);
        if (exponent >> bit & 1) power = times_x(field, power);
    }
    return power;
}

WantedHashes::WantedHashes(std::span<const u8> packed) {
    for (u64 hash : unpacked(packed)) sorted.emplace_back(hash, sorted.size());
    std::sort(sorted.begin(), sorted.end());
    shift = 64 - int(std::bit_width(128 * sorted.size() + 8192));
    maybe.resize((size_t{1} << (64 - shift)) / 64);
    for (const auto& entry : sorted) maybe[slot_of(entry.first) / 64] |= u64{1} << slot_of(entry.first) % 64;
}

size_t WantedHashes::search(u64 hash) const {
    const auto found = std::lower_bound(sorted.begin(), sorted.end(), std::pair<u64, size_t>(hash, 0));
    return found != sorted.end() && found->first == hash ? found->second : none;
}

ByteHasher::ByteHasher([[maybe_unused]] Instructions instructions, const Field& field) {
    const u64 tail = field.tail << (64 - field.bits);
    u64 power = tail;  // x^64, and then each power after it
    for (auto& table : overflow) {
        table[0] = 0;
        for (size_t bit = 1; bit < 256; bit *= 2) {
            for (size_t rest = 0; rest < bit; ++rest) table[bit + rest] = table[rest] ^ power;
            power = power << 1 ^ (power >> 63 ? tail : 0);
        }
    }

    auto powers_for = [&](size_t bytes) {
        static constexpr u8 zeros[128] = {};
        const u64 low = appended(1, std::span(zeros, bytes)), high = appended(low, std::span(zeros, 8));
        return std::array{low, high, low, high, low, high, low, high};
    };
    powers_for_128 = powers_for(128);
    powers_for_16 = powers_for(16);
#if defined(POTSHERD_X86)
    if (instructions >= Instructions::pclmul) fold_to_128 = narrow::fold<8>, fold_to_16 = narrow::fold<1>;
    if (instructions >= Instructions::vpclmul) fold_to_128 = wide::fold<4>;
    if (instructions >= Instructions::gfni) fold_to_128 = widest::fold<2>;
#elif defined(POTSHERD_ARM)
    if (instructions >= Instructions::pmull) fold_to_128 = narrow::fold<8>, fold_to_16 = narrow::fold<1>;
#endif
}

u64 ByteHasher::of(std::span<const u8> bytes) const {
    if (!fold_to_16 || bytes.size() < 48) return appended(0, bytes);
    u8 shortened[256], last[16];
    if (bytes.size() >= sizeof shortened) {
        const size_t rest = bytes.size() % 128;
        fold_to_128(bytes.first(bytes.size() - rest), powers_for_128.data(), shortened);
        std::copy(bytes.end() - rest, bytes.end(), shortened + 128);
        bytes = std::span(shortened, 128 + rest);
    }
    const size_t rest = bytes.size() % 16;
    fold_to_16(bytes.first(bytes.size() - rest), powers_for_16.data(), last);
    return appended(appended(0, last), bytes.last(rest));
}

u64 ByteHasher::appended(u64 state, std::span<const u8> bytes) const {
    size_t at = 0;
    for (; at + 8 <= bytes.size(); at += 8) {
        auto carried = [&](int place) { return overflow[place][state >> 8 * place & 255]; };
        const u64 low = (carried(0) ^ carried(1)) ^ (carried(2) ^ carried(3));
        const u64 high = (carried(4) ^ carried(5)) ^ (carried(6) ^ carried(7));
        state = big_endian(&bytes[at]) ^ low ^ high;
    }
    for (; at < bytes.size(); ++at) state = appended(state, bytes[at]);
    return state;
}

// The hasher's modulus is a multiple of the field's, so its remainder has the same hash.
static u64 reduced(const Field& field, u64 state) {
    if (field.bits == 64) return state;
    for (int degree = 63; degree >= field.bits; --degree)
        state ^= (0 - (state >> degree & 1)) & field.modulus << (degree - field.bits);
    return state;
}

std::vector<u8> hash_blocks(Instructions instructions, const Field& field, std::span<const u8> data,
                            size_t block_bytes) {
    require(block_bytes > 0, "a block has at least a byte");
    const ByteHasher hasher(instructions, field);
    Words hashes;
    for (size_t start = 0; start < data.size(); start += block_bytes) {
        const size_t size = std::min(block_bytes, data.size() - start);
        const u64 hash = reduced(field, hasher.of(data.subspan(start, size)));
        hashes.push_back(size == block_bytes ? hash
                                             : field.multiply(hash, power_of_x(field, 8 * (block_bytes - size))));
    }
    return packed(hashes);
}

std::vector<u8> join_hashes(const Field& field, std::span<const u8> hashes, u64 factor) {
    const Words halves = unpacked(hashes);
    Words lefts((halves.size() + 1) / 2), wholes(lefts.size());
    for (size_t i = 0; i < halves.size(); ++i) (i % 2 ? wholes : lefts)[i / 2] = halves[i] & field.mask;
    field.add_scaled(wholes.data(), lefts.data(), factor & field.mask, wholes.size());
    return packed(wholes);
}

// Moving on a bit multiplies the hash by x and adds the new bit. The bit that has left then stands at x^width.
std::vector<Match> find_hashes(const Field& field, const Bits& bits, std::span<const std::pair<size_t, size_t>> spans,
                               size_t width, std::span<const u8> packed_wanted, size_t most) {
    require(width > 0 && most < 256, "wrong settings");
    const WantedHashes wanted(packed_wanted);
    const u64 leaving = power_of_x(field, width);
    std::vector<u8> counts(wanted.size());
    std::vector<Match> matches;
    for (const auto& [first, stop] : spans) {
        require(first <= stop && stop <= bits.length, "a span overruns the bits");
        if (stop - first < width) continue;
        u64 hash = 0;
        for (size_t at = first; at < first + width; ++at) hash = times_x(field, hash) ^ bits[at];
        for (size_t start = first;; ++start) {
            const size_t place = wanted.place_of(hash);
            if (place != wanted.none && counts[place] < most) {
                ++counts[place];
                matches.push_back({start, place});
            }
            if (start + width == stop) break;
            hash = times_x(field, hash) ^ (bits[start + width] ^ ((0 - bits[start]) & leaving));
            if (start % (1 << 26) == (1 << 26) - 1) check_interrupt();
        }
    }
    return matches;
}

ByteFinder::ByteFinder(Instructions instructions, const Field& field, size_t width, std::span<const u8> wanted)
    : width(width), hasher(instructions, field), wanted(wanted) {
    require(field.bits == 64 && width > 0, "wrong settings");
    const u64 power = power_of_x(field, 8 * width);
    for (u64 byte = 0; byte < 256; ++byte) leaving[byte] = field.multiply(byte, power);
}

std::vector<Match> ByteFinder::find(std::span<const u8> data, bool leaps) const {
    std::vector<Match> matches;
    std::vector<bool> is_found(leaps ? 0 : wanted.size());
    for (size_t start = 0; width <= data.size() - start; start += width) {
        for (u64 hash = hasher.of(data.subspan(start, width));; ++start) {
            const size_t place = wanted.place_of(hash);
            if (place != wanted.none && (leaps || !is_found[place])) {
                matches.push_back({start, place});
                if (leaps) break;
                is_found[place] = true;
            }
            if (start + width == data.size()) break;
            hash = hasher.appended(hash, data[start + width]) ^ leaving[data[start]];
        }
    }
    return matches;
}

// A string's hash is its remainder by a field's modulus, where the first bit is the highest coefficient.
// Lists of hashes are packed in 8 bytes each, highest byte first.
#pragma once
#include <array>

#include "algebra/field.hpp"
#include "support/bits.hpp"

// A window, and the first place in the wanted list that has its hash.
struct Match {
    u64 start, wanted;
};

// The last block is filled up with zeros.
std::vector<u8> hash_blocks(Instructions instructions, const Field& field, std::span<const u8> data,
                            size_t block_bytes);
// left * factor + right, for each pair. A last hash without a partner has 0 for one.
std::vector<u8> join_hashes(const Field& field, std::span<const u8> hashes, u64 factor);
// The first `most` windows of `width` bits for each wanted hash, in order. A window lies within one span.
std::vector<Match> find_hashes(const Field& field, const Bits& bits, std::span<const std::pair<size_t, size_t>> spans,
                               size_t width, std::span<const u8> wanted, size_t most);

class WantedHashes {
public:
    static constexpr size_t none = ~size_t{0};

    explicit WantedHashes(std::span<const u8> packed);

    // Nearly all hashes are unwanted. A filter turns most of them away, and never a wanted one.
    size_t place_of(u64 hash) const {
        const u64 slot = slot_of(hash);
        return maybe[slot / 64] >> slot % 64 & 1 ? search(hash) : none;
    }
    size_t size() const { return sorted.size(); }

private:
    u64 slot_of(u64 hash) const { return hash * 0x9E3779B97F4A7C15 >> shift; }
    size_t search(u64 hash) const;

    std::vector<std::pair<u64, size_t>> sorted;
    int shift;
    Words maybe;
};

// Remainders by the modulus times x^(64 - bits). That has degree 64, so they advance by whole bytes.
class ByteHasher {
public:
    ByteHasher(Instructions instructions, const Field& field);

    u64 appended(u64 state, u8 byte) const { return (state << 8 | byte) ^ overflow[0][state >> 56]; }
    u64 of(std::span<const u8> bytes) const;

private:
    u64 appended(u64 state, std::span<const u8> bytes) const;

    // Carry-less multiplication shortens a string without changing its remainder: to 128 bytes, and then to 16.
    using Fold = void (*)(std::span<const u8> data, const u64* powers, u8* out);
    Fold fold_to_128 = nullptr, fold_to_16 = nullptr;
    std::array<u64, 8> powers_for_128, powers_for_16;
    std::array<std::array<u64, 256>, 8> overflow;  // at [place][value]: value * x^(64 + 8 * place)
};

// Slides a window of whole bytes over one buffer after another. The field has 64 bits.
class ByteFinder {
public:
    ByteFinder(Instructions instructions, const Field& field, size_t width, std::span<const u8> wanted);

    // With `leaps`, every match, where the next window starts after it. Without, the first match of each hash.
    std::vector<Match> find(std::span<const u8> data, bool leaps) const;

private:
    const size_t width;
    const ByteHasher hasher;
    const WantedHashes wanted;
    std::array<u64, 256> leaving;  // a byte's share of the hash once the window has passed it
};

#include "codes/locator/windows.hpp"

#include <bit>

// Fibonacci hashing: the high bits of the result are the well-mixed ones.
static u64 scatter(u64 value) { return value * 0x9E3779B97F4A7C15; }

Words windows(const Bits& bits, int width) {
    Words values(bits.window_count(width));
    for (size_t at = 0; at < values.size(); ++at) values[at] = bits.read(at, width);
    return values;
}

// Nearly all windows are unwanted. A filter with at most one bit in 256 set turns most of them away, and never
// a wanted one. A binary search settles the rest.
std::vector<WindowMatch> find_windows(const Bits& bits, int width, Words wanted) {
    const size_t count = bits.window_count(width);
    std::sort(wanted.begin(), wanted.end());
    const int shift = 64 - std::bit_width(256 * wanted.size() + 1024);
    std::vector<bool> maybe(size_t{1} << (64 - shift));
    for (u64 value : wanted) maybe[scatter(value) >> shift] = true;
    std::vector<WindowMatch> found;
    for (size_t at = 0; at < count; ++at) {
        const u64 value = bits.read(at, width);
        if (maybe[scatter(value) >> shift] && std::binary_search(wanted.begin(), wanted.end(), value))
            found.push_back({at, value});
    }
    return found;
}

// A hash table with linear probing, at most two thirds full. It holds positions, which are half the size of values.
// Invariant: it holds every window before `at`, and those all differ.
std::optional<Repeat> first_repeat(const Bits& bits, int width) {
    const size_t count = bits.window_count(width);
    const size_t slots = count + count / 2 + 1;
    require(count < size_t{1} << 31, "too many windows");
    constexpr size_t ahead = 16;  // how early a window's slot is fetched into the cache
    // Scales 32 bits of the hash to a slot, without a division.
    auto home = [&](u64 value) { return (scatter(value) >> 32) * slots >> 32; };
    std::vector<u32> table(slots);  // a window's position plus one, or 0 for an empty slot
    for (size_t at = 0; at < count; ++at) {
        if (at % (1 << 22) == (1 << 22) - 1) check_interrupt();
        if (at + ahead < count) prefetch(&table[home(bits.read(at + ahead, width))]);
        const u64 value = bits.read(at, width);
        size_t slot = home(value);
        while (table[slot]) {
            const size_t earlier = table[slot] - 1;
            if (bits.read(earlier, width) == value) return Repeat{earlier, at};
            slot = slot + 1 == slots ? 0 : slot + 1;
        }
        table[slot] = u32(at + 1);
    }
    return std::nullopt;
}

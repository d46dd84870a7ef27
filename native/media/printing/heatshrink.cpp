#include "media/printing/heatshrink.hpp"

#include <algorithm>

namespace {

constexpr unsigned length_bits = 4, hash_bits = 14;
constexpr size_t shortest = 3, longest = size_t(1) << length_bits;

// Of the `shortest` bytes that start here.
u32 hash_at(const char* start) {
    const u32 bytes = u32(u8(start[0])) | u32(u8(start[1])) << 8 | u32(u8(start[2])) << 16;
    return (bytes * 0x9e3779b1u) >> (32 - hash_bits);
}

// For each place, how far back the last with the same hash lies. Where there is none, that is more than `window`.
std::vector<std::uint16_t> steps_back(const std::string& text, size_t window) {
    std::vector<std::uint16_t> steps(text.size(), std::uint16_t(window + 1));
    std::vector<size_t> after_last(size_t(1) << hash_bits, 0);
    for (size_t at = 0; at + shortest <= text.size(); at++) {
        size_t& after = after_last[hash_at(&text[at])];
        if (after) steps[at] = std::uint16_t(std::min(at + 1 - after, window + 1));
        after = at + 1;
    }
    return steps;
}

}  // namespace

std::string compress_heatshrink(std::string_view data, unsigned window_bits) {
    require(window_bits == 11 || window_bits == 12, "the window must have 11 or 12 bits");
    const size_t window = size_t(1) << window_bits;
    const std::string text = std::string(window, '\0').append(data);
    const auto steps = steps_back(text, window);

    std::string packed;
    u64 pending = 0;
    unsigned pending_bits = 0;
    const auto put = [&](u64 value, unsigned bits) {
        pending = pending << bits | value;
        for (pending_bits += bits; pending_bits >= 8; pending_bits -= 8) packed += char(pending >> (pending_bits - 8));
    };
    for (size_t at = window; at < text.size();) {
        const size_t most = std::min(longest, text.size() - at);
        size_t length = shortest - 1, distance = 0;
        for (size_t back = steps[at]; back <= window && length < most; back += steps[at - back]) {
            const char *here = &text[at], *there = here - back;
            if (there[length] != here[length]) continue;  // it cannot be longer than the best so far
            const size_t shared = size_t(std::mismatch(here, here + most, there).first - here);
            if (shared > length) {
                length = shared;
                distance = back;
            }
        }
        if (distance)
            put((distance - 1) << length_bits | (length - 1), 1 + window_bits + length_bits);
        else
            put(0x100u | u8(text[at]), 9);
        at += distance ? length : 1;
    }
    if (pending_bits) put(0, 8 - pending_bits);
    return packed;
}

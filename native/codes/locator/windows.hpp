// A window is `width` bits in a row, 1 to 64, read as a number with its first bit highest.
#pragma once
#include <optional>

#include "support/bits.hpp"

// Every window, in order.
Words windows(const Bits& bits, int width);

struct WindowMatch {
    size_t position;
    u64 value;
};
// Each window whose value is wanted, in order.
std::vector<WindowMatch> find_windows(const Bits& bits, int width, Words wanted);

struct Repeat {
    size_t earlier, later;
};
// The first window that equals an earlier one.
std::optional<Repeat> first_repeat(const Bits& bits, int width);

// Reads and edits the moves of plain G-code, a line at a time.
#pragma once
#include "support/common.hpp"

// A row for each line: its offset, its motion, and its words X Y Z E F I J R P, with NaN for an absent one.
// The motion is 1 for G0 and G1, 2 for G2, 3 for G3, and 0 for any line that is not wholly understood as one of those.
std::vector<double> scan_moves(std::span<const u8> text);

// Takes a row of Z, E and F for each line, with NaN to leave a word alone. Sets the others, and renews checksums.
std::vector<u8> edit_moves(std::span<const u8> text, std::span<const u8> rows);

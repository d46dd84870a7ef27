// Heatshrink's compressor, as binary G-code uses it. The twin in engine/reference describes the format.
#pragma once
#include <string>
#include <string_view>

#include "support/common.hpp"

// The window has 11 or 12 bits.
std::string compress_heatshrink(std::string_view data, unsigned window_bits);

// MeatPack, as binary G-code uses it. The twin in engine/reference describes the format.
#pragma once
#include <string>
#include <string_view>

#include "support/common.hpp"

// The text, with spaces in its moves and no blank lines. Throws if it ends inside a character.
std::string unpack_meatpack(std::string_view data);

// Takes whole lines. As in libbgcode, comments are left unpacked.
std::string pack_meatpack(std::string_view text);

// Erasure decoding on rows of bytes, in the two layouts that the formats use.
#pragma once
#include "algebra/field.hpp"

// Both fill the missing rows in place, which must start as zeros. Rows begin every `stride` bytes.
// `missing` increases, and is no longer than the code's spare count.

// Each row holds `columns` elements side by side from `first_bit`, highest bit first.
void fill_columns(const Field& field, std::span<u8> rows, size_t stride, size_t first_bit, size_t columns,
                  std::vector<size_t> missing);
// Bytes `start` to `stop` of each row are little-endian elements of 16 or 64 bits.
void fill_words(Instructions instructions, const Field& field, std::span<u8> rows, size_t stride, size_t start,
                size_t stop, std::vector<size_t> missing, size_t threads);

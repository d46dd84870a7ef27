// The vector operations that the row arithmetic is written in. Each family of processors gives them the same names.
// They are functions, since only GCC and clang have operators for vectors.
//
// `narrow` has vectors of 16 bytes. On x86, `wide` has 32 and `widest` 64. They treat each 16 as `narrow` does.
// A word is 64 bits. Words come in pairs, of a low and a high one.
//
//   load, store                   at any alignment
//   each_byte, each_word          a vector of copies
//   each_table                    a copy of 16 bytes in every 16
//   add, masked                   XOR and AND
//   shift_up, shift_down          each word, by 0 to 63 bits
//   high_nibbles                  of each byte, as numbers below 16
//   look_up(table, indexes)       a byte of the table for each index, which is below 16
//   low_words(a, b)               the pair of a's low word and b's
//   high_words(a, b)              that of their high words
//   low_times_low                 the carry-less product of the low words, which fills the pair
//   high_times_high               that of the high words
//
// Only `narrow` has these:
//
//   low_word, high_word           as a number
//   split_bytes(from, even, odd)  deals 32 bytes out to two rows of 16
//
// `widest` lacks each_byte, masked and high_nibbles. It multiplies bytes with these:
//
//   map_bytes(values, matrices)   each byte times its word's matrix over GF(2), whose last byte gives bit 0
//   swap_halves                   of 32 bytes each
#pragma once
#include "support/common.hpp"
#include "support/processor.hpp"

#if defined(POTSHERD_X86)
#include "algebra/vectors_x86.hpp"
#elif defined(POTSHERD_ARM)
#include "algebra/vectors_arm.hpp"
#endif

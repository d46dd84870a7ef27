// The operations that vectors.hpp lists, for x86-64.
#pragma once
#include <immintrin.h>

#include "support/common.hpp"
#include "support/processor.hpp"

#define NARROW_LOOKUPS USING("ssse3")
#define NARROW_PRODUCTS USING("pclmul")
#define WIDE_LOOKUPS USING("avx2")
#define WIDE_PRODUCTS USING("pclmul,avx2,vpclmulqdq")

namespace narrow {
using Vector = __m128i;

inline Vector load(const void* from) { return _mm_loadu_si128(static_cast<const Vector*>(from)); }
inline void store(void* to, Vector value) { _mm_storeu_si128(static_cast<Vector*>(to), value); }
inline Vector each_byte(u8 byte) { return _mm_set1_epi8(char(byte)); }
inline Vector each_word(u64 word) { return _mm_set1_epi64x(word); }
inline Vector each_table(const u8* from) { return load(from); }
inline Vector add(Vector a, Vector b) { return _mm_xor_si128(a, b); }
inline Vector masked(Vector a, Vector mask) { return _mm_and_si128(a, mask); }
inline Vector shift_up(Vector a, int bits) { return _mm_sll_epi64(a, _mm_cvtsi32_si128(bits)); }
inline Vector shift_down(Vector a, int bits) { return _mm_srl_epi64(a, _mm_cvtsi32_si128(bits)); }
inline Vector high_nibbles(Vector a) { return masked(_mm_srli_epi64(a, 4), each_byte(15)); }
inline Vector low_words(Vector a, Vector b) { return _mm_unpacklo_epi64(a, b); }
inline u64 low_word(Vector a) { return _mm_cvtsi128_si64(a); }
inline u64 high_word(Vector a) { return low_word(_mm_unpackhi_epi64(a, a)); }

NARROW_LOOKUPS inline Vector look_up(Vector table, Vector indexes) { return _mm_shuffle_epi8(table, indexes); }
NARROW_PRODUCTS inline Vector low_times_low(Vector a, Vector b) { return _mm_clmulepi64_si128(a, b, 0x00); }
NARROW_PRODUCTS inline Vector high_times_high(Vector a, Vector b) { return _mm_clmulepi64_si128(a, b, 0x11); }

// Masking or shifting leaves each 16 bits below 256, so the saturating pack loses nothing.
inline void split_bytes(const u8* from, u8* even, u8* odd) {
    const Vector a = load(from), b = load(from + 16), low = _mm_set1_epi16(255);
    store(even, _mm_packus_epi16(masked(a, low), masked(b, low)));
    store(odd, _mm_packus_epi16(_mm_srli_epi16(a, 8), _mm_srli_epi16(b, 8)));
}
}  // namespace narrow

namespace wide {
using Vector = __m256i;

WIDE_LOOKUPS inline Vector load(const void* from) { return _mm256_loadu_si256(static_cast<const Vector*>(from)); }
WIDE_LOOKUPS inline void store(void* to, Vector value) { _mm256_storeu_si256(static_cast<Vector*>(to), value); }
WIDE_LOOKUPS inline Vector each_byte(u8 byte) { return _mm256_set1_epi8(char(byte)); }
WIDE_LOOKUPS inline Vector each_word(u64 word) { return _mm256_set1_epi64x(word); }
WIDE_LOOKUPS inline Vector each_table(const u8* from) { return _mm256_broadcastsi128_si256(narrow::load(from)); }
WIDE_LOOKUPS inline Vector add(Vector a, Vector b) { return _mm256_xor_si256(a, b); }
WIDE_LOOKUPS inline Vector masked(Vector a, Vector mask) { return _mm256_and_si256(a, mask); }
WIDE_LOOKUPS inline Vector shift_up(Vector a, int bits) { return _mm256_sll_epi64(a, _mm_cvtsi32_si128(bits)); }
WIDE_LOOKUPS inline Vector shift_down(Vector a, int bits) { return _mm256_srl_epi64(a, _mm_cvtsi32_si128(bits)); }
WIDE_LOOKUPS inline Vector high_nibbles(Vector a) { return masked(_mm256_srli_epi64(a, 4), each_byte(15)); }
WIDE_LOOKUPS inline Vector low_words(Vector a, Vector b) { return _mm256_unpacklo_epi64(a, b); }
WIDE_LOOKUPS inline Vector look_up(Vector table, Vector indexes) { return _mm256_shuffle_epi8(table, indexes); }

WIDE_PRODUCTS inline Vector low_times_low(Vector a, Vector b) { return _mm256_clmulepi64_epi128(a, b, 0x00); }
WIDE_PRODUCTS inline Vector high_times_high(Vector a, Vector b) { return _mm256_clmulepi64_epi128(a, b, 0x11); }
}  // namespace wide

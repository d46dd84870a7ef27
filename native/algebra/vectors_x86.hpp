// The operations that vectors.hpp lists, for x86-64.
#pragma once
// GCC 12 warns of the operands that its own AVX-512 intrinsics leave undefined.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#include <immintrin.h>
#pragma GCC diagnostic pop
#else
#include <immintrin.h>
#endif

#include "support/common.hpp"
#include "support/processor.hpp"

#define NARROW_LOOKUPS USING("ssse3")
#define NARROW_PRODUCTS USING("pclmul,ssse3")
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
inline Vector high_words(Vector a, Vector b) { return _mm_unpackhi_epi64(a, b); }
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
WIDE_LOOKUPS inline Vector high_words(Vector a, Vector b) { return _mm256_unpackhi_epi64(a, b); }
WIDE_LOOKUPS inline Vector look_up(Vector table, Vector indexes) { return _mm256_shuffle_epi8(table, indexes); }

WIDE_PRODUCTS inline Vector low_times_low(Vector a, Vector b) { return _mm256_clmulepi64_epi128(a, b, 0x00); }
WIDE_PRODUCTS inline Vector high_times_high(Vector a, Vector b) { return _mm256_clmulepi64_epi128(a, b, 0x11); }
}  // namespace wide

// Tests on a processor without these instructions build them from SIMDe's plain C.
#ifdef POTSHERD_SIMDE
#include <simde/x86/avx512.h>
#include <simde/x86/clmul.h>
#include <simde/x86/gfni.h>
#define WIDEST
#define AVX512(name) simde_mm512_##name
#else
#define WIDEST USING("pclmul,avx2,vpclmulqdq,avx512f,avx512bw,gfni")
#define AVX512(name) _mm512_##name
#endif

namespace widest {
using Vector = decltype(AVX512(setzero_si512)());

WIDEST inline Vector load(const void* from) { return AVX512(loadu_si512)(from); }
WIDEST inline void store(void* to, Vector value) { AVX512(storeu_si512)(to, value); }
WIDEST inline Vector each_word(u64 word) { return AVX512(set1_epi64)(word); }
WIDEST inline Vector each_table(const u8* from) { return AVX512(broadcast_i32x4)(narrow::load(from)); }
WIDEST inline Vector add(Vector a, Vector b) { return AVX512(xor_si512)(a, b); }
WIDEST inline Vector shift_up(Vector a, int bits) { return AVX512(slli_epi64)(a, bits); }
WIDEST inline Vector shift_down(Vector a, int bits) { return AVX512(srli_epi64)(a, bits); }
WIDEST inline Vector low_words(Vector a, Vector b) { return AVX512(unpacklo_epi64)(a, b); }
WIDEST inline Vector high_words(Vector a, Vector b) { return AVX512(unpackhi_epi64)(a, b); }
WIDEST inline Vector look_up(Vector table, Vector indexes) { return AVX512(shuffle_epi8)(table, indexes); }
WIDEST inline Vector low_times_low(Vector a, Vector b) { return AVX512(clmulepi64_epi128)(a, b, 0x00); }
WIDEST inline Vector high_times_high(Vector a, Vector b) { return AVX512(clmulepi64_epi128)(a, b, 0x11); }
WIDEST inline Vector map_bytes(Vector a, Vector matrices) { return AVX512(gf2p8affine_epi64_epi8)(a, matrices, 0); }
WIDEST inline Vector swap_halves(Vector a) { return AVX512(shuffle_i64x2)(a, a, 0x4E); }
}  // namespace widest
